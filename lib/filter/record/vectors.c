#include "filter/record/vectors.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "filter/record/scan.h"

/* Returns the array's first item, or its closing bracket. */
static const char *open_array(struct fl_record *record, const char *const *path,
			      struct fl_error *error)
{
	const struct fl_span span = fl_record_raw(record, path);

	if (span.text && *span.text == '[')
		return span.text + 1;
	if (fl_record_check(record, error)) {
		fl_error_set(error, "%s", span.text ? "must be an array" : "the field is missing");
		fl_record_blame(path, error);
	}
	return NULL;
}

static const char *after(const char *end_of_item)
{
	return end_of_item + (*end_of_item == ',');
}

static size_t count_items(const char *at)
{
	size_t count = 0;

	for (; *at != ']'; at = after(fl_scan_skip(at)))
		count++;
	return count;
}

static bool read_strings(struct fl_record *record, const char *at, const char **strings,
			 struct fl_error *error)
{
	for (size_t i = 0; *at != ']'; i++) {
		const char *end = fl_scan_skip(at);

		if (*at == '"')
			strings[i] = fl_record_decode(record,
						      (struct fl_span){ at, (size_t)(end - at) });
		if (!strings[i])
			return fl_record_check(record, error) &&
			       fl_fail(error, "item %zu is not a string", i + 1);
		at = after(end);
	}
	return true;
}

bool fl_record_strings(struct fl_record *record, const char *const *path,
		       const char *const **strings, size_t *count, struct fl_error *error)
{
	const char *at = open_array(record, path, error);

	if (!at)
		return false;
	*count = count_items(at);
	const char **list = FL_ARENA_NEW(record->arena, const char *, *count);
	if (!list)
		return fl_fail_memory(error);
	*strings = list;
	return read_strings(record, at, list, error) || fl_record_blame(path, error);
}

static bool check_has_subplans(struct fl_record *record, struct fl_error *error)
{
	return fl_record_has(record, FL_PATH("subplans")) ||
	       fl_fail(error, "there are no \"subplans\": run plangraph first");
}

bool fl_record_subplan_names(struct fl_record *record, const char *const **names, size_t *count,
			     struct fl_error *error)
{
	return check_has_subplans(record, error) &&
	       fl_record_strings(record, FL_PATH("subplans"), names, count, error);
}

bool fl_record_subplans(struct fl_record *record, struct fl_subplans *subplans,
			struct fl_error *error)
{
	const char *const *names = NULL;
	size_t count = 0;

	return fl_record_subplan_names(record, &names, &count, error) &&
	       fl_subplans_parse(subplans, names, count, record->arena, error);
}

bool fl_record_count_subplans(struct fl_record *record, size_t *count, struct fl_error *error)
{
	const char *at = check_has_subplans(record, error)
				 ? open_array(record, FL_PATH("subplans"), error)
				 : NULL;

	*count = at ? count_items(at) : 0;
	return at != NULL;
}

/* Reads item `index` at `*cursor` and moves on. Most are short whole numbers. */
static inline bool read_number(const char **cursor, size_t index, long double *value,
			       struct fl_error *error)
{
	const char *start = *cursor, *at = start;
	int64_t whole = 0;

	for (; *at >= '0' && *at <= '9' && at - start < 18; at++)
		whole = 10 * whole + (*at - '0');
	if (at > start && (*at == ',' || *at == ']')) {
		*value = (long double)whole;
	} else if (*start == 'n') {
		*value = NAN;
		at += strlen("null");
	} else {
		char *end;

		*value = strtod(start, &end);
		if (*value > 0x1p53L && strspn(start, "0123456789") == (size_t)(end - start))
			*value = strtold(start, NULL);
		at = end;
		if (at == start)
			return fl_fail(error, "item %zu is neither a number nor null", index + 1);
		if (*value < 0 || *value > DBL_MAX)
			return fl_fail(error, "item %zu is %s: %.*s", index + 1,
				       *value < 0 ? "negative" : "too large",
				       (int)(at - start < 40 ? at - start : 40), start);
	}
	*cursor = after(at);
	return true;
}

