/* The query of one record, bound to the tables of the database, with its rows read as they are
 * needed. */
#ifndef FL_COUNT_BOUND_QUERY_H
#define FL_COUNT_BOUND_QUERY_H

#include "core/base/set.h"
#include "tools/count/conditions.h"
#include "tools/count/session.h"

struct fl_bound_query {
	struct fl_count_worker *worker;
	struct fl_record *record;
	struct fl_arena *arena; /* the record's */
	struct fl_query query;
	const struct fl_db_relation *relations[FL_MAX_TABLES];
	uint64_t *subplans; /* in the record's order, as sets of the query's tables */
	size_t subplan_count;
	int block_number;   /* in its statement; 0 unless the record is from plangraph --server */
	uint64_t timeless;  /* the tables whose scans other queries can share */
	bool lacks_filters; /* the planner finds more in its "sql", as after --as-written */
	struct fl_conditions conditions;
	struct fl_held_scan *scans; /* the tables', their absent rows', the truth tables' */
};

/* Binds the task's record to the database, and calls `work`. If the connection is lost, it calls it
 * once more on a new one. */
bool fl_bound_query_run(struct fl_task *task,
			bool (*work)(struct fl_task *task, struct fl_bound_query *bound,
				     struct fl_error *error),
			struct fl_error *error);

/* The keys of a table's filtered rows, and a truth table. They last as long as the bound query. */
enum fl_count_status fl_bound_query_table(struct fl_bound_query *bound, size_t table,
					  const struct fl_scan **scan, struct fl_error *error);
enum fl_count_status fl_bound_query_truth_table(struct fl_bound_query *bound, size_t truth_table,
						const struct fl_scan **scan,
						struct fl_error *error);

/* The same truth table as a set to search. */
enum fl_count_status fl_bound_query_truth_set(struct fl_bound_query *bound, size_t truth_table,
					      const struct fl_tuples **set, struct fl_error *error);

/* The keys of the row of NULLs that an outer join puts in place of a row of the table. */
enum fl_count_status fl_bound_query_absent_row(struct fl_bound_query *bound, size_t table,
					       const struct fl_scan **scan, struct fl_error *error);

/* Has the server count a sub-plan. `*count` is NaN if that times out. */
bool fl_bound_query_count_by_sql(struct fl_bound_query *bound, uint64_t subplan, long double *count,
				 struct fl_error *error);

/* Puts the sub-plan's name before the message in `error`, and returns false. */
bool fl_bound_query_blame(const struct fl_bound_query *bound, uint64_t subplan,
			  struct fl_error *error);

#endif
