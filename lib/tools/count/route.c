/* The second moment of a walk's weight is the sub-plan's size times the mean weight of its result
 * rows. So the best parent is the one whose walks give a result row the least weight on average.
 * The pilot measures that on a sample of each sub-plan's rows, which it refills after every step
 * so that it outlives selective joins. */
#include "tools/count/route.h"

#include <math.h>
#include <string.h>

#define PILOT_WALKS 128

struct pilot {
	struct fl_route *route;
	struct fl_walk_graph *graph;
	struct fl_random *random;
	struct fl_map numbers;	  /* of the nodes, by their tables */
	struct fl_walks *samples; /* by node, for the two sizes in hand */
	double *mean_weights;	  /* by node */
	struct fl_walks trial;
	uint32_t choices[PILOT_WALKS];
};

static size_t find_node(const struct pilot *pilot, uint64_t tables)
{
	return fl_map_find(&pilot->numbers, &tables, sizeof tables);
}

static uint64_t tables_of(const struct pilot *pilot, size_t node)
{
	uint64_t tables = 0;

	memcpy(&tables, pilot->numbers.keys[node].text, sizeof tables);
	return tables;
}

/* The table that a breadth-first search of `tables` reaches last: the rest stay connected. */
static size_t outermost_table(const struct fl_query *query, uint64_t tables)
{
	size_t last = fl_set_first(tables);
	uint64_t reached = fl_set_of(last);

	while (reached != tables) {
		uint64_t next = 0;

		for (size_t i = 0; i < query->join_count; i++) {
			const uint64_t ends = query->joins[i].tables;

			if (fl_set_size(ends) == 2 && fl_set_within(ends, tables) &&
			    (ends & reached) != 0)
				next |= ends & ~reached;
		}
		last = fl_set_first(next != 0 ? next : tables & ~reached);
		reached |= fl_set_of(last);
	}
	return last;
}

/* Numbers the sub-plans, a parent for each that has none, and the root. */
static bool number_nodes(struct pilot *pilot)
{
	const struct fl_bound_query *bound = pilot->graph->bound;
	const uint64_t none = 0;

	for (size_t i = 0; i < bound->subplan_count; i++)
		if (fl_map_add(&pilot->numbers, &bound->subplans[i], sizeof none) == FL_ABSENT)
			return false;
	for (size_t node = 0; node < pilot->numbers.count; node++) {
		const uint64_t tables = tables_of(pilot, node);
		bool has_parent = fl_set_size(tables) == 1;

		FL_SET_FOREACH(table, tables)
			has_parent |= find_node(pilot, tables & ~fl_set_of(table)) != FL_ABSENT;
		if (has_parent)
			continue;

		const uint64_t parent = tables & ~fl_set_of(outermost_table(&bound->query, tables));

		if (fl_map_add(&pilot->numbers, &parent, sizeof parent) == FL_ABSENT)
			return false;
	}
	return fl_map_add(&pilot->numbers, &none, sizeof none) != FL_ABSENT;
}

static double total_choices(const struct pilot *pilot)
{
	double total = 0;

	for (size_t walk = 0; walk < pilot->trial.count; walk++)
		total += pilot->choices[walk];
	return total;
}

/* A surviving walk stands for as many result rows as it had choices. */
static double mean_weight_of_trial(const struct pilot *pilot)
{
	double sum = 0;

	for (size_t walk = 0; walk < pilot->trial.count; walk++)
		sum += pilot->choices[walk] * pilot->trial.weights[walk];
	return sum / total_choices(pilot);
}

/* Draws a full sample from the trial, evenly spaced over the rows that it stands for. */
static void refill(struct pilot *pilot, struct fl_walks *sample)
{
	const struct fl_walks *trial = &pilot->trial;
	const size_t width = pilot->graph->bound->query.table_count;
	const double spacing = total_choices(pilot) / PILOT_WALKS;
	double ahead = spacing * fl_random_unit(pilot->random);

	sample->count = 0;
	for (size_t walk = 0; walk < trial->count; walk++) {
		ahead -= pilot->choices[walk];
		while (ahead < 0 && sample->count < PILOT_WALKS) {
			memcpy(sample->rows + sample->count * width, trial->rows + walk * width,
			       width * sizeof *sample->rows);
			sample->weights[sample->count++] = trial->weights[walk];
			ahead += spacing;
		}
	}
}

