#include "tools/capture/log.h"

#include <string.h>

#include "tools/capture/message.h"

enum { MAX_DATABASES = 8, ENTRIES_BETWEEN_PROGRESS = 4096 };

static bool add_call(struct fl_log_source *source, const struct fl_log_entry *entry,
		     const struct fl_call *call, struct fl_workload *workload,
		     struct fl_error *error)
{
	const char *database = fl_buffer_text(&entry->fields[FL_LOG_DATABASE]);
	const char *cause = NULL;

	if (*database && source->databases.count < MAX_DATABASES)
		fl_map_add_string(&source->databases, database);
	if (*database && source->database && strcmp(database, source->database) != 0)
		cause = "it ran in another database";
	else if (entry->too_long)
		cause = "the entry is longer than 8 MiB";
	else if (entry->not_utf8)
		cause = "the text is not UTF-8; name its encoding with --encoding";
	else if (entry->cut)
		cause = "the entry is cut short or damaged";
	if (!cause)
		return fl_workload_add(workload, call, error);
	fl_skipped_add(&workload->skipped, call, cause);
	return true;
}

bool fl_log_read(struct fl_log_source *source, int descriptor, struct fl_workload *workload,
		 struct fl_error *error)
{
	struct fl_log_lines lines;
	struct fl_log_entry entry = { 0 };
	size_t entries = 0;
	bool read = fl_log_lines_open(&lines, descriptor, source->encoding, error);

	while (read && (read = fl_log_next_entry(&lines, &entry, error)) && entry.line > 0) {
		struct fl_call call;

		if (++entries % ENTRIES_BETWEEN_PROGRESS == 0)
			fl_console_progress(source->console, "%zu MB read", lines.bytes_read >> 20);
		if (!fl_log_find_call(&entry, &call))
			continue;
		call.path = source->path;
		read = add_call(source, &entry, &call, workload, error);
	}
	source->truncated_archive = lines.truncated_archive;
	if (read && entries == 0 && lines.bytes_read > 0)
		read = fl_fail(
			error,
			"holds no entry of a PostgreSQL log in stderr, csvlog or jsonlog format; a file of SQL goes to ceb-compare as it is");
	fl_log_entry_free(&entry);
	fl_log_lines_close(&lines);
	return read;
}
