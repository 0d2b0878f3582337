#include "tools/count/subject.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>

#include "filter/record/vectors.h"
#include "filter/sql/compose.h"
#include "filter/sql/fields.h"
#include "tools/count/stability.h"
#include "tools/count/written.h"

/* How many combinations of values the server is always asked to try for a truth table, and the
 * most it ever is. */
#define CHEAP_COMBINATIONS 1e6
#define MOST_COMBINATIONS 1e8

struct fl_held_scan {
	bool tried;
	struct fl_scan *scan;  /* pinned; NULL if it cannot be had */
	struct fl_index index; /* of a truth table, once it has been searched */
};

static size_t held_scan_count(const struct fl_subject *subject)
{
	return 2 * subject->query.table_count + subject->conditions.truth_table_count;
}

static struct fl_held_scan *held_truth_table(const struct fl_subject *subject, size_t truth_table)
{
	return &subject->scans[2 * subject->query.table_count + truth_table];
}

static bool read_subplans(struct fl_subject *subject, struct fl_error *error)
{
	struct fl_subplans subplans;
	uint64_t table_of[FL_MAX_TABLES] = { 0 };

	if (!fl_record_subplans(subject->record, &subplans, error))
		return false;
	for (size_t alias = 0; alias < subplans.alias_count; alias++) {
		const int table = fl_query_find_table(&subject->query, subplans.aliases[alias]);

		if (table < 0)
			return fl_fail(error, "subplans: alias \"%s\" is not in \"tables\"",
				       subplans.aliases[alias]);
		table_of[alias] = fl_set_of((size_t)table);
	}
	for (size_t i = 0; i < subplans.count; i++) {
		const uint64_t aliases = subplans.sets[i];

		subplans.sets[i] = 0;
		FL_SET_FOREACH(alias, aliases)
			subplans.sets[i] |= table_of[alias];
	}
	subject->subplans = subplans.sets;
	subject->subplan_count = subplans.count;
	return true;
}

static bool match_to_database(struct fl_subject *subject, struct fl_error *error)
{
	struct fl_query *query = &subject->query;
	struct fl_db *db = subject->worker->db;

	for (size_t i = 0; i < query->table_count; i++) {
		const struct fl_table *table = &query->tables[i];

		subject->relations[i] =
			table->subquery != NULL
				? fl_db_describe_subquery(db, table, subject->arena, error)
				: fl_db_find_relation(db, table->schema, table->name, error);
		if (subject->relations[i] == NULL)
			return false;
	}
	if (!fl_written_compare(subject, error) ||
	    !fl_stability_stop_clocks(subject->arena, query, error) ||
	    !fl_stability_hold(db, query, subject->relations, &subject->timeless, error) ||
	    !fl_conditions_build(&subject->conditions, query, subject->relations, subject->arena,
				 error))
		return false;
	subject->scans =
		FL_ARENA_NEW(subject->arena, struct fl_held_scan, held_scan_count(subject));
	return subject->scans != NULL || fl_fail_memory(error);
}

static void release(struct fl_subject *subject)
{
	struct fl_cache *shared = subject->worker->session->store.cache;

	for (size_t i = 0; subject->scans != NULL && i < held_scan_count(subject); i++) {
		fl_index_free(subject->worker->cache, &subject->scans[i].index);
		if (subject->scans[i].scan != NULL)
			fl_cache_unpin(shared, &subject->scans[i].scan->entry);
	}
	subject->scans = NULL;
	fl_cache_end_query(shared);
	fl_cache_end_query(subject->worker->cache);
	fl_db_let_go(subject->worker->db);
	fl_db_set_timeout(subject->worker->db, 0);
}

bool fl_subject_run(struct fl_task *task,
		    bool (*work)(struct fl_task *task, struct fl_subject *subject,
				 struct fl_error *error),
		    struct fl_error *error)
{
	struct fl_subject subject = { .worker = task->worker,
				      .record = task->record,
				      .arena = task->arena };
	const double block_number = fl_record_number(task->record, FL_PATH("block", "number"));

	subject.block_number = block_number >= 1 && block_number <= INT_MAX ? (int)block_number : 0;
	if (!fl_query_from_record(task->record, &subject.query, error) ||
	    !read_subplans(&subject, error))
		return false;
	for (int attempt = 0;; attempt++) {
		const bool succeeded =
			match_to_database(&subject, error) && work(task, &subject, error);

		release(&subject);
		if (succeeded || attempt == 1 ||
		    fl_db_last_failure(subject.worker->db) != FL_DB_LOST)
			return succeeded;
	}
}

static enum fl_outcome hold(struct fl_subject *subject, struct fl_held_scan *held,
			    const struct fl_scan_request *request, uint64_t tables,
			    const struct fl_scan **scan, struct fl_error *error)
{
	struct fl_count_worker *worker = subject->worker;

	if (!held->tried) {
		held->tried = true;
		fl_db_set_timeout(worker->db, worker->session->timeout);
		if (fl_scan_read(&worker->session->store, worker->db, request,
				 fl_set_within(tables, subject->timeless), &held->scan,
				 error) == FL_FAILED)
			return FL_FAILED;
	}
	*scan = held->scan;
	return held->scan != NULL ? FL_DONE : FL_NEEDS_SQL;
}

