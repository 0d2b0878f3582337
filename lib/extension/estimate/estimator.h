/* The estimator of one query block. core/synopsis does the arithmetic; this folder translates
 * between that and the planner.
 *
 *	estimator.c	starts a block, and keeps the time limit
 *	table.c		finds a table's synopsis, and its rows under its filters
 *	filters.c	runs those filters on the sample, with compare.c and trial.c
 *	equalities.c	finds the equated columns, and the keys that they make
 *	joins.c		the rows of a join, from those of its two sides
 *	specials.c	the same for outer, semi and anti joins
 *	conditions.c	the selectivity of join conditions that are not equalities of keys
 *	report.c	flowloss.estimates() and flowloss.features(), with names.c */
#ifndef FL_ESTIMATE_ESTIMATOR_H
#define FL_ESTIMATE_ESTIMATOR_H

#include "extension/estimate/estimate.h"

#include "core/base/clock.h"
#include "extension/store/cache.h"

/* A base relation. It need not be a table, or have a synopsis. */
struct fl_estimated_table {
	RelOptInfo *rel;
	Oid table;			    /* InvalidOid if it is none of the user's */
	const struct fl_synopsis *synopsis; /* NULL unless it is used */
	const char *problem;		    /* and then why */
	int other_filters;		    /* that kept the planner's selectivity */
	struct fl_table_evidence evidence;
	const SpecialJoinInfo *scope; /* the innermost special join whose right side it is in */
	uint16 *draws;		      /* sampled rows, drawn for conditions.c */
};

/* A column of one of the block's base relations, by its index among them. */
struct fl_block_column {
	uint8 table;
	AttrNumber number;
};

/* Classes of columns that are equal. */
struct fl_equalities {
	int count;
	struct fl_block_column columns[FL_MAX_JOIN_COLUMNS];
	uint8 class_of[FL_MAX_JOIN_COLUMNS]; /* the number of the class's first column */
};

/* What is known of one set of base relations.
 *
 * Its rows are the product of what the synopses say and of all else: relations without a synopsis,
 * conditions that kept the planner's selectivity, and rows that the user injected. */
struct fl_subplan {
	uint64 tables;
	struct fl_join_size size;
	double other_factor;
	double rows;	   /* that product */
	double exact;	   /* the same, at least 1 and corrected by the model */
	double given;	   /* what the planner was told */
	double stock;	   /* the stock planner's, worked out only for a model or a report */
	int other_clauses; /* join conditions that kept the planner's selectivity */
	bool is_estimated;
	float *features;
	char status; /* for simplehash */
};

struct fl_special {
	const SpecialJoinInfo *info;
	struct fl_special_join join;
	bool is_seen;
	List *absorbed; /* the WHERE clauses that `join` accounts for */
};

/* The two inputs of a join. In a special join, the left one is preserved. */
struct fl_sides {
	RelOptInfo *left_rel, *right_rel;
	struct fl_subplan left, right;
};

struct fl_estimator {
	struct fl_estimation *estimation;
	PlannerInfo *root;
	int table_count;
	struct fl_estimated_table *tables;
	int *index_of;	     /* by range table index; -1 for what is no base relation */
	uint64 covered;	     /* the tables whose synopsis is used */
	const char *problem; /* why the block is left to the stock planner, in a report */

	struct fl_join_table *join_tables;
	struct fl_table_summary *summaries;
	struct fl_equalities equalities;
	const EquivalenceClass *planner_classes[FL_MAX_JOIN_COLUMNS]; /* by class */
	struct fl_join_graph inner_graph; /* as if all joins were inner joins */
	struct fl_join_graph graph;
	struct fl_special *specials; /* parallel to the planner's join_info_list */
	struct subplans_hash *subplans;
	List *conditions; /* what conditions.c has worked out */
};

static inline uint64 fl_bit(int index)
{
	return UINT64CONST(1) << index;
}

/* estimator.c */

/* The base relations of `relids`, as a set of indexes. */
uint64 fl_tables_of(const struct fl_estimator *estimator, Relids relids);

/* Seconds that the statement has spent on estimating, up to now. */
static inline double fl_time_spent(const struct fl_estimation *estimation)
{
	return estimation->spent + fl_clock_seconds() - estimation->resumed;
}

/* table.c: fills the table's entries in `tables` and `join_tables`. */
void fl_estimate_table(struct fl_estimator *estimator, int index);

/* filters.c */

struct fl_filtering {
	struct fl_estimator *estimator;
	const struct fl_estimated_table *table;
	struct fl_filter_outcome outcome;
	uint8 *verdicts, *added_verdicts;
	AttrNumber bounded_column; /* the last in which added rows were narrowed down */
	int bounded_side;	   /* above 0 for a lower bound, below 0 for an upper */
	List *tried, *others;	   /* the RestrictInfos that were run on the sample, and the rest */
};

/* `verdicts` says at first which rows are absent, and `outcome.added` must be set. */
void fl_run_filters(struct fl_filtering *filtering);

/* compare.c */

/* Verdicts by value are indexed by code plus 2, so that FL_CODE_WIDE and FL_CODE_NULL come first.
 */
