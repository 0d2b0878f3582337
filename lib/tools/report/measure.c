#include "tools/report/measure.h"

#include <math.h>
#include <string.h>

#include "core/base/random.h"
#include "filter/record/scan.h"
#include "filter/record/vectors.h"
#include "tools/report/plans.h"

static bool is_wanted(const struct fl_estimators *estimators, const char *name)
{
	for (size_t i = 0; i < estimators->count; i++)
		if (strcmp(estimators->names[i], name) == 0)
			return true;
	return estimators->count == 0 || strcmp(name, estimators->truth) == 0;
}

/* The items of an array field, but for those that hold the text `unless`. */
static size_t count_items(struct fl_record *record, const char *field, const char *unless)
{
	struct fl_span array = fl_record_raw(record, FL_PATH(field));
	size_t count = 0;

	if (!array.text || array.text[0] != '[')
		return FL_ABSENT;
	for (const char *item = array.text + 1; item < array.text + array.length - 1;) {
		const char *end = fl_scan_skip(item);

		count += !unless || !memmem(item, (size_t)(end - item), unless, strlen(unless));
		item = end + 1;
	}
	return count;
}

/* Without "tables", the largest sub-plan says how many there are. */
static bool count_tables(struct fl_record *record, size_t *count, struct fl_error *error)
{
	struct fl_subplans subplans;

	*count = count_items(record, "tables", NULL);
	if (*count != FL_ABSENT || !fl_record_has(record, FL_PATH("subplans")))
		return true;
	if (!fl_record_subplans(record, &subplans, error))
		return false;
	*count = subplans.alias_count;
	return true;
}

static bool measure_qerrors(struct fl_record *record, const double *truth, size_t count,
			    struct fl_measured *estimate, struct fl_error *error)
{
	double *values = fl_record_cards(record, estimate->name, count, error);

	if (!values)
		return false;
	for (size_t i = 0; i < count; i++) {
		estimate->scores.unknown += isnan(values[i]) != 0;
		if (isnan(values[i]) || isnan(truth[i]))
			continue;

		double rows = fmax(values[i], 1), true_rows = fmax(truth[i], 1);

		values[estimate->known++] = rows > true_rows ? rows / true_rows : true_rows / rows;
	}
	estimate->qerrors = values;
	return true;
}

static bool read_scores(struct fl_record *record, struct fl_measured *estimate,
			struct fl_error *error)
{
	for (enum fl_metric metric = FL_QERROR + 1; metric < FL_METRICS; metric++) {
		const char *const *path = FL_PATH("scores", estimate->name, fl_metrics[metric].key);
		double value = fl_record_number(record, path);

		if (!(isfinite(value) && value >= 0) && fl_record_has(record, path)) {
			fl_error_set(error, "must be a number that is not negative");
			return fl_record_blame(path, error);
		}
		estimate->scores.values[metric] = value;
	}
	estimate->scores.timed_out =
		fl_record_is_true(record, FL_PATH("scores", estimate->name, "timed_out"));
	return true;
}

/* Those with cards, in their order, then those with scores alone. */
static bool list_estimates(struct fl_record *record, const struct fl_estimators *estimators,
			   struct fl_measurement *measurement, struct fl_error *error)
{
	const char *const *with_cards, *const *with_scores;
	size_t cards = fl_record_names(record, FL_PATH("cards"), &with_cards);
	size_t scores = fl_record_names(record, FL_PATH("scores"), &with_scores);

	measurement->estimates = FL_ARENA_NEW(record->arena, struct fl_measured, cards + scores);
	if (!measurement->estimates)
		return fl_fail_memory(error);
	for (size_t i = 0; i < cards + scores; i++) {
		const char *name = i < cards ? with_cards[i] : with_scores[i - cards];

		if (is_wanted(estimators, name) &&
		    fl_record_has(record, FL_PATH("cards", name)) == (i < cards))
			measurement->estimates[measurement->estimate_count++].name = name;
	}
	return true;
}

static bool measure_estimates(struct fl_record *record, const char *truth_name,
			      struct fl_measurement *measurement, struct fl_error *error)
{
	const double *truth = NULL;

	if (fl_record_has(record, FL_PATH("cards", truth_name))) {
		truth = fl_record_cards(record, truth_name, measurement->subplans, error);
		if (!truth)
			return false;
	}
	for (size_t i = 0; i < measurement->subplans; i++)
		measurement->unknown += !truth || isnan(truth[i]);
	for (size_t i = 0; i < measurement->estimate_count; i++) {
		struct fl_measured *estimate = &measurement->estimates[i];
		bool has_qerror = truth && fl_record_has(record, FL_PATH("cards", estimate->name));

		estimate->scores.values[FL_QERROR] = has_qerror ? 0 : NAN;
		if (has_qerror && strcmp(estimate->name, truth_name) == 0)
			estimate->known = measurement->subplans - measurement->unknown;
		else if (has_qerror &&
			 !measure_qerrors(record, truth, measurement->subplans, estimate, error))
			return false;
		if (!read_scores(record, estimate, error))
			return false;
	}
	return true;
}

static bool identify_plan(struct fl_record *record, const char *truth,
			  struct fl_measurement *measurement, struct fl_error *error)
{
	struct fl_span path = fl_record_raw(record, FL_PATH("scores", truth, "path"));

	if (path.text) {
		measurement->has_plan = true;
		measurement->plan_hash = fl_hash(path.text, path.length, 0);
	} else if (fl_record_has(record, FL_PATH("scores", truth, "plan"))) {
		json_t *plan = fl_record_json(record, FL_PATH("scores", truth, "plan"), error);

		if (!plan)
			return false;
		measurement->has_plan = true;
		measurement->plan_hash = fl_plan_shape(plan);
		json_decref(plan);
	}
	return true;
}

struct fl_measurement *fl_measure(struct fl_record *record, const struct fl_estimators *estimators,
				  struct fl_error *error)
{
	struct fl_measurement *measurement = FL_ARENA_NEW(record->arena, struct fl_measurement, 1);
	bool has_vectors = fl_record_has(record, FL_PATH("subplans")) ||
			   fl_record_has(record, FL_PATH("cards"));

	if (!measurement) {
		fl_error_set(error, "out of memory");
		return NULL;
	}
	if (!has_vectors && !fl_record_has(record, FL_PATH("scores")) &&
	    !fl_record_has(record, FL_PATH("sql"))) {
		fl_error_set(error,
			     "not a query's record: it has no sql, subplans, cards or scores");
		return NULL;
	}
	measurement->template = fl_record_label(record, "template", NULL);
	measurement->joins = count_items(record, "joins", "\"implied\":true");

	bool ok =
		(!has_vectors || fl_record_count_subplans(record, &measurement->subplans, error)) &&
		count_tables(record, &measurement->tables, error) &&
		list_estimates(record, estimators, measurement, error) &&
		measure_estimates(record, estimators->truth, measurement, error) &&
		identify_plan(record, estimators->truth, measurement, error);

	return ok ? measurement : NULL;
}
