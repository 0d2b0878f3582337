#include "loss/search.h"

#include <assert.h>
#include <string.h>

#include "loss/cost.h"

/* A choice's flow goes as its cost to the power -SHARPNESS, which is 2^SQUARINGS. On validation
 * queries, a power of 8 taught models to overestimate, and 64 was no better than 32. */
enum { SQUARINGS = 5, SHARPNESS = 1 << SQUARINGS };

/* A choice that seems this many times dearer than the best gets no flow. It would get under 1e-16.
 */
static const double HOPELESS = 3.2;

/* These keep every ratio and product of costs finite. */
static const double LEAST_COST = 0.01, MOST_COST = 1e200;

/* Each order of a split's inputs has a hash join and a nested loop. Each edge, which joins a single
 * table, has a loop over an index too. */
static size_t most_choices(const struct fl_join_space *space)
{
	const struct fl_graph *graph = space->graph;

	return 4 * space->start[graph->node_count] + graph->edge_count;
}

void fl_search_cut(struct fl_search *search, const struct fl_join_space *space,
		   const struct fl_postgres_constants *constants, struct fl_scratch *scratch)
{
	const size_t nodes = space->graph->node_count;

	search->space = space;
	fl_methods_cut(&search->methods, space->graph, constants, scratch);
	fl_sizes_cut(&search->estimated, &search->methods, scratch);
	fl_sizes_cut(&search->actual, &search->methods, scratch);
	FL_SCRATCH_CUT(scratch, search->costs, nodes);
	FL_SCRATCH_CUT(scratch, search->adjoints, nodes);
	FL_SCRATCH_CUT(scratch, search->choice_start, nodes + 1);
	FL_SCRATCH_CUT(scratch, search->choices, most_choices(space));
}

/* The choices of the sub-plan in hand. */
struct candidates {
	struct fl_choice *items;
	size_t count;
	double cheapest;
	double margin; /* a choice is of interest up to this many times the cheapest */
};

static double capped(double cost)
{
	return cost < MOST_COST ? cost : MOST_COST;
}

static void consider(const struct fl_search *search, const struct fl_join_method *join,
		     struct candidates *candidates)
{
	const struct fl_costs outer = search->costs[join->outer],
			      inner = search->costs[join->inner];
	const struct fl_join_cost seems =
		fl_method_cost(&search->methods, join, &search->estimated);
	const double cost =
		capped(outer.estimated + seems.cost + seems.inner_runs * inner.estimated);

	if (cost > candidates->margin * candidates->cheapest)
		return;
	if (cost < candidates->cheapest)
		candidates->cheapest = cost;

	const struct fl_join_cost is = fl_method_cost(&search->methods, join, &search->actual);
	const double actual = capped(outer.actual + is.cost + is.inner_runs * inner.actual);
	const double reruns =
		join->method == FL_NESTED_LOOP ? seems.inner_runs * inner.estimated : 0;

	candidates->items[candidates->count++] =
		(struct fl_choice){ .costs = { cost, actual },
				    .inner_runs = { seems.inner_runs,
						    actual < MOST_COST ? is.inner_runs : 0 },
				    .by_outer = seems.by_outer + reruns,
				    .by_inner = seems.by_inner,
				    .by_table = seems.by_table,
				    .outer = join->outer,
				    .inner = join->inner,
				    .table = seems.table };
}

static void consider_order(const struct fl_search *search, struct fl_join_method join,
			   struct candidates *candidates)
{
	fl_methods_find_probes(&search->methods, &join);
	join.method = FL_INDEX_LOOP;
	if (join.probes != 0)
		consider(search, &join, candidates);
	join.method = FL_HASH_JOIN;
	if (join.clauses->count > 0)
		consider(search, &join, candidates);
	join.method = FL_NESTED_LOOP;
	consider(search, &join, candidates);
}

static void find_candidates(const struct fl_search *search, uint32_t rank,
			    struct candidates *candidates)
{
	for (size_t i = search->space->start[rank]; i < search->space->start[rank + 1]; i++) {
		const struct fl_bipartition split = search->space->splits[i];
		const struct fl_clauses clauses = fl_methods_clauses(&search->methods, split);

		consider_order(search,
			       (struct fl_join_method){ .outer = split.larger,
							.inner = split.smaller,
							.clauses = &clauses,
							.inner_columns = clauses.columns[1] },
			       candidates);
		consider_order(search,
			       (struct fl_join_method){ .outer = split.smaller,
							.inner = split.larger,
							.clauses = &clauses,
							.inner_columns = clauses.columns[0] },
			       candidates);
	}
	assert(candidates->count > 0);
}

/* With a margin of 1 each candidate is as cheap as any before it, so the last one wins. */
static struct fl_costs keep_cheapest(struct candidates *candidates)
{
	candidates->items[0] = candidates->items[candidates->count - 1];
	candidates->count = 1;
	return candidates->items[0].costs;
}

static struct fl_costs divide_flow(struct candidates *candidates)
{
	struct fl_costs mean = { 0, 0 };
	double total = 0;
	size_t kept = 0;

	for (size_t i = 0; i < candidates->count; i++) {
		double weight = candidates->cheapest / candidates->items[i].costs.estimated;

		if (weight * HOPELESS < 1)
			continue;
		for (int squaring = 0; squaring < SQUARINGS; squaring++)
			weight *= weight;
		candidates->items[kept] = candidates->items[i];
		candidates->items[kept++].flow = weight;
		total += weight;
	}
	candidates->count = kept;
	for (struct fl_choice *choice = candidates->items; choice < candidates->items + kept;
	     choice++) {
		choice->flow /= total;
		mean.estimated += choice->flow * choice->costs.estimated;
		mean.actual += choice->flow * choice->costs.actual;
	}
	return mean;
}

