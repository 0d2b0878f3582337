#include "tools/export/export.h"

#include <math.h>
#include <string.h>

#include "core/base/csv.h"
#include "filter/record/cells.h"
#include "filter/record/vectors.h"
#include "filter/sql/compose.h"
#include "filter/sql/fields.h"
#include "filter/sql/query.h"
#include "filter/sql/quote.h"
#include "tools/export/hints.h"

struct exporter {
	const struct fl_export_options *options;
	/* A CSV file's columns are the first record's vectors. */
	bool has_header;
	struct fl_arena arena;
	struct fl_cells columns;
};

/* What is written of one record. */
struct sheet {
	const char *id;
	struct fl_subplans subplans;
	struct fl_query query; /* without tables if the record has none */
	const char *const *names;
	long double **vectors;
	size_t vector_count;
};

static bool read_query(struct fl_record *record, struct sheet *sheet, struct fl_error *error)
{
	if (!fl_query_from_record(record, &sheet->query, error))
		return false;

	bool agree = sheet->query.table_count == sheet->subplans.alias_count;

	for (size_t i = 0; agree && i < sheet->query.table_count; i++)
		agree = strcmp(sheet->query.aliases[i], sheet->subplans.aliases[i]) == 0;
	return agree || fl_fail(error, "\"tables\" and \"subplans\" have different aliases");
}

static bool read_vectors(const struct fl_export_options *options, struct fl_record *record,
			 struct sheet *sheet, struct fl_error *error)
{
	sheet->names = options->vectors;
	sheet->vector_count = options->vector_count;
	if (sheet->vector_count == 0)
		sheet->vector_count = fl_record_names(record, FL_PATH("cards"), &sheet->names);
	sheet->vectors = FL_ARENA_NEW(record->arena, long double *, sheet->vector_count);
	if (!sheet->vectors)
		return fl_fail_memory(error);
	for (size_t i = 0; i < sheet->vector_count; i++) {
		sheet->vectors[i] = fl_record_counts(record, FL_PATH("cards", sheet->names[i]),
						     sheet->subplans.count, error);
		if (!sheet->vectors[i])
			return false;
	}
	return true;
}

/* Replaces `sql` with the count of a sub-plan, or with nothing if the record has no tables. */
static void write_count(struct fl_buffer *sql, const struct sheet *sheet, uint64_t set)
{
	fl_buffer_truncate(sql, 0);
	if (sheet->query.table_count > 0)
		fl_query_append_subplan_sql(sql, &sheet->query, set, "count(*)");
}

static void add_json_line(struct fl_buffer *out, const struct sheet *sheet, size_t subplan,
			  const struct fl_buffer *sql)
{
	uint64_t set = sheet->subplans.sets[subplan];

	fl_buffer_add(out, "{\"id\":");
	if (sheet->id)
		fl_buffer_add_json_string(out, sheet->id);
	else
		fl_buffer_add(out, "null");
	FL_SET_FOREACH(table, set) {
		fl_buffer_add(out, table == fl_set_first(set) ? ",\"aliases\":[" : ",");
		fl_buffer_add_json_string(out, sheet->subplans.aliases[table]);
	}
	fl_buffer_add_char(out, ']');
	if (sql->length > 0) {
		fl_buffer_add(out, ",\"sql\":");
		fl_buffer_add_json_bytes(out, sql->text, sql->length);
	}
	fl_buffer_add(out, ",\"cards\":{");
	for (size_t i = 0; i < sheet->vector_count; i++) {
		fl_buffer_add(out, i > 0 ? "," : "");
		fl_buffer_add_json_string(out, sheet->names[i]);
		fl_buffer_add_char(out, ':');
		fl_buffer_add_number(out, sheet->vectors[i][subplan]);
	}
	fl_buffer_add(out, "}}\n");
}

static bool add_lines(struct fl_task *task, const struct sheet *sheet, bool as_json,
		      struct fl_error *error)
{
	struct fl_buffer sql = { 0 };
	bool added = true;

	for (size_t i = 0; added && i < sheet->subplans.count; i++) {
		write_count(&sql, sheet, sheet->subplans.sets[i]);
		if (as_json) {
			add_json_line(&task->output, sheet, i, &sql);
		} else {
			added = fl_sql_append_on_one_line(&task->output, fl_buffer_text(&sql),
							  error);
			fl_buffer_add(&task->output, ";\n");
		}
	}
	added = added && fl_buffer_check(&sql, error);
	fl_buffer_free(&sql);
	return added;
}

static bool add_hints(const struct fl_export_options *options, struct fl_task *task,
		      const struct fl_subplans *subplans, struct fl_error *error)
{
	const char *sql = fl_record_string(task->record, FL_PATH("sql"));
	const char *const *names = options->vectors;

	if (!sql)
		return fl_fail(error, "the record has no \"sql\"");
	if (options->vector_count == 0 &&
	    fl_record_names(task->record, FL_PATH("cards"), &names) != 1)
		return fl_fail(error,
			       "\"cards\" does not hold exactly one vector: choose one with --est");

	const double *estimates = fl_record_cards(task->record, names[0], subplans->count, error);

	return estimates && fl_hints_write(&task->output, subplans, estimates, sql, error);
}

