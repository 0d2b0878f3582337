#include "tools/count/constants.h"

#include <math.h>
#include <string.h>

#include "filter/db/explain.h"
#include "filter/db/statement.h"
#include "filter/sql/compose.h"
#include "filter/sql/equivalence.h"
#include "filter/sql/quote.h"
#include "loss/flowloss.h"

enum { MOST_ANSWERS = 10000 };

/* The planner's guess for a column with no statistics, and the length from which it hashes a list.
 */
enum { DEFAULT_DISTINCT = 200, HASHED_LIST = 9 };

static const char ASK_SETTINGS[] =
	"SELECT pg_catalog.json_object_agg(name, value) FROM ("
	" SELECT CASE name WHEN 'effective_cache_size' THEN 'cache_pages' ELSE name END AS name,"
	"  setting::float8 AS value FROM pg_catalog.pg_settings"
	" WHERE name IN ('seq_page_cost', 'random_page_cost', 'cpu_tuple_cost',"
	"  'cpu_index_tuple_cost', 'cpu_operator_cost', 'effective_cache_size')"
	" UNION ALL SELECT 'hash_bytes', pg_catalog.current_setting('hash_mem_multiplier')::float8 *"
	"  pg_catalog.pg_size_bytes(pg_catalog.current_setting('work_mem')) ORDER BY 1) AS settings";

/* The pages of a table or an index, with those of its partitions. */
#define PAGES(relation)                                                                            \
	"(SELECT pg_catalog.sum(pg_catalog.pg_relation_size(part)) FROM (SELECT " relation         \
	" UNION SELECT relid FROM pg_catalog.pg_partition_tree(" relation ")) AS parts (part))"    \
	" / pg_catalog.current_setting('block_size')::int"

/* The table's name follows. An index's `columns` has a null for an expression. */
static const char ASK_TABLE[] = "SELECT pg_catalog.json_build_object('pages', " PAGES(
	"c.oid") ","
		 " 'all_visible', LEAST(c.relallvisible::float8 / GREATEST(c.relpages, 1), 1),"
		 " 'columns', (SELECT pg_catalog.json_object_agg(attname, pg_catalog.json_build_object("
		 "   'distinct', n_distinct, 'nulls', null_frac, 'most_common', most_common_freqs[1],"
		 "   'correlation', correlation) ORDER BY inherited)"
		 "  FROM pg_catalog.pg_stats WHERE schemaname = n.nspname AND tablename = c.relname),"
		 " 'indexes', (SELECT pg_catalog.json_agg(pg_catalog.json_build_object("
		 "   'pages', " PAGES(
			 "indexrelid") ", 'unique', indisunique, 'keys', indnkeyatts,"
				       "   'columns', ARRAY(SELECT attname FROM pg_catalog.unnest(indkey) WITH ORDINALITY k (num, place)"
				       "    LEFT JOIN pg_catalog.pg_attribute ON attrelid = c.oid AND attnum = num ORDER BY place))"
				       "   ORDER BY indkey::text, indexrelid)"
				       "  FROM pg_catalog.pg_index JOIN pg_catalog.pg_class i ON i.oid = indexrelid"
				       "  JOIN pg_catalog.pg_am am ON am.oid = i.relam"
				       "  WHERE indrelid = c.oid AND indisvalid AND indpred IS NULL AND amname IN ('btree', 'hash')))"
				       " FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace"
				       " WHERE c.oid = pg_catalog.to_regclass(";

struct gathering {
	struct fl_bound_query *bound;
	struct fl_answers *answers;
	struct fl_equivalence classes; /* its numbers are those of "columns" */
	double rows[FL_MAX_TABLES];
	json_t *catalog[FL_MAX_TABLES]; /* answers to ASK_TABLE; NULL for a subquery */
	json_t *tables, *columns, *equalities, *indexes;
	bool refused;
};

void fl_answers_init(struct fl_answers *answers)
{
	answers->known = json_object();
	pthread_mutex_init(&answers->lock, NULL);
}

void fl_answers_free(struct fl_answers *answers)
{
	json_decref(answers->known);
	pthread_mutex_destroy(&answers->lock);
}

