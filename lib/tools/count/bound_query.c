#include "tools/count/bound_query.h"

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

static size_t held_scan_count(const struct fl_bound_query *bound)
{
	return 2 * bound->query.table_count + bound->conditions.truth_table_count;
}

static struct fl_held_scan *held_truth_table(const struct fl_bound_query *bound, size_t truth_table)
{
	return &bound->scans[2 * bound->query.table_count + truth_table];
}

static bool read_subplans(struct fl_bound_query *bound, struct fl_error *error)
{
	struct fl_subplans subplans;
	uint64_t table_of[FL_MAX_TABLES] = { 0 };

	if (!fl_record_subplans(bound->record, &subplans, error))
		return false;
	for (size_t alias = 0; alias < subplans.alias_count; alias++) {
		const int table = fl_query_find_table(&bound->query, subplans.aliases[alias]);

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
	bound->subplans = subplans.sets;
	bound->subplan_count = subplans.count;
	return true;
}

static bool match_to_database(struct fl_bound_query *bound, struct fl_error *error)
{
	struct fl_query *query = &bound->query;
	struct fl_db *db = bound->worker->db;

	for (size_t i = 0; i < query->table_count; i++) {
		const struct fl_table *table = &query->tables[i];

		bound->relations[i] =
			table->subquery != NULL
				? fl_db_describe_subquery(db, table, bound->arena, error)
				: fl_db_find_relation(db, table->schema, table->name, error);
		if (bound->relations[i] == NULL)
			return false;
	}
	if (!fl_written_compare(bound, error) ||
	    !fl_stability_stop_clocks(bound->arena, query, error) ||
	    !fl_stability_hold(db, query, bound->relations, &bound->timeless, error) ||
	    !fl_conditions_build(&bound->conditions, query, bound->relations, bound->arena, error))
		return false;
	bound->scans = FL_ARENA_NEW(bound->arena, struct fl_held_scan, held_scan_count(bound));
	return bound->scans != NULL || fl_fail_memory(error);
}

static void release(struct fl_bound_query *bound)
{
	struct fl_cache *shared = bound->worker->session->store.cache;

	for (size_t i = 0; bound->scans != NULL && i < held_scan_count(bound); i++) {
		fl_index_free(bound->worker->cache, &bound->scans[i].index);
		if (bound->scans[i].scan != NULL)
			fl_cache_unpin(shared, &bound->scans[i].scan->entry);
	}
	bound->scans = NULL;
	fl_cache_end_query(shared);
	fl_cache_end_query(bound->worker->cache);
	fl_db_let_go(bound->worker->db);
	fl_db_set_timeout(bound->worker->db, 0);
}

bool fl_bound_query_run(struct fl_task *task,
			bool (*work)(struct fl_task *task, struct fl_bound_query *bound,
				     struct fl_error *error),
			struct fl_error *error)
{
	struct fl_bound_query bound = { .worker = task->worker,
					.record = task->record,
					.arena = task->arena };
	const double block_number = fl_record_number(task->record, FL_PATH("block", "number"));

	bound.block_number = block_number >= 1 && block_number <= INT_MAX ? (int)block_number : 0;
	if (!fl_query_from_record(task->record, &bound.query, error) ||
	    !read_subplans(&bound, error))
		return false;
	for (int attempt = 0;; attempt++) {
		const bool succeeded =
			match_to_database(&bound, error) && work(task, &bound, error);

		release(&bound);
		if (succeeded || attempt == 1 || fl_db_last_failure(bound.worker->db) != FL_DB_LOST)
			return succeeded;
	}
}

static enum fl_count_status hold(struct fl_bound_query *bound, struct fl_held_scan *held,
				 const struct fl_scan_request *request, uint64_t tables,
				 const struct fl_scan **scan, struct fl_error *error)
{
	struct fl_count_worker *worker = bound->worker;

	if (!held->tried) {
		held->tried = true;
		fl_db_set_timeout(worker->db, worker->session->timeout);
		if (fl_scan_read(&worker->session->store, worker->db, request,
				 fl_set_within(tables, bound->timeless), &held->scan,
				 error) == FL_FAILED)
			return FL_FAILED;
	}
	*scan = held->scan;
	return held->scan != NULL ? FL_DONE : FL_NEEDS_SQL;
}

enum fl_count_status fl_bound_query_table(struct fl_bound_query *bound, size_t table,
					  const struct fl_scan **scan, struct fl_error *error)
{
	return hold(bound, &bound->scans[table], &bound->conditions.scans[table], fl_set_of(table),
		    scan, error);
}

enum fl_count_status fl_bound_query_absent_row(struct fl_bound_query *bound, size_t table,
					       const struct fl_scan **scan, struct fl_error *error)
{
	struct fl_scan_request request = bound->conditions.scans[table];

	request.select = bound->conditions.absent_rows[table];
	return hold(bound, &bound->scans[bound->query.table_count + table], &request,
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

static bool has_equality_within(const struct fl_bound_query *bound, uint64_t tables)
{
	for (size_t i = 0; i < bound->query.join_count; i++)
		if (fl_set_within(bound->query.joins[i].tables, tables) &&
		    fl_predicate_equates_columns(&bound->query.joins[i].predicate))
			return true;
	return false;
}

/* Beside an equality, as in `a.k = b.k AND a.day < b.day`, the server tests few of the pairs that a
 * truth table would list. Then the table pays only if it spares many scans of its inputs. */
static enum fl_count_status weigh_truth_table(struct fl_bound_query *bound,
					      const struct fl_truth_table *truth,
					      struct fl_error *error)
{
	double combinations = 1, rows = 0, users = 0;

	if (truth->is_equation)
		return FL_DONE;
	FL_SET_FOREACH(table, truth->tables) {
		const struct fl_scan *scan = NULL;
		const enum fl_count_status status =
			fl_bound_query_table(bound, table, &scan, error);

		if (status != FL_DONE)
			return status;
		rows += (double)scan->row_count;
		combinations *= count_distinct_values(bound->worker->cache, truth, table, scan);
	}
	for (size_t i = 0; i < bound->subplan_count; i++)
		users += fl_set_within(truth->tables, bound->subplans[i]);
	if (combinations > MOST_COMBINATIONS ||
	    (combinations > CHEAP_COMBINATIONS + 4 * rows * users &&
	     has_equality_within(bound, truth->tables)))
		return FL_NEEDS_SQL;
	return FL_DONE;
}

enum fl_count_status fl_bound_query_truth_table(struct fl_bound_query *bound, size_t truth_table,
						const struct fl_scan **scan, struct fl_error *error)
{
	const struct fl_truth_table *truth = &bound->conditions.truth_tables[truth_table];
	struct fl_held_scan *held = held_truth_table(bound, truth_table);
	const enum fl_count_status status =
		held->tried ? FL_DONE : weigh_truth_table(bound, truth, error);

	if (status == FL_DONE)
		return hold(bound, held, &truth->request, truth->tables, scan, error);
	held->tried = true;
	return status;
}

enum fl_count_status fl_bound_query_truth_set(struct fl_bound_query *bound, size_t truth_table,
					      const struct fl_tuples **set, struct fl_error *error)
{
	struct fl_cache *cache = bound->worker->cache;
	struct fl_index *index = &held_truth_table(bound, truth_table)->index;
	const struct fl_scan *scan = NULL;
	const enum fl_count_status status =
		fl_bound_query_truth_table(bound, truth_table, &scan, error);

	*set = &index->keys;
	if (status != FL_DONE || index->starts != NULL ||
	    fl_index_build(cache, index, scan->codes, scan->row_count, scan->width,
			   (uint32_t)fl_set_all(scan->width)))
		return status;
	fl_index_free(cache, index);
	return FL_NEEDS_SQL;
}

bool fl_bound_query_count_by_sql(struct fl_bound_query *bound, uint64_t subplan, long double *count,
				 struct fl_error *error)
{
	struct fl_db *db = bound->worker->db;
	struct fl_buffer sql = { 0 };

	fl_query_append_subplan_sql(&sql, &bound->query, subplan, "count(*)");
	if (!fl_buffer_check(&sql, error)) {
		fl_buffer_free(&sql);
		return false;
	}
	fl_db_set_timeout(db, bound->worker->session->timeout);

	PGresult *result = fl_db_query(db, sql.text, error);
	const bool answered = result != NULL || fl_db_last_failure(db) == FL_DB_TIMED_OUT;

	*count = result != NULL ? strtold(PQgetvalue(result, 0, 0), NULL) : NAN;
	PQclear(result);
	fl_buffer_free(&sql);
	return answered || fl_bound_query_blame(bound, subplan, error);
}

bool fl_bound_query_blame(const struct fl_bound_query *bound, uint64_t subplan,
			  struct fl_error *error)
{
	struct fl_buffer name = { 0 };

	fl_subplans_add_name(&name, bound->query.aliases, subplan);
	fl_error_prefix(error, "sub-plan %.200s", fl_buffer_text(&name));
	fl_buffer_free(&name);
	return false;
}
