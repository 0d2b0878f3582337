#include "loss/join_space.h"

#include <assert.h>
#include <stdlib.h>

/* A star of n tables has about 3^n splits. So a sub-plan takes them by the size of the smaller
 * input, and starts on no further size once it has ENOUGH_SPLITS, or once the search for that size
 * would take the whole graph past MOST_TESTS pairs of nodes. Left-deep joins are always there. */
enum { ENOUGH_SPLITS = 32, MOST_TESTS = 1 << 24 };

struct builder {
	struct fl_join_space *space;
	size_t count, capacity;
};

static bool add_split(struct builder *builder, struct fl_bipartition split)
{
	if (builder->count == builder->capacity) {
		struct fl_bipartition *items =
			realloc(builder->space->splits, 2 * builder->capacity * sizeof(*items));

		if (!items)
			return false;
		builder->space->splits = items;
		builder->capacity *= 2;
	}
	builder->space->splits[builder->count++] = split;
	return true;
}

static bool add_splits_of(struct builder *builder, uint64_t set)
{
	const struct fl_graph *graph = builder->space->graph;
	const size_t first = builder->count, tables = fl_set_size(set);
	size_t size = 1;

	for (uint32_t rank = 0; rank < graph->node_count; rank++) {
		const uint32_t smaller = graph->order[rank];
		const uint64_t part = graph->sets[smaller];
		const size_t found = builder->count - first;

		if (fl_set_size(part) > size) {
			size = fl_set_size(part);
			if (found >= ENOUGH_SPLITS ||
			    (found > 0 && rank > MOST_TESTS / graph->node_count))
				break;
		}
		if (2 * size > tables)
			break;
		/* Of two halves, the one without the first table counts as the smaller. */
		if (!fl_set_within(part, set) ||
		    (2 * size == tables && fl_set_first(part) == fl_set_first(set)))
			continue;

		const uint32_t larger = fl_graph_find(graph, set ^ part);

		if (larger != FL_SOURCE &&
		    !add_split(builder, (struct fl_bipartition){ larger, smaller }))
			return false;
	}
	assert(tables == 1 || builder->count > first); /* the graph has an edge into every node */
	return true;
}

struct fl_join_space *fl_join_space_create(const struct fl_graph *graph, struct fl_error *error)
{
	struct fl_join_space *space = calloc(1, sizeof(*space));
	struct builder builder = { space, 0, graph->edge_count };
	bool ok = space != NULL;

	if (ok) {
		space->graph = graph;
		space->splits = calloc(builder.capacity, sizeof(*space->splits));
		space->start = calloc((size_t)graph->node_count + 1, sizeof(*space->start));
		ok = space->splits && space->start;
	}
	for (uint32_t rank = 0; ok && rank < graph->node_count; rank++) {
		ok = add_splits_of(&builder, graph->sets[graph->order[rank]]);
		space->start[rank + 1] = builder.count;
	}
	if (ok)
		return space;
	fl_join_space_free(space);
	(void)fl_fail_memory(error);
	return NULL;
}

void fl_join_space_free(struct fl_join_space *space)
{
	if (!space)
		return;
	free(space->splits);
	free(space->start);
	free(space);
}
