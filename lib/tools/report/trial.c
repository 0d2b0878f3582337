#include "tools/report/trial.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "filter/record/comparison.h"
#include "tools/report/grid.h"
#include "tools/report/lookup.h"
#include "tools/report/misestimate.h"
#include "tools/report/trial_totals.h"

/* Keeps every sum finite. */
static const double LARGEST_NUMBER = 1e30;

static bool check_number(struct fl_record *record, const char *const *path, bool optional,
			 struct fl_error *error)
{
	const double value = fl_record_number(record, path);

	if ((value >= 0 && value < LARGEST_NUMBER) || (optional && !fl_record_has(record, path)))
		return true;
	fl_error_set(error, "must be a number that is not negative");
	return fl_record_blame(path, error);
}

/* FL_VERDICTS if the record has none. Then any "comparison" is a field of the user's own. */
static enum fl_verdict verdict_of(struct fl_record *record)
{
	const struct fl_span field = fl_record_raw(record, FL_PATH("comparison"));
	const char *name = field.text && field.text[0] == '{'
				   ? fl_record_string(record, FL_PATH("comparison", "verdict"))
				   : NULL;
	enum fl_verdict verdict = 0;

	while (verdict < FL_VERDICTS && !(name && strcmp(name, fl_verdict_name(verdict)) == 0))
		verdict++;
	return verdict;
}

bool fl_trial_check(struct fl_record *record, struct fl_error *error)
{
	return verdict_of(record) == FL_VERDICTS ||
	       (check_number(record, FL_PATH("calls"), true, error) &&
		check_number(record, FL_PATH("comparison", "noise_ms"), false, error) &&
		check_number(record, FL_PATH("scores", "postgres", "runtime_ms"), false, error) &&
		check_number(record, FL_PATH("scores", "flowloss", "runtime_ms"), false, error));
}

static double calls_of(struct fl_record *record)
{
	const double calls = fl_record_number(record, FL_PATH("calls"));

	return calls >= 0 && calls < LARGEST_NUMBER ? calls : 1;
}

/* The field as a tree, or NULL. */
static json_t *field(struct fl_record *record, const char *const *path)
{
	struct fl_error unused;

	return fl_record_has(record, path) ? fl_record_json(record, path, &unused) : NULL;
}

/* What a reader knows a query by. */
static json_t *identify(struct fl_record *record, const char *id)
{
	const char *whole = fl_record_has(record, FL_PATH("block"))
				    ? fl_record_string(record, FL_PATH("block", "statement"))
				    : NULL;

	return json_pack("{ssss*ss*so*sf}", "id", id, "template",
			 fl_record_label(record, "template", NULL), "sql",
			 whole ? whole : fl_record_string(record, FL_PATH("sql")), "params",
			 field(record, whole ? FL_PATH("block", "params") : FL_PATH("params")),
			 "calls", calls_of(record));
}

static json_t *describe_side(struct fl_record *record, enum fl_side side)
{
	const char *name = fl_side_name(side);

	return json_pack("{sfso*sb}", "runtime_ms",
			 fl_record_number(record, FL_PATH("scores", name, "runtime_ms")),
			 "planning_ms", field(record, FL_PATH("scores", name, "planning_ms")),
			 "timed_out",
			 fl_record_is_true(record, FL_PATH("scores", name, "timed_out")));
}

/* The id that the application's own calls had, if the log says: the types that a driver gives its
 * parameters are part of it. It goes into SQL, so it must be a number. */
static const char *query_id_of(struct fl_record *record)
{
	const char *id = fl_record_label(record, "query_id", NULL);
	char *end = NULL;

	if (!id)
		id = fl_record_string(record, FL_PATH("comparison", "query_id"));
	errno = 0;
	return id && strtoll(id, &end, 10) != 0 && errno == 0 && *end == '\0' ? id : NULL;
}