enum fl_outcome fl_subject_table(struct fl_subject *subject, size_t table,
				 const struct fl_scan **scan, struct fl_error *error)
{
	return hold(subject, &subject->scans[table], &subject->conditions.scans[table],
		    fl_set_of(table), scan, error);
}

enum fl_outcome fl_subject_absent_row(struct fl_subject *subject, size_t table,
				      const struct fl_scan **scan, struct fl_error *error)
{
	struct fl_scan_request request = subject->conditions.scans[table];

	request.select = subject->conditions.absent_rows[table];
	return hold(subject, &subject->scans[subject->query.table_count + table], &request,
		    fl_set_of(table), scan, error);
}

/* How many combinations of its values `table` brings to a truth table; infinite if unknown. */
static double count_distinct_values(struct fl_cache *cache, const struct fl_truth_table *truth,
				    size_t table, const struct fl_scan *scan)
{
	struct fl_index index = { 0 };
	uint32_t columns = 0;

	for (size_t i = 0; i < truth->request.width; i++)
		if (truth->places[i].table == table)
			columns |= UINT32_C(1) << truth->places[i].column;

	const double count =
		fl_index_build(cache, &index, scan->codes, scan->row_count, scan->width, columns)
			? (double)index.keys.count
			: INFINITY;

	fl_index_free(cache, &index);
	return count;
}

static bool has_equality_within(const struct fl_subject *subject, uint64_t tables)
{
	for (size_t i = 0; i < subject->query.join_count; i++)
		if (fl_set_within(subject->query.joins[i].tables, tables) &&
		    fl_predicate_equates_columns(&subject->query.joins[i].predicate))
			return true;
	return false;
}

/* Beside an equality, as in `a.k = b.k AND a.day < b.day`, the server tests few of the pairs that a
 * truth table would list. Then the table pays only if it spares many scans of its inputs. */
static enum fl_outcome weigh_truth_table(struct fl_subject *subject,
					 const struct fl_truth_table *truth, struct fl_error *error)
{
	double combinations = 1, rows = 0, users = 0;

	if (truth->is_equation)
		return FL_DONE;
	FL_SET_FOREACH(table, truth->tables) {
		const struct fl_scan *scan = NULL;
		const enum fl_outcome outcome = fl_subject_table(subject, table, &scan, error);

		if (outcome != FL_DONE)
			return outcome;
		rows += (double)scan->row_count;
		combinations *= count_distinct_values(subject->worker->cache, truth, table, scan);
	}
	for (size_t i = 0; i < subject->subplan_count; i++)
		users += fl_set_within(truth->tables, subject->subplans[i]);
	if (combinations > MOST_COMBINATIONS ||
	    (combinations > CHEAP_COMBINATIONS + 4 * rows * users &&
	     has_equality_within(subject, truth->tables)))
		return FL_NEEDS_SQL;
	return FL_DONE;
}

enum fl_outcome fl_subject_truth_table(struct fl_subject *subject, size_t truth_table,
				       const struct fl_scan **scan, struct fl_error *error)
{
	const struct fl_truth_table *truth = &subject->conditions.truth_tables[truth_table];
	struct fl_held_scan *held = held_truth_table(subject, truth_table);
	const enum fl_outcome outcome =
		held->tried ? FL_DONE : weigh_truth_table(subject, truth, error);

	if (outcome == FL_DONE)
		return hold(subject, held, &truth->request, truth->tables, scan, error);
	held->tried = true;
	return outcome;
}

enum fl_outcome fl_subject_truth_set(struct fl_subject *subject, size_t truth_table,
				     const struct fl_tuples **set, struct fl_error *error)
{
	struct fl_cache *cache = subject->worker->cache;
	struct fl_index *index = &held_truth_table(subject, truth_table)->index;
	const struct fl_scan *scan = NULL;
	const enum fl_outcome outcome = fl_subject_truth_table(subject, truth_table, &scan, error);

	*set = &index->keys;
	if (outcome != FL_DONE || index->starts != NULL ||
	    fl_index_build(cache, index, scan->codes, scan->row_count, scan->width,
			   (uint32_t)fl_set_all(scan->width)))
		return outcome;
	fl_index_free(cache, index);
	return FL_NEEDS_SQL;
}

bool fl_subject_count_by_sql(struct fl_subject *subject, uint64_t subplan, long double *count,
			     struct fl_error *error)
{
	struct fl_db *db = subject->worker->db;
	struct fl_buffer sql = { 0 };

	fl_query_append_subplan_sql(&sql, &subject->query, subplan, "count(*)");
	if (!fl_buffer_check(&sql, error)) {
		fl_buffer_free(&sql);
		return false;
	}
	fl_db_set_timeout(db, subject->worker->session->timeout);

	PGresult *result = fl_db_query(db, sql.text, error);
	const bool answered = result != NULL || fl_db_last_failure(db) == FL_DB_TIMED_OUT;

	*count = result != NULL ? strtold(PQgetvalue(result, 0, 0), NULL) : NAN;
	PQclear(result);
	fl_buffer_free(&sql);
	return answered || fl_subject_blame(subject, subplan, error);
}

bool fl_subject_blame(const struct fl_subject *subject, uint64_t subplan, struct fl_error *error)
{
	struct fl_buffer name = { 0 };

	fl_subplans_add_name(&name, subject->query.aliases, subplan);
	fl_error_prefix(error, "sub-plan %.200s", fl_buffer_text(&name));
	fl_buffer_free(&name);
	return false;
}
