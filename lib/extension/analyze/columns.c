/* Encodes the sampled rows column by column, with each distinct value once and in order. A filter
 * then runs once a value, and a comparison with a constant is a binary search. */
#include "extension/analyze/analyze.h"

#include <math.h>

#include "access/detoast.h"
#include "access/htup_details.h"
#include "access/nbtree.h"
#include "access/transam.h"
#include "catalog/pg_collation.h"
#include "lib/stringinfo.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/sortsupport.h"
#include "utils/typcache.h"

/* A column ascends if the ranks of its values correlate so well with the order of the rows. */
static const double ASCENDING_CORRELATION = 0.9;

struct encoder {
	const struct fl_column_values *column;
	bool has_order;
	SortSupportData order;
};

bool fl_column_can_be_sampled(const FormData_pg_attribute *attribute)
{
	return fl_column_is_stored(attribute) && attribute->attlen != -2 &&
	       attribute->attlen <= FL_MAX_VALUE_BYTES;
}

void fl_column_set(struct fl_column_values *column, size_t row, Datum value, bool is_null)
{
	const FormData_pg_attribute *attribute = column->attribute;

	column->codes[row] = is_null ? FL_CODE_NULL : 0;
	if (is_null)
		return;
	if (attribute->attlen != -1)
		column->values[row] = datumCopy(value, attribute->attbyval, attribute->attlen);
	else if (toast_raw_datum_size(value) > FL_MAX_VALUE_BYTES)
		column->codes[row] = FL_CODE_WIDE;
	else
		column->values[row] = PointerGetDatum(PG_DETOAST_DATUM_COPY(value));
}

/* Only a built-in scalar's order is used, since it cannot fail or call anyone's code. Text is in
 * the order of its bytes, which no upgrade of a collation changes. */
static void find_order(struct encoder *encoder)
{
	const Oid base = getBaseType(encoder->column->attribute->atttypid);

	if (base >= FirstGenbkiObjectId || type_is_array(base) || get_typtype(base) != TYPTYPE_BASE)
		return;

	const TypeCacheEntry *type = lookup_type_cache(base, TYPECACHE_LT_OPR);

	if (!OidIsValid(type->lt_opr) || type->lt_opr >= FirstGenbkiObjectId)
		return;
	encoder->has_order = true;
	encoder->order.ssup_cxt = CurrentMemoryContext;
	encoder->order.ssup_collation = C_COLLATION_OID;
	PrepareSortSupportFromOrderingOp(type->lt_opr, &encoder->order);
}

static int compare_images(const FormData_pg_attribute *attribute, Datum a, Datum b)
{
	if (attribute->attbyval)
		return (a > b) - (a < b);

	const Size a_size = datumGetSize(a, false, attribute->attlen);
	const Size b_size = datumGetSize(b, false, attribute->attlen);

	return a_size != b_size ? (a_size < b_size ? -1 : 1)
				: memcmp(DatumGetPointer(a), DatumGetPointer(b), a_size);
}

/* Values that are equal but look different, such as 1.0 and 1.00, stay apart. */
static int compare_rows(const void *left, const void *right, void *argument)
{
	struct encoder *encoder = argument;
	const Datum a = encoder->column->values[*(const uint16 *)left];
	const Datum b = encoder->column->values[*(const uint16 *)right];
	const int order = encoder->has_order ? encoder->order.comparator(a, b, &encoder->order) : 0;

	return order != 0 ? order : compare_images(encoder->column->attribute, a, b);
}

/* Returns where the value starts. A short one is packed as it would be in a table. */
static uint32 append_value(StringInfo bytes, const FormData_pg_attribute *attribute, Datum value)
{
	const struct varlena *pointer = (const struct varlena *)DatumGetPointer(value);

	if (attribute->attlen == -1 && attribute->attstorage != TYPSTORAGE_PLAIN &&
	    VARATT_CAN_MAKE_SHORT(pointer)) {
		const int start = bytes->len;

		appendStringInfoChar(bytes, 0);
		SET_VARSIZE_SHORT(bytes->data + start, VARATT_CONVERTED_SHORT_SIZE(pointer));
		appendBinaryStringInfo(bytes, VARDATA(pointer), (int)VARSIZE(pointer) - VARHDRSZ);
		return (uint32)start;
	}
	while (att_align_nominal(bytes->len, attribute->attalign) != (uintptr_t)bytes->len)
		appendStringInfoChar(bytes, 0);

	const int start = bytes->len;
	Datum by_value = 0;

	if (attribute->attbyval)
		store_att_byval(&by_value, value, attribute->attlen);
	appendBinaryStringInfo(bytes,
			       attribute->attbyval ? (char *)&by_value : (const char *)pointer,
			       (int)datumGetSize(value, attribute->attbyval, attribute->attlen));
	return (uint32)start;
}

