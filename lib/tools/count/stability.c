#include "tools/count/stability.h"

#include <string.h>
#include <strings.h>

#include "filter/db/statement.h"
#include "filter/sql/compose.h"

/* Compares each relation that this transaction has locked with the catalog. A query on the catalog
 * sees the snapshot, and the functions see the present. The first column names one that differs,
 * and the second says whether any has a row-level policy. A partition that the snapshot lacks does
 * no harm: all its rows are new. */
static const char CHECK_SQL[] =
	"SELECT min(l.relation::pg_catalog.regclass::text) FILTER (WHERE CASE"
	"  WHEN c.oid IS NULL THEN pg_catalog.pg_partition_root(l.relation) IS NULL"
	"    AND pg_catalog.pg_index_has_property(l.relation, 'clusterable') IS NULL"
	"  WHEN relkind IN ('i', 'I') THEN false"
	"  ELSE relfilenode <> 0 AND relfilenode <> pg_catalog.pg_relation_filenode(c.oid)"
	"    OR pg_catalog.quote_ident(relname)"
	"      <> (pg_catalog.pg_identify_object(c.tableoid, c.oid, 0)).name"
	"    OR relispartition <> coalesce(pg_catalog.pg_partition_root(c.oid) <> c.oid, false)"
	"    OR relhassubclass AND EXISTS ("
	"      SELECT FROM pg_catalog.pg_inherits WHERE inhparent = c.oid"
	"      AND ((pg_catalog.pg_identify_object(c.tableoid, inhrelid, 0)).name IS NULL"
	"        OR pg_catalog.pg_partition_root(inhrelid)"
	"          IS DISTINCT FROM pg_catalog.pg_partition_root(c.oid))) END),"
	"  bool_or(relrowsecurity) "
	"FROM pg_catalog.pg_locks AS l LEFT JOIN LATERAL ("
	"  SELECT tableoid, * FROM pg_catalog.pg_class WHERE oid = l.relation OFFSET 0) AS c ON true "
	"WHERE l.pid = pg_catalog.pg_backend_pid() AND l.locktype = 'relation'"
	"  AND l.relation >= 16384";

/* Planning a statement locks all that it reads, through views and partitions. The tables are
 * planned apart, since a join would cost a search for its best order. */
static bool lock_tables(struct fl_db *db, const struct fl_query *query, struct fl_error *error)
{
	struct fl_buffer sql = { 0 };

	for (size_t i = 0; i < query->table_count; i++) {
		fl_buffer_add(&sql, i == 0 ? "EXPLAIN (COSTS OFF) " : " UNION ALL ");
		fl_query_append_subplan_sql(&sql, query, fl_set_of(i), "1");
	}
	/* A predicate that lists no columns may hold a subquery. */
	for (size_t i = 0; i < query->join_count; i++) {
		if (query->joins[i].predicate.column_count > 0)
			continue;
		fl_buffer_add(&sql, " UNION ALL ");
		fl_query_append_subplan_sql(&sql, query, query->joins[i].tables, "1");
	}

	PGresult *result = fl_buffer_check(&sql, error) ? fl_db_query(db, sql.text, error) : NULL;
	const bool locked = result != NULL;

	PQclear(result);
	fl_buffer_free(&sql);
	return locked;
}

static bool check_tables(struct fl_db *db, bool *has_policy, struct fl_error *error)
{
	PGresult *result = fl_db_query(db, CHECK_SQL, error);
	const bool unchanged = result != NULL && PQgetisnull(result, 0, 0);

	if (unchanged)
		*has_policy = *PQgetvalue(result, 0, 1) == 't';
	else if (result != NULL)
		fl_error_set(
			error,
			"table %s has been truncated, rewritten, replaced or repartitioned since "
			"this run began, so the run's snapshot no longer has its rows; run again",
			PQgetvalue(result, 0, 0));
	PQclear(result);
	return unchanged;
}

static bool names_a_moving_time(const char *text)
{
	static const char *const words[] = { "now", "today", "tomorrow", "yesterday" };

	for (; *text != '\0'; text++)
		for (size_t i = 0; i < FL_COUNT(words); i++)
			if (strncasecmp(text, words[i], strlen(words[i])) == 0)
				return true;
	return false;
}

