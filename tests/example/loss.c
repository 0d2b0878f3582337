#include <flowloss.h>
#include <stdio.h>

int main(void)
{
	const char *const subplans[] = { "a", "b", "c", "a b", "a c", "a b c" };
	const double truth[] = { 100, 50, 20, 500, 800, 300 };
	const double estimate[] = { 100, 50, 20, 700, 600, 300 };
	double cost, loss, gradient[6];
	struct fl_error error;
	struct fl_graph *graph = fl_graph_create_named(subplans, 6, &error);
	struct fl_solver *solver = graph ? fl_solver_create(&error) : NULL;
	const bool ok = solver && fl_solver_use(solver, graph, &error) &&
			fl_plan_cost(solver, estimate, truth, &cost, NULL, &error) &&
			fl_flow_loss(solver, estimate, truth, &loss, gradient, &error);

	if (ok) {
		printf("P-Cost %.2f, Flow-Loss %.2f\n", cost, loss);
		for (int i = 0; i < 6; i++)
			printf("%-5s %7.2f\n", subplans[i], gradient[i]);
	} else {
		fprintf(stderr, "%s\n", error.message);
	}
	fl_solver_free(solver);
	fl_graph_free(graph);
	return !ok;
}
