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
struct exported_query {
	const char *id;
	struct fl_subplans subplans;
	struct fl_query query; /* without tables if the record has none */
	const char *const *names;
	long double **vectors;
	size_t vector_count;
};

static bool read_query(struct fl_record *record, struct exported_query *exported,
		       struct fl_error *error)
{
	if (!fl_query_from_record(record, &exported->query, error))
		return false;

	bool agree = exported->query.table_count == exported->subplans.alias_count;

	for (size_t i = 0; agree && i < exported->query.table_count; i++)
		agree = strcmp(exported->query.aliases[i], exported->subplans.aliases[i]) == 0;
	return agree || fl_fail(error, "\"tables\" and \"subplans\" have different aliases");
}

static bool read_vectors(const struct fl_export_options *options, struct fl_record *record,
			 struct exported_query *exported, struct fl_error *error)
{
	exported->names = options->vectors;
	exported->vector_count = options->vector_count;
	if (exported->vector_count == 0)
		exported->vector_count =
			fl_record_names(record, FL_PATH("cards"), &exported->names);
	exported->vectors = FL_ARENA_NEW(record->arena, long double *, exported->vector_count);
	if (!exported->vectors)
		return fl_fail_memory(error);
	for (size_t i = 0; i < exported->vector_count; i++) {
		exported->vectors[i] =
			fl_record_counts(record, FL_PATH("cards", exported->names[i]),
					 exported->subplans.count, error);
		if (!exported->vectors[i])
			return false;
	}
	return true;
}

/* Replaces `sql` with the count of a sub-plan, or with nothing if the record has no tables. */
static void write_count(struct fl_buffer *sql, const struct exported_query *exported, uint64_t set)
{
	fl_buffer_truncate(sql, 0);
	if (exported->query.table_count > 0)
		fl_query_append_subplan_sql(sql, &exported->query, set, "count(*)");
}

static void add_json_line(struct fl_buffer *out, const struct exported_query *exported,
			  size_t subplan, const struct fl_buffer *sql)
{
	uint64_t set = exported->subplans.sets[subplan];

	fl_buffer_add(out, "{\"id\":");
	if (exported->id)
		fl_buffer_add_json_string(out, exported->id);
	else
		fl_buffer_add(out, "null");
	FL_SET_FOREACH(table, set) {
		fl_buffer_add(out, table == fl_set_first(set) ? ",\"aliases\":[" : ",");
		fl_buffer_add_json_string(out, exported->subplans.aliases[table]);
	}
	fl_buffer_add_char(out, ']');
	if (sql->length > 0) {
		fl_buffer_add(out, ",\"sql\":");
		fl_buffer_add_json_bytes(out, sql->text, sql->length);
	}
	fl_buffer_add(out, ",\"cards\":{");
	for (size_t i = 0; i < exported->vector_count; i++) {
		fl_buffer_add(out, i > 0 ? "," : "");
		fl_buffer_add_json_string(out, exported->names[i]);
		fl_buffer_add_char(out, ':');
		fl_buffer_add_number(out, exported->vectors[i][subplan]);
	}
	fl_buffer_add(out, "}}\n");
}

static bool add_lines(struct fl_task *task, const struct exported_query *exported, bool as_json,
		      struct fl_error *error)
{
	struct fl_buffer sql = { 0 };
	bool added = true;

	for (size_t i = 0; added && i < exported->subplans.count; i++) {
		write_count(&sql, exported, exported->subplans.sets[i]);
		if (as_json) {
			add_json_line(&task->output, exported, i, &sql);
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

	if (fl_record_has(task->record, FL_PATH("block", "statement")))
		fl_task_warn(
			task, true,
			"the hints are for SQL that was written for one query block, not for the statement itself");
	if (fl_record_has(task->record, FL_PATH("params")))
		fl_task_warn(
			task, true,
			"parameters stay as $1, $2 and so on: the hints are for the values in \"params\"");

	const double *estimates = fl_record_cards(task->record, names[0], subplans->count, error);

	return estimates && fl_hints_write(&task->output, subplans, estimates, sql, error);
}

static bool export_record(struct fl_task *task, struct fl_error *error)
{
	const struct fl_export_options *options = ((struct exporter *)task->context)->options;
	struct exported_query *exported = FL_ARENA_NEW(task->arena, struct exported_query, 1);
	struct fl_record *record = task->record;

	if (!exported)
		return fl_fail_memory(error);
	task->result = exported;
	exported->id = fl_record_label(record, "id", NULL);
	if (!fl_record_subplans(record, &exported->subplans, error))
		return false;
	if (options->format == FL_EXPORT_HINTS)
		return add_hints(options, task, &exported->subplans, error);
	if (options->format == FL_EXPORT_SQL)
		return read_query(record, exported, error) &&
		       add_lines(task, exported, false, error);
	if ((fl_record_has(record, FL_PATH("tables")) && !read_query(record, exported, error)) ||
	    !read_vectors(options, record, exported, error))
		return false;
	return options->format == FL_EXPORT_CSV || add_lines(task, exported, true, error);
}

static bool add_csv_header(struct exporter *exporter, const struct exported_query *exported,
			   struct fl_buffer *out)
{
	exporter->has_header = true;
	exporter->columns = (struct fl_cells){ FL_ARENA_NEW(&exporter->arena, const char *,
							    exported->vector_count),
					       exported->vector_count };
	if (!exporter->columns.texts)
		return false;
	fl_buffer_add(out, "id,aliases,sql");
	for (size_t i = 0; i < exported->vector_count; i++) {
		exporter->columns.texts[i] = fl_arena_string(&exporter->arena, exported->names[i]);
		if (!exporter->columns.texts[i])
			return false;
		fl_buffer_add_char(out, ',');
		fl_csv_add_cell(out, exported->names[i]);
	}
	fl_buffer_add_char(out, '\n');
	return true;
}

/* The record's vector for each column, or NULL where it has none. */
static const long double **align_vectors(const struct fl_cells *columns, struct fl_task *task)
{
	const struct exported_query *exported = task->result;
	const long double **vectors =
		FL_ARENA_NEW(task->arena, const long double *, columns->count);

	for (size_t i = 0; vectors && i < exported->vector_count; i++) {
		bool placed = false;

		for (size_t column = 0; column < columns->count; column++)
			if (strcmp(columns->texts[column], exported->names[i]) == 0) {
				vectors[column] = exported->vectors[i];
				placed = true;
			}
		if (!placed)
			fl_task_warn(task, true,
				     "cards.%s has no column, since the first record lacks it",
				     exported->names[i]);
	}
	return vectors;
}

static bool add_csv_rows(struct exporter *exporter, struct fl_task *task, struct fl_error *error)
{
	const struct exported_query *exported = task->result;
	struct fl_buffer *out = &task->output, text = { 0 };

	if (!exporter->has_header && !add_csv_header(exporter, exported, out))
		return fl_fail_memory(error);

	const long double **vectors = align_vectors(&exporter->columns, task);

	if (!vectors)
		return fl_fail_memory(error);
	for (size_t i = 0; i < exported->subplans.count; i++) {
		fl_csv_add_cell(out, exported->id ? exported->id : "");
		fl_buffer_add_char(out, ',');
		fl_buffer_truncate(&text, 0);
		fl_subplans_add_name(&text, exported->subplans.aliases, exported->subplans.sets[i]);
		fl_csv_add_cell(out, fl_buffer_text(&text));
		fl_buffer_add_char(out, ',');
		write_count(&text, exported, exported->subplans.sets[i]);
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
