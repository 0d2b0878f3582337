#include "tools/count/step.h"

#include <string.h>

struct index_name {
	uint64_t scan;
	uint64_t columns;
};

static void destroy_index(struct fl_cache *cache, struct fl_cache_entry *entry)
{
	struct fl_scan_index *index = (struct fl_scan_index *)entry;

	fl_index_free(cache, &index->index);
	fl_cache_free(cache, index);
}

/* Returns the index pinned, or NULL if there is no room. */
static struct fl_scan_index *recall_or_build(struct fl_cache *cache, const struct fl_scan *scan,
					     const struct index_name *name)
{
	struct fl_scan_index *built =
		(struct fl_scan_index *)fl_cache_find(cache, name, sizeof *name);

	if (built != NULL)
		return built;
	built = fl_cache_allocate(cache, 1, sizeof *built);
	if (built == NULL)
		return NULL;
	built->entry.destroy = destroy_index;
	built->entry.lifetime = FL_CACHE_ACROSS_QUERIES / 4;
	if (!fl_index_build(cache, &built->index, scan->codes, scan->row_count, scan->width,
			    (uint32_t)name->columns)) {
		destroy_index(cache, &built->entry);
		return NULL;
	}
	for (size_t key = 0; key < built->index.keys.count; key++) {
		const size_t size = built->index.starts[key + 1] - built->index.starts[key];

		if (size > built->largest_group)
			built->largest_group = size;
	}
	return (struct fl_scan_index *)fl_cache_insert(cache, name, sizeof *name, &built->entry);
}

static const struct fl_scan_index *find_index(struct fl_walk_graph *graph,
					      const struct fl_scan *scan, uint32_t columns)
{
	const struct index_name name = { scan->entry.serial, columns };
	struct fl_map *names = &graph->index_names;
	const size_t number = fl_map_find(names, &name, sizeof name), count = names->count;

	if (number != FL_ABSENT)
		return graph->indexes[number];

	struct fl_scan_index **indexes =
		fl_arena_grow(&names->arena, graph->indexes, count, sizeof *indexes);

	if (indexes == NULL || fl_map_add(names, &name, sizeof name) == FL_ABSENT)
		return NULL;
	graph->indexes = indexes;
	indexes[count] = recall_or_build(graph->bound->worker->cache, scan, &name);
	return indexes[count];
}

void fl_walk_graph_free(struct fl_walk_graph *graph)
{
	for (size_t i = 0; i < graph->index_names.count; i++)
		if (graph->indexes[i] != NULL)
			fl_cache_unpin(graph->bound->worker->cache, &graph->indexes[i]->entry);
	fl_map_free(&graph->index_names);
}

static enum fl_count_status load_truth_tables(struct fl_walk_graph *graph,
					      const struct fl_condition *condition,
					      struct fl_error *error)
{
	struct fl_bound_query *bound = graph->bound;

	if (condition->kind == FL_CONDITION_BOTH || condition->kind == FL_CONDITION_EITHER) {
		const enum fl_count_status status =
			load_truth_tables(graph, condition->first, error);

		return status == FL_DONE ? load_truth_tables(graph, condition->second, error)
					 : status;
	}
	if (condition->kind != FL_CONDITION_LISTED)
		return FL_DONE;
	if (graph->truth_tables == NULL)
		graph->truth_tables = FL_ARENA_NEW(bound->arena, const struct fl_tuples *,
						   bound->conditions.truth_table_count);
	if (graph->truth_tables == NULL)
		return FL_NEEDS_SQL;
	return fl_bound_query_truth_set(bound, condition->truth_table,
					&graph->truth_tables[condition->truth_table], error);
}

/* Puts the places that the joins within `tables` make equal into classes. */
static void unite_within(const struct fl_conditions *conditions, uint64_t tables, uint16_t *parents)
{
	for (size_t i = 0; i < conditions->query->join_count; i++)
		if (fl_set_within(conditions->query->joins[i].tables, tables) &&
		    conditions->of_join[i] != NULL &&
		    conditions->of_join[i]->kind == FL_CONDITION_EQUAL)
			fl_places_unite(parents, conditions->of_join[i]);
}

/* Makes `condition` part of the look-up, if it can be. `source` is by column of `table`. */
static bool bind_column(const struct fl_condition *condition, size_t table, uint32_t *key_columns,
			struct fl_key_place *source)
{
	const bool is_left = condition->left.table == table;
	const struct fl_key_place own = is_left ? condition->left : condition->right;

	if (own.table != table || fl_set_has(*key_columns, own.column))
		return false;
	*key_columns |= UINT32_C(1) << own.column;
	source[own.column] = is_left ? condition->right : condition->left;
	return true;
}

/* Sorts the joins that the step completes into columns to look up and conditions to check. */
static enum fl_count_status sort_joins(struct fl_walk_graph *graph, uint64_t parent,
				       struct fl_step *step, uint32_t *key_columns,
				       struct fl_arena *arena, struct fl_error *error)
{
	const struct fl_conditions *conditions = &graph->bound->conditions;
	const uint64_t whole = parent | fl_set_of(step->table);
	uint16_t parents[FL_MAX_PLACES];
	struct fl_key_place source[FL_MAX_ARITY] = { 0 };
	size_t arity = 0;

