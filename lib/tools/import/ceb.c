/* A CEB query is a dictionary with "sql" and a NetworkX graph, "subset_graph". Each of that graph's
 * "nodes" has an "id", a tuple of aliases, and a dictionary "cardinality". */
#include "tools/import/ceb.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "core/base/text.h"
#include "filter/record/vectors.h"
#include "filter/sql/fields.h"
#include "filter/sql/select.h"

/* A sub-plan of the pickle. */
struct node {
	uint64_t set;
	const struct fl_pickle_value *cardinality;
};

struct conversion {
	struct fl_record *record;
	struct fl_query query;
	struct fl_subplans subplans;
	struct node *nodes; /* sorted by set */
	struct fl_error *error;
};

static bool is_kind(const struct fl_pickle_value *value, enum fl_pickle_kind kind)
{
	return value && value->kind == kind;
}

static bool is_text(const struct fl_pickle_value *value, const char *text)
{
	return is_kind(value, FL_PICKLE_TEXT) && strlen(text) == value->length &&
	       memcmp(value->text, text, value->length) == 0;
}

static bool refuse_object(const struct fl_pickle_value *value, struct fl_error *error)
{
	return fl_fail(error,
		       "it is a Python object (made by \"%.*s\"), and only plain data is read",
		       value->length > 80 ? 80 : (int)value->length, value->text);
}

bool fl_ceb_recognise(const struct fl_pickle_value *pickle, struct fl_error *error)
{
	if (is_kind(pickle, FL_PICKLE_OPAQUE))
		return refuse_object(pickle, error);
	if (!fl_pickle_get(pickle, "sql") || !fl_pickle_get(pickle, "subset_graph"))
		return fl_fail(error, "it is no dictionary with \"sql\" and \"subset_graph\"");
	return true;
}

static const char *copy_text(const struct fl_pickle_value *value, struct fl_arena *arena,
			     struct fl_error *error)
{
	const char *text = NULL;

	if (!is_kind(value, FL_PICKLE_TEXT))
		fl_error_set(error, "it is not text");
	else if (fl_text_check(value->text, value->length, NULL, error) &&
		 !(text = fl_arena_copy(arena, value->text, value->length)))
		fl_error_set(error, "out of memory");
	return text;
}

const char *fl_ceb_template(const struct fl_pickle_value *pickle, struct fl_record *record)
{
	const char *name = copy_text(fl_pickle_get(pickle, "template_name"), record->arena, NULL);

	return name && *name ? name : NULL;
}

/* CEB keeps an alias as it was typed, where PostgreSQL folds it to lower case. */
static size_t find_alias(const struct fl_query *query, const struct fl_pickle_value *alias)
{
	size_t folded = FL_MAX_TABLES;

	for (size_t i = 0; alias->length > 0 && i < query->table_count; i++) {
		const char *name = query->aliases[i];

		if (((*name ^ *alias->text) & ~0x20) || strlen(name) != alias->length)
			continue;
		if (memcmp(name, alias->text, alias->length) == 0)
			return i;
		if (strncasecmp(name, alias->text, alias->length) == 0)
			folded = i;
	}
	return folded;
}

/* Leaves `*set` empty for the start node that CEB's own scoring adds to a graph. */
static bool read_set(const struct conversion *conversion, const struct fl_pickle_value *id,
		     uint64_t *set)
{
	*set = 0;
	if (!is_kind(id, FL_PICKLE_SEQUENCE) || id->items->count == 0 ||
	    id->items->count > FL_MAX_TABLES)
		return fl_fail(conversion->error, "its \"id\" is no tuple of aliases");
	for (uint32_t i = 0; i < id->items->count; i++) {
		const struct fl_pickle_value *alias = &id->items->values[i];

		if (alias->kind != FL_PICKLE_TEXT)
			return fl_fail(conversion->error, "its \"id\" is no tuple of aliases");

		size_t table = find_alias(&conversion->query, alias);

		if (table < FL_MAX_TABLES)
			*set |= fl_set_of(table);
		else if (id->items->count > 1 || !is_text(alias, "SOURCE"))
			return fl_fail(conversion->error, "the query has no table \"%.*s\"",
				       alias->length > 80 ? 80 : (int)alias->length, alias->text);
	}
	return true;
}

static int compare_nodes(const void *left, const void *right)
{
	uint64_t one = ((const struct node *)left)->set, other = ((const struct node *)right)->set;

	return (one > other) - (one < other);
}

static bool fail_at_subplan(const struct conversion *conversion, uint64_t set)
{
	struct fl_buffer name = { 0 };

	fl_subplans_add_name(&name, conversion->query.aliases, set);
	fl_error_prefix(conversion->error, "sub-plan \"%s\"", fl_buffer_text(&name));
	fl_buffer_free(&name);
	return false;
}