typedef json_t *asker(struct fl_db *db, const char *sql, struct fl_error *error);

static json_t *ask_value(struct fl_db *db, const char *sql, struct fl_error *error)
{
	PGresult *rows = fl_db_query(db, sql, error);

	if (!rows)
		return NULL;

	json_t *value = json_loads(PQntuples(rows) == 1 ? PQgetvalue(rows, 0, 0) : "{}",
				   JSON_DECODE_INT_AS_REAL, NULL);

	PQclear(rows);
	if (!value)
		(void)fl_fail_memory(error);
	return value;
}

static json_t *ask_planned_rows(struct fl_db *db, const char *sql, struct fl_error *error)
{
	json_t *plan = fl_db_explain(db, NULL, sql, error);
	json_t *rows = json_incref(json_object_get(json_object_get(plan, "Plan"), "Plan Rows"));

	json_decref(plan);
	return rows;
}

/* Frees the question, and returns a new reference to its answer, which must not be changed. */
static json_t *ask(struct gathering *gathering, asker *how, struct fl_buffer *question,
		   struct fl_error *error)
{
	struct fl_answers *answers = gathering->answers;
	struct fl_db *db = gathering->bound->worker->db;
	json_t *answer = NULL;

	if (fl_buffer_check(question, error)) {
		pthread_mutex_lock(&answers->lock);
		answer = json_incref(json_object_get(answers->known, question->text));
		if (!answer) {
			answer = how(db, question->text, error);
			gathering->refused = !answer && fl_db_last_failure(db) != FL_DB_LOST &&
					     fl_db_last_failure(db) != FL_DB_CANCELLED;
			if (answer && json_object_size(answers->known) < MOST_ANSWERS)
				json_object_set(answers->known, question->text, answer);
		}
		pthread_mutex_unlock(&answers->lock);
	}
	fl_buffer_free(question);
	return answer;
}

/* The planner's rows for unfiltered tables, under `condition` if that is not NULL. */
static bool ask_rows(struct gathering *gathering, uint64_t tables, const char *condition,
		     double *rows, struct fl_error *error)
{
	struct fl_buffer question = { 0 };

	FL_SET_FOREACH(table, tables) {
		fl_buffer_add(&question, table == fl_set_first(tables) ? "SELECT FROM " : ", ");
		fl_table_append_sql(&question, &gathering->bound->query.tables[table]);
	}
	if (condition)
		fl_buffer_format(&question, " WHERE %s", condition);

	json_t *answer = ask(gathering, ask_planned_rows, &question, error);

	*rows = fmax(json_number_value(answer), 1);
	json_decref(answer);
	return answer != NULL;
}

static bool ask_catalog(struct gathering *gathering, size_t index, struct fl_error *error)
{
	const struct fl_table *table = &gathering->bound->query.tables[index];
	struct fl_buffer name = { 0 }, question = { 0 };

	if (table->subquery)
		return true;
	fl_sql_append_qualified(&name, table->schema, table->name);
	fl_buffer_add(&question, ASK_TABLE);
	fl_sql_append_literal(&question, fl_buffer_text(&name));
	fl_buffer_add_char(&question, ')');
	question.failed |= name.failed;
	fl_buffer_free(&name);
	gathering->catalog[index] = ask(gathering, ask_value, &question, error);
	return gathering->catalog[index] != NULL;
}

static double number_in(const json_t *object, const char *name)
{
	return json_number_value(json_object_get(object, name));
}

/* Four digits are more than the statistics hold, and keep the record short. */
static double rounded(double value)
{
	char text[32];

	snprintf(text, sizeof(text), "%.4g", value);
	return strtod(text, NULL);
}

static bool append(json_t *array, json_t *item, struct fl_error *error)
{
	return json_array_append_new(array, item) == 0 || fl_fail_memory(error);
}

/* The planner expects to search half of a list. */
static double count_operators(const struct fl_predicate *predicate)
{
	const size_t values = predicate->operand_count - 1;
	double operators = 0;

	for (size_t i = 0; i < predicate->child_count; i++)
		operators += count_operators(&predicate->children[i]);
	if (predicate->child_count > 0 || predicate->kind == FL_PREDICATE_IS_NULL)
		return operators;
	if (predicate->kind == FL_PREDICATE_IN && values > 1)
		return values < HASHED_LIST ? (double)values / 2 : 2;
	return predicate->kind == FL_PREDICATE_BETWEEN ? 2 : 1;
}