/* Costs every sub-plan, and returns the true cost of the query, which ends in an aggregate. */
static double run_forward(struct fl_search *search, bool smooth)
{
	const struct fl_graph *graph = search->space->graph;
	const struct fl_postgres_constants *constants = search->methods.constants;

	search->choice_start[graph->table_count] = 0;
	for (uint32_t table = 0; table < graph->table_count; table++) {
		const double scan = constants->tables[table].scan_cost;
		const double cost = scan > LEAST_COST ? scan : LEAST_COST;

		search->costs[graph->order[table]] = (struct fl_costs){ cost, cost };
	}
	for (uint32_t rank = graph->table_count; rank < graph->node_count; rank++) {
		struct candidates candidates = { .items = search->choices +
							  search->choice_start[rank],
						 .cheapest = MOST_COST,
						 .margin = smooth ? HOPELESS : 1 };

		find_candidates(search, rank, &candidates);
		assert(search->choice_start[rank] + candidates.count <=
		       most_choices(search->space));
		search->costs[graph->order[rank]] =
			smooth ? divide_flow(&candidates) : keep_cheapest(&candidates);
		search->choice_start[rank + 1] = search->choice_start[rank] + candidates.count;
	}
	return search->costs[graph->whole].actual +
	       constants->settings.cpu_operator_cost * search->actual.rows[graph->whole];
}

/* A choice's estimated cost counts twice: in its sub-plan's mean, and by moving flow to or from the
 * other choices, which changes both means by how far this choice is from them. */
static void pass_back(struct fl_search *search, uint32_t node, const struct fl_choice *choice,
		      double *gradient)
{
	const struct fl_costs mean = search->costs[node], adjoint = search->adjoints[node];
	const double excess = adjoint.estimated * (choice->costs.estimated - mean.estimated) +
			      adjoint.actual * (choice->costs.actual - mean.actual);
	const double by_estimated =
		choice->costs.estimated < MOST_COST
			? choice->flow *
				  (adjoint.estimated - SHARPNESS * excess / choice->costs.estimated)
			: 0;
	const double by_actual = choice->flow * adjoint.actual;

	search->adjoints[choice->outer].estimated += by_estimated;
	search->adjoints[choice->outer].actual += by_actual;
	search->adjoints[choice->inner].estimated += by_estimated * choice->inner_runs.estimated;
	search->adjoints[choice->inner].actual += by_actual * choice->inner_runs.actual;
	gradient[choice->outer] += by_estimated * choice->by_outer;
	gradient[choice->inner] += by_estimated * choice->by_inner;
	gradient[choice->table] += by_estimated * choice->by_table;
}

static void run_backward(struct fl_search *search, double *gradient)
{
	const struct fl_graph *graph = search->space->graph;

	memset(gradient, 0, graph->node_count * sizeof(*gradient));
	memset(search->adjoints, 0, graph->node_count * sizeof(*search->adjoints));
	search->adjoints[graph->whole].actual = 1;
	for (uint32_t rank = graph->node_count; rank-- > graph->table_count;)
		for (size_t i = search->choice_start[rank]; i < search->choice_start[rank + 1]; i++)
			pass_back(search, graph->order[rank], &search->choices[i], gradient);
}

static bool read_sizes(struct fl_search *search, const double *estimate, const double *truth,
		       struct fl_error *error)
{
	const struct fl_graph *graph = search->space->graph;

	if (!fl_clamp_rows(graph, truth, "truth", search->actual.rows, error) ||
	    !fl_clamp_rows(graph, estimate, "estimate", search->estimated.rows, error))
		return false;
	fl_sizes_complete(&search->actual, &search->methods);
	fl_sizes_complete(&search->estimated, &search->methods);
	return true;
}

bool fl_search_flow_loss(struct fl_search *search, const double *estimate, const double *truth,
			 double *loss, double *gradient, struct fl_error *error)
{
	if (!read_sizes(search, estimate, truth, error))
		return false;
	*loss = run_forward(search, true);
	if (gradient)
		run_backward(search, gradient);
	return true;
}

/* After a search that kept one choice a sub-plan. Writes the joins below `node`, inputs first, so
 * that they end just before `end`, and returns where they start. */
static uint32_t *list_joins(const struct fl_search *search, uint32_t node, uint32_t *end)
{
	const struct fl_graph *graph = search->space->graph;
	const uint32_t rank = fl_graph_rank(graph, graph->sets[node]);

	if (rank < graph->table_count)
		return end;

	const struct fl_choice *choice = &search->choices[search->choice_start[rank]];

	*--end = node;
	end = list_joins(search, choice->inner, end);
	end[-1] = choice->outer; /* the plan's first table, unless a join takes its place */
	return list_joins(search, choice->outer, end);
}

bool fl_search_plan_cost(struct fl_search *search, const double *estimate, const double *truth,
			 double *cost, uint32_t *path, struct fl_error *error)
{
	const struct fl_graph *graph = search->space->graph;

	if (!read_sizes(search, estimate, truth, error))
		return false;
	*cost = run_forward(search, false);
	if (path) {
		path[0] = graph->whole;
		list_joins(search, graph->whole, path + graph->table_count);
	}
	return true;
}
