/* P-Cost and Flow-Loss under PostgreSQL's cost: the planner's own search, made smooth.
 *
 * The planner goes through the sub-plans by size. For each it tries every split, in both orders and
 * by every method, and keeps the choice that is cheapest under the estimates. P-Cost does the same,
 * and carries each winner's cost under the truth along.
 *
 * Flow-Loss keeps every choice, and divides a unit of flow among them, as current divides among
 * resistors in parallel but more sharply: in proportion to cost^-32. A sub-plan's estimated and
 * true costs are the means over its choices, and the loss is the whole query's true cost.
 *
 * Say `a` is estimated at 1 row, where it has 500. For "a b", a nested loop then seems to cost 100
 * and a hash join 102.2, so they get 2/3 and 1/3 of the flow. In truth they cost 50,000 and 120,
 * and the loss is 33,000. An estimate of 1.25 rows makes the loop cost 125 and leaves it 1/630 of
 * the flow: the loss falls to 200. One pass back through the choices gives every such derivative.
 */
#ifndef FL_LOSS_SEARCH_H
#define FL_LOSS_SEARCH_H

#include "loss/methods.h"

/* Under the estimates and under the truth. */
struct fl_costs {
	double estimated, actual;
};

/* One way to make a sub-plan, costed. */
struct fl_choice {
	struct fl_costs costs; /* with its inputs' */
	struct fl_costs inner_runs;
	double flow;
	double by_outer, by_inner, by_table; /* of the estimated cost, as in fl_join_cost */
	uint32_t outer, inner, table;
};

struct fl_search {
	const struct fl_join_space *space;
	struct fl_methods methods;
	struct fl_sizes estimated, actual;
	struct fl_costs *costs;	   /* by node */
	struct fl_costs *adjoints; /* by node: the loss's derivatives by `costs` */
	struct fl_choice *choices; /* those that carry flow */
	size_t *choice_start;	   /* by rank, and one more for the end */
};

void fl_search_cut(struct fl_search *search, const struct fl_join_space *space,
		   const struct fl_postgres_constants *constants, struct fl_scratch *scratch);

/* These two are fl_flow_loss() and fl_plan_cost(). */
bool fl_search_flow_loss(struct fl_search *search, const double *estimate, const double *truth,
			 double *loss, double *gradient, struct fl_error *error);
bool fl_search_plan_cost(struct fl_search *search, const double *estimate, const double *truth,
			 double *cost, uint32_t *path, struct fl_error *error);

#endif
