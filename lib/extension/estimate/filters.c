/* Runs a table's filters on its sample: first the comparisons, which cost next to nothing, and then
 * the others on the rows that remain. A filter that cannot be run keeps the planner's selectivity.
 */
#include "extension/estimate/estimator.h"

#include <math.h>

#include "access/stratnum.h"

/* With fewer rows tried before its time is up, a filter counts as not tried. */
enum { LEAST_TRIED_ROWS = 32 };

/* Rows are tried in steps of this prime, so that those tried in time are from all over the table.
 */
enum { ROW_STEP = 65537 };

/* The processor cannot foresee that order, so it is told of a value this many rows before. */
enum { ROWS_AHEAD = 4 };

enum { OFFSETS_PER_CACHE_LINE = 64 / sizeof(uint32) };

enum { NOT_TRIED = UINT8_MAX };

/* A row's verdict after one more filter, by its verdict so far and by that filter's. */
static const uint8 COMBINED[FL_ROW_ABSENT + 1][FL_ROW_ABSENT + 1] = {
	[FL_ROW_FAILS] = { FL_ROW_FAILS, FL_ROW_FAILS, FL_ROW_FAILS },
	[FL_ROW_PASSES] = { FL_ROW_FAILS, FL_ROW_PASSES, FL_ROW_UNKNOWN },
	[FL_ROW_UNKNOWN] = { FL_ROW_FAILS, FL_ROW_UNKNOWN, FL_ROW_UNKNOWN },
	[FL_ROW_ABSENT] = { FL_ROW_ABSENT, FL_ROW_ABSENT, FL_ROW_ABSENT },
};

static size_t sampled_rows(const struct fl_filtering *filtering)
{
	return filtering->table->synopsis->summary.head.sampled;
}

static void apply(const struct fl_comparison *comparison, uint8 *verdicts)
{
	const struct fl_column *column = &comparison->column->column;
	const uint16 *codes = column->codes;
	const uint8 *by_value = comparison->by_value;

	for (size_t row = 0, count = column->head.sampled; row < count; row++)
		verdicts[row] = COMBINED[verdicts[row]][by_value[FL_CODE_PLACE(codes[row])]];
}

/* Two bounds on one column are not independent: what one cuts off, the other does not. */
static void narrow_added_rows(struct fl_filtering *filtering,
			      const struct fl_comparison *comparison, double share)
{
	double *added_share = &filtering->outcome.added_share;
	const int side = comparison->strategy - BTEqualStrategyNumber;

	if (filtering->bounded_column == comparison->var->varattno &&
	    side * filtering->bounded_side < 0)
		*added_share = fmax(*added_share + share - 1, *added_share * share * 0.1);
	else
		*added_share *= share;
	filtering->bounded_column = comparison->var->varattno;
	filtering->bounded_side = side;
}

static void apply_comparison(struct fl_filtering *filtering, const struct fl_comparison *comparison)
{
	const double added = filtering->outcome.added;
	const double share = added > 0 ? fl_added_share(comparison, added) : -1;

	if (share >= 0 && !filtering->added_verdicts) {
		filtering->added_verdicts = memcpy(palloc(sampled_rows(filtering)),
						   filtering->verdicts, sampled_rows(filtering));
		filtering->outcome.added_share = 1;
	}
	if (share >= 0)
		narrow_added_rows(filtering, comparison, share);
	else if (filtering->added_verdicts)
		apply(comparison, filtering->added_verdicts);
	apply(comparison, filtering->verdicts);
}

/* A filter on one column is run once for each value. */
static enum fl_verdict try_row(struct fl_trial *trial, size_t row, uint8 *by_value, int *calls)
{
	uint16 codes[INDEX_MAX_KEYS] = { 0 };

	for (int i = 0; i < list_length(trial->vars); i++)
		codes[i] = trial->columns[i]->column.codes[row];
	if (by_value && by_value[FL_CODE_PLACE(codes[0])] != NOT_TRIED)
		return by_value[FL_CODE_PLACE(codes[0])];