#define FL_CODE_PLACE(code) ((uint16)((code) + 2))

/* A comparison of a column with constants. */
struct fl_comparison {
	const Var *var;
	const struct fl_sampled_column *column;
	uint8 *by_value;
	int strategy; /* of a B-tree, if it is a bound or an equality with one constant; else 0 */
	const Const *bound;
};

/* Decides `clause` for each value of its column by binary search, if it has such a shape. That runs
 * only built-in functions which cannot fail. */
bool fl_compare(const struct fl_synopsis *synopsis, const Expr *clause,
		struct fl_comparison *comparison);

/* If rows added since the sample lie beyond it in the column, the share of them that pass; else -1.
 * `added` is their number over that of the sampled table. */
double fl_added_share(const struct fl_comparison *comparison, double added);

/* The column that `expression` is, apart from relabelling, or NULL. */
const Var *fl_as_column(const Node *expression);

/* trial.c */

/* An expression that the executor evaluates on sampled values. */
struct fl_trial {
	struct fl_estimator *estimator;
	Expr *clause;
	List *vars; /* the distinct columns that it uses */
	const struct fl_sampled_column **columns;
	double slice_end; /* when to stop evaluating it, as fl_time_spent() counts */
	struct ExprState *state;
	struct ExprContext *context;

	/* The work to do, and what it works on. */
	bool (*work)(struct fl_trial *trial);
	union {
		struct fl_filtering *filtering;
		struct fl_condition *condition;
	};
};

/* Whether `clause` may be run, and every column that it uses was sampled. */
bool fl_trial_prepare(struct fl_trial *trial, struct fl_estimator *estimator, Expr *clause);

/* Folds the clause's stable expressions, and calls `work`. If anything in the clause could fail,
 * write or take long, all that happens in a subtransaction which is rolled back. Returns false if
 * the work did, or failed. */
bool fl_trial_run(struct fl_trial *trial);

/* For `work`: the verdict for one code of each of `columns`. */
enum fl_verdict fl_trial_verdict(struct fl_trial *trial, const uint16 *codes);

/* For `work`: whether to stop after so many verdicts. */
bool fl_trial_is_over(const struct fl_trial *trial, int verdicts);

/* equalities.c */

/* Fills `equalities` from the planner's equivalence classes. */
void fl_find_equalities(struct fl_estimator *estimator);

/* Whether `clause` equates two relations' columns by their default operator class. */
bool fl_is_equality(const struct fl_estimator *estimator, const Node *clause,
		    struct fl_block_column sides[2]);

void fl_equate(struct fl_equalities *equalities, const struct fl_block_column sides[2]);

/* The class of a column, or -1. */
int fl_class_of(const struct fl_equalities *equalities, struct fl_block_column column);

/* The conjuncts of each arm of an OR, as a list of lists; NIL if `clause` is no OR. */
List *fl_arms_of(const RestrictInfo *clause);

/* Every pair of keys that `equalities` equate, sorted. */
struct fl_join_graph fl_make_graph(const struct fl_estimator *estimator,
				   const struct fl_equalities *equalities);

/* Tells analyze/history.h which columns the block joins. */
void fl_record_links(const struct fl_estimator *estimator);

/* joins.c */

/* Sets up the graph, once the tables are estimated. */
void fl_start_joins(struct fl_estimator *estimator);

/* NULL if the set has not been asked for. */
const struct fl_subplan *fl_find_subplan(const struct fl_estimator *estimator, uint64 tables);

const struct fl_subplan *fl_estimate_subplan(struct fl_estimator *estimator, RelOptInfo *rel,
					     uint64 tables, const struct fl_join_pair *pair);

/* Whether an edge between the two sets stands for `clause`. */
bool fl_graph_enforces(const struct fl_estimator *estimator, const RestrictInfo *clause,
		       uint64 left, uint64 right);

/* specials.c */

/* Makes `graph` from `inner_graph`. */
void fl_start_specials(struct fl_estimator *estimator);

/* Fills `subplan`, unless the join equates no key. */
bool fl_size_special_join(struct fl_estimator *estimator, const RelOptInfo *rel,
			  const struct fl_join_pair *pair, const struct fl_sides *sides,
			  struct fl_subplan *subplan);

/* conditions.c */

/* Takes from `*clauses` the equalities of the best key between the sets `left` and `right`, and
 * makes them an edge. Returns false if they equate no key. */
bool fl_take_key(const struct fl_estimator *estimator, List **clauses, uint64 left, uint64 right,
		 struct fl_join_edge *edge);

/* Whether the samples tell the selectivity of a condition within the join of `tables`. */
bool fl_condition_selectivity(struct fl_estimator *estimator, RestrictInfo *clause, uint64 tables,
			      double *selectivity);

/* Whether it can be told if a row of NULLs passes `clause`, and if it does. */
bool fl_condition_on_nulls(struct fl_estimator *estimator, RestrictInfo *clause, bool *passes);

/* report.c: the report that `query` is being planned for, or NULL. */
struct fl_report *fl_report_for(const Query *query);
bool fl_report_is_of_stock(const struct fl_report *report);

#endif
