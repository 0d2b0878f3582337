/* The plan graph and the solver, as a caller of the library meets them. */
#include <inttypes.h>
#include <pthread.h>

#include "flow-cases.h"
#include "loss/cache.h"

static struct flow_case c;
static struct fl_random random_numbers;
static double gradient[MOST_NODES], other_gradient[MOST_NODES];

static void check_refused(const uint64_t *sets, size_t count, const char *message)
{
	CHECK(!fl_graph_create(sets, count, &error));
	CHECK_TEXT(error.message, message);
}

static void sets_that_make_no_plan_graph_are_refused(void)
{
	check_refused(NULL, 0, "a plan graph needs from 1 to 2000000 sub-plans, not 0");
	check_refused(NULL, 2000001, "a plan graph needs from 1 to 2000000 sub-plans, not 2000001");
	check_refused((uint64_t[]){ 1, 0 }, 2, "subplans[1] has no table");
	check_refused((uint64_t[]){ 1, 2, 3, 2 }, 4, "subplans[3] repeats subplans[1]");
	check_refused((uint64_t[]){ 1, 2 }, 2, "no sub-plan joins all 2 tables");
	check_refused((uint64_t[]){ 3, 1 }, 2,
		      "subplans[0] holds a table that is not a sub-plan of its own");
	check_refused(
		(uint64_t[]){ 1, 2, 4, 7 }, 4,
		"subplans[3] cannot be reached: no sub-plan has all but one of its tables, and no two have them between them");
}

static void bad_arguments_are_refused(void)
{
	struct fl_solver *unused = fl_solver_create(&error);
	double loss;

	draw_case(&c, &random_numbers, 3, 0, 3);
	CHECK(!fl_flow_loss(unused, c.estimate, c.truth, &loss, NULL, &error));
	CHECK_TEXT(error.message, "the solver has no graph: call fl_solver_use first");
	c.estimate[2] = NAN;
	CHECK(!fl_flow_loss(c.solver, c.estimate, c.truth, &loss, NULL, &error));
	CHECK_TEXT(error.message, "estimate[2] is not a number");
	CHECK(!fl_solver_set_cost_model(unused, FL_COST_INDEX, -1, &error));
	CHECK(!fl_solver_set_tolerance(unused, NAN, &error));
	fl_solver_free(unused);
}

/* With one way through, all the current takes it: 64 tables in 127 sub-plans, of 5 rows each. */
static void a_single_plan_of_64_tables_costs_the_sum_of_its_joins(void)
{
	const size_t count = 2 * FL_MAX_TABLES - 1;
	struct flow_case *chain = &c;

	for (size_t node = 0; node < count; node++) {
		chain->sets[node] = node < FL_MAX_TABLES ? fl_set_of(node)
							 : fl_set_all(node - FL_MAX_TABLES + 2);
		chain->truth[node] = 5;
	}
	fl_graph_free(chain->graph);
	chain->graph = fl_graph_create(chain->sets, count, &error);
	REQUIRE(chain->graph && fl_solver_use(chain->solver, chain->graph, &error));
	REQUIRE(fl_solver_set_cost_model(chain->solver, FL_COST_INDEX, 0.2, &error));
	CHECK_NEAR(plan_cost_of(chain, chain->truth, NULL), 63 * 6, 1e-9);
	/* The first join can start from either table: two branches of 1 + 6, side by side. */
	CHECK_NEAR(loss_of(chain, chain->truth, NULL), 3.5 + 62 * 6, 1e-9);
}

/* The chain a - b - c - d, whose first joins are so dear that all potentials beyond them round to
 * the same number. With lambda 0 a join costs its outer rows. Nearly all current enters at b, and
 * splits evenly between "a b" and "b c"; solving that small bridge by hand gives the flows. */
static void flows_beyond_a_huge_resistance_are_still_resolved(void)
{
	const char *const names[] = { "a",   "b",   "c",     "d",     "a b",
				      "b c", "c d", "a b c", "b c d", "a b c d" };
	const double rows[] = { 1e90, 1e60, 1e90, 1e90, 1, 1, 1e90, 1, 2, 1 };
	struct fl_graph *graph = fl_graph_create_named(names, FL_COUNT(names), &error);
	double flows[32];
	size_t count, checked = 0;
	const struct fl_edge *edges;

	REQUIRE(graph && fl_solver_use(c.solver, graph, &error));
	REQUIRE(fl_solver_set_cost_model(c.solver, FL_COST_INDEX, 0, &error));
	REQUIRE(fl_edge_flows(c.solver, rows, flows, &error));
	edges = fl_graph_edges(graph, &count);
	/* If x leaves "b c" for "b c d": 3x = (1/2 - x) + (1 - x), so x = 0.3. */
	for (size_t i = 0; i < count; i++)
		if (edges[i].to == 9)
			checked += CHECK_NEAR(flows[i], edges[i].from == 8 ? 0.3 : 0.7, 1e-8);
	CHECK(checked == 2);
	fl_graph_free(graph);
}

