/* Keys are compared as their type's default operator class does. Only functions written in C are
 * called, so no table owner's code runs with the rights of whoever analyzes. */
#include "extension/analyze/analyze.h"

#include "catalog/pg_language.h"
#include "catalog/pg_proc.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
#include "utils/typcache.h"

#include "core/base/random.h"

static bool is_written_in_c(Oid function)
{
	HeapTuple row = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));

	if (!row)
		return false;

	const Oid language = ((Form_pg_proc)GETSTRUCT(row))->prolang;

	ReleaseSysCache(row);
	return language == INTERNALlanguageId || language == ClanguageId;
}

/* Fills all of `column` but its hash function, and returns its family. */
static Oid describe(Oid table, AttrNumber number, struct fl_key_column *column, Oid *hash_function)
{
	HeapTuple row = SearchSysCache2(ATTNUM, ObjectIdGetDatum(table), Int16GetDatum(number));

	if (!row)
		return InvalidOid;

	const FormData_pg_attribute attribute = *(Form_pg_attribute)GETSTRUCT(row);

	ReleaseSysCache(row);
	if (number <= 0 || !fl_column_is_stored(&attribute))
		return InvalidOid;
	*column = (struct fl_key_column){ number, 0, attribute.atttypid, attribute.attcollation };

	const Oid base = getBaseType(attribute.atttypid);

	if (base == INT2OID || base == INT4OID || base == INT8OID || base == DATEOID) {
		column->integer_bytes = attribute.attlen;
		return base == DATEOID ? DATEOID : INT8OID;
	}

	/* Arrays, rows and ranges would call the functions of what they hold. */
	const TypeCacheEntry *type = lookup_type_cache(base, TYPECACHE_HASH_EXTENDED_PROC);

	*hash_function = type->hash_extended_proc;
	if ((type->typtype != TYPTYPE_BASE && type->typtype != TYPTYPE_ENUM) ||
	    type_is_array(base) || !is_written_in_c(*hash_function))
		return InvalidOid;
	return type->hash_opf;
}

Oid fl_key_family(Oid table, AttrNumber column)
{
	struct fl_key_column described;
	Oid hash_function;

	return describe(table, column, &described, &hash_function);
}

bool fl_key_reader_init(struct fl_key_reader *reader, const struct fl_key_name *key)
{
	reader->width = fl_key_width(key);
	for (int i = 0; i < reader->width; i++) {
		struct fl_key_column *column = &reader->columns[i];
		Oid hash_function = InvalidOid;

		if (!OidIsValid(describe(key->table, key->columns[i], column, &hash_function)))
			return false;
		if (column->integer_bytes == 0)
			fmgr_info(hash_function, &column->hash);
	}
	reader->ordered = reader->width == 1 && reader->columns[0].integer_bytes > 0;
	return true;
}

static int64 value_of(struct fl_key_column *column, Datum value, MemoryContext scratch)
{
	if (column->integer_bytes > 0)
		return column->integer_bytes == 4   ? DatumGetInt32(value)
		       : column->integer_bytes == 8 ? DatumGetInt64(value)
						    : DatumGetInt16(value);

	MemoryContext caller = MemoryContextSwitchTo(scratch);
	const int64 hash = DatumGetInt64(
		FunctionCall2Coll(&column->hash, column->collation, value, Int64GetDatum(0)));

	MemoryContextSwitchTo(caller);
	return hash;
}

bool fl_key_read(struct fl_key_reader *reader, const struct fl_scan *scan, int64 *value)
{
	uint64 combined = 0;

	for (int i = 0; i < reader->width; i++) {
		struct fl_key_column *column = &reader->columns[i];
		bool is_null;
		const Datum datum =
			slot_getattr(scan->row, scan->numbers[column->number], &is_null);

		if (is_null)
			return false;
		combined = (i > 0 ? fl_mix(combined) : 0) +
			   (uint64)value_of(column, datum, scan->scratch);
	}
	*value = (int64)combined;
	return true;
}
