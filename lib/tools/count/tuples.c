#include "tools/count/tuples.h"

#include <string.h>

#define MAX_TUPLES ((size_t)1 << 30)

bool fl_tuples_reserve(struct fl_cache *cache, struct fl_tuples *tuples, size_t capacity)
{
	if (capacity > MAX_TUPLES)
		return false;

	uint32_t *codes =
		fl_cache_resize(cache, tuples->codes, capacity * tuples->arity, sizeof *codes);

	if (codes == NULL)
		return false;
	tuples->codes = codes;
	tuples->capacity = capacity;
	return true;
}

static void place(struct fl_tuples *tuples, size_t number)
{
	const uint32_t *tuple = tuples->codes + number * tuples->arity;
	const size_t slot = tuples->direct ? tuple[0] : fl_tuples_slot(tuples, tuple);

	tuples->slots[slot] = (uint32_t)number + 1;
}

static bool replace_slots(struct fl_cache *cache, struct fl_tuples *tuples, size_t slot_count,
			  bool direct)
{
	uint32_t *slots = fl_cache_allocate(cache, slot_count, sizeof *slots);

	if (slots == NULL)
		return false;
	fl_cache_free(cache, tuples->slots);
	tuples->slots = slots;
	tuples->slot_count = slot_count;
	tuples->direct = direct;
	for (size_t number = 0; number < tuples->count; number++)
		place(tuples, number);
	return true;
}

bool fl_tuples_make_searchable(struct fl_cache *cache, struct fl_tuples *tuples,
			       uint32_t largest_code, size_t expected)
{
	size_t slot_count = 16;

	if (tuples->slots != NULL)
		return true;
	if (tuples->arity == 1 && largest_code < 16 * expected + 1024)
		return replace_slots(cache, tuples, (size_t)largest_code + 1, true);
	while (slot_count < 3 * tuples->count)
		slot_count *= 2;
	return replace_slots(cache, tuples, slot_count, false);
}

uint32_t fl_tuples_append(struct fl_cache *cache, struct fl_tuples *tuples, const uint32_t *tuple)
{
	if (tuples->count == tuples->capacity &&
	    !fl_tuples_reserve(cache, tuples, 2 * tuples->capacity + 16))
		return FL_NO_TUPLE;
	if (tuples->slots != NULL && !tuples->direct && 2 * tuples->count >= tuples->slot_count &&
	    !replace_slots(cache, tuples, 4 * tuples->slot_count, false))
		return FL_NO_TUPLE;

	uint32_t *codes = tuples->codes + tuples->count * tuples->arity;

	for (size_t i = 0; i < tuples->arity; i++)
		codes[i] = tuple[i];
	if (tuples->slots != NULL)
		place(tuples, tuples->count);
	return (uint32_t)tuples->count++;
}

void fl_tuples_free(struct fl_cache *cache, struct fl_tuples *tuples)
{
	fl_cache_free(cache, tuples->codes);
	fl_cache_free(cache, tuples->slots);
	memset(tuples, 0, sizeof *tuples);
}

/* Fills index->keys, and `key_of_row` with each row's number in it. */
static bool collect_keys(struct fl_cache *cache, struct fl_index *index, const uint32_t *codes,
			 size_t row_count, size_t width, uint32_t columns, uint32_t *key_of_row)
{
	size_t positions[FL_MAX_ARITY] = { 0 };
	size_t arity = 0;
	uint32_t largest = 0;

	for (size_t column = 0; column < width; column++)
		if (columns >> column & 1)
			positions[arity++] = column;
	for (size_t row = 0; arity == 1 && row < row_count; row++)
		if (codes[row * width + positions[0]] > largest)
			largest = codes[row * width + positions[0]];
	index->keys.arity = arity;
	if (!fl_tuples_make_searchable(cache, &index->keys, largest, row_count))
		return false;
	for (size_t row = 0; row < row_count; row++) {
		uint32_t key[FL_MAX_ARITY] = { 0 };

		key[0] = 0;
		for (size_t i = 0; i < arity; i++)
			key[i] = codes[row * width + positions[i]];
		key_of_row[row] = fl_tuples_add(cache, &index->keys, key);
		if (key_of_row[row] == FL_NO_TUPLE)
			return false;
	}
	return true;
}

static bool sort_rows_by_key(struct fl_cache *cache, struct fl_index *index, size_t row_count,
			     const uint32_t *key_of_row)
{
	index->starts = fl_cache_allocate(cache, index->keys.count + 1, sizeof *index->starts);
	index->rows = fl_cache_allocate(cache, row_count, sizeof *index->rows);
	if (index->starts == NULL || index->rows == NULL)
		return false;
	for (size_t row = 0; row < row_count; row++)
		index->starts[key_of_row[row]]++;
	for (size_t key = 1; key <= index->keys.count; key++)
		index->starts[key] += index->starts[key - 1];
	for (size_t row = row_count; row-- > 0;)
		index->rows[--index->starts[key_of_row[row]]] = (uint32_t)row;
	return true;
}

bool fl_index_build(struct fl_cache *cache, struct fl_index *index, const uint32_t *codes,
		    size_t row_count, size_t width, uint32_t columns)
{
	uint32_t *key_of_row = fl_cache_allocate(cache, row_count, sizeof *key_of_row);
	const bool built =
		key_of_row != NULL &&
		collect_keys(cache, index, codes, row_count, width, columns, key_of_row) &&
		sort_rows_by_key(cache, index, row_count, key_of_row);

	fl_cache_free(cache, key_of_row);
	return built;
}

void fl_index_free(struct fl_cache *cache, struct fl_index *index)
{
	fl_tuples_free(cache, &index->keys);
	fl_cache_free(cache, index->starts);
	fl_cache_free(cache, index->rows);
}
