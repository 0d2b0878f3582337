/* flow-speed [--no-dense] < RECORDS: times Flow-Loss with its gradient, for PostgreSQL's estimates,
 * against the same computation on a dense matrix. Prints the sub-plans of the last record, the mean
 * microseconds a record of each method, their ratio, and how far apart their answers are. */
#include <cblas.h>
#include <lapacke.h>
#include <time.h>

#include "check.h"
#include "core/base/text.h"
#include "filter/record/vectors.h"
#include "loss/cost.h"

#define LEAST_SECONDS 0.002

struct query {
	const struct fl_graph *graph;
	struct fl_solver *solver;
	double *estimate, *truth, *gradient, loss;
	double *matrix, *rows, *cost, *true_cost, *by_cost, *potential, *adjoint;
};

struct totals {
	size_t queries, subplans;
	double sparse, dense, disagreement;
};

static struct fl_error error;

static double processor_seconds(void)
{
	struct timespec now;

	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
	return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static void solve_sparse(struct query *q)
{
	REQUIRE(fl_solver_use(q->solver, q->graph, &error));
	REQUIRE(fl_flow_loss(q->solver, q->estimate, q->truth, &q->loss, q->gradient, &error));
}

static double across(const double *potential, const struct fl_edge *edge)
{
	return (edge->from == FL_SOURCE ? 0 : potential[edge->from]) - potential[edge->to];
}

/* Only the lower triangle is cleared and filled, and the _work functions skip LAPACKE's checks. */
static void factor_dense(struct query *q)
{
	const size_t n = q->graph->node_count;

	for (size_t column = 0; column < n; column++)
		memset(q->matrix + column * n + column, 0, (n - column) * sizeof(double));
	for (size_t e = 0; e < q->graph->edge_count; e++) {
		const size_t from = q->graph->edges[e].from, to = q->graph->edges[e].to;
		const double conductance = 1 / q->cost[e];

		q->matrix[to * n + to] += conductance;
		if (from == FL_SOURCE)
			continue;
		q->matrix[from * n + from] += conductance;
		q->matrix[from < to ? from * n + to : to * n + from] = -conductance;
	}
	REQUIRE(LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'L', (int)n, q->matrix, (int)n) == 0);
}

static void solve_dense(struct query *q)
{
	const struct fl_costing costing = { FL_COST_INDEX, FL_DEFAULT_LAMBDA };
	const struct fl_graph *graph = q->graph;
	const int n = (int)graph->node_count;

	REQUIRE(fl_clamp_rows(graph, q->truth, "truth", q->rows, &error));
	fl_cost_edges(graph, costing, q->rows, q->true_cost);
	REQUIRE(fl_clamp_rows(graph, q->estimate, "estimate", q->rows, &error));
	fl_cost_edges(graph, costing, q->rows, q->cost);
	factor_dense(q);
	memset(q->potential, 0, graph->node_count * sizeof(double));
	memset(q->adjoint, 0, graph->node_count * sizeof(double));
	q->potential[graph->whole] = -1;
	LAPACKE_dpotrs_work(LAPACK_COL_MAJOR, 'L', n, 1, q->matrix, n, q->potential, n);
	q->loss = 0;
	for (size_t e = 0; e < graph->edge_count; e++) {
		const struct fl_edge *edge = &graph->edges[e];
		const double flow = across(q->potential, edge) / q->cost[e];
		const double pull = 2 * q->true_cost[e] * flow / q->cost[e];

		q->loss += q->true_cost[e] * flow * flow;
		q->adjoint[edge->to] -= pull;
		if (edge->from != FL_SOURCE)
			q->adjoint[edge->from] += pull;
	}
	LAPACKE_dpotrs_work(LAPACK_COL_MAJOR, 'L', n, 1, q->matrix, n, q->adjoint, n);
	for (size_t e = 0; e < graph->edge_count; e++) {
		const double conductance = 1 / q->cost[e];
		const double flow = across(q->potential, &graph->edges[e]) * conductance;

		q->by_cost[e] =
			(across(q->adjoint, &graph->edges[e]) - 2 * q->true_cost[e] * flow) * flow *
			conductance;
	}
	fl_cost_gradient(graph, costing, q->rows, q->by_cost, q->gradient);
}

