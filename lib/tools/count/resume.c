#include "tools/count/resume.h"

#include <string.h>
#include <unistd.h>

#include "core/base/random.h"
#include "filter/record/reader.h"
#include "filter/system/file.h"

struct fingerprint {
	uint64_t halves[2];
};

static void add_field(struct fl_buffer *text, struct fl_record *record, const char *const *path)
{
	const struct fl_span span = fl_record_raw(record, path);

	if (span.text != NULL)
		fl_buffer_add_bytes(text, span.text, span.length);
	else
		fl_buffer_add(text, "null");
}

static bool take_fingerprint(struct fl_record *record, struct fingerprint *fingerprint)
{
	struct fl_error unused;
	json_t *tables = fl_record_json(record, FL_PATH("tables"), &unused);
	struct fl_buffer text = { 0 };

	if (tables == NULL)
		return false;
	/* Labelling adds these. */
	for (size_t i = 0; i < json_array_size(tables); i++)
		json_object_del(json_array_get(tables, i), "rows");
	fl_record_add_json(&text, tables);
	json_decref(tables);
	add_field(&text, record, FL_PATH("joins"));
	add_field(&text, record, FL_PATH("special_joins"));
	add_field(&text, record, FL_PATH("subplans"));
	for (size_t i = 0; i < FL_COUNT(fingerprint->halves); i++)
		fingerprint->halves[i] = fl_hash(fl_buffer_text(&text), text.length, i);

	const bool taken = !text.failed;

	fl_buffer_free(&text);
	return taken;
}

static const char *extract_labels(struct fl_record *record, struct fl_arena *arena)
{
	struct fl_buffer text = { 0 };

	fl_buffer_add(&text, "{\"cards\":{\"true\":");
	add_field(&text, record, FL_PATH("cards", "true"));
	fl_buffer_add(&text, ",\"postgres\":");
	add_field(&text, record, FL_PATH("cards", "postgres"));
	fl_buffer_add(&text, "},\"costs\":{\"postgres\":");
	add_field(&text, record, FL_PATH("costs", "postgres"));
	fl_buffer_add(&text, "}}");

	const char *labels = text.failed ? NULL : fl_arena_string(arena, text.text);

	fl_buffer_free(&text);
	return labels;
}

static bool keep_labels(struct fl_resume *resume, struct fl_record *record, struct fl_error *error)
{
	struct fl_map *queries = &resume->queries;
	struct fingerprint fingerprint;

	if (fl_record_has(record, FL_PATH("error")) || !take_fingerprint(record, &fingerprint))
		return true;

	const char *text = extract_labels(record, &queries->arena);
	size_t number = fl_map_find(queries, &fingerprint, sizeof fingerprint);

	if (number == FL_ABSENT) {
		resume->labels = fl_arena_grow(&queries->arena, resume->labels, queries->count,
					       sizeof *resume->labels);
		number = fl_map_add(queries, &fingerprint, sizeof fingerprint);
	}
	if (text == NULL || resume->labels == NULL || number == FL_ABSENT)
		return fl_fail_memory(error);
	resume->labels[number] = text;
	return true;
}

static bool read_records(struct fl_resume *resume, struct fl_reader *reader, struct fl_error *error)
{
	struct fl_buffer piece = { 0 };
	size_t line = 0;
	bool succeeded = true;

	while (succeeded && (succeeded = fl_reader_next(reader, &piece, &line, error)) &&
	       piece.length > 0) {
		struct fl_arena arena = { 0 };
		struct fl_record record;

		if (fl_record_parse(&record, piece.text, piece.length, &arena, error))
			succeeded = fl_record_check_format(&record, error) &&
				    keep_labels(resume, &record, error);
		else
			resume->unreadable++;
		fl_arena_free(&arena);
	}
	fl_buffer_free(&piece);
	return succeeded;
}

bool fl_resume_load(struct fl_resume *resume, const char *path, struct fl_error *error)
{
	struct fl_reader reader;

	if (fl_file_is_open_as(path, STDOUT_FILENO))
		return fl_fail(error, "--resume %s: that is also the output; write to another file",
			       path);
	if (!fl_reader_open(&reader, path, error))
		return fl_fail_at(error, "--resume %s", path);

	const bool loaded = read_records(resume, &reader, error);

	fl_reader_close(&reader);
	return loaded || fl_fail_at(error, "--resume %s", path);
}

void fl_resume_free(struct fl_resume *resume)
{
	fl_map_free(&resume->queries);
}

bool fl_resume_find(const struct fl_resume *resume, struct fl_record *record,
		    struct fl_record *labels)
{
	struct fingerprint fingerprint;
	struct fl_error unused;

	if (resume->queries.count == 0 || !take_fingerprint(record, &fingerprint))
		return false;

	const size_t number = fl_map_find(&resume->queries, &fingerprint, sizeof fingerprint);

	return number != FL_ABSENT &&
	       fl_record_parse(labels, resume->labels[number], strlen(resume->labels[number]),
			       record->arena, &unused);
}
