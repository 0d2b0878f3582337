#include "loss/graph.h"

#include "loss/wiring.h"

#include <stdlib.h>
#include <string.h>

struct ranked_set {
	uint64_t set;
	uint32_t node;
};

/* By size, then by name: of two sets of one size, the one with the first differing table leads. */
static int compare_sets(uint64_t a, uint64_t b)
{
	const int size_difference = (int)fl_set_size(a) - (int)fl_set_size(b);

	if (size_difference != 0 || a == b)
		return size_difference;
	return fl_set_has(a, fl_set_first(a ^ b)) ? -1 : 1;
}

static int compare_ranked(const void *left, const void *right)
{
	const struct ranked_set *a = left, *b = right;
	const int by_set = compare_sets(a->set, b->set);

	return by_set != 0 ? by_set : (a->node > b->node) - (a->node < b->node);
}

static bool rank_nodes(struct fl_graph *graph, struct fl_error *error)
{
	struct ranked_set *ranked = calloc(graph->node_count, sizeof(*ranked));

	if (!ranked)
		return fl_fail_memory(error);
	for (uint32_t node = 0; node < graph->node_count; node++)
		ranked[node] = (struct ranked_set){ graph->sets[node], node };
	qsort(ranked, graph->node_count, sizeof(*ranked), compare_ranked);
	for (uint32_t rank = 0; rank < graph->node_count; rank++)
		graph->order[rank] = ranked[rank].node;
	free(ranked);
	return true;
}

/* Checks the sets, which must be ranked, and finds the single tables and the whole. */
static bool find_ends(struct fl_graph *graph, struct fl_error *error)
{
	uint64_t tables = 0;

	for (uint32_t rank = 0; rank < graph->node_count; rank++) {
		const uint32_t node = graph->order[rank];
		const uint64_t set = graph->sets[node];

		if (set == 0)
			return fl_fail(error, "subplans[%u] has no table", node);
		if (rank > 0 && set == graph->sets[graph->order[rank - 1]])
			return fl_fail(error, "subplans[%u] repeats subplans[%u]", node,
				       graph->order[rank - 1]);
		if ((set & (set - 1)) == 0) {
			tables |= set;
			graph->table_count++;
		} else if (set & ~tables) {
			return fl_fail(
				error,
				"subplans[%u] holds a table that is not a sub-plan of its own",
				node);
		}
	}
	graph->whole = graph->order[graph->node_count - 1];
	if (graph->sets[graph->whole] != tables)
		return fl_fail(error, "no sub-plan joins all %u tables", graph->table_count);
	return true;
}

uint32_t fl_graph_rank(const struct fl_graph *graph, uint64_t set)
{
	uint32_t low = 0, high = graph->node_count;

	while (low < high) {
		const uint32_t middle = low + (high - low) / 2;
		const int side = compare_sets(set, graph->sets[graph->order[middle]]);

		if (side == 0)
			return middle;
		if (side < 0)
			high = middle;
		else
			low = middle + 1;
	}
	return FL_SOURCE;
}

uint32_t fl_graph_find(const struct fl_graph *graph, uint64_t set)
{
	const uint32_t rank = fl_graph_rank(graph, set);

	return rank == FL_SOURCE ? FL_SOURCE : graph->order[rank];
}

/* Outer joins can leave a sub-plan no left-deep way in, as in (a JOIN b) FULL JOIN (c JOIN d). It
 * then gets the two edges of its first split, whose `base` is itself a join. */
static void add_bushy_joins_into(struct fl_graph *graph, uint32_t node)
{
	const uint64_t set = graph->sets[node];

	for (uint32_t rank = graph->table_count; graph->order[rank] != node; rank++) {
		const uint32_t part = graph->order[rank];
		const uint32_t rest = fl_set_within(graph->sets[part], set)
					      ? fl_graph_find(graph, set ^ graph->sets[part])
					      : FL_SOURCE;

		if (rest != FL_SOURCE) {
			graph->edges[graph->edge_count++] = (struct fl_edge){ part, node, rest };
			graph->edges[graph->edge_count++] = (struct fl_edge){ rest, node, part };
			return;
		}
	}
}