static double time_method(void (*method)(struct query *), struct query *query)
{
	const double start = processor_seconds();
	size_t calls = 0;
	double seconds;

	do {
		for (const size_t goal = 2 * calls + 1; calls < goal; calls++)
			method(query);
		seconds = processor_seconds() - start;
	} while (seconds < LEAST_SECONDS);
	return seconds / (double)calls;
}

/* The memory is touched here, so that neither method is timed faulting it in. */
static double *new_numbers(struct fl_arena *arena, size_t count)
{
	double *numbers = FL_ARENA_NEW(arena, double, count);

	REQUIRE(numbers);
	for (size_t i = 0; i < count; i++)
		numbers[i] = 1;
	return numbers;
}

static void compare_with_dense(struct query sparse, struct fl_arena *arena, struct totals *totals)
{
	const size_t nodes = sparse.graph->node_count, edges = sparse.graph->edge_count;
	struct query dense = sparse;

	dense.matrix = new_numbers(arena, nodes * nodes);
	dense.gradient = new_numbers(arena, nodes);
	dense.rows = new_numbers(arena, nodes);
	dense.potential = new_numbers(arena, nodes);
	dense.adjoint = new_numbers(arena, nodes);
	dense.cost = new_numbers(arena, edges);
	dense.true_cost = new_numbers(arena, edges);
	dense.by_cost = new_numbers(arena, edges);
	totals->dense += time_method(solve_dense, &dense);
	totals->disagreement = fmax(totals->disagreement, fabs(dense.loss / sparse.loss - 1));
	for (size_t node = 0; node < nodes; node++)
		totals->disagreement =
			fmax(totals->disagreement,
			     fabs(dense.gradient[node] - sparse.gradient[node]) / sparse.loss);
}

static void time_record(const struct fl_buffer *line, struct fl_solver *solver, bool dense,
			struct totals *totals)
{
	struct fl_arena arena = { 0 };
	struct fl_record record;
	struct fl_subplans subplans;
	struct query query = { .solver = solver };
	struct fl_graph *graph;

	REQUIRE(fl_record_parse(&record, line->text, line->length, &arena, &error));
	REQUIRE(fl_record_subplans(&record, &subplans, &error));
	query.graph = graph = fl_graph_create(subplans.sets, subplans.count, &error);
	query.truth = fl_record_cards(&record, "true", subplans.count, &error);
	query.estimate = fl_record_cards(&record, "postgres", subplans.count, &error);
	query.gradient = new_numbers(&arena, subplans.count);
	REQUIRE(graph && query.truth && query.estimate);
	fl_fill_unknown(query.truth, subplans.count, NAN);
	fl_fill_unknown(query.estimate, subplans.count, NAN);
	totals->sparse += time_method(solve_sparse, &query);
	if (dense)
		compare_with_dense(query, &arena, totals);
	totals->queries++;
	totals->subplans = subplans.count;
	fl_graph_free(graph);
	fl_arena_free(&arena);
}

int main(int argc, char **argv)
{
	const bool dense = argc < 2 || strcmp(argv[1], "--no-dense") != 0;
	struct fl_solver *solver = fl_solver_create(&error);
	struct fl_buffer line = { 0 };
	struct totals totals = { 0 };
	struct fl_text input;
	bool found = true;

	openblas_set_num_threads(1);
	REQUIRE(solver && fl_text_open(&input, "-", &error));
	while (found) {
		REQUIRE(fl_text_line(&input, &line, &found, &error));
		if (found)
			time_record(&line, solver, dense, &totals);
	}
	REQUIRE(totals.queries > 0);
	printf("%zu %.1f %.1f %.2f %.0e %s\n", totals.subplans,
	       1e6 * totals.sparse / (double)totals.queries,
	       1e6 * totals.dense / (double)totals.queries, totals.dense / totals.sparse,
	       totals.disagreement, openblas_get_corename());
	fl_text_close(&input);
	fl_buffer_free(&line);
	fl_solver_free(solver);
	return 0;
}