static bool read_nodes(struct conversion *conversion, const struct fl_pickle_value *nodes)
{
	struct fl_subplans *subplans = &conversion->subplans;
	struct fl_arena *arena = conversion->record->arena;
	struct fl_error *error = conversion->error;

	if (!is_kind(nodes, FL_PICKLE_SEQUENCE))
		return fl_fail(error,
			       "\"subset_graph\" is no plain dictionary with a list of \"nodes\"");
	if (nodes->items->count > FL_MAX_SUBPLANS)
		return fl_fail(error, "the query has more than the limit of %d sub-plans",
			       FL_MAX_SUBPLANS);
	conversion->nodes = FL_ARENA_NEW(arena, struct node, nodes->items->count);
	subplans->sets = FL_ARENA_NEW(arena, uint64_t, nodes->items->count);
	if (!conversion->nodes || !subplans->sets)
		return fl_fail_memory(error);
	for (uint32_t i = 0; i < nodes->items->count; i++) {
		const struct fl_pickle_value *entry = &nodes->items->values[i];
		struct node *node = &conversion->nodes[subplans->count];

		if (!read_set(conversion, fl_pickle_get(entry, "id"), &node->set))
			return fl_fail_at(error, "node %u of \"subset_graph\"", i);
		node->cardinality = fl_pickle_get(entry, "cardinality");
		if (node->set)
			subplans->sets[subplans->count++] = node->set;
	}
	if (subplans->count == 0)
		return fl_fail(error, "\"subset_graph\" has no nodes");
	qsort(conversion->nodes, subplans->count, sizeof(struct node), compare_nodes);
	for (size_t i = 1; i < subplans->count; i++)
		if (conversion->nodes[i - 1].set == conversion->nodes[i].set) {
			fl_error_set(error, "it stands twice");
			return fail_at_subplan(conversion, conversion->nodes[i].set);
		}
	subplans->alias_count = conversion->query.table_count;
	memcpy(subplans->aliases, conversion->query.aliases,
	       subplans->alias_count * sizeof(*subplans->aliases));
	return fl_subplans_sort(subplans, error);
}

/* What CEB stores for a time-out, a cross product or an exception. */
static bool is_marker(long double count)
{
	return count == 150001001 || count == 150001000000 || count == 150001000001 ||
	       count == 150001000002;
}

static bool read_count(const struct fl_pickle_value *cardinality, const char *key,
		       long double *count, struct fl_error *error)
{
	const struct fl_pickle_value *value = is_kind(cardinality, FL_PICKLE_OPAQUE)
						      ? cardinality
						      : fl_pickle_get(cardinality, key);

	*count = NAN;
	if (!value || value->kind == FL_PICKLE_NONE)
		return true;
	if (value->kind == FL_PICKLE_OPAQUE)
		return refuse_object(value, error);
	if (value->kind != FL_PICKLE_INTEGER && value->kind != FL_PICKLE_REAL)
		return fl_fail(error, "it is not a number");

	long double number =
		value->kind == FL_PICKLE_INTEGER ? (long double)value->integer : value->real;

	if (number < 0 || isinf(number))
		return fl_fail(error, "%Lg is not a possible count", number);
	if (!is_marker(number))
		*count = number;
	return true;
}

/* "total" is left out: it is often the filtered true count, not the table's size. */
enum { ACTUAL, EXPECTED, KEY_COUNT };

/* Fills a vector for each key. A key that no node has leaves its `present` false. */
static bool read_counts(const struct conversion *conversion, long double *counts[KEY_COUNT],
			bool present[KEY_COUNT])
{
	static const char *const keys[KEY_COUNT] = { "actual", "expected" };
	const struct fl_subplans *subplans = &conversion->subplans;

	for (size_t i = 0; i < subplans->count; i++) {
		const struct node wanted = { .set = subplans->sets[i] };
		const struct node *node = bsearch(&wanted, conversion->nodes, subplans->count,
						  sizeof(wanted), compare_nodes);

		for (size_t key = 0; node && key < KEY_COUNT; key++) {
			if (!read_count(node->cardinality, keys[key], &counts[key][i],
					conversion->error)) {
				fl_error_prefix(conversion->error, "\"%s\"", keys[key]);
				return fail_at_subplan(conversion, wanted.set);
			}
			present[key] = present[key] || fl_pickle_get(node->cardinality, keys[key]);
		}
	}
	return true;
}

static bool write_fields(struct conversion *conversion)
{
	const struct fl_subplans *subplans = &conversion->subplans;
	struct fl_record *record = conversion->record;
	long double *counts[KEY_COUNT];
	bool present[KEY_COUNT] = { false };

	for (size_t key = 0; key < KEY_COUNT; key++) {
		counts[key] = FL_ARENA_NEW(record->arena, long double, subplans->count);
		if (!counts[key])
			return fl_fail_memory(conversion->error);
	}
	if (!read_counts(conversion, counts, present))
		return false;
	fl_query_write(&conversion->query, record);
	fl_record_set_subplans(record, FL_PATH("subplans"), subplans);
	if (present[ACTUAL])
		fl_record_set_counts(record, FL_PATH("cards", "true"), counts[ACTUAL],
				     subplans->count);
	if (present[EXPECTED])
		fl_record_set_counts(record, FL_PATH("cards", "postgres"), counts[EXPECTED],
				     subplans->count);
	return true;
}

bool fl_ceb_convert(const struct fl_pickle_value *pickle, struct fl_record *record,
		    struct fl_error *error)
{
	const struct fl_select_options options = { .as_written = true };
	struct conversion conversion = { .record = record, .error = error };
	const char *sql = copy_text(fl_pickle_get(pickle, "sql"), record->arena, error);

	if (!sql)
		return fl_fail_at(error, "\"sql\"");
	fl_record_set_string(record, FL_PATH("sql"), sql);
	return fl_select_analyse(record->arena, sql, &options, &conversion.query, error) &&
	       read_nodes(&conversion,
			  fl_pickle_get(fl_pickle_get(pickle, "subset_graph"), "nodes")) &&
	       write_fields(&conversion);
}