/* Any function may read the clock, so only columns and constants pass. */
static bool is_timeless(const struct fl_predicate *predicate)
{
	for (size_t i = 0; i < predicate->child_count; i++)
		if (!is_timeless(&predicate->children[i]))
			return false;
	for (size_t i = 0; i < predicate->operand_count; i++) {
		const struct fl_operand *operand = &predicate->operands[i];

		if (operand->kind == FL_OPERAND_EXPRESSION ||
		    (operand->kind == FL_OPERAND_CONSTANT &&
		     names_a_moving_time(operand->constant.text)))
			return false;
	}
	return predicate->kind != FL_PREDICATE_OTHER;
}

static uint64_t find_timeless_tables(const struct fl_query *query,
				     const struct fl_db_relation *const *relations)
{
	uint64_t timeless = 0;

	for (size_t i = 0; i < query->table_count; i++) {
		bool passes = relations[i]->kind != FL_RELATION_VIEW &&
			      relations[i]->kind != FL_RELATION_FOREIGN;

		for (size_t filter = 0; passes && filter < query->tables[i].filter_count; filter++)
			passes = is_timeless(&query->tables[i].filters[filter]);
		timeless |= passes ? fl_set_of(i) : 0;
	}
	for (size_t i = 0; i < query->join_count; i++)
		if (!is_timeless(&query->joins[i].predicate))
			timeless &= ~query->joins[i].tables;
	return timeless;
}

bool fl_stability_hold(struct fl_db *db, const struct fl_query *query,
		       const struct fl_db_relation *const *relations, uint64_t *timeless,
		       struct fl_error *error)
{
	bool has_policy = false;

	if (!fl_db_begin(db, error) || !lock_tables(db, query, error) ||
	    !check_tables(db, &has_policy, error))
		return false;
	*timeless = has_policy ? 0 : find_timeless_tables(query, relations);
	return fl_db_hold(db, error);
}

static bool is_moving_clock(const char *word, size_t length)
{
	static const char *const clocks[] = { "statement_timestamp", "clock_timestamp" };

	for (size_t i = 0; i < FL_COUNT(clocks); i++)
		if (length == strlen(clocks[i]) && strncasecmp(word, clocks[i], length) == 0)
			return word[length + strspn(word + length, " \t\r\n")] == '(';
	return false;
}

static bool stop_clocks_in_text(struct fl_arena *arena, const char **text)
{
	struct fl_buffer stopped = { 0 };
	const char *copied = *text;
	enum fl_token_kind kind;
	size_t length = 0;

	for (const char *at = *text; *at != '\0'; at += length) {
		length = fl_token_scan(at, &kind);
		if (kind == FL_TOKEN_WORD && is_moving_clock(at, length)) {
			fl_buffer_format(&stopped, "%.*snow", (int)(at - copied), copied);
			copied = at + length;
		}
	}
	if (copied != *text)
		*text = stopped.failed ? NULL
				       : fl_arena_format(arena, "%s%s", stopped.text, copied);
	fl_buffer_free(&stopped);
	return *text != NULL;
}

static bool stop_clocks(struct fl_arena *arena, struct fl_predicate *predicate)
{
	for (size_t i = 0; i < predicate->child_count; i++)
		if (!stop_clocks(arena, &predicate->children[i]))
			return false;
	return stop_clocks_in_text(arena, &predicate->sql);
}

bool fl_stability_stop_clocks(struct fl_arena *arena, struct fl_query *query,
			      struct fl_error *error)
{
	bool stopped = true;

	for (size_t i = 0; stopped && i < query->table_count; i++) {
		struct fl_table *table = &query->tables[i];

		stopped = table->subquery == NULL || stop_clocks_in_text(arena, &table->subquery);
		for (size_t filter = 0; stopped && filter < table->filter_count; filter++)
			stopped = stop_clocks(arena, &table->filters[filter]);
	}
	for (size_t i = 0; stopped && i < query->join_count; i++)
		stopped = stop_clocks(arena, &query->joins[i].predicate);
	return stopped || fl_fail_memory(error);
}