static bool ascends(const uint16 *codes, size_t count)
{
	double n = 0, x = 0, y = 0, xx = 0, yy = 0, xy = 0;

	for (size_t row = 0; row < count; row++) {
		const double place = (double)row, rank = codes[row];

		if (codes[row] >= FL_CODE_WIDE)
			continue;
		n++;
		x += place;
		y += rank;
		xx += place * place;
		yy += rank * rank;
		xy += place * rank;
	}
	return n * xy - x * y > ASCENDING_CORRELATION * sqrt((n * xx - x * x) * (n * yy - y * y));
}

/* Keeps values up to `width` bytes. Gives no part if most of them are wider. */
static struct fl_part encode(const struct fl_column_values *values,
			     const struct fl_summary *summary, size_t width)
{
	const size_t sampled = summary->head.sampled;
	struct encoder encoder = { .column = values };
	uint16 *codes =
		memcpy(palloc(sampled * sizeof(*codes)), values->codes, sampled * sizeof(*codes));
	uint16 *rows = palloc(sampled * sizeof(*rows));
	uint32 *offsets = palloc((sampled + 1) * sizeof(*offsets));
	size_t kept = 0, wide = 0;
	StringInfoData bytes;
	uint32 count = 0;

	for (size_t row = 0; row < sampled; row++) {
		if (codes[row] == 0 && values->attribute->attlen == -1 &&
		    VARSIZE(DatumGetPointer(values->values[row])) > width)
			codes[row] = FL_CODE_WIDE;
		if (codes[row] == 0)
			rows[kept++] = (uint16)row;
		wide += codes[row] == FL_CODE_WIDE;
	}
	if (wide > kept)
		return (struct fl_part){ NULL, 0 };
	find_order(&encoder);
	qsort_arg(rows, kept, sizeof(*rows), compare_rows, &encoder);
	initStringInfo(&bytes);
	for (size_t i = 0; i < kept; i++) {
		const Datum value = values->values[rows[i]];

		if (i == 0 ||
		    compare_images(values->attribute, values->values[rows[i - 1]], value) != 0)
			offsets[count++] = append_value(&bytes, values->attribute, value);
		codes[rows[i]] = (uint16)(count - 1);
	}
	offsets[count] = (uint32)bytes.len;

	const struct fl_column column = {
		{ values->attribute->atttypid, (uint32)sampled, count, (uint32)bytes.len,
		  encoder.has_order, encoder.has_order && ascends(codes, sampled) },
		codes,
		offsets,
		bytes.data,
	};
	const struct fl_part part = fl_column_write(&column, summary, &fl_palloc);

	pfree(bytes.data);
	return part;
}

/* Over the budget, the largest column loses its wider values, and then all. */
void fl_encode_columns(const struct fl_column_values *columns, int count,
		       const struct fl_summary *summary, size_t budget, struct fl_part *parts)
{
	bool *is_narrowed = palloc0(count * sizeof(bool));
	size_t total = 0;

	for (int i = 0; i < count; i++) {
		CHECK_FOR_INTERRUPTS();
		if (columns[i].attribute)
			parts[i] = encode(&columns[i], summary, FL_MAX_VALUE_BYTES);
		total += parts[i].length;
	}
	while (total > budget) {
		int largest = 0;

		for (int i = 1; i < count; i++)
			if (parts[i].length >= parts[largest].length)
				largest = i;
		total -= parts[largest].length;
		pfree(unconstify(char *, parts[largest].bytes));
		parts[largest] =
			is_narrowed[largest] || !columns[largest].attribute ||
					columns[largest].attribute->attlen != -1
				? (struct fl_part){ NULL, 0 }
				: encode(&columns[largest], summary, FL_MAX_VALUE_BYTES / 4);
		is_narrowed[largest] = true;
		total += parts[largest].length;
	}
}
