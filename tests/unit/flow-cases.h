/* Random queries for the tests of the plan graph. */
#ifndef FL_TESTS_FLOW_CASES_H
#define FL_TESTS_FLOW_CASES_H

#include "check.h"
#include "core/base/random.h"
#include "loss/solver.h"

enum { MOST_TABLES = 11, MOST_NODES = 1 << MOST_TABLES, MOST_EDGES = MOST_NODES * MOST_TABLES };

struct flow_case {
	size_t tables, count;
	uint64_t sets[MOST_NODES];  /* in random order */
	size_t node_of[MOST_NODES]; /* by set; `count` if it is no sub-plan */
	double truth[MOST_NODES], estimate[MOST_NODES];
	enum fl_cost_model model;
	double lambda;
	struct fl_graph *graph;
	struct fl_solver *solver;
};

static struct fl_error error;

static inline bool is_connected(uint64_t set, const uint64_t *neighbours)
{
	uint64_t reached = fl_set_of(fl_set_first(set)), before = 0;

	while (reached != before) {
		before = reached;
		FL_SET_FOREACH(table, before)
			reached |= neighbours[table] & set;
	}
	return reached == set;
}

/* Whole numbers from 0 to 10^decades: evenly spread in the logarithm, or only the extremes, or
 * mostly large with a few small, which makes clusters that are barely joined to the rest. */
static inline void draw_cardinalities(struct fl_random *random, double *cards, size_t count,
				      double decades)
{
	const uint64_t shape = fl_random_below(random, 4);

	for (size_t node = 0; node < count; node++) {
		double place = fl_random_unit(random);

		if (shape == 0)
			place = place < 0.4 ? 0 : 1;
		else if (shape == 1)
			place = place < 0.15 ? place : 1 - place / 10;
		cards[node] = fl_random_below(random, 20) ? floor(pow(10, decades * place)) : 0;
	}
}

static inline void draw_subplans(struct flow_case *c, struct fl_random *random, double density)
{
	uint64_t neighbours[MOST_TABLES] = { 0 };

	for (size_t table = 1; table < c->tables; table++) {
		const size_t parent = fl_random_below(random, table);

		for (size_t other = 0; other < table; other++)
			if (other == parent || fl_random_unit(random) < density) {
				neighbours[table] |= fl_set_of(other);
				neighbours[other] |= fl_set_of(table);
			}
	}
	c->count = 0;
	for (uint64_t set = 1; set <= fl_set_all(c->tables); set++)
		if (is_connected(set, neighbours)) {
			const size_t place = fl_random_below(random, ++c->count);

			c->sets[c->count - 1] = c->sets[place];
			c->sets[place] = set;
		}
	for (size_t set = 0; set < MOST_NODES; set++)
		c->node_of[set] = c->count;
	for (size_t node = 0; node < c->count; node++)
		c->node_of[c->sets[node]] = node;
}

/* Replaces the case with a new one, keeping its solver. `density` is the chance of each join
 * beyond those of a spanning tree. */
static inline void draw_case(struct flow_case *c, struct fl_random *random, size_t tables,
			     double density, double decades)
{
	static const double lambdas[] = { FL_DEFAULT_LAMBDA, FL_DEFAULT_LAMBDA, 0, 0.7 };

	c->tables = tables;
	draw_subplans(c, random, density);
	draw_cardinalities(random, c->truth, c->count, decades);
	draw_cardinalities(random, c->estimate, c->count, decades);
	c->model = fl_random_below(random, 3) ? FL_COST_INDEX : FL_COST_HASH;
	c->lambda = lambdas[fl_random_below(random, FL_COUNT(lambdas))];
	fl_graph_free(c->graph);
	c->graph = fl_graph_create(c->sets, c->count, &error);
	if (!c->solver)
		c->solver = fl_solver_create(&error);
	REQUIRE(c->graph && c->solver && fl_solver_use(c->solver, c->graph, &error));
	REQUIRE(fl_solver_set_cost_model(c->solver, c->model, c->lambda, &error));
}

static inline double loss_of(const struct flow_case *c, const double *estimate, double *gradient)
{
	double loss;

	REQUIRE(fl_flow_loss(c->solver, estimate, c->truth, &loss, gradient, &error));
	return loss;
}

static inline double plan_cost_of(const struct flow_case *c, const double *estimate, uint32_t *path)
{
	double cost;

	REQUIRE(fl_plan_cost(c->solver, estimate, c->truth, &cost, path, &error));
	return cost;
}

#endif