static bool export_record(struct fl_task *task, struct fl_error *error)
{
	const struct fl_export_options *options = ((struct exporter *)task->context)->options;
	struct sheet *sheet = FL_ARENA_NEW(task->arena, struct sheet, 1);
	struct fl_record *record = task->record;

	if (!sheet)
		return fl_fail_memory(error);
	task->result = sheet;
	sheet->id = fl_record_label(record, "id", NULL);
	if (!fl_record_subplans(record, &sheet->subplans, error))
		return false;
	if (options->format == FL_EXPORT_HINTS)
		return add_hints(options, task, &sheet->subplans, error);
	if (options->format == FL_EXPORT_SQL)
		return read_query(record, sheet, error) && add_lines(task, sheet, false, error);
	if ((fl_record_has(record, FL_PATH("tables")) && !read_query(record, sheet, error)) ||
	    !read_vectors(options, record, sheet, error))
		return false;
	return options->format == FL_EXPORT_CSV || add_lines(task, sheet, true, error);
}

static bool add_csv_header(struct exporter *exporter, const struct sheet *sheet,
			   struct fl_buffer *out)
{
	exporter->has_header = true;
	exporter->columns = (struct fl_cells){ FL_ARENA_NEW(&exporter->arena, const char *,
							    sheet->vector_count),
					       sheet->vector_count };
	if (!exporter->columns.texts)
		return false;
	fl_buffer_add(out, "id,aliases,sql");
	for (size_t i = 0; i < sheet->vector_count; i++) {
		exporter->columns.texts[i] = fl_arena_string(&exporter->arena, sheet->names[i]);
		if (!exporter->columns.texts[i])
			return false;
		fl_buffer_add_char(out, ',');
		fl_csv_add_cell(out, sheet->names[i]);
	}
	fl_buffer_add_char(out, '\n');
	return true;
}

/* The sheet's vector for each column, or NULL where it has none. */
static const long double **align_vectors(const struct fl_cells *columns, struct fl_task *task)
{
	const struct sheet *sheet = task->result;
	const long double **vectors =
		FL_ARENA_NEW(task->arena, const long double *, columns->count);

	for (size_t i = 0; vectors && i < sheet->vector_count; i++) {
		bool placed = false;

		for (size_t column = 0; column < columns->count; column++)
			if (strcmp(columns->texts[column], sheet->names[i]) == 0) {
				vectors[column] = sheet->vectors[i];
				placed = true;
			}
		if (!placed)
			fl_task_warn(task, true,
				     "cards.%s has no column, since the first record lacks it",
				     sheet->names[i]);
	}
	return vectors;
}

static bool add_csv_rows(struct exporter *exporter, struct fl_task *task, struct fl_error *error)
{
	const struct sheet *sheet = task->result;
	struct fl_buffer *out = &task->output, text = { 0 };

	if (!exporter->has_header && !add_csv_header(exporter, sheet, out))
		return fl_fail_memory(error);

	const long double **vectors = align_vectors(&exporter->columns, task);

	if (!vectors)
		return fl_fail_memory(error);
	for (size_t i = 0; i < sheet->subplans.count; i++) {
		fl_csv_add_cell(out, sheet->id ? sheet->id : "");
		fl_buffer_add_char(out, ',');
		fl_buffer_truncate(&text, 0);
		fl_subplans_add_name(&text, sheet->subplans.aliases, sheet->subplans.sets[i]);
		fl_csv_add_cell(out, fl_buffer_text(&text));
		fl_buffer_add_char(out, ',');
		write_count(&text, sheet, sheet->subplans.sets[i]);
		fl_csv_add_cell(out, fl_buffer_text(&text));
		for (size_t column = 0; column < exporter->columns.count; column++) {
			fl_buffer_add_char(out, ',');
			if (vectors[column] && !isnan(vectors[column][i]))
				fl_buffer_add_number(out, vectors[column][i]);
		}
		fl_buffer_add_char(out, '\n');
	}

	bool added = fl_buffer_check(&text, error);

	fl_buffer_free(&text);
	return added;
}

static bool collect_record(struct fl_task *task, struct fl_error *error)
{
	struct exporter *exporter = task->context;

	return task->failed || exporter->options->format != FL_EXPORT_CSV ||
	       add_csv_rows(exporter, task, error);
}

int fl_export_run(struct fl_filter *filter, const struct fl_export_options *options)
{
	struct exporter exporter = { .options = options };

	filter->context = &exporter;
	filter->consumes = true;
	filter->work = export_record;
	filter->collect = collect_record;

	int status = fl_filter_run(filter);

	filter->context = NULL;
	fl_arena_free(&exporter.arena);
	return status;
}
