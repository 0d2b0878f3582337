#include "db/explain.h"

#include "base/buffer.h"
#include "db/internal.h"
#include "db/statement.h"

bool fl_db_group_use_plan_cost_settings(struct fl_db_group *group, struct fl_error *error)
{
	static const char *const settings[][2] = {
		{ "max_parallel_workers_per_gather", "0" },
		{ "enable_material", "off" },
		{ "jit", "off" },
		{ "geqo", "off" },
		{ "from_collapse_limit", "1000" },
		{ "join_collapse_limit", "1000" },
	};

	for (size_t i = 0; i < FL_COUNT(settings); i++)
		if (!fl_db_group_set(group, settings[i][0], settings[i][1], error))
			return false;

	struct fl_db *db = fl_db_take(group, error);
	const bool connected = db != NULL && fl_db_prepare(db, error);
	const bool has_memoize = connected && PQserverVersion(db->server) >= 140000;

	fl_db_release(db);
	return has_memoize ? fl_db_group_set(group, "enable_memoize", "off", error) : connected;
}

json_t *fl_db_explain(struct fl_db *db, const char *options, const char *sql,
		      struct fl_error *error)
{
	struct fl_buffer statement = { 0 };

	db->failure = FL_DB_REFUSED;
	fl_buffer_format(&statement, "EXPLAIN (FORMAT JSON%s%s) %s", options != NULL ? ", " : "",
			 options != NULL ? options : "", sql);

	PGresult *result =
		fl_buffer_check(&statement, error) ? fl_db_query(db, statement.text, error) : NULL;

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