static json_t *describe_query(struct fl_record *record, const char *id, const char *group)
{
	const double saved = fl_record_number(record, FL_PATH("scores", "postgres", "runtime_ms")) -
			     fl_record_number(record, FL_PATH("scores", "flowloss", "runtime_ms"));
	json_t *query = identify(record, id);

	if (json_object_update_new(
		    query,
		    json_pack("{ss*ss*sssososfsfsbss*}", "group", group, "query_id",
			      query_id_of(record), "verdict", fl_verdict_name(verdict_of(record)),
			      "postgres", describe_side(record, FL_STOCK), "flowloss",
			      describe_side(record, FL_EXTENDED), "saved_ms",
			      calls_of(record) * saved, "noise_ms",
			      fl_record_number(record, FL_PATH("comparison", "noise_ms")),
			      "same_plan",
			      fl_record_is_true(record, FL_PATH("comparison", "same_plan")), "rows",
			      fl_record_string(record, FL_PATH("comparison", "rows")))) == 0)
		return query;
	json_decref(query);
	return NULL;
}

static bool add_cause(json_t *query, const json_t *plans)
{
	const double more_planning =
		fl_summary_real(json_object_get(query, "flowloss"), "planning_ms") -
		fl_summary_real(json_object_get(query, "postgres"), "planning_ms");
	const double loss = -fl_summary_real(query, "saved_ms") / fl_summary_real(query, "calls");
	struct fl_buffer text = { 0 };

	if (!fl_trial_blame(plans, &text) && fl_trial_verdict(query) == FL_SLOWER &&
	    2 * more_planning >= loss)
		fl_buffer_format(&text, "flowloss adds %s to planning.",
				 fl_short_duration(more_planning).text);

	const bool added = text.length == 0 ||
			   json_object_set_new(query, "cause", json_string(text.text)) == 0;

	fl_buffer_free(&text);
	return added;
}

const json_t *fl_trial_blame(const json_t *plans, struct fl_buffer *text)
{
	const json_t *query = json_object_get(plans, "query");
	const json_t *stock = json_object_get(plans, "postgres");
	const json_t *extended = json_object_get(plans, "flowloss");

	if (fl_trial_verdict(query) == FL_SAME || json_is_true(json_object_get(query, "same_plan")))
		return NULL;
	return fl_trial_verdict(query) == FL_FASTER
		       ? fl_find_misestimate(stock, extended, "PostgreSQL", text)
		       : fl_find_misestimate(extended, stock, "flowloss", text);
}

static double importance(const json_t *plans)
{
	const json_t *query = json_object_get(plans, "query");

	return fabs(fl_summary_real(query, "saved_ms")) *
	       (fl_trial_verdict(query) == FL_SAME ? 1e-9 : 1);
}

static bool keep_plans(struct fl_trial *trial, json_t *plans)
{
	size_t least = 0;

	if (json_array_append(trial->plans, plans) != 0)
		return false;
	if (json_array_size(trial->plans) <= FL_MAX_SHOWN_PLANS)
		return true;
	for (size_t i = 1; i < json_array_size(trial->plans); i++)
		if (importance(json_array_get(trial->plans, i)) <
		    importance(json_array_get(trial->plans, least)))
			least = i;
	return json_array_remove(trial->plans, least) == 0;
}

static bool add_compared(struct fl_trial *trial, struct fl_record *record, const char *id,
			 const char *group)
{
	json_t *query = describe_query(record, id, group);

	if (json_array_append_new(trial->queries, query) != 0)
		return false;
	if (!trial->database)
		trial->database = field(record, FL_PATH("comparison", "database"));
	if (!trial->setup)
		trial->setup = field(record, FL_PATH("comparison", "setup"));

	json_t *plans = json_pack("{sOso*so*}", "query", query, "postgres",
				  field(record, FL_PATH("scores", "postgres", "plan")), "flowloss",
				  field(record, FL_PATH("scores", "flowloss", "plan")));
	const bool added = plans && add_cause(query, plans) &&
			   (!trial->wants_plans || keep_plans(trial, plans));

	json_decref(plans);
	return added;
}

