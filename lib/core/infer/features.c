#include "core/infer/features.h"

#include <math.h>

#include "core/base/set.h"

/* These bring every feature to about the range -2 to 2, where a network learns best. Both are
 * powers of 2, so that scaling rounds nothing. */
static const float LOG_ROWS_SCALE = 0.125F, SCALE = 0.25F;

static float log_rows(double rows)
{
	return rows > 1 ? (float)log(rows < 1e100 ? rows : 1e100) : 0;
}

static float larger(float a, float b)
{
	return a > b ? a : b;
}

static float smaller(float a, float b)
{
	return a < b ? a : b;
}

struct fl_table_summary fl_summarise_table(const struct fl_table_evidence *table)
{
	const bool partial = table->sampled < table->rows;
	const float estimate = log_rows(table->estimate), rows = log_rows(table->rows);
	/* Of n sampled rows k pass. The relative variance of k is (1 - k/n) / k; adding 1 to both
	 * counts keeps it finite when nothing passes. */
	const double doubt = 1 / (table->passed + 1) - 1 / (table->sampled + 1);

	return (struct fl_table_summary){
		.estimate = estimate,
		.selectivity = smaller(estimate - rows, 0),
		.gap = log_rows(table->postgres) - estimate,
		.doubt = partial && doubt > 0 ? (float)doubt : 0,
		.coverage = smaller(log_rows(table->sampled) - rows, 0),
		.spread = log_rows(table->degree_spread),
		.unmatched = partial && table->passed <= 0 ? 1 : 0,
	};
}

void fl_planner_features(const struct fl_subplan_evidence *subplan,
			 const struct fl_table_summary *summaries,
			 float features[FL_PLANNER_FEATURES])
{
	const float estimate = log_rows(subplan->estimate);
	struct fl_table_summary sum = { 0 }, extreme = { 0 };
	float doubtful_gap = 0, doubtful_spread = 0, joins = -1;

	FL_SET_FOREACH(index, subplan->tables) {
		const struct fl_table_summary *table = &summaries[index];

		sum.selectivity += table->selectivity;
		sum.gap += table->gap;
		sum.doubt += table->doubt;
		sum.spread += table->spread;
		sum.unmatched += table->unmatched;
		doubtful_gap += table->doubt * table->gap;
		doubtful_spread += table->doubt * table->spread;
		extreme.estimate = larger(extreme.estimate, table->estimate);
		extreme.doubt = larger(extreme.doubt, table->doubt);
		extreme.selectivity = smaller(extreme.selectivity, table->selectivity);
		extreme.coverage = smaller(extreme.coverage, table->coverage);
		joins++;
	}
	features[FL_FEATURE_ESTIMATE] = LOG_ROWS_SCALE * estimate;
	features[FL_FEATURE_AT_FLOOR] = 1 / (1 + estimate * estimate);
	features[FL_FEATURE_JOIN_GAP] = SCALE * (log_rows(subplan->postgres) - estimate - sum.gap);
	features[FL_FEATURE_TABLE_GAP] = sum.gap;
	features[FL_FEATURE_DOUBTFUL_GAP] = doubtful_gap;
	features[FL_FEATURE_DOUBT] = sqrtf(sum.doubt);
	features[FL_FEATURE_MOST_DOUBT] = extreme.doubt;
	features[FL_FEATURE_UNMATCHED] = sum.unmatched;
	features[FL_FEATURE_SELECTIVITY] = LOG_ROWS_SCALE * sum.selectivity;
	features[FL_FEATURE_LEAST_SELECTIVITY] = SCALE * extreme.selectivity;
	features[FL_FEATURE_LEAST_COVERAGE] = SCALE * extreme.coverage;
	features[FL_FEATURE_SPREAD] = LOG_ROWS_SCALE * sum.spread;
	features[FL_FEATURE_DOUBTFUL_SPREAD] = SCALE * doubtful_spread;
	features[FL_FEATURE_GROWTH] = SCALE * (estimate - extreme.estimate);
	features[FL_FEATURE_JOINS] = SCALE * joins;
	features[FL_FEATURE_SINGLE] = joins > 0 ? 0 : 1;
	features[FL_FEATURE_KEYS] = SCALE * (float)subplan->keys;
	features[FL_FEATURE_COMPOSITE_KEYS] = SCALE * (float)subplan->composite_keys;
	features[FL_FEATURE_CYCLES] = SCALE * (float)subplan->cycles;
	features[FL_FEATURE_OTHER_CLAUSES] = SCALE * (float)subplan->other_clauses;
}

double fl_features_estimate(const float features[FL_PLANNER_FEATURES])
{
	const double logarithm = features[FL_FEATURE_ESTIMATE] / LOG_ROWS_SCALE;

	return logarithm > 0 ? exp(logarithm) : 1;
}
