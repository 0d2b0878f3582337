/* Describes a parsed query as elements and features. This is the part that the paper's recipe and
 * the default one share; each says in a style what is its own. Running out of memory sets `failed`
 * and makes later calls do nothing. */
#ifndef FL_MODEL_DESCRIBER_H
#define FL_MODEL_DESCRIBER_H

#include "core/base/buffer.h"
#include "tools/model/features.h"

struct fl_describer {
	const struct fl_feature_style *style;
	const struct fl_design *design;
	const struct fl_query *query;
	const double *estimates; /* PostgreSQL's, by table; NULL if the design uses none */
	struct fl_description *description;
	struct fl_arena *arena;
	bool failed;
};

/* In the calls for constants, `column` is "table.column" and `test` is such as "not in". */
struct fl_feature_style {
	size_t context_positions; /* how much of the plan-graph vector is used */
	void (*describe_query)(struct fl_describer *describer);
	/* The constants of an equality or an IN list, which are the leaf's operands from 1 on. */
	void (*describe_values)(struct fl_describer *describer, const struct fl_predicate *leaf,
				const char *column, const char *test);
	void (*describe_pattern)(struct fl_describer *describer, const char *pattern,
				 const char *column, const char *test);
	bool names_bounds; /* the end of a range is also a constant in its own right */
};

/* Brings logarithms of counts to about the size of the other features. */
#define FL_LOG_SCALE 0.1

void fl_describer_open_element(struct fl_describer *describer, enum fl_element_kind kind,
			       uint64_t tables, uint64_t peers);

/* Adds a feature to the last element; NULL on failure. */
struct fl_feature *fl_describer_add(struct fl_describer *describer, enum fl_feature_role role,
				    double value, const char *format, ...) FL_PRINTF(4, 5);

/* "table.column", by the table's name and not its alias; "" on failure. */
const char *fl_describer_column(struct fl_describer *describer,
				const struct fl_column_reference *column);

/* Opens a table's element, with its name and its estimate. Returns the estimate's logarithm. */
double fl_describe_table(struct fl_describer *describer, size_t index);

/* An element for each join as it is written. */
void fl_describe_written_joins(struct fl_describer *describer);

/* The same, but with an element for every two tables on one key, whichever equalities the query
 * writes. That makes a sub-plan look the same in every template. */
void fl_describe_implied_joins(struct fl_describer *describer);

/* Adds the features of one filter to the last element. */
void fl_describe_filter(struct fl_describer *describer, const struct fl_predicate *filter);

#endif