static bool add_refused(struct fl_trial *trial, struct fl_record *record, const char *id)
{
	const char *message = fl_record_string(record, FL_PATH("error", "message"));
	json_t *query = identify(record, id);

	return json_array_append_new(trial->refused, query) == 0 &&
	       json_object_set_new(query, "message",
				   json_string(message ? message : "no message")) == 0 &&
	       (!fl_record_is_true(record, FL_PATH("missing_params")) ||
		json_object_set_new(query, "missing_params", json_true()) == 0);
}

bool fl_trial_add(struct fl_trial *trial, struct fl_record *record, const char *id,
		  const char *group, struct fl_error *error)
{
	const char *tool = fl_record_string(record, FL_PATH("error", "tool"));

	if (!trial->queries) {
		trial->queries = json_array();
		trial->refused = json_array();
		trial->plans = json_array();
	}
	if (fl_record_has(record, FL_PATH("error")))
		return !tool || strcmp(tool, "ceb-compare") != 0 ||
		       add_refused(trial, record, id) || fl_fail_memory(error);
	if (verdict_of(record) != FL_VERDICTS)
		return add_compared(trial, record, id, group) || fl_fail_memory(error);
	if (!fl_record_is_later_block(record)) {
		trial->not_run++;
		trial->not_run_calls += calls_of(record);
	}
	return true;
}

/* The largest loss first, then the largest gain, then the rest by their time. */
static int compare_queries(const void *first, const void *second)
{
	const json_t *left = *(json_t *const *)first, *right = *(json_t *const *)second;
	const enum fl_verdict verdict = fl_trial_verdict(left);

	if (verdict != fl_trial_verdict(right))
		return verdict > fl_trial_verdict(right) ? -1 : 1;

	const double difference =
		verdict == FL_SAME
			? fl_trial_total_ms(right, FL_STOCK) - fl_trial_total_ms(left, FL_STOCK)
			: fabs(fl_summary_real(right, "saved_ms")) -
				  fabs(fl_summary_real(left, "saved_ms"));

	if (difference != 0)
		return difference > 0 ? 1 : -1;
	return strverscmp(fl_summary_text(left, "id"), fl_summary_text(right, "id"));
}

static json_t *sorted(const json_t *queries)
{
	const size_t count = json_array_size(queries);
	json_t **items = calloc(count + 1, sizeof(*items));
	json_t *result = items ? json_array() : NULL;

	for (size_t i = 0; items && i < count; i++)
		items[i] = json_array_get(queries, i);
	if (items)
		qsort(items, count, sizeof(*items), compare_queries);
	for (size_t i = 0; result && i < count; i++) {
		if (json_array_append(result, items[i]) != 0) {
			json_decref(result);
			result = NULL;
		}
	}
	free(items);
	return result;
}

bool fl_trial_summarise(const struct fl_trial *trial, json_t *summary, struct fl_error *error)
{
	if (json_array_size(trial->queries) + json_array_size(trial->refused) == 0)
		return true;

	json_t *queries = sorted(trial->queries);
	json_t *object = queries ? fl_trial_totals(queries) : NULL;
	const bool summarised =
		json_object_set_new(summary, "trial", object) == 0 &&
		json_object_update_new(
			object, json_pack("{sO*sIsfsososo*sOsO}", "database", trial->database,
					  "not_run", (json_int_t)trial->not_run, "not_run_calls",
					  trial->not_run_calls, "setup",
					  json_is_array(trial->setup) ? json_incref(trial->setup)
								      : json_array(),
					  "exceptions", fl_trial_exceptions(queries), "groups",
					  json_object_get(json_array_get(queries, 0), "group")
						  ? fl_trial_totals_by(queries, "group")
						  : NULL,
					  "queries", queries, "refused", trial->refused)) == 0;

	json_decref(queries);
	return summarised || fl_fail_memory(error);
}

void fl_trial_free(struct fl_trial *trial)
{
	json_decref(trial->queries);
	json_decref(trial->refused);
	json_decref(trial->database);
	json_decref(trial->setup);
	json_decref(trial->plans);
}