static bool choose_parent(struct pilot *pilot, size_t number, struct fl_error *error)
{
	struct fl_route_node *nodes = pilot->route->nodes, *node = &nodes[number], *best = NULL;
	struct fl_walks *sample = &pilot->samples[number];

	if (!fl_walks_allocate(pilot->graph, sample, PILOT_WALKS, error))
		return false;
	FL_SET_FOREACH(table, node->tables) {
		const size_t parent = find_node(pilot, node->tables & ~fl_set_of(table));
		struct fl_step step;

		if (parent == FL_ABSENT || !nodes[parent].reachable)
			continue;

		const enum fl_count_status status =
			fl_step_plan(pilot->graph, nodes[parent].tables, table,
				     pilot->graph->bound->arena, &step, error);

		if (status == FL_FAILED)
			return false;
		if (status != FL_DONE)
			continue;
		fl_walks_extend(pilot->graph, &step, &pilot->samples[parent], &pilot->trial,
				pilot->choices, pilot->random);

		/* A step that no pilot walk survives is the last resort. */
		const bool alive = pilot->trial.count > 0, best_alive = sample->count > 0;
		const double weight =
			alive ? mean_weight_of_trial(pilot) : pilot->mean_weights[parent];

		if (best != NULL &&
		    (alive != best_alive ? best_alive : weight >= pilot->mean_weights[number]))
			continue;
		best = &nodes[parent];
		node->step = step;
		pilot->mean_weights[number] = weight;
		refill(pilot, sample);
	}
	if (best != NULL) {
		node->reachable = true;
		node->next_sibling = best->first_child;
		best->first_child = node;
	}
	return true;
}

static bool choose_parents(struct pilot *pilot, struct fl_error *error)
{
	const struct fl_route *route = pilot->route;
	const size_t root = route->count - 1;

	if (!fl_walks_allocate(pilot->graph, &pilot->trial, PILOT_WALKS, error) ||
	    !fl_walks_allocate(pilot->graph, &pilot->samples[root], PILOT_WALKS, error))
		return false;
	fl_walks_start(&pilot->samples[root], PILOT_WALKS);
	route->nodes[root].reachable = true;
	for (size_t size = 1; size <= pilot->graph->bound->query.table_count; size++) {
		for (size_t node = 0; node < route->count; node++)
			if (fl_set_size(route->nodes[node].tables) == size &&
			    !choose_parent(pilot, node, error))
				return false;
		for (size_t node = 0; node < route->count; node++)
			if (fl_set_size(route->nodes[node].tables) == size - 1)
				fl_walks_free(pilot->graph, &pilot->samples[node]);
	}
	return true;
}

static bool make_nodes(struct pilot *pilot)
{
	struct fl_route *route = pilot->route;
	struct fl_arena *arena = pilot->graph->bound->arena;

	if (!number_nodes(pilot))
		return false;
	route->count = pilot->numbers.count;
	route->nodes = FL_ARENA_NEW(arena, struct fl_route_node, route->count);
	pilot->mean_weights = FL_ARENA_NEW(arena, double, route->count);
	pilot->samples = FL_ARENA_NEW(arena, struct fl_walks, route->count);
	if (route->nodes == NULL || pilot->mean_weights == NULL || pilot->samples == NULL)
		return false;
	for (size_t node = 0; node < route->count; node++)
		route->nodes[node].tables = tables_of(pilot, node);
	return true;
}

bool fl_route_choose(struct fl_route *route, struct fl_walk_graph *graph, struct fl_random *random,
		     struct fl_error *error)
{
	struct pilot pilot = { .route = route, .graph = graph, .random = random };
	const bool chosen =
		make_nodes(&pilot) ? choose_parents(&pilot, error) : fl_fail_memory(error);

	for (size_t node = 0; pilot.samples != NULL && node < route->count; node++)
		fl_walks_free(graph, &pilot.samples[node]);
	fl_walks_free(graph, &pilot.trial);
	fl_map_free(&pilot.numbers);
	return chosen;
}