static bool add_table(struct gathering *gathering, size_t index, struct fl_error *error)
{
	const struct fl_table *table = &gathering->bound->query.tables[index];
	double operators = 0;

	for (size_t i = 0; i < table->filter_count; i++)
		operators += count_operators(&table->filters[i]);
	return ask_rows(gathering, fl_set_of(index), NULL, &gathering->rows[index], error) &&
	       ask_catalog(gathering, index, error) &&
	       append(gathering->tables,
		      json_pack("{ss sf sf sf sf}", "alias", table->alias, "rows",
				gathering->rows[index], "pages",
				number_in(gathering->catalog[index], "pages"), "all_visible",
				rounded(number_in(gathering->catalog[index], "all_visible")),
				"filter_operators", operators),
		      error);
}

static const json_t *statistics_of(const struct gathering *gathering,
				   const struct fl_column_reference *column)
{
	return json_object_get(json_object_get(gathering->catalog[column->table], "columns"),
			       column->name);
}

/* In pg_stats a negative number of distinct values is a share of the rows, and 0 is unknown. */
static bool add_column(struct gathering *gathering, const struct fl_column_reference *column,
		       struct fl_error *error)
{
	const json_t *statistics = statistics_of(gathering, column);
	const double rows = gathering->rows[column->table],
		     stated = number_in(statistics, "distinct");
	const double distinct = stated > 0   ? stated
				: stated < 0 ? fmax(round(-stated * rows), 1)
					     : fmin(DEFAULT_DISTINCT, rows);
	const double not_null = 1 - number_in(statistics, "nulls");
	const double skew = number_in(statistics, "most_common") * distinct / fmax(not_null, 1e-9);

	return append(gathering->columns,
		      json_pack("{si ss sf sf sf}", "table", column->table, "name", column->name,
				"distinct", distinct, "not_null", rounded(not_null), "skew",
				rounded(fmax(skew, 1))),
		      error);
}

static bool is_equality(const struct fl_predicate *predicate)
{
	return fl_predicate_equates_columns(predicate) && predicate->column_count == 2 &&
	       predicate->columns[0].table != predicate->columns[1].table;
}

static bool add_equality(struct gathering *gathering, const struct fl_predicate *predicate,
			 size_t key, struct fl_error *error)
{
	const struct fl_column_reference *sides = predicate->columns;
	const size_t left = fl_equivalence_find(&gathering->classes, &sides[0]);
	const size_t right = fl_equivalence_find(&gathering->classes, &sides[1]);
	const double pairs = gathering->rows[sides[0].table] * gathering->rows[sides[1].table];
	double rows = 0;

	return fl_equivalence_class(&gathering->classes, left) != key ||
	       (ask_rows(gathering,
			 fl_set_of((size_t)sides[0].table) | fl_set_of((size_t)sides[1].table),
			 predicate->sql, &rows, error) &&
		append(gathering->equalities,
		       json_pack("{si si si sf}", "key", (int)key, "left", (int)left, "right",
				 (int)right, "selectivity", rounded(fmin(rows / pairs, 1))),
		       error));
}

static bool add_joins(struct gathering *gathering, struct fl_error *error)
{
	const struct fl_query *query = &gathering->bound->query;
	const struct fl_join *end = query->joins + query->join_count;

	for (const struct fl_join *join = query->joins; join != end; join++)
		if (is_equality(&join->predicate) &&
		    !fl_equivalence_merge(gathering->bound->arena, &gathering->classes,
					  &join->predicate.columns[0], &join->predicate.columns[1]))
			return fl_fail_memory(error);
	for (size_t column = 0; column < gathering->classes.count; column++) {
		if (!add_column(gathering, &gathering->classes.columns[column], error))
			return false;
		for (const struct fl_join *join = query->joins; join != end; join++)
			if (is_equality(&join->predicate) &&
			    !add_equality(gathering, &join->predicate, column, error))
				return false;
	}
	return true;
}

