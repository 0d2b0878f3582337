/* Each backend keeps a sorted copy of the ids. Query ids cost a little for every statement, so we
 * ask the server for them only once there is an exception. */
#include "extension/store/exceptions.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/relation.h"
#include "tcop/tcopprot.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/inval.h"
#include "utils/memutils.h"
#include "utils/plancache.h"

#include "extension/store/store.h"

PG_FUNCTION_INFO_V1(fl_query_id);

static int64 *ids;
static size_t id_count;
static Oid table = InvalidOid;
static uint64 changes = 1; /* invalidations so far that may concern the table */
static uint64 changes_read;
static post_parse_analyze_hook_type next_hook;

/* While there is no table, any new relation may be it. */
static void on_invalidation(Datum unused pg_attribute_unused(), Oid relation)
{
	if (!OidIsValid(relation) || !OidIsValid(table) || relation == table)
		changes++;
	if (OidIsValid(relation) && relation == table)
		ResetPlanCache();
}

static int by_id(const void *left, const void *right)
{
	const int64 a = *(const int64 *)left, b = *(const int64 *)right;

	return (a > b) - (a < b);
}

static void read_ids(Relation exceptions)
{
	SysScanDesc scan =
		systable_beginscan(exceptions, InvalidOid, false, fl_own_snapshot(), 0, NULL);
	size_t capacity = 0;

	id_count = 0;
	if (!ids)
		ids = MemoryContextAlloc(TopMemoryContext, sizeof(*ids));
	for (HeapTuple row; (row = systable_getnext(scan));) {
		bool is_null;
		const Datum id = heap_getattr(row, 1, RelationGetDescr(exceptions), &is_null);

		if (id_count == capacity) {
			capacity = 2 * capacity + 16;
			ids = repalloc(ids, capacity * sizeof(*ids));
		}
		if (!is_null)
			ids[id_count++] = DatumGetInt64(id);
	}
	systable_endscan(scan);
	qsort(ids, id_count, sizeof(*ids), by_id);
}

/* While the table is locked, the earlier copy serves. */
static pg_attribute_hot void refresh(void)
{
	static const Oid types[] = { INT8OID };
	const uint64 changes_before = changes;

	if (changes_read == changes_before)
		return;
	table = fl_own_table("exceptions");

	Relation exceptions = fl_own_table_open(table, AccessShareLock, types, lengthof(types));

	if (exceptions) {
		read_ids(exceptions);
		relation_close(exceptions, AccessShareLock);
	} else if (OidIsValid(table)) {
		return;
	} else {
		id_count = 0;
	}
	changes_read = changes_before;
}

bool fl_is_exception(const Query *query)
{
	const int64 id = (int64)query->queryId;

	refresh();
	return id_count > 0 && bsearch(&id, ids, id_count, sizeof(*ids), by_id);
}

static JumbleState *give_id(Query *query, const char *text)
{
	EnableQueryId();
	return query->queryId == 0 && IsQueryIdEnabled() ? fl_compute_query_id(query, text) : NULL;
}

static pg_attribute_hot void on_parse(ParseState *state, Query *query, JumbleState *jumble)
{
	/* A utility statement may come in a failed transaction, where no table can be read. */
	if (query->queryId == 0 && query->commandType != CMD_UTILITY) {
		refresh();
		if (id_count > 0)
			jumble = give_id(query, state->p_sourcetext);
	}
	if (next_hook)
		next_hook(state, query, jumble);
}

void fl_exceptions_init(void)
{
	CacheRegisterRelcacheCallback(on_invalidation, (Datum)0);
	next_hook = post_parse_analyze_hook;
	post_parse_analyze_hook = on_parse;
}

/* Positions in an error are those of the statement that was passed in. */
static void place_error(void *sql)
{
	const int position = geterrposition();

	if (position > 0) {
		errposition(0);
		internalerrposition(position);
		internalerrquery(sql);
	}
}

Query *fl_parse_statement(const char *sql, Oid *types, int type_count)
{
	ErrorContextCallback context = { error_context_stack, place_error,
					 unconstify(char *, sql) };

	error_context_stack = &context;

	List *statements = pg_parse_query(sql);

	if (list_length(statements) != 1)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			errmsg("expected one statement, but the text holds %d",
			       list_length(statements)));

	Query *query =
		parse_analyze_varparams(linitial(statements), sql, &types, &type_count, NULL);

	if (query->commandType == CMD_UTILITY)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			errmsg("expected a SELECT, INSERT, UPDATE, DELETE or MERGE statement"));
	error_context_stack = context.previous;
	return query;
}

Datum fl_query_id(PG_FUNCTION_ARGS)
{
	const char *sql = text_to_cstring(PG_GETARG_TEXT_PP(0));
	Datum *given;
	int count;

	deconstruct_array(PG_GETARG_ARRAYTYPE_P(1), REGTYPEOID, sizeof(Oid), true, TYPALIGN_INT,
			  &given, NULL, &count);

	Oid *types = palloc((count + 1) * sizeof(*types));

	for (int i = 0; i < count; i++)
		types[i] = DatumGetObjectId(given[i]);

	Query *query = fl_parse_statement(sql, types, count);

	give_id(query, sql);
	if (query->queryId == 0)
		ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
			errmsg("the server computes no query ids"),
			errhint("Set compute_query_id to auto or on."));
	PG_RETURN_INT64((int64)query->queryId);
}
