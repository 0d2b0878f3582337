#include "filter/sql/queries.h"

#include <string.h>
#include <sys/stat.h>

#include "filter/sql/pasted.h"

bool fl_queries_open(struct fl_queries *queries, const struct fl_filter *filter,
		     struct fl_error *error)
{
	*queries = (struct fl_queries){ .filter = filter };
	if (!fl_list_files(&queries->list, filter->paths, filter->path_count, ".sql", error))
		return false;
	for (size_t i = 0; i < queries->list.count; i++) {
		const struct fl_listed_file *file = &queries->list.files[i];

		if (file->foreign)
			fl_filter_warn(filter, "%s: skipped: it is hidden or not a .sql file",
				       file->path);
		else if (fl_path_has_suffix(file->path, ".pkl"))
			return fl_fail(error, "%s: is a pickle: read it with ceb-import",
				       file->path);
	}
	fl_warn_of_namesakes(filter, &queries->list);
	return true;
}

static void close_file(struct fl_queries *queries)
{
	if (queries->path)
		fl_reader_close(&queries->reader);
	fl_script_free(&queries->script);
	fl_buffer_free(&queries->statement.sql);
	fl_arena_free(&queries->names);
	*queries = (struct fl_queries){ queries->filter, queries->list, queries->opened,
					.path = NULL };
}

void fl_queries_close(struct fl_queries *queries)
{
	close_file(queries);
	fl_arena_free(&queries->list.arena);
}

/* A log's lines may start with a process id in brackets, which is no JSON array of records. */
static bool is_log(const char *text)
{
	return text[strcspn(text, "{\n")] != '{' && fl_pasted_is_log_line(text);
}

static bool open_file(struct fl_queries *queries, const char *path, int stop_descriptor,
		      struct fl_error *error)
{
	struct stat status;
	int first = -1;

	queries->path = path;
	if (!fl_reader_open(&queries->reader, path, error))
		return false;
	queries->reader.text.stop_descriptor = stop_descriptor;
	queries->script.reader = &queries->reader;
	if (!fl_reader_peek(&queries->reader, &first, error))
		return false;

	const struct fl_text *text = &queries->reader.text;

	queries->holds_records =
		first == '{' ||
		(first == '[' && !is_log(fl_buffer_text(&text->window) + text->position)) ||
		fl_path_has_suffix(path, ".jsonl") || fl_path_has_suffix(path, ".json");
	if (strcmp(path, "-") == 0 || stat(path, &status) != 0 || !S_ISREG(status.st_mode))
		return true;
	queries->stem = fl_path_stem(&queries->names, path);
	queries->template = fl_path_job_template(&queries->names, path);
	if (!queries->template)
		queries->template = fl_path_folder(&queries->names, path);
	return queries->stem || fl_fail_memory(error);
}

static bool write_record(struct fl_queries *queries, const struct fl_statement *statement,
			 struct fl_input *input, struct fl_error *error)
{
	struct fl_buffer *json = &input->text, id = { 0 };
	struct fl_error fault;

	queries->statement_count++;
	if (!queries->stem)
		fl_buffer_format(&id, "q%zu", queries->statement_count);
	else if (queries->statement_count > 1 || queries->statement.sql.length > 0)
		fl_buffer_format(&id, "%s-%zu", queries->stem, queries->statement_count);
	else
		fl_buffer_add(&id, queries->stem);
	fl_buffer_format(json, "{\"format\":%d,\"id\":", FL_RECORD_FORMAT);
	fl_buffer_add_json_string(json, fl_buffer_text(&id));
	if (queries->template) {
		fl_buffer_add(json, ",\"template\":");
		fl_buffer_add_json_string(json, queries->template);
	}
	fl_buffer_add(json, ",\"sql\":");
	fl_buffer_add_json_bytes(json, statement->sql.text, statement->sql.length);
	input->line = statement->line;
	if (!fl_text_check(statement->sql.text, statement->sql.length, &input->line, &fault)) {
		fl_buffer_add(json, ",\"" FL_UNREADABLE "\":");
		fl_buffer_add_json_string(json, fault.message);
	}
	fl_buffer_add_char(json, '}');

	bool written = fl_buffer_check(&id, error);

	fl_buffer_free(&id);
	return written;
}

static bool next_statement(struct fl_queries *queries, struct fl_input *input,
			   struct fl_error *error)
{
	if (!queries->has_statement &&
	    !fl_script_next(&queries->script, &queries->statement, error))
		return false;

	struct fl_statement statement = queries->statement;
	bool read = true;

	queries->statement = (struct fl_statement){ 0 };
	/* A file's first statement is numbered only if there is a second. */
	queries->has_statement = queries->stem && queries->statement_count == 0;
	if (statement.sql.length > 0) {
		read = (!queries->has_statement ||
			fl_script_next(&queries->script, &queries->statement, error)) &&
		       write_record(queries, &statement, input, error);
	} else {
		queries->holds_records = true;
	}
	fl_buffer_free(&statement.sql);
	return read;
}

static bool next_in_file(struct fl_queries *queries, struct fl_input *input, struct fl_error *error)
{
	if (!queries->holds_records && !next_statement(queries, input, error))
		return false;
	return !queries->holds_records ||
	       fl_reader_next(&queries->reader, &input->text, &input->line, error);
}

bool fl_queries_next(struct fl_queries *queries, struct fl_input *input, struct fl_error *error)
{
	bool read = true;

	while (read && input->text.length == 0) {
		if (!queries->path) {
			if (queries->opened == queries->list.count)
				break;

			const struct fl_listed_file *file = &queries->list.files[queries->opened++];

			if (file->foreign)
				continue;
			read = open_file(queries, file->path, input->stop_descriptor, error);
		}
		input->path = queries->path;
		input->line = 0;
		read = read && next_in_file(queries, input, error);
		queries->gave_any |= input->text.length > 0;
		if (read && !queries->gave_any)
			fl_filter_warn(queries->filter, "%s: the input holds no query",
				       strcmp(queries->path, "-") == 0 ? "stdin" : queries->path);
		if (!read || input->text.length == 0)
			close_file(queries);
	}
	return read;
}