	fl_places_separate(parents, conditions, whole);
	unite_within(conditions, parent, parents);
	for (size_t i = 0; i < conditions->query->join_count; i++) {
		const struct fl_condition *condition = conditions->of_join[i];
		const uint64_t tables = conditions->query->joins[i].tables;

		if (!fl_set_within(tables, whole) || !fl_set_has(tables, step->table))
			continue;
		if (condition == NULL)
			return FL_NEEDS_SQL;
		/* An equality that follows from the others needs no test. */
		if (condition->kind == FL_CONDITION_EQUAL &&
		    (!fl_places_unite(parents, condition) ||
		     bind_column(condition, step->table, key_columns, source)))
			continue;

		const enum fl_count_status status = load_truth_tables(graph, condition, error);

		if (status != FL_DONE)
			return status;
		step->checks =
			fl_arena_grow(arena, step->checks, step->check_count, sizeof *step->checks);
		if (step->checks == NULL)
			return FL_NEEDS_SQL;
		step->checks[step->check_count++] = condition;
		step->checked_tables |= tables;
	}
	FL_SET_FOREACH(column, *key_columns)
		step->key_from[arity++] = source[column];
	return FL_DONE;
}

enum fl_count_status fl_step_plan(struct fl_walk_graph *graph, uint64_t parent, size_t table,
				  struct fl_arena *arena, struct fl_step *step,
				  struct fl_error *error)
{
	/* A walk that finds no partner ends, which is right only for an inner join. */
	if (fl_query_has_special_join(&graph->bound->query, parent | fl_set_of(table)))
		return FL_NEEDS_SQL;

	enum fl_count_status status =
		fl_bound_query_table(graph->bound, table, &graph->tables[table], error);
	uint32_t key_columns = 0;

	*step = (struct fl_step){ .table = table };
	if (status == FL_DONE)
		status = sort_joins(graph, parent, step, &key_columns, arena, error);
	if (status != FL_DONE)
		return status;
	step->index = find_index(graph, graph->tables[table], key_columns);
	return step->index != NULL ? FL_DONE : FL_NEEDS_SQL;
}

static uint32_t code_at(const struct fl_walk_graph *graph, const uint32_t *rows,
			struct fl_key_place place)
{
	const struct fl_scan *scan = graph->tables[place.table];

	return scan->codes[rows[place.table] * scan->width + place.column];
}

static bool passes_checks(const struct fl_walk_graph *graph, const struct fl_step *step,
			  const uint32_t *rows)
{
	uint32_t codes[FL_MAX_PLACES];

	FL_SET_FOREACH(table, step->checked_tables) {
		const struct fl_scan *scan = graph->tables[table];

		memcpy(&codes[table * FL_MAX_ARITY], &scan->codes[rows[table] * scan->width],
		       scan->width * sizeof *codes);
	}
	for (size_t i = 0; i < step->check_count; i++)
		if (!fl_condition_holds(&graph->bound->conditions, graph->truth_tables,
					step->checks[i], codes))
			return false;
	return true;
}

/* Moves the walk at `rows` to a random matching row of the step's table. Returns how many there
 * were to choose from, or 0 if the walk ends here. */
static uint32_t take_step(const struct fl_walk_graph *graph, const struct fl_step *step,
			  uint32_t *rows, struct fl_random *random)
{
	const struct fl_index *index = &step->index->index;
	uint32_t key[FL_MAX_ARITY];

	key[0] = 0;
	for (size_t i = 0; i < index->keys.arity; i++) {
		key[i] = code_at(graph, rows, step->key_from[i]);
		if (key[i] == FL_NULL_CODE)
			return 0;
	}

	const uint32_t found = fl_tuples_find(&index->keys, key);

	if (found == FL_NO_TUPLE)
		return 0;

	const uint32_t start = index->starts[found], choices = index->starts[found + 1] - start;

	rows[step->table] = index->rows[start + fl_random_below(random, choices)];
	return step->check_count == 0 || passes_checks(graph, step, rows) ? choices : 0;
}

void fl_walks_extend(const struct fl_walk_graph *graph, const struct fl_step *step,
		     const struct fl_walks *walks, struct fl_walks *longer, uint32_t *choices,
		     struct fl_random *random)
{
	const size_t width = graph->bound->query.table_count;
	size_t count = 0;

	for (size_t walk = 0; walk < walks->count; walk++) {
		uint32_t *rows = walks->rows + walk * width;
		/* The place for the new table is unused in `walks`, so it can serve as scratch. */
		const uint32_t factor = take_step(graph, step, rows, random);

		if (factor == 0)
			continue;
		memcpy(longer->rows + count * width, rows, width * sizeof *rows);
		longer->weights[count] = walks->weights[walk] * factor;
		if (choices != NULL)
			choices[count] = factor;
		count++;
	}
	longer->count = count;
}

bool fl_walks_allocate(const struct fl_walk_graph *graph, struct fl_walks *walks, size_t capacity,
		       struct fl_error *error)
{
	struct fl_cache *cache = graph->bound->worker->cache;

	walks->count = 0;
	walks->rows = fl_cache_allocate(cache, capacity * graph->bound->query.table_count,
					sizeof *walks->rows);
	walks->weights = fl_cache_allocate(cache, capacity, sizeof *walks->weights);
	return (walks->rows != NULL && walks->weights != NULL) ||
	       fl_fail(error, "the walks do not fit in memory; raise --memory or lower -j");
}

void fl_walks_free(const struct fl_walk_graph *graph, struct fl_walks *walks)
{
	fl_cache_free(graph->bound->worker->cache, walks->rows);
	fl_cache_free(graph->bound->worker->cache, walks->weights);
	*walks = (struct fl_walks){ 0 };
}

void fl_walks_start(struct fl_walks *walks, size_t count)
{
	walks->count = count;
	for (size_t walk = 0; walk < count; walk++)
		walks->weights[walk] = 1;
}
