/* PostgreSQL's cost on random queries. tests/flowloss-postgres.bats holds it to a real planner. */
#include "flow-cases.h"

enum { MOST_COLUMNS = 2 * MOST_TABLES * MOST_TABLES };

static struct flow_case c;
static struct fl_join_space *space;
static struct fl_postgres_table tables[MOST_TABLES];
static struct fl_postgres_column columns[MOST_COLUMNS];
static struct fl_postgres_equality equalities[MOST_COLUMNS];
static struct fl_postgres_index indexes[MOST_COLUMNS];
static struct fl_postgres_constants constants;

static const struct fl_postgres_constants EMPTY = { .settings = { 1, 4, 0.01, 0.005, 0.0025, 524288,
								  8388608 },
						    .tables = tables,
						    .columns = columns,
						    .equalities = equalities,
						    .indexes = indexes };

static double draw_size(struct fl_random *random, double decades)
{
	return pow(10, decades * fl_random_unit(random));
}

static uint32_t draw_column(struct fl_random *random, size_t table)
{
	const uint32_t number = (uint32_t)constants.column_count++;

	columns[number] = (struct fl_postgres_column){ .table = (uint32_t)table,
						       .distinct = draw_size(random, 5),
						       .not_null = fl_random_unit(random),
						       .skew = draw_size(random, 2) };
	if (fl_random_below(random, 3) == 0)
		return number;

	struct fl_postgres_index *index = &indexes[constants.index_count++];

	*index = (struct fl_postgres_index){ .columns = { number },
					     .column_count = 1,
					     .pages = draw_size(random, 3),
					     .correlation = fl_random_unit(random),
					     .unique = fl_random_below(random, 2),
					     .covering = fl_random_below(random, 2) };
	for (uint32_t other = 0; other < number; other++)
		if (columns[other].table == table && index->column_count < 3)
			index->columns[index->column_count++] = other;
	return number;
}

/* Most joins of the case become equalities; the rest stand for other predicates. */
static void draw_constants(struct fl_random *random)
{
	constants = EMPTY;
	constants.settings.cache_pages = draw_size(random, 6);
	constants.settings.hash_bytes = draw_size(random, 8);
	constants.table_count = c.tables;
	for (size_t table = 0; table < c.tables; table++) {
		tables[table] =
			(struct fl_postgres_table){ draw_size(random, 6), draw_size(random, 4),
						    fl_random_unit(random), 2,
						    draw_size(random, 4) };
		for (size_t other = 0; other < table; other++) {
			if (c.node_of[fl_set_of(table) | fl_set_of(other)] == c.count ||
			    fl_random_below(random, 8) == 0)
				continue;

			struct fl_postgres_equality *equality =
				&equalities[constants.equality_count];

			equality->key = (uint32_t)constants.equality_count++;
			equality->left = draw_column(random, table);
			equality->right = draw_column(random, other);
			equality->selectivity = 1 / draw_size(random, 6);
		}
	}
}

static void use_constants(void)
{
	fl_join_space_free(space);
	space = fl_join_space_create(c.graph, &error);
	REQUIRE(space && fl_solver_use_postgres(c.solver, space, &constants, &error));
}

static void draw(struct fl_random *random, double decades)
{
	draw_case(&c, random, 1 + fl_random_below(random, 7), 0.3, decades);
	draw_constants(random);
	use_constants();
}

static void the_gradient_matches_finite_differences(void)
{
	static double gradient[MOST_NODES];
	struct fl_random random = fl_random_stream(1, "gradient");
	const double step = 1e-7;
	size_t steep = 0;

	for (int round = 0; round < 150; round++) {
		draw(&random, 5);
		/* The cost has corners at one row, and where two tables have the same rows. */
		for (size_t node = 0; node < c.count; node++)
			c.estimate[node] = 1.01 * draw_size(&random, 1 + round % 5);

		const double loss = loss_of(&c, c.estimate, gradient);

		for (size_t node = 0; node < c.count; node++) {
			const double rows = c.estimate[node];

			c.estimate[node] = rows * exp(step);
			const double above = loss_of(&c, c.estimate, NULL);
			c.estimate[node] = rows * exp(-step);
			const double below = loss_of(&c, c.estimate, NULL);
			c.estimate[node] = rows;
			CHECK_NEAR(gradient[node] / loss, (above - below) / (2 * step) / loss,
				   1e-5);
			steep += fabs(gradient[node] / loss) > 0.01;
		}
	}
	CHECK(steep > 300);
}

static void no_estimate_gets_a_cheaper_plan_than_the_truth(void)
{
	struct fl_random random = fl_random_stream(2, "optimum");
	size_t dearer = 0;

	for (int round = 0; round < 300; round++) {
		draw(&random, 6);

		const double optimum = (1 - 1e-12) * plan_cost_of(&c, c.truth, NULL);

		CHECK(plan_cost_of(&c, c.estimate, NULL) >= optimum);
		CHECK(loss_of(&c, c.estimate, NULL) >= optimum);
		dearer += plan_cost_of(&c, c.estimate, NULL) > 2 * optimum;
	}
	CHECK(dearer > 100);
}

