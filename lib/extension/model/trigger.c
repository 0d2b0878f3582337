/* The trigger on flowloss.model, through which flowloss.load_model() and a restore both pass. */
#include "extension/compat.h"

#include "access/htup_details.h"
#include "catalog/pg_type.h"
#include "commands/trigger.h"
#include "fmgr.h"
#include "utils/inval.h"
#include "utils/rel.h"

#include "core/infer/planner_model.h"

PG_FUNCTION_INFO_V1(fl_model_trigger);

static void check_row(HeapTuple row, TupleDesc columns)
{
	struct fl_planner_model model;
	struct fl_error error;
	bool is_null = true;

	if (columns->natts < 1 || TupleDescAttr(columns, 0)->atttypid != BYTEAOID)
		ereport(ERROR, errcode(ERRCODE_E_R_I_E_TRIGGER_PROTOCOL_VIOLATED),
			errmsg("the table's first column must be a bytea"));

	const Datum value = heap_getattr(row, 1, columns, &is_null);
	const bytea *file = is_null ? NULL : DatumGetByteaPP(value);

	if (file != NULL &&
	    !fl_planner_model_check(&model, VARDATA_ANY(file), VARSIZE_ANY_EXHDR(file), &error))
		ereport(ERROR, errcode(ERRCODE_INVALID_BINARY_REPRESENTATION),
			errmsg("%s", error.message));
}

/* For a row, refuses a file that is no sound planner model. For a statement, makes every backend
 * read the table again. */
Datum fl_model_trigger(PG_FUNCTION_ARGS)
{
	if (!CALLED_AS_TRIGGER(fcinfo))
		ereport(ERROR, errcode(ERRCODE_E_R_I_E_TRIGGER_PROTOCOL_VIOLATED),
			errmsg("this function can only be called as a trigger"));

	const TriggerData *trigger = (const TriggerData *)fcinfo->context;

	if (TRIGGER_FIRED_FOR_ROW(trigger->tg_event))
		check_row(TRIGGER_FIRED_BY_UPDATE(trigger->tg_event) ? trigger->tg_newtuple
								     : trigger->tg_trigtuple,
			  RelationGetDescr(trigger->tg_relation));
	else
		CacheInvalidateRelcache(trigger->tg_relation);
	return PointerGetDatum(NULL);
}