/* Fills whichever of `numbers` and `counts` is not NULL. */
static bool read_numbers(struct fl_record *record, const char *const *path, size_t count,
			 double *numbers, long double *counts, struct fl_error *error)
{
	const char *at = open_array(record, path, error);
	size_t found = 0;

	if (!at)
		return false;
	if (!numbers && !counts)
		return fl_fail_memory(error);
	for (; found < count && *at != ']'; found++) {
		long double value;

		if (!read_number(&at, found, &value, error))
			return fl_record_blame(path, error);
		if (numbers)
			numbers[found] = (double)value;
		else
			counts[found] = value;
	}
	found += count_items(at);
	if (found == count)
		return true;
	fl_error_set(error, "has %zu numbers for %zu sub-plans", found, count);
	return fl_record_blame(path, error);
}

double *fl_record_numbers(struct fl_record *record, const char *const *path, size_t count,
			  struct fl_error *error)
{
	double *numbers = FL_ARENA_NEW(record->arena, double, count);

	return read_numbers(record, path, count, numbers, NULL, error) ? numbers : NULL;
}

long double *fl_record_counts(struct fl_record *record, const char *const *path, size_t count,
			      struct fl_error *error)
{
	long double *counts = FL_ARENA_NEW(record->arena, long double, count);

	return read_numbers(record, path, count, NULL, counts, error) ? counts : NULL;
}

double *fl_record_cards(struct fl_record *record, const char *name, size_t count,
			struct fl_error *error)
{
	const bool from_label = strcmp(name, "true") == 0 || strcmp(name, "postgres") == 0;
	const char *const *names;
	struct fl_buffer present = { 0 };

	if (fl_record_has(record, FL_PATH("cards", name)))
		return fl_record_numbers(record, FL_PATH("cards", name), count, error);
	const size_t name_count = fl_record_names(record, FL_PATH("cards"), &names);
	for (size_t i = 0; i < name_count; i++)
		fl_buffer_format(&present, "%s%s", i > 0 ? ", " : "", names[i]);
	if (fl_record_check(record, error))
		fl_error_set(error, "cards.%s is missing (the record has %s)%s", name,
			     name_count ? fl_buffer_text(&present) : "no cards",
			     from_label ? ": run ceb-label first" : "");
	fl_buffer_free(&present);
	return NULL;
}

static void close_and_set(struct fl_record *record, const char *const *path,
			  struct fl_buffer *items)
{
	fl_buffer_add(items, items->length > 0 ? "]" : "[]");
	fl_record_set_raw(record, path, items);
	fl_buffer_free(items);
}

void fl_record_set_numbers(struct fl_record *record, const char *const *path, const double *values,
			   size_t count)
{
	struct fl_buffer items = { 0 };

	for (size_t i = 0; i < count; i++) {
		fl_buffer_add_char(&items, i > 0 ? ',' : '[');
		fl_buffer_add_number(&items, values[i]);
	}
	close_and_set(record, path, &items);
}

void fl_record_set_counts(struct fl_record *record, const char *const *path,
			  const long double *values, size_t count)
{
	struct fl_buffer items = { 0 };

	for (size_t i = 0; i < count; i++) {
		fl_buffer_add_char(&items, i > 0 ? ',' : '[');
		fl_buffer_add_number(&items, values[i]);
	}
	close_and_set(record, path, &items);
}

void fl_record_set_subplans(struct fl_record *record, const char *const *path,
			    const struct fl_subplans *subplans)
{
	struct fl_buffer items = { 0 }, name = { 0 };

	for (size_t i = 0; i < subplans->count; i++) {
		fl_buffer_truncate(&name, 0);
		fl_subplans_add_name(&name, subplans->aliases, subplans->sets[i]);
		fl_buffer_add_char(&items, i > 0 ? ',' : '[');
		fl_buffer_add_json_bytes(&items, fl_buffer_text(&name), name.length);
	}
	items.failed |= name.failed;
	fl_buffer_free(&name);
	close_and_set(record, path, &items);
}
