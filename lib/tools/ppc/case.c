#include "tools/ppc/case.h"

#include <string.h>

#include "filter/db/catalog.h"
#include "filter/sql/bind.h"
#include "filter/record/plan.h"
#include "filter/record/scores.h"
#include "filter/record/vectors.h"
#include "filter/sql/guard.h"

/* Statistics are sampled and lag behind, so sizes disagree only past both of these. */
enum { SIZE_FACTOR = 2, SIZE_SLACK = 100 };

static bool read_query(struct fl_ppc_case *trial, struct fl_task *task, struct fl_error *error)
{
	const char *sql = fl_record_string(task->record, FL_PATH("sql"));
	struct fl_buffer statement = { 0 };

	if (!sql)
		return fl_fail(error, "the record has no \"sql\"");
	sql = fl_sql_bind(task->record, sql, FL_PATH("params"), error);

	const bool safe = sql && fl_sql_guard_statement(sql, &statement, error) &&
			  fl_buffer_check(&statement, error);

	trial->query.sql = safe ? fl_arena_string(task->arena, statement.text) : NULL;
	trial->query.subplans = &trial->subplans;
	trial->query.is_block = fl_record_has(task->record, FL_PATH("block"));
	fl_buffer_free(&statement);
	if (safe && !trial->query.sql)
		return fl_fail_memory(error);
	if (!safe || !fl_record_subplans(task->record, &trial->subplans, error))
		return false;
	return trial->subplans.count > 0 || fl_fail(error, "\"subplans\" is empty");
}

static const double *read_vector(const struct fl_ppc_case *trial, struct fl_task *task,
				 const struct fl_ppc_options *options, const char *name,
				 struct fl_error *error)
{
	return fl_scores_read_cards(task, name, options->truth, trial->subplans.count,
				    options->unknown, error);
}

static bool add_contender(struct fl_ppc_case *trial, struct fl_task *task,
			  const struct fl_ppc_options *options, const char *name,
			  struct fl_error *error)
{
	for (size_t i = 0; i < trial->contender_count; i++)
		if (strcmp(trial->contenders[i].name, name) == 0)
			return true;

	const double *estimate = trial->truth && strcmp(name, options->truth) == 0
					 ? trial->truth
					 : read_vector(trial, task, options, name, error);

	trial->contenders[trial->contender_count++] =
		(struct fl_ppc_contender){ .name = name, .estimate = estimate };
	return estimate != NULL;
}

bool fl_ppc_case_read(struct fl_ppc_case *trial, struct fl_task *task,
		      const struct fl_ppc_options *options, struct fl_error *error)
{
	const char *const *names = options->estimates;
	size_t count = options->estimate_count;

	*trial = (struct fl_ppc_case){ 0 };
	trial->query.keeps_estimated_costs = options->dot;
	if (!read_query(trial, task, error))
		return false;
	if (!options->sql) {
		trial->truth = read_vector(trial, task, options, options->truth, error);
		trial->labels =
			fl_record_cards(task->record, options->truth, trial->subplans.count, error);
		if (!trial->truth || !trial->labels)
			return false;
	}
	if (count == 0)
		count = fl_record_names(task->record, FL_PATH("cards"), &names);
	trial->contenders = FL_ARENA_NEW(task->arena, struct fl_ppc_contender, count + 1);
	if (!trial->contenders)
		return fl_fail_memory(error);
	if (!options->sql && !options->dot &&
	    !add_contender(trial, task, options, options->truth, error))
		return false;
	for (size_t i = 0; i < count; i++)
		if (!add_contender(trial, task, options, names[i], error))
			return false;
	return true;
}

static bool plainly_exceeds(double rows, double other)
{
	return rows > SIZE_FACTOR * other + SIZE_SLACK;
}

/* The label of the table `alias` after its filters, or 0 if there is none. */
static double filtered_rows(const struct fl_subplans *subplans, const double *labels,
			    const char *alias)
{
	for (size_t i = 0; i < subplans->count; i++) {
		const uint64_t set = subplans->sets[i];

		if (fl_set_size(set) == 1 &&
		    strcmp(subplans->aliases[fl_set_first(set)], alias) == 0)
			return isnan(labels[i]) ? 0 : labels[i];
	}
	return 0;
}

static bool sizes_disagree(const json_t *table, double filtered, double actual)
{
	const json_t *recorded = json_object_get(table, "rows");
	const double rows = json_is_number(recorded) ? json_number_value(recorded) : -1;

	if (actual < 0)
		return false;
	return plainly_exceeds(filtered, actual) ||
	       (rows >= 0 && (plainly_exceeds(rows, actual) || plainly_exceeds(actual, rows)));
}

bool fl_ppc_case_check_labels(const struct fl_ppc_case *trial, struct fl_task *task,
			      struct fl_db *db, struct fl_error *error)
{
	json_t *tables = fl_record_json(task->record, FL_PATH("tables"), NULL);
	bool checked = true;

	for (size_t i = 0; checked && i < json_array_size(tables); i++) {
		const json_t *table = json_array_get(tables, i);
		const char *name = fl_plan_node_text(table, "table");
		const char *schema = json_string_value(json_object_get(table, "schema"));

		if (*name == '\0')
			continue;

		const struct fl_db_relation *relation =
			fl_db_find_relation(db, schema, name, error);
		const double filtered = filtered_rows(&trial->subplans, trial->labels,
						      fl_plan_node_text(table, "alias"));

		checked = relation != NULL;
		if (checked && sizes_disagree(table, filtered, relation->rows)) {
			fl_task_warn(task, true,
				     "the labels seem to belong to another database: here \"%s\" "
				     "has about %.0f rows; check -d, or run ANALYZE",
				     name, relation->rows);
			break;
		}
	}
	json_decref(tables);
	return checked;
}

/* What an earlier run added and this one does not may belong to another plan, so it goes. */
static void write_contender(const struct fl_ppc_contender *contender, struct fl_record *record,
			    const struct fl_ppc_options *options)
{
	const char *name = contender->name;

	fl_record_set_number(record, FL_PATH("scores", name, "ppc"), contender->plan.cost);
	if (options->execute)
		fl_record_set_number(record, FL_PATH("scores", name, "runtime_ms"),
				     contender->milliseconds);
	else
		fl_record_remove(record, FL_PATH("scores", name, "runtime_ms"));
	if (contender->timed_out)
		fl_record_set_true(record, FL_PATH("scores", name, "timed_out"));
	else
		fl_record_remove(record, FL_PATH("scores", name, "timed_out"));
	if (options->plans)
		fl_record_set_json(record, FL_PATH("scores", name, "plan"),
				   contender->plan.recosted);
	else
		fl_record_remove(record, FL_PATH("scores", name, "plan"));
}

void fl_ppc_case_write(const struct fl_ppc_case *trial, struct fl_record *record,
		       const struct fl_ppc_options *options)
{
	static const char *const fields[] = { "ppc", "plan", "runtime_ms", "timed_out", NULL };

	/* The truth is the first contender. */
	fl_scores_rebase(record, options->truth, fields, trial->contenders[0].plan.cost);
	for (size_t i = 0; i < trial->contender_count; i++)
		write_contender(&trial->contenders[i], record, options);
}

void fl_ppc_case_reset(struct fl_ppc_case *trial)
{
	for (size_t i = 0; i < trial->contender_count; i++) {
		fl_ppc_plan_free(&trial->contenders[i].plan);
		trial->contenders[i].timed_out = false;
	}
}
