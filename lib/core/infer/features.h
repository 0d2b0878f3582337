/* What the planner model knows of a sub-plan: the evidence behind the synopsis's estimate, as a
 * short vector of numbers. No feature names a table or a column, so a model trained on one database
 * applies to any other. Model files depend on the features' order and meaning. */
#ifndef FL_INFER_FEATURES_H
#define FL_INFER_FEATURES_H

#include <stdint.h>

/* One table of a query, under its filters. */
struct fl_table_evidence {
	double rows;	      /* before the filters */
	double estimate;      /* after them, by the synopsis */
	double postgres;      /* after them, by the stock planner */
	double sampled;	      /* rows in the sample; `rows` if it is the whole table, 0 if none */
	double passed;	      /* sampled rows that passed the filters */
	double degree_spread; /* of the joined keys, the most rows a value has over the mean; >= 1
			       */
};

/* One sub-plan. */
struct fl_subplan_evidence {
	uint64_t tables; /* bit i stands for the i-th summary */
	double estimate; /* by the synopsis */
	double postgres; /* by the stock planner */
	unsigned keys;	 /* distinct join keys: 1 for a star, one for each link of a chain */
	unsigned composite_keys; /* those of them that have several columns */
	unsigned cycles;	 /* equalities that the join tree left out */
	unsigned other_clauses;	 /* join clauses that kept PostgreSQL's selectivity */
};

/* A table's evidence, reduced once to terms that every sub-plan holding it only has to add up. All
 * but `doubt` and `unmatched` are natural logarithms. */
struct fl_table_summary {
	float estimate;
	float selectivity;
	float gap;	 /* PostgreSQL's estimate over the synopsis's */
	float doubt;	 /* about the relative variance of the estimate: 0 if exact, at most 1 */
	float coverage;	 /* the sample over the table */
	float spread;	 /* of degrees */
	float unmatched; /* 1 if no row of a partial sample passed, else 0 */
};

/* Terms of tables are summed over the sub-plan, unless the name says otherwise. */
enum fl_planner_feature {
	FL_FEATURE_ESTIMATE,
	FL_FEATURE_AT_FLOOR, /* near 1 where the estimate is about one row, else near 0 */
	FL_FEATURE_JOIN_GAP, /* the part of the gap to PostgreSQL that no table explains */
	FL_FEATURE_TABLE_GAP,
	FL_FEATURE_DOUBTFUL_GAP, /* each table's gap times its doubt */
	FL_FEATURE_DOUBT,
	FL_FEATURE_MOST_DOUBT,
	FL_FEATURE_UNMATCHED,
	FL_FEATURE_SELECTIVITY,
	FL_FEATURE_LEAST_SELECTIVITY,
	FL_FEATURE_LEAST_COVERAGE,
	FL_FEATURE_SPREAD,
	FL_FEATURE_DOUBTFUL_SPREAD,
	FL_FEATURE_GROWTH, /* the estimate over that of the largest table */
	FL_FEATURE_JOINS,
	FL_FEATURE_SINGLE,
	FL_FEATURE_KEYS,
	FL_FEATURE_COMPOSITE_KEYS,
	FL_FEATURE_CYCLES,
	FL_FEATURE_OTHER_CLAUSES,
	FL_PLANNER_FEATURES
};

struct fl_table_summary fl_summarise_table(const struct fl_table_evidence *table);

/* `summaries` holds one for each bit of `subplan->tables`. */
void fl_planner_features(const struct fl_subplan_evidence *subplan,
			 const struct fl_table_summary *summaries,
			 float features[FL_PLANNER_FEATURES]);

/* The synopsis's estimate, at least 1, that the features were made from. */
double fl_features_estimate(const float features[FL_PLANNER_FEATURES]);

#endif
