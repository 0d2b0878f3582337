/* Properties of the scores on random graphs, against references that share no code with them. */
#include "flow-cases.h"

#ifdef __SIZEOF_FLOAT128__
__extension__ typedef __float128 quad;
#else
typedef long double quad;
#endif

static struct flow_case c;
static struct fl_random random_numbers;
static double gradient[MOST_NODES], flows[MOST_EDGES];

/* Mostly small graphs, which are eliminated; every sixteenth is solved by conjugate gradients. */
static void draw_any(int trial, double decades)
{
	if (trial % 16 == 15)
		draw_case(&c, &random_numbers, 9, 0.9, decades);
	else
		draw_case(&c, &random_numbers, 1 + fl_random_below(&random_numbers, 8), 0.25,
			  decades);
}

static double decades_for(int trial)
{
	return trial % 3 == 0 ? 6 : 15;
}

static quad rows_of(const double *cards, uint64_t set)
{
	return fmax(1, cards[c.node_of[set]]);
}

/* The cost of adding `table` to `outer`. Each node's rows are stretched by its factor in `stretch`,
 * unless that is NULL, but only once the join method is chosen. */
static quad reference_cost(const double *cards, const quad *stretch, uint64_t outer, size_t table)
{
	const uint64_t inner = fl_set_of(table);
	quad u = rows_of(cards, outer), b = rows_of(cards, inner),
	     v = rows_of(cards, outer | inner);
	const bool hash_model = c.model == FL_COST_HASH;
	const bool looped = u * b <= u + c.lambda * b;
	const bool hashed = hash_model && 0.1 * u + b < (looped ? u * b : u + c.lambda * b);

	if (stretch) {
		u *= stretch[c.node_of[outer]];
		b *= stretch[c.node_of[inner]];
		v *= stretch[c.node_of[outer | inner]];
	}
	return (hashed	 ? 0.1 * u + b
		: looped ? u * b
			 : u + c.lambda * b) +
	       (hash_model ? 0.1 * v : 0);
}

static bool is_subplan(uint64_t set)
{
	return c.node_of[set] < c.count;
}

/* Textbook elimination on a symmetric matrix whose last column is the right-hand side. */
static void eliminate(quad *matrix, size_t size, quad *solution)
{
	const size_t width = size + 1;

	for (size_t k = 0; k < size; k++)
		for (size_t i = k + 1; i < size; i++) {
			quad factor;

			if (matrix[k * width + i] == 0)
				continue;
			factor = matrix[k * width + i] / matrix[k * width + k];
			for (size_t j = i; j < width; j++)
				if (matrix[k * width + j] != 0)
					matrix[i * width + j] -= factor * matrix[k * width + j];
		}
	for (size_t k = size; k-- > 0;) {
		quad sum = matrix[k * width + size];

		for (size_t j = k + 1; j < size; j++)
			sum -= matrix[k * width + j] * solution[j];
		solution[k] = sum / matrix[k * width + k];
	}
}

/* Flow-Loss in quadruple precision. The matrix has a row for every set of tables. */
static quad reference_loss(const quad *stretch)
{
	const size_t size = fl_set_of(c.tables), width = size + 1;
	quad *matrix = calloc(size * width, sizeof(quad)), loss = 0;
	static quad potential[MOST_NODES];

	REQUIRE(matrix);
	for (uint64_t to = 0; to < size; to++) {
		if (!is_subplan(to) || fl_set_size(to) == 1)
			matrix[to * width + to] += 1;
		FL_SET_FOREACH(table, is_subplan(to) ? to : 0) {
			const uint64_t from = to ^ fl_set_of(table);
			quad conductance;

			if (!is_subplan(from))
				continue;
			conductance = 1 / reference_cost(c.estimate, stretch, from, table);
			matrix[from * width + from] += conductance;
			matrix[to * width + to] += conductance;
			matrix[from * width + to] -= conductance;
		}
	}
	matrix[size * width - 1] = 1;
	eliminate(matrix, size, potential);
	for (size_t node = 0; node < c.count; node++)
		FL_SET_FOREACH(table, c.sets[node]) {
			const uint64_t from = c.sets[node] ^ fl_set_of(table);
			quad flow = potential[c.sets[node]] - potential[from];

			if (from == 0) {
				loss += flow * flow;
			} else if (is_subplan(from)) {
				flow /= reference_cost(c.estimate, stretch, from, table);
				loss += reference_cost(c.truth, NULL, from, table) * flow * flow;
			}
		}
	free(matrix);
	return loss;
}

