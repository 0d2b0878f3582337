/* The rows of flowloss.status. */
#include "extension/store/store.h"

#include "funcapi.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/timestamp.h"

#include "extension/store/freshness.h"
#include "extension/store/privacy.h"

enum { TABLE, KEYS, SAMPLED_ROWS, BYTES, BUILT, CHANGED, IN_USE, NOTE, COLUMN_COUNT };

PG_FUNCTION_INFO_V1(fl_status);

/* "a" or "(a, b)"; NULL if a column has been dropped. */
static const char *name_of_key(const struct fl_key_name *key)
{
	const int width = fl_key_width(key);
	StringInfoData name;

	initStringInfo(&name);
	for (int i = 0; i < width; i++) {
		const char *column = get_attname(key->table, key->columns[i], true);

		if (!column || !OidIsValid(get_atttype(key->table, key->columns[i])))
			return NULL;
		appendStringInfo(&name, "%s%s", i > 0 ? ", " : "", quote_identifier(column));
	}
	return width > 1 ? psprintf("(%s)", name.data) : name.data;
}

/* A key with several binnings is named once. */
static Datum key_names(const struct fl_summary *summary)
{
	ArrayBuildState *names = initArrayResult(TEXTOID, CurrentMemoryContext, false);

	for (size_t i = 0; i < summary->head.key_count; i++) {
		const char *name = name_of_key(&summary->keys[i].name);

		for (size_t j = 0; j < i; j++)
			if (memcmp(&summary->keys[j].name, &summary->keys[i].name,
				   sizeof(struct fl_key_name)) == 0)
				name = NULL;
		if (name)
			accumArrayResult(names, CStringGetTextDatum(name), false, TEXTOID,
					 CurrentMemoryContext);
	}
	return makeArrayResult(names, CurrentMemoryContext);
}

/* Returns why the synopsis is not in use, or NULL. */
static const char *describe(const struct fl_store *store, const struct fl_owned_part *stored,
			    Datum *values, bool *nulls)
{
	struct fl_freshness freshness = { 0 };
	struct fl_table_sample sample;
	struct fl_summary summary;
	struct fl_error error;

	if (!fl_summary_read(&summary, stored->part, &error))
		return psprintf("unreadable: %s", error.message);
	values[KEYS] = key_names(&summary);
	values[SAMPLED_ROWS] = Int32GetDatum((int32)summary.head.sampled);
	values[BYTES] = Int64GetDatum((int64)(summary.head.bytes + stored->part.length));
	values[BUILT] = TimestampTzGetDatum(summary.head.built);
	nulls[KEYS] = nulls[SAMPLED_ROWS] = nulls[BYTES] = nulls[BUILT] = false;

	const struct fl_part part = fl_store_read(store, stored->owner, FL_PART_SAMPLE);

	if (!fl_sample_read(&sample, &summary, part, &error) &&
	    !fl_part_is_of_another_build(part, &summary))
		return psprintf("unreadable: %s", error.message);
	if (!fl_freshness_of_table(&freshness, &summary, (Oid)stored->owner))
		return "the table is locked";
	values[CHANGED] = Float8GetDatum(fl_freshness_changed(&freshness));
	nulls[CHANGED] = false;
	return fl_freshness_problem(&freshness);
}

static void add_row(const ReturnSetInfo *result, const struct fl_store *store,
		    const struct fl_owned_part *stored)
{
	Datum values[COLUMN_COUNT] = { [TABLE] = ObjectIdGetDatum((Oid)stored->owner) };
	bool nulls[COLUMN_COUNT];

	memset(nulls, true, sizeof(nulls));

	const char *problem = describe(store, stored, values, nulls);

	values[IN_USE] = BoolGetDatum(!problem);
	values[NOTE] = problem ? CStringGetTextDatum(problem) : (Datum)0;
	nulls[TABLE] = nulls[IN_USE] = false;
	nulls[NOTE] = !problem;
	tuplestore_putvalues(result->setResult, result->setDesc, values, nulls);
}

Datum fl_status(PG_FUNCTION_ARGS)
{
	MemoryContext row_memory = AllocSetContextCreate(CurrentMemoryContext, "flowloss status",
							 ALLOCSET_DEFAULT_SIZES);
	struct fl_store store;
	ListCell *cell;

	InitMaterializedSRF(fcinfo, 0);
	if (!fl_store_open(&store, AccessShareLock))
		ereport(ERROR, errcode(ERRCODE_LOCK_NOT_AVAILABLE),
			errmsg("flowloss.synopsis is locked, or is not as CREATE EXTENSION made it"));
	foreach(cell, fl_store_read_all(&store, FL_PART_SUMMARY)) {
		const struct fl_owned_part *stored = lfirst(cell);
		MemoryContext caller = MemoryContextSwitchTo(row_memory);

		CHECK_FOR_INTERRUPTS();
		if (fl_may_see_status((Oid)stored->owner))
			add_row((ReturnSetInfo *)fcinfo->resultinfo, &store, stored);
		MemoryContextSwitchTo(caller);
		MemoryContextReset(row_memory);
	}
	fl_store_close(&store);
	return (Datum)0;
}
