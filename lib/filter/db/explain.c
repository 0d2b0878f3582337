#include "filter/db/explain.h"

#include "core/base/buffer.h"
#include "filter/db/internal.h"
#include "filter/db/statement.h"

const struct fl_db_setting fl_db_plan_cost_settings[] = {
	{ "max_parallel_workers_per_gather", "0", 0 },
	{ "enable_material", "off", 0 },
	{ "enable_memoize", "off", 140000 },
	{ "jit", "off", 0 },
	{ "geqo", "off", 0 },
	{ "from_collapse_limit", "1000", 0 },
	{ "join_collapse_limit", "1000", 0 },
	{ "enable_self_join_elimination", "off", 180000 },
	{ NULL, NULL, 0 },
};

static bool server_knows(const struct fl_db *db, const struct fl_db_setting *setting)
{
	return PQserverVersion(db->server) >= setting->since;
}

bool fl_db_begin_planning(struct fl_db *db, struct fl_error *error)
{
	struct fl_buffer sql = { 0 };

	if (!fl_db_begin(db, error))
		return false;
	for (const struct fl_db_setting *at = fl_db_plan_cost_settings; at->name != NULL; at++)
		if (server_knows(db, at))
			fl_buffer_format(&sql, "SET LOCAL %s = %s;", at->name, at->value);
	db->failure = FL_DB_REFUSED;

	const bool succeeded =
		fl_buffer_check(&sql, error) && fl_db_run_own(db, sql.text, NULL, error);

	fl_buffer_free(&sql);
	if (!succeeded)
		fl_db_end(db);
	return succeeded;
}

bool fl_db_group_use_plan_cost_settings(struct fl_db_group *group, struct fl_error *error)
{
	for (const struct fl_db_setting *at = fl_db_plan_cost_settings; at->name != NULL; at++)
		if (server_knows(group->connections, at) &&
		    !fl_db_group_set(group, at->name, at->value, error))
			return false;
	return true;
}

json_t *fl_db_explain(struct fl_db *db, const char *options, const char *sql,
		      struct fl_error *error)
{
	return fl_db_explain_with(db, options, sql, 0, NULL, error);
}

json_t *fl_db_explain_with(struct fl_db *db, const char *options, const char *sql,
			   int parameter_count, const char *const *parameters,
			   struct fl_error *error)
{
	struct fl_buffer statement = { 0 };

	db->failure = FL_DB_REFUSED;
	fl_buffer_format(&statement, "EXPLAIN (FORMAT JSON%s%s) %s", options != NULL ? ", " : "",
			 options != NULL ? options : "", sql);

	PGresult *result =
		fl_buffer_check(&statement, error)
			? fl_db_query_with(db, statement.text, parameter_count, parameters, error)
			: NULL;

	fl_buffer_free(&statement);
	if (result == NULL)
		return NULL;

	/* An estimate may be a whole number of a hundred digits, which jansson takes only as a
	 * real. */
	const char *text = PQntuples(result) == 1 ? PQgetvalue(result, 0, 0) : "";
	json_error_t cause;
	json_t *plans = json_loads(text, 0, &cause);

	if (plans == NULL)
		plans = json_loads(text, JSON_DECODE_INT_AS_REAL, &cause);

	json_t *plan = json_incref(json_array_get(plans, 0));

	if (plan == NULL) {
		fl_error_set(error, "cannot read the output of EXPLAIN: %s", cause.text);
		fl_db_end(db);
	}
	json_decref(plans);
	PQclear(result);
	return plan;
}