/* Compares the gradient along one random direction with a central difference. */
static void check_against_reference(void)
{
	static quad longer[MOST_NODES], shorter[MOST_NODES];
	const double loss = loss_of(&c, c.estimate, gradient), step = 0x1p-24;
	double slope = 0;
	quad above, below;

	for (size_t node = 0; node < c.count; node++) {
		const double direction = 2 * fl_random_unit(&random_numbers) - 1;

		longer[node] = 1 + (quad)step * direction;
		shorter[node] = 1 - (quad)step * direction;
		slope += gradient[node] * direction;
	}
	above = reference_loss(longer);
	below = reference_loss(shorter);
	CHECK_NEAR(loss, (double)((above + below) / 2), FL_DEFAULT_TOLERANCE * loss);
	CHECK_NEAR(slope, (double)((above - below) / (2 * step)), 1e-7 * loss);
}

static void loss_and_gradient_match_finite_differences_in_quadruple_precision(void)
{
	for (int trial = 0; trial < 300; trial++) {
		draw_case(&c, &random_numbers, 1 + (size_t)trial % 7, 0.3, decades_for(trial));
		check_against_reference();
	}
	for (int trial = 0; trial < 3; trial++) {
		draw_case(&c, &random_numbers, 9, 0.9, decades_for(trial));
		check_against_reference();
	}
	CHECK(c.solver->circuit.iterations > 0);
	CHECK(c.solver->circuit.fallbacks > 0);
}

/* The two tolerances often take different methods, and cheap trials reach rare cases. */
static void the_gradient_is_within_its_tolerance_of_a_tighter_one(void)
{
	static double tight[MOST_NODES];

	for (int trial = 0; trial < 4000; trial++) {
		double loss;

		draw_case(&c, &random_numbers, 3 + (size_t)trial % 3, 0.3, 15);
		REQUIRE(fl_solver_set_tolerance(c.solver, 1e-12, &error));
		loss = loss_of(&c, c.estimate, tight);
		REQUIRE(fl_solver_set_tolerance(c.solver, FL_DEFAULT_TOLERANCE, &error));
		CHECK_NEAR(loss_of(&c, c.estimate, gradient), loss, FL_DEFAULT_TOLERANCE * loss);
		for (size_t node = 0; node < c.count; node++)
			CHECK_NEAR(gradient[node], tight[node], FL_DEFAULT_TOLERANCE * loss);
	}
}

static void check_conservation(void)
{
	static double surplus[MOST_NODES];
	double from_source = 0;

	REQUIRE(fl_edge_flows(c.solver, c.estimate, flows, &error));
	memset(surplus, 0, sizeof(surplus));
	for (size_t i = 0; i < c.graph->edge_count; i++) {
		const struct fl_edge *edge = &c.graph->edges[i];

		if (edge->from == FL_SOURCE)
			from_source += flows[i];
		else
			surplus[edge->from] -= flows[i];
		surplus[edge->to] += flows[i];
	}
	CHECK_NEAR(from_source, 1, 1e-12);
	for (size_t node = 0; node < c.count; node++)
		CHECK_NEAR(surplus[node], c.sets[node] == fl_set_all(c.tables), 1e-12);
}

static void flow_is_conserved(void)
{
	for (int trial = 0; trial < 400; trial++) {
		draw_any(trial, decades_for(trial));
		check_conservation();
	}
}

static void no_estimate_has_a_lower_loss_than_the_truth(void)
{
	for (int trial = 0; trial < 400; trial++) {
		double least;

		draw_any(trial, decades_for(trial));
		least = loss_of(&c, c.truth, gradient);
		CHECK(loss_of(&c, c.estimate, NULL) >= least * (1 - 1e-13));
		for (size_t node = 0; node < c.count; node++) {
			CHECK_NEAR(gradient[node], 0, 1e-7 * least);
			c.estimate[node] =
				c.truth[node] * (0.999 + fl_random_unit(&random_numbers) / 500);
		}
		CHECK(loss_of(&c, c.estimate, NULL) >= least * (1 - 1e-13));
	}
}

/* The least estimated cost of any order, and the range of true costs of the orders that tie. */
struct cheapest {
	double estimated, lowest, highest;
};