static void a_plan_lists_each_join_after_its_inputs(void)
{
	struct fl_random random = fl_random_stream(3, "plans");
	size_t bushy = 0;

	for (int round = 0; round < 300; round++) {
		uint32_t path[MOST_TABLES];
		uint64_t made[FL_MAX_TABLES + 1] = {
			0
		}; /* the input that each table is now part of */

		draw(&random, 6);
		plan_cost_of(&c, c.estimate, path);
		CHECK(fl_set_size(c.sets[path[0]]) == 1 && path[c.tables - 1] == c.graph->whole);
		for (size_t table = 0; table < c.tables; table++)
			made[table] = fl_set_of(table);
		for (size_t step = 1; step < c.tables; step++) {
			const uint64_t set = c.sets[path[step]], one = made[fl_set_first(set)];
			const uint64_t other = made[fl_set_first(set & ~one)];

			CHECK(one != other && (one | other) == set);
			bushy += fl_set_size(one) > 1 && fl_set_size(other) > 1;
			FL_SET_FOREACH(table, set)
				made[table] = set;
		}
	}
	CHECK(bushy > 10);
}

static void extreme_cardinalities_give_finite_numbers(void)
{
	static double gradient[MOST_NODES];
	struct fl_random random = fl_random_stream(4, "extremes");

	for (int round = 0; round < 300; round++) {
		draw(&random, 150);
		CHECK(isfinite(loss_of(&c, c.estimate, gradient)));
		for (size_t node = 0; node < c.count; node++)
			CHECK(isfinite(gradient[node]));
	}
}

/* By hand, for a with 500 rows and b with 100, scanned for 10 and 20. A loop over b costs
 * 10 + a (20 + 100 * 0.0125): 31.25 for one row of a, and 10,635 for 500. A hash of a costs
 * 30 + a * 0.0125 + 100 * (0.0025 + 0.00125 + a * 1e-5): 30.3885 and 37.125. A hash of b costs
 * 30 + 1.25 + a * (0.0025 + 0.00125 + 0.001): 31.25475 and 33.625. A loop over a costs
 * 20 + 100 (10 + a * 0.0125): 1,021.25 and 1,645. Counting 40 rows adds 0.1. */
static void two_tables_cost_what_they_do_by_hand(void)
{
	const double seems[] = { 31.25, 30.3885, 31.25475, 1021.25 };
	const double is[] = { 10635, 37.125, 33.625, 1645 };
	double total = 0, sum = 0;

	draw_case(&c, &(struct fl_random){ 0 }, 2, 1, 1);
	constants = EMPTY;
	constants.table_count = constants.column_count = 2;
	constants.equality_count = 1;
	tables[0] = (struct fl_postgres_table){ .rows = 1000, .pages = 5, .scan_cost = 10 };
	tables[1] = (struct fl_postgres_table){ .rows = 1000, .pages = 5, .scan_cost = 20 };
	columns[0] = (struct fl_postgres_column){ 0, 1000, 1, 1 };
	columns[1] = (struct fl_postgres_column){ 1, 1000, 1, 1 };
	equalities[0] = (struct fl_postgres_equality){ 0, 0, 1, 0.001 };
	use_constants();
	c.truth[c.node_of[1]] = 500;
	c.estimate[c.node_of[1]] = 1;
	c.truth[c.node_of[2]] = c.estimate[c.node_of[2]] = 100;
	c.truth[c.node_of[3]] = c.estimate[c.node_of[3]] = 40;
	for (size_t i = 0; i < FL_COUNT(seems); i++) {
		total += pow(seems[i] / 30, -32);
		sum += pow(seems[i] / 30, -32) * is[i];
	}
	CHECK_NEAR(plan_cost_of(&c, c.truth, NULL), 33.725, 1e-9);
	CHECK_NEAR(plan_cost_of(&c, c.estimate, NULL), 37.225, 1e-9);
	CHECK_NEAR(loss_of(&c, c.estimate, NULL), sum / total + 0.1, 1e-6);

	double costs[4];

	CHECK(!fl_edge_costs(c.solver, c.truth, costs, &error));
	equalities[0].right = 2;
	CHECK(!fl_solver_use_postgres(c.solver, space, &constants, &error));
	CHECK_TEXT(error.message, "equalities[0]: right must be from 0 to 1, not 2");
	CHECK(!fl_flow_loss(c.solver, c.truth, c.truth, costs, NULL, &error));
}

int main(void)
{
	RUN(the_gradient_matches_finite_differences);
	RUN(no_estimate_gets_a_cheaper_plan_than_the_truth);
	RUN(a_plan_lists_each_join_after_its_inputs);
	RUN(extreme_cardinalities_give_finite_numbers);
	RUN(two_tables_cost_what_they_do_by_hand);
	fl_join_space_free(space);
	fl_graph_free(c.graph);
	fl_solver_free(c.solver);
	return check_status();
}
