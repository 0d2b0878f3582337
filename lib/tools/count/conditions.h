/* A query's joins, restated as conditions on key codes.
 *
 * Each table gets one scan, of the keys that any join needs from its filtered rows. A predicate
 * that codes cannot decide gets a scan too, a truth table: PostgreSQL lists the combinations of
 * its columns' distinct values for which it holds. */
#ifndef FL_COUNT_CONDITIONS_H
#define FL_COUNT_CONDITIONS_H

#include "core/base/disjoint.h"
#include "filter/sql/query.h"
#include "tools/count/scan.h"

#define FL_MAX_PLACES ((size_t)FL_MAX_TABLES * FL_MAX_ARITY)

/* One column of one table's scan. */
struct fl_key_place {
	uint8_t table;
	uint8_t column;
};

/* There is no NOT: it is pushed down to the leaves, where SQL's NULL can be respected. */
enum fl_condition_kind {
	FL_CONDITION_EQUAL,	/* left and right: neither is NULL, and they are equal */
	FL_CONDITION_DIFFERENT, /* left and right: neither is NULL, and they differ */
	FL_CONDITION_PRESENT,	/* left is not NULL */
	FL_CONDITION_LISTED,	/* in `truth_table`, where NULL is a value like any other */
	FL_CONDITION_BOTH,	/* first and second */
	FL_CONDITION_EITHER,	/* first or second */
};

struct fl_condition {
	enum fl_condition_kind kind;
	struct fl_key_place left, right;
	size_t truth_table;
	const struct fl_condition *first, *second;
};

struct fl_truth_table {
	struct fl_scan_request request;
	struct fl_key_place places[FL_MAX_ARITY]; /* where each of its columns is matched */
	uint64_t tables;
	bool is_equation; /* so the server need not try every combination */
};

struct fl_conditions {
	const struct fl_query *query;
	struct fl_scan_request *scans;		/* by table */
	const char *absent_rows[FL_MAX_TABLES]; /* selects the same keys of a row of NULLs */
	struct fl_truth_table *truth_tables;
	size_t truth_table_count;
	const struct fl_condition **of_join; /* NULL for a join that only SQL can decide */
};

/* Restates `query`, whose tables are `relations`. The result lives in `arena`. */
bool fl_conditions_build(struct fl_conditions *conditions, const struct fl_query *query,
			 const struct fl_db_relation *const *relations, struct fl_arena *arena,
			 struct fl_error *error);

/* Numbers the places of a query from 0 to table_count * FL_MAX_ARITY. */
static inline uint16_t fl_place_number(struct fl_key_place place)
{
	return (uint16_t)(place.table * FL_MAX_ARITY + place.column);
}

/* Merges the classes of the two sides of `condition`, in `parents` as disjoint.h has them. Returns
 * false if they were one already. */
static inline bool fl_places_unite(uint16_t *parents, const struct fl_condition *condition)
{
	return fl_disjoint_merge(parents, fl_place_number(condition->left),
				 fl_place_number(condition->right));
}

/* Whether `condition` is true of the codes in `row`, which is indexed by place number.
 * `truth_tables` must have, by number, those that it uses. */
bool fl_condition_holds(const struct fl_conditions *conditions,
			const struct fl_tuples *const *truth_tables,
			const struct fl_condition *condition, const uint32_t *row);

/* Puts each place of `tables` in a class of its own. */
void fl_places_separate(uint16_t *parents, const struct fl_conditions *conditions, uint64_t tables);

#endif