/* NOLINTNEXTLINE(misc-no-recursion) */
static void try_orders(uint64_t joined, double estimated, double actual, struct cheapest *best)
{
	if (joined == fl_set_all(c.tables)) {
		if (estimated < best->estimated * (1 - 1e-14))
			*best = (struct cheapest){ estimated, actual, actual };
		if (estimated <= best->estimated * (1 + 1e-14)) {
			best->lowest = fmin(best->lowest, actual);
			best->highest = fmax(best->highest, actual);
		}
		return;
	}
	FL_SET_FOREACH(table, fl_set_all(c.tables) & ~joined) {
		if (joined == 0)
			try_orders(fl_set_of(table), 0, 0, best);
		else if (is_subplan(joined | fl_set_of(table)))
			try_orders(joined | fl_set_of(table),
				   estimated +
					   (double)reference_cost(c.estimate, NULL, joined, table),
				   actual + (double)reference_cost(c.truth, NULL, joined, table),
				   best);
	}
}

static void plan_cost_matches_brute_force_over_all_left_deep_orders(void)
{
	for (int trial = 0; trial < 400; trial++) {
		struct cheapest best = { INFINITY, 0, 0 };
		uint32_t path[MOST_TABLES];
		double cost, estimated = 0, actual = 0;

		draw_case(&c, &random_numbers, 1 + (size_t)trial % 7, 0.25, decades_for(trial));
		try_orders(0, 0, 0, &best);
		cost = plan_cost_of(&c, c.estimate, path);
		CHECK(cost >= best.lowest * (1 - 1e-13) && cost <= best.highest * (1 + 1e-13));
		for (size_t step = 1; step < c.tables; step++) {
			const uint64_t outer = c.sets[path[step - 1]];
			const uint64_t added = c.sets[path[step]] ^ outer;

			REQUIRE(fl_set_size(outer) == step && fl_set_size(added) == 1);
			estimated += (double)reference_cost(c.estimate, NULL, outer,
							    fl_set_first(added));
			actual += (double)reference_cost(c.truth, NULL, outer, fl_set_first(added));
		}
		CHECK_NEAR(estimated, best.estimated, 1e-13 * estimated);
		CHECK_NEAR(cost, actual, 1e-13 * actual);
		CHECK(cost >= plan_cost_of(&c, c.truth, NULL));
	}
}

static void the_order_of_the_subplans_changes_no_bit(void)
{
	static struct flow_case reversed;
	static double reversed_gradient[MOST_NODES];

	for (int trial = 0; trial < 200; trial++) {
		uint32_t path[MOST_TABLES], reversed_path[MOST_TABLES];
		double loss, cost;

		/* One decade makes many ties. */
		draw_any(trial, trial % 3 ? 15 : 1);
		loss = loss_of(&c, c.estimate, gradient);
		cost = plan_cost_of(&c, c.estimate, path);
		reversed.solver = c.solver;
		for (size_t node = 0, other = c.count - 1; node < c.count; node++, other--) {
			reversed.sets[other] = c.sets[node];
			reversed.truth[other] = c.truth[node];
			reversed.estimate[other] = c.estimate[node];
		}
		reversed.graph = fl_graph_create(reversed.sets, c.count, &error);
		REQUIRE(reversed.graph && fl_solver_use(c.solver, reversed.graph, &error));
		CHECK(loss_of(&reversed, reversed.estimate, reversed_gradient) == loss);
		CHECK(plan_cost_of(&reversed, reversed.estimate, reversed_path) == cost);
		for (size_t node = 0; node < c.count; node++)
			CHECK(gradient[node] == reversed_gradient[c.count - 1 - node]);
		for (size_t step = 0; step < c.tables; step++)
			CHECK(c.sets[path[step]] == reversed.sets[reversed_path[step]]);
		fl_graph_free(reversed.graph);
	}
}

static void a_hundred_decades_still_give_an_answer(void)
{
	for (int trial = 0; trial < 96; trial++) {
		draw_any(trial, trial % 2 ? 100 : 30);
		check_conservation();
		CHECK(loss_of(&c, c.estimate, gradient) >=
		      loss_of(&c, c.truth, NULL) * (1 - 1e-13));
		for (size_t node = 0; node < c.count; node++)
			CHECK(isfinite(gradient[node]));
	}
}

int main(int argc, char **argv)
{
	random_numbers = fl_random_stream(1, argc > 1 ? argv[1] : "properties");
	RUN(loss_and_gradient_match_finite_differences_in_quadruple_precision);
	RUN(the_gradient_is_within_its_tolerance_of_a_tighter_one);
	RUN(flow_is_conserved);
	RUN(no_estimate_has_a_lower_loss_than_the_truth);
	RUN(plan_cost_matches_brute_force_over_all_left_deep_orders);
	RUN(the_order_of_the_subplans_changes_no_bit);
	RUN(a_hundred_decades_still_give_an_answer);
	return check_status();
}