static void add_joins_into(struct fl_graph *graph, uint32_t node, const uint32_t *table_nodes)
{
	const uint64_t set = graph->sets[node];

	/* Leaving out the last table first lists the inputs by name. */
	for (uint64_t rest = set; rest != 0;) {
		const int table = 63 - __builtin_clzll(rest);
		const uint64_t bit = UINT64_C(1) << table;
		const uint32_t from = fl_graph_find(graph, set ^ bit);

		if (from != FL_SOURCE)
			graph->edges[graph->edge_count++] =
				(struct fl_edge){ from, node, table_nodes[table] };
		rest ^= bit;
	}
}

static bool find_edges(struct fl_graph *graph, struct fl_error *error)
{
	uint32_t table_nodes[FL_MAX_TABLES] = { 0 };
	size_t most_edges = 1;
	struct fl_edge *trimmed;

	for (uint32_t node = 0; node < graph->node_count; node++)
		most_edges += fl_set_size(graph->sets[node]);
	graph->edges = malloc(most_edges * sizeof(*graph->edges));
	if (!graph->edges)
		return fl_fail_memory(error);
	for (uint32_t rank = 0; rank < graph->node_count; rank++) {
		const uint32_t node = graph->order[rank], edges_before = graph->edge_count;

		if (rank < graph->table_count) {
			table_nodes[fl_set_first(graph->sets[node])] = node;
			graph->edges[graph->edge_count++] =
				(struct fl_edge){ FL_SOURCE, node, node };
		} else {
			add_joins_into(graph, node, table_nodes);
		}
		if (graph->edge_count == edges_before)
			add_bushy_joins_into(graph, node);
		if (graph->edge_count == edges_before)
			return fl_fail(
				error,
				"subplans[%u] cannot be reached: no sub-plan has all but one of its tables, and no two have them between them",
				node);
	}
	trimmed = realloc(graph->edges, (graph->edge_count + (size_t)1) * sizeof(*trimmed));
	if (trimmed)
		graph->edges = trimmed;
	return true;
}

static bool build(struct fl_graph *graph, const uint64_t *sets, struct fl_error *error)
{
	graph->sets = calloc(graph->node_count, sizeof(*graph->sets));
	graph->order = calloc(graph->node_count, sizeof(*graph->order));
	if (!graph->sets || !graph->order)
		return fl_fail_memory(error);
	memcpy(graph->sets, sets, graph->node_count * sizeof(*sets));
	if (!rank_nodes(graph, error) || !find_ends(graph, error) || !find_edges(graph, error))
		return false;
	graph->wiring = fl_wiring_create(graph);
	return graph->wiring || fl_fail_memory(error);
}

struct fl_graph *fl_graph_create(const uint64_t *sets, size_t count, struct fl_error *error)
{
	struct fl_graph *graph;

	if (count == 0 || count > FL_GRAPH_MAX_NODES) {
		fl_error_set(error, "a plan graph needs from 1 to %d sub-plans, not %zu",
			     FL_GRAPH_MAX_NODES, count);
		return NULL;
	}
	graph = calloc(1, sizeof(*graph));
	if (!graph) {
		fl_error_set(error, "out of memory");
		return NULL;
	}
	graph->node_count = (uint32_t)count;
	if (!build(graph, sets, error)) {
		fl_graph_free(graph);
		return NULL;
	}
	return graph;
}

struct fl_graph *fl_graph_create_named(const char *const *names, size_t count,
				       struct fl_error *error)
{
	struct fl_arena arena = { 0 };
	struct fl_subplans subplans;
	struct fl_graph *graph = NULL;

	if (fl_subplans_parse(&subplans, names, count, &arena, error))
		graph = fl_graph_create(subplans.sets, subplans.count, error);
	fl_arena_free(&arena);
	return graph;
}

void fl_graph_free(struct fl_graph *graph)
{
	if (!graph)
		return;
	fl_wiring_free(graph->wiring);
	free(graph->edges);
	free(graph->order);
	free(graph->sets);
	free(graph);
}

const struct fl_edge *fl_graph_edges(const struct fl_graph *graph, size_t *count)
{
	*count = graph->edge_count;
	return graph->edges;
}
