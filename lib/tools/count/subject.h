/* The query of one record, matched to the database, with its rows read as they are needed. */
#ifndef FL_COUNT_SUBJECT_H
#define FL_COUNT_SUBJECT_H

#include "core/base/set.h"
#include "tools/count/conditions.h"
#include "tools/count/session.h"

struct fl_subject {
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

/* Opens the task's record as a subject, and calls `work`. If the connection is lost, it calls it
 * once more on a new one. */
bool fl_subject_run(struct fl_task *task,
		    bool (*work)(struct fl_task *task, struct fl_subject *subject,
				 struct fl_error *error),
		    struct fl_error *error);

/* The keys of a table's filtered rows, and a truth table. They last as long as the subject. */
enum fl_outcome fl_subject_table(struct fl_subject *subject, size_t table,
				 const struct fl_scan **scan, struct fl_error *error);
enum fl_outcome fl_subject_truth_table(struct fl_subject *subject, size_t truth_table,
				       const struct fl_scan **scan, struct fl_error *error);

/* The same truth table as a set to search. */
enum fl_outcome fl_subject_truth_set(struct fl_subject *subject, size_t truth_table,
				     const struct fl_tuples **set, struct fl_error *error);

/* The keys of the row of NULLs that an outer join puts in place of a row of the table. */
enum fl_outcome fl_subject_absent_row(struct fl_subject *subject, size_t table,
				      const struct fl_scan **scan, struct fl_error *error);

/* Has the server count a sub-plan. `*count` is NaN if that times out. */
bool fl_subject_count_by_sql(struct fl_subject *subject, uint64_t subplan, long double *count,
			     struct fl_error *error);

/* Puts the sub-plan's name before the message in `error`, and returns false. */
bool fl_subject_blame(const struct fl_subject *subject, uint64_t subplan, struct fl_error *error);

#endif