	const enum fl_verdict verdict = fl_trial_verdict(trial, codes);

	if (by_value)
		by_value[FL_CODE_PLACE(codes[0])] = (uint8)verdict;
	++*calls;
	return verdict;
}

/* For NULL and a wide value, that is the end of all values. */
static const char *value_address(const struct fl_column *column, size_t row)
{
	return column->bytes + column->offsets[Min(column->codes[row], column->head.value_count)];
}

/* Adds modulo `count`, without dividing. */
static size_t step_on(size_t row, size_t step, size_t count)
{
	return row + step - (row + step >= count ? count : 0);
}

/* Changes nothing until the end, since any row may raise an error. */
static bool try_rows(struct fl_trial *trial)
{
	struct fl_filtering *filtering = trial->filtering;
	const size_t count = sampled_rows(filtering), step = ROW_STEP % count;
	const size_t ahead = ROWS_AHEAD * step % count;
	const struct fl_column *first = &trial->columns[0]->column;
	const size_t places = FL_CODE_PLACE(first->head.value_count);
	const uint8 *so_far =
		filtering->added_verdicts ? filtering->added_verdicts : filtering->verdicts;
	uint8 *by_value =
		list_length(trial->vars) == 1 ? memset(palloc(places), NOT_TRIED, places) : NULL;
	uint8 *by_row = memset(palloc(count), FL_ROW_UNKNOWN, count);
	int calls = 0, tried = 0;

	for (size_t code = 0; code < first->head.value_count; code += OFFSETS_PER_CACHE_LINE)
		__builtin_prefetch(&first->offsets[code]);
	for (size_t i = 0, row = 0; i < count; i++, row = step_on(row, step, count)) {
		const int calls_before = calls;

		if (so_far[row] == FL_ROW_FAILS || so_far[row] == FL_ROW_ABSENT)
			continue;
		__builtin_prefetch(value_address(first, step_on(row, ahead, count)));
		by_row[row] = (uint8)try_row(trial, row, by_value, &calls);
		tried++;
		if (calls == calls_before || !fl_trial_is_over(trial, calls))
			continue;
		if (tried < LEAST_TRIED_ROWS)
			return false;
		break;
	}
	for (size_t row = 0; row < count; row++) {
		filtering->verdicts[row] = COMBINED[filtering->verdicts[row]][by_row[row]];
		if (filtering->added_verdicts)
			filtering->added_verdicts[row] = COMBINED[so_far[row]][by_row[row]];
	}
	return true;
}

/* Folding may have left a comparison, as with t > now() - interval '1 day'. */
static bool run_folded(struct fl_trial *trial)
{
	struct fl_comparison comparison;

	if (!fl_compare(trial->filtering->table->synopsis, trial->clause, &comparison))
		return try_rows(trial);
	apply_comparison(trial->filtering, &comparison);
	return true;
}

void fl_run_filters(struct fl_filtering *filtering)
{
	struct fl_comparison comparison;
	struct fl_trial trial;
	List *harder = NIL;
	ListCell *cell;

	foreach(cell, filtering->table->rel->baserestrictinfo) {
		RestrictInfo *filter = lfirst(cell);

		if (filter->pseudoconstant)
			continue;
		if (fl_compare(filtering->table->synopsis, filter->clause, &comparison)) {
			apply_comparison(filtering, &comparison);
			filtering->tried = lappend(filtering->tried, filter);
		} else {
			harder = lappend(harder, filter);
		}
	}
	foreach(cell, harder) {
		RestrictInfo *filter = lfirst(cell);
		const bool can_try = fl_trial_prepare(&trial, filtering->estimator, filter->clause);

		trial.work = run_folded;
		trial.filtering = filtering;
		if (can_try && fl_trial_run(&trial))
			filtering->tried = lappend(filtering->tried, filter);
		else
			filtering->others = lappend(filtering->others, filter);
	}
	filtering->outcome.verdicts = filtering->verdicts;
	filtering->outcome.added_verdicts = filtering->added_verdicts;
}