static bool has_columns_of(const json_t *names, const struct fl_predicate *predicate, size_t table)
{
	for (size_t i = 0; i < predicate->column_count; i++) {
		bool found = predicate->columns[i].table != (int)table;

		for (size_t k = 0; !found && k < json_array_size(names); k++) {
			const char *name = json_string_value(json_array_get(names, k));

			found = name && strcmp(name, predicate->columns[i].name) == 0;
		}
		if (!found)
			return false;
	}
	return true;
}

/* A record does not say what the query selects, so only its predicates count. */
static bool is_covering(const struct fl_query *query, size_t table, const json_t *names)
{
	for (size_t i = 0; i < query->tables[table].filter_count; i++)
		if (!has_columns_of(names, &query->tables[table].filters[i], table))
			return false;
	for (size_t i = 0; i < query->join_count; i++)
		if (!has_columns_of(names, &query->joins[i].predicate, table))
			return false;
	return true;
}

/* Adds an index if its first column is joined. The planner discounts the correlation of an index
 * that has several. */
static bool add_index(struct gathering *gathering, size_t table, const json_t *index,
		      struct fl_error *error)
{
	const json_t *names = json_object_get(index, "columns");
	const size_t keys = (size_t)number_in(index, "keys");
	json_t *columns = json_array();
	double correlation = 0;
	size_t count = 0;

	for (; count < keys && count < FL_POSTGRES_INDEX_COLUMNS; count++) {
		const struct fl_column_reference column = {
			.name = json_string_value(json_array_get(names, count)), .table = (int)table
		};
		const size_t number =
			column.name ? fl_equivalence_find(&gathering->classes, &column) : FL_ABSENT;

		if (number == FL_ABSENT ||
		    !append(columns, json_integer((json_int_t)number), error))
			break;
		if (count == 0)
			correlation = number_in(statistics_of(gathering, &column), "correlation");
	}
	const bool added =
		count == 0 ||
		append(gathering->indexes,
		       json_pack("{sO sf sf sb sb}", "columns", columns, "pages",
				 number_in(index, "pages"), "correlation",
				 rounded(correlation * (keys > 1 ? 0.75 : 1)), "unique",
				 count == keys && json_is_true(json_object_get(index, "unique")),
				 "covering", is_covering(&gathering->bound->query, table, names)),
		       error);

	json_decref(columns);
	return added;
}

static bool gather(struct gathering *gathering, struct fl_error *error)
{
	const size_t tables = gathering->bound->query.table_count;

	for (size_t table = 0; table < tables; table++)
		if (!add_table(gathering, table, error))
			return false;
	if (!add_joins(gathering, error))
		return false;
	for (size_t table = 0; table < tables; table++) {
		const json_t *indexes = json_object_get(gathering->catalog[table], "indexes");

		for (size_t i = 0; i < json_array_size(indexes); i++)
			if (!add_index(gathering, table, json_array_get(indexes, i), error))
				return false;
	}
	return true;
}

bool fl_constants_fill(struct fl_bound_query *bound, struct fl_answers *answers,
		       struct fl_error *error)
{
	struct gathering gathering = { .bound = bound,
				       .answers = answers,
				       .tables = json_array(),
				       .columns = json_array(),
				       .equalities = json_array(),
				       .indexes = json_array() };
	struct fl_buffer question = { 0 };

	fl_buffer_add(&question, ASK_SETTINGS);

	json_t *settings = ask(&gathering, ask_value, &question, error);
	const bool gathered = settings && gather(&gathering, error);
	json_t *constants = json_pack("{so so so so so}", "tables", gathering.tables, "columns",
				      gathering.columns, "equalities", gathering.equalities,
				      "indexes", gathering.indexes, "settings", settings);

	if (gathered && constants)
		fl_record_set_json(bound->record, FL_PATH("cost_constants"), constants);
	json_decref(constants);
	for (size_t table = 0; table < bound->query.table_count; table++)
		json_decref(gathering.catalog[table]);
	return gathered ? constants || fl_fail_memory(error) : gathering.refused;
}
