#include "core/synopsis/passing.h"

#include <math.h>
#include <string.h>

/* The planner's estimate is taken while it is within this many standard errors of the sample's. */
static const double TRUSTED_ERRORS = 0.5;

/* With fewer passing rows than this, rows that fail get a part of the estimate too. */
static const double ENOUGH_PASSING = 6;

enum { BATCH = 16 };

/* The sampled rows that have one verdict. */
struct sums {
	double rows, others, squares;
};

/* The chance that a row counts, by its verdict. */
struct chances {
	float own[FL_ROW_ABSENT + 1];
	float others[FL_ROW_ABSENT + 1];
};

static void add_up(const uint8_t *verdicts, const float *weights, size_t count, struct sums *sums)
{
	for (int verdict = FL_ROW_FAILS; verdict < FL_ROW_ABSENT; verdict++) {
		float rows = 0, others = 0, squares = 0;

		sums[verdict] = (struct sums){ 0, 0, 0 };
		if (!memchr(verdicts, verdict, count))
			continue;
#pragma omp simd reduction(+ : rows, others, squares)
		for (size_t i = 0; i < count; i++) {
			const float has = (float)(verdicts[i] == verdict),
				    stands_for = has * (weights[i] - 1);

			rows += has;
			others += stands_for;
			squares += stands_for * stands_for;
		}
		sums[verdict] = (struct sums){ rows, others, squares };
	}
}

static double clamp(double number, double least, double most)
{
	return fmin(fmax(number, least), most);
}

static struct chances weigh_verdicts(const struct sums *sums,
				     const struct fl_filter_outcome *outcome)
{
	const struct sums *pass = &sums[FL_ROW_PASSES], *fail = &sums[FL_ROW_FAILS];
	const double others = pass->others + fail->others, known = others + pass->rows + fail->rows;
	const double planned = fmax(outcome->planner_share * known - pass->rows, 0);
	/* As many rows of equal weight would tell as much. */
	const double evidence = pass->squares > 0 ? pass->others * pass->others / pass->squares : 0;
	double passing = pass->others, spread = 0;

	if (evidence > 0 && fail->rows > 0) {
		const double error =
			exp(TRUSTED_ERRORS * sqrt(fail->others / others) / sqrt(evidence));

		passing = clamp(planned, pass->others / error, fmin(pass->others * error, others));
		spread = evidence < ENOUGH_PASSING ? passing / (1 + evidence) : 0;
	} else if (fail->others > 0) {
		/* No more than would make it unlikely that none was sampled. */
		spread = passing = fmin(planned, 0.7 * fail->squares / fail->others);
	}

	struct chances chances = { .own[FL_ROW_PASSES] = 1 };
	const double background = others > 0 ? spread / others : 0;
	const double total = pass->rows + passing;
	/* Rows written since may pass where no sampled row does; and the planner never says 0. */
	const double least = fmax(1, outcome->planner_share * known * fmin(outcome->changed, 1));
	const double floor = known > 0 && total < least ? fmin((least - total) / known, 1) : 0;

	chances.own[FL_ROW_FAILS] = (float)floor;
	chances.others[FL_ROW_FAILS] = (float)(background + floor);
	if (pass->others > 0)
		chances.others[FL_ROW_PASSES] =
			(float)((passing - spread) / pass->others + background);
	chances.own[FL_ROW_UNKNOWN] = chances.others[FL_ROW_UNKNOWN] =
		(float)(known > 0 ? fmax(total, least) / known : outcome->planner_share);
	return chances;
}

static void add_up_masses(struct fl_passing *passing)
{
	const struct fl_row_mass *masses = passing->masses;
	float own = 0, others = 0, squares = 0;

#pragma omp simd reduction(+ : own, others, squares)
	for (size_t i = 0; i < passing->count; i++) {
		own += masses[i].own;
		others += masses[i].others;
		squares += masses[i].others * masses[i].others;
	}
	passing->total = (double)own + others;
	passing->others = others;
	passing->evidence = squares > 0 ? (double)others * others / squares : 0;
}

struct fl_passing fl_passing_rows(const struct fl_summary *summary, const float *weights,
				  const struct fl_filter_outcome *outcome,
				  const struct fl_allocator *allocator)
{
	const size_t sampled = summary->head.sampled;
	const uint8_t *verdicts = outcome->verdicts;
	const uint8_t *added_verdicts =
		outcome->added_verdicts ? outcome->added_verdicts : verdicts;
	struct sums sums[FL_ROW_ABSENT];

	add_up(verdicts, weights, sampled, sums);

	struct chances chances = weigh_verdicts(sums, outcome);
	const double growth = outcome->growth - (outcome->added_verdicts ? outcome->added : 0);
	float added[FL_ROW_ABSENT + 1] = { 0 };
	uint8_t counts[FL_ROW_ABSENT + 1], is_added[FL_ROW_ABSENT + 1];
	size_t room = 1;

	if (outcome->added_verdicts)
		added[FL_ROW_PASSES] = added[FL_ROW_UNKNOWN] =
			(float)(outcome->added * outcome->added_share * outcome->other_share);
	for (int verdict = FL_ROW_FAILS; verdict <= FL_ROW_ABSENT; verdict++) {
		counts[verdict] = chances.own[verdict] + chances.others[verdict] > 0;
		is_added[verdict] = added[verdict] > 0;
		chances.own[verdict] *= (float)(growth * outcome->other_share);
		chances.others[verdict] *= (float)(growth * outcome->other_share);
		if (counts[verdict])
			room += (size_t)sums[verdict].rows;
	}
	if (outcome->added_verdicts)
		room = sampled + 1;

	struct fl_passing passing = { .passed = (size_t)sums[FL_ROW_PASSES].rows };
	uint16_t *rows = passing.rows = allocator->allocate(room * sizeof(*passing.rows));
	size_t count = 0;

	/* Some processors load nothing until they know where earlier stores go. So a batch of rows
	 * is judged before any is stored. */
	for (size_t first = 0; first < sampled; first += BATCH) {
		const size_t end = first + BATCH < sampled ? first + BATCH : sampled;
		unsigned kept = 0;

		for (size_t i = end; i-- > first;)
			kept = 2 * kept + (counts[verdicts[i]] | is_added[added_verdicts[i]]);
		for (size_t i = first; i < end; i++, kept /= 2) {
			rows[count] = (uint16_t)i;
			count += kept % 2;
		}
	}
	passing.count = count;
	passing.masses = allocator->allocate(count * sizeof(*passing.masses));
	for (size_t i = 0; i < count; i++) {
		const uint8_t verdict = verdicts[rows[i]];
		const float as_added = added[added_verdicts[rows[i]]];

		passing.masses[i] = (struct fl_row_mass){ chances.own[verdict] + as_added,
							  (chances.others[verdict] + as_added) *
								  (weights[rows[i]] - 1) };
	}
	add_up_masses(&passing);
	return passing;
}