static void a_loose_tolerance_is_kept_and_takes_fewer_iterations(void)
{
	for (int trial = 0; trial < 10; trial++) {
		uint64_t *iterations = &c.solver->circuit.iterations, exact_iterations;
		double exact, loose;

		draw_case(&c, &random_numbers, 10, 0.9, 6);
		*iterations = 0;
		exact = loss_of(&c, c.estimate, gradient);
		exact_iterations = *iterations;
		*iterations = 0;
		REQUIRE(fl_solver_set_tolerance(c.solver, 1e-2, &error));
		loose = loss_of(&c, c.estimate, other_gradient);
		REQUIRE(fl_solver_set_tolerance(c.solver, FL_DEFAULT_TOLERANCE, &error));
		CHECK(*iterations < exact_iterations);
		CHECK_NEAR(loose, exact, 1e-2 * exact);
		for (size_t node = 0; node < c.count; node++)
			CHECK_NEAR(other_gradient[node], gradient[node], 1e-2 * exact);
	}
}

static void a_solver_keeps_its_memory_and_nothing_else_between_graphs(void)
{
	const unsigned char *memory;

	draw_case(&c, &random_numbers, MOST_TABLES, 1, 6);
	memory = c.solver->memory;
	for (size_t tables = 1; tables <= 10; tables++) {
		double loss;

		draw_case(&c, &random_numbers, tables, 0.8, 15);
		loss = loss_of(&c, c.estimate, NULL);
		REQUIRE(c.solver->memory == memory);
		memset(c.solver->memory, 0xff, c.solver->memory_size);
		CHECK(loss_of(&c, c.estimate, gradient) == loss);
	}
}

static void *solve_alone(void *loss)
{
	struct fl_error own_error;
	struct fl_solver *solver = fl_solver_create(&own_error);

	REQUIRE(solver && fl_solver_use(solver, c.graph, &own_error) &&
		fl_solver_set_cost_model(solver, c.model, c.lambda, &own_error) &&
		fl_flow_loss(solver, c.estimate, c.truth, loss, NULL, &own_error));
	fl_solver_free(solver);
	return NULL;
}

static void threads_share_a_graph(void)
{
	pthread_t threads[3];
	double losses[FL_COUNT(threads)];

	draw_case(&c, &random_numbers, 10, 0.9, 6);
	for (size_t i = 0; i < FL_COUNT(threads); i++)
		REQUIRE(pthread_create(&threads[i], NULL, solve_alone, &losses[i]) == 0);
	for (size_t i = 0; i < FL_COUNT(threads); i++) {
		pthread_join(threads[i], NULL);
		CHECK(losses[i] == loss_of(&c, c.estimate, NULL));
	}
}

static void the_cache_finds_a_graph_again_and_forgets_when_it_is_full(void)
{
	static char key[1 << 20];
	const char *const names[] = { "a", "b", "a b" };
	struct fl_graph_cache cache = { 0 };

	for (int i = 0; i < 100; i++) {
		const struct fl_named_graph *added;

		key[0] = (char)i;
		CHECK(!fl_graph_cache_find(&cache, key, sizeof(key)));
		added = fl_graph_cache_add(&cache, key, sizeof(key), names, 3, &error);
		CHECK(added && added == fl_graph_cache_find(&cache, key, sizeof(key)));
		CHECK(cache.keys.count <= 33);
	}
	fl_graph_cache_free(&cache);
}

/* flowloss-library.bats compares this line with that of a build without vector instructions. */
static void print_digest(void)
{
	uint64_t digest = 0;

	for (size_t tables = 2; tables <= MOST_TABLES; tables++) {
		draw_case(&c, &random_numbers, tables, 0.8, 8);
		gradient[c.count] = loss_of(&c, c.estimate, gradient);
		digest = fl_hash(gradient, (c.count + 1) * sizeof(double), digest);
	}
	printf("digest %016" PRIx64 "\n", digest);
}

int main(void)
{
	random_numbers = fl_random_stream(1, "solver");
	RUN(sets_that_make_no_plan_graph_are_refused);
	RUN(bad_arguments_are_refused);
	RUN(a_single_plan_of_64_tables_costs_the_sum_of_its_joins);
	RUN(flows_beyond_a_huge_resistance_are_still_resolved);
	RUN(a_loose_tolerance_is_kept_and_takes_fewer_iterations);
	RUN(a_solver_keeps_its_memory_and_nothing_else_between_graphs);
	RUN(threads_share_a_graph);
	RUN(the_cache_finds_a_graph_again_and_forgets_when_it_is_full);
	print_digest();
	return check_status();
}
