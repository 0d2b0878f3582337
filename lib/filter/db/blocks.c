#include "filter/db/blocks.h"

#include <limits.h>
#include <string.h>

#include "core/base/set.h"
#include "filter/db/explain.h"
#include "filter/db/statement.h"

static json_t *read_blocks(struct fl_db *db, struct fl_error *error)
{
	PGresult *result = fl_db_query(db, "SHOW flowloss.last_blocks", error);
	json_error_t cause;

	if (result == NULL)
		return NULL;

	json_t *blocks = json_loads(PQgetvalue(result, 0, 0), 0, &cause);

	if (blocks == NULL)
		fl_error_set(error, "the flowloss module did not describe the statement: %s",
			     cause.text);
	PQclear(result);
	return blocks;
}

json_t *fl_db_describe_blocks(struct fl_db *db, const char *sql, const struct fl_params *params,
			      size_t subplan_limit, bool wants_costs, struct fl_error *error)
{
	char limit[24];

	snprintf(limit, sizeof limit, "%zu", subplan_limit < INT_MAX ? subplan_limit : INT_MAX);
	if (!fl_db_begin_planning(db, error) ||
	    !fl_db_set_local(db, "flowloss.describe", limit, error))
		return NULL;
	/* The planner builds the same sub-plans with one join method as with three. */
	if (!wants_costs && (!fl_db_set_local(db, "enable_mergejoin", "off", error) ||
			     !fl_db_set_local(db, "enable_hashjoin", "off", error)))
		return NULL;

	json_t *plan =
		fl_db_explain_with(db, "COSTS OFF", sql, params->count, params->values, error);
	json_t *blocks = plan != NULL ? read_blocks(db, error) : NULL;

	json_decref(plan);
	fl_db_end(db);
	return blocks;
}

uint64_t fl_db_block_subplan(const json_t *block, const json_t *subplan, const char *const *aliases,
			     size_t alias_count)
{
	const uint64_t members = (uint64_t)json_integer_value(json_object_get(subplan, "tables"));
	const json_t *tables = json_object_get(block, "tables");
	uint64_t set = 0;

	FL_SET_FOREACH(member, members) {
		const char *alias =
			json_string_value(json_object_get(json_array_get(tables, member), "alias"));
		size_t table = 0;

		while (alias != NULL && table < alias_count && strcmp(aliases[table], alias) != 0)
			table++;
		if (alias == NULL || table == alias_count)
			return 0;
		set |= fl_set_of(table);
	}
	return set;
}
