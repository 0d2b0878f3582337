/* Every part of every network, through every loss, against central differences. */
#include "check.h"
#include "filter/record/graph.h"
#include "tools/learn/objective.h"
#include "tools/model/layer.h"

static const char RECORD[] =
	"{\"tables\":["
	"{\"alias\":\"a\",\"table\":\"film\",\"filters\":[\"a.year BETWEEN 1990 AND 2000\",\"a.name LIKE '%x1%'\"]},"
	"{\"alias\":\"b\",\"table\":\"role\",\"filters\":[\"b.kind IN ('x','y') OR b.kind IS NULL\"]},"
	"{\"alias\":\"c\",\"table\":\"role\",\"filters\":[]}],"
	"\"joins\":[{\"aliases\":[\"a\",\"b\"],\"sql\":\"a.id = b.film\"},{\"aliases\":[\"b\",\"c\"],\"sql\":\"b.film = c.film\"}],"
	"\"subplans\":[\"a\",\"b\",\"c\",\"a b\",\"b c\",\"a b c\"],"
	"\"cards\":{\"postgres\":[300,5000,9000,800,20000,4000]}}";

enum { NODES = 6 };

struct rig {
	struct fl_arena arena;
	struct fl_graph_cache graphs;
	struct fl_settings settings;
	struct fl_model model;
	struct fl_example example;
	struct fl_workspace workspace;
	double truth[NODES];
	float log_truth[NODES];
};

static void read_example(struct rig *rig)
{
	static const double truth[NODES] = { 900, 2500, 9000, 70000, 3000, 12000 };
	struct fl_encoded_query *encoded = &rig->example.encoded;
	struct fl_record record;

	REQUIRE(fl_record_parse(&record, RECORD, strlen(RECORD), &rig->arena, NULL));
	const struct fl_named_graph *named = fl_record_graph(&record, &rig->graphs, NULL);
	REQUIRE(named && fl_encode_query(encoded, &rig->model.design, &record, named, NULL));
	for (size_t i = 0; i < encoded->description.feature_count; i++) {
		const char *name = encoded->description.features[i].name;

		if (fl_map_find_string(&rig->model.vocabulary.names, name) == FL_ABSENT)
			REQUIRE(fl_vocabulary_add(&rig->model.vocabulary, name,
						  (struct fl_scale){ -20, 3000 }, NULL));
	}
	fl_encoded_query_bind(encoded, &rig->model.vocabulary);
	for (size_t i = 0; i < NODES; i++) {
		rig->truth[i] = truth[i];
		rig->log_truth[i] = i == 3 ? NAN : (float)log(truth[i]);
	}
	rig->example.truth = rig->truth;
	rig->example.log_truth = rig->log_truth;
	rig->example.optimal_loss = 1000;
	rig->example.weight = 1.5;
}

static void open_rig(struct rig *rig, bool paper, enum fl_architecture architecture,
		     enum fl_loss loss)
{
	struct fl_example *examples[] = { &rig->example };
	const struct fl_dataset dataset = { .splits[FL_TRAIN] = { examples, 1, NODES } };
	struct fl_random random = fl_random_stream(7, "weights");

	*rig = (struct rig){ .settings = { .loss = loss,
					   .design = { .recipe = paper ? &fl_paper_recipe
								       : &fl_default_recipe,
						       .architecture = architecture,
						       .width = 12,
						       .depth = 3,
						       .networks = 1,
						       .highest = 16 } } };
	fl_settings_complete(&rig->settings);
	rig->model.design = rig->settings.design;
	read_example(rig);
	REQUIRE(fl_model_allocate(&rig->model, NULL) &&
		fl_workspace_open(&rig->workspace, &dataset, NULL));
	REQUIRE(fl_solver_set_tolerance(rig->workspace.solver, 1e-10, NULL));
	/* No weight is zero, as some are when training starts. */
	for (size_t i = 0; i < rig->model.layout.size; i++)
		rig->model.weights[i] = (float)(0.6 * (fl_random_unit(&random) - 0.5));
}

static void close_rig(struct rig *rig)
{
	fl_workspace_close(&rig->workspace);
	fl_model_free(&rig->model);
	fl_graph_cache_free(&rig->graphs);
	fl_arena_free(&rig->arena);
}

static double loss_of(struct rig *rig)
{
	const struct fl_model *model = &rig->model;
	double loss = 0;

	REQUIRE(fl_network_forward(&rig->workspace.pass, &model->design, &model->layout,
				   model->weights, &rig->example.encoded, 0, NODES,
				   rig->workspace.logarithms, NULL));
	REQUIRE(fl_objective(&rig->settings, &rig->example, NODES, &rig->workspace, &loss, NULL));
	return loss;
}

static double difference(struct rig *rig, size_t weight, float step)
{
	const float before = rig->model.weights[weight];

	rig->model.weights[weight] = before + step;
	const double above = loss_of(rig);
	rig->model.weights[weight] = before - step;
	const double below = loss_of(rig);
	rig->model.weights[weight] = before;
	return (above - below) / (2 * (double)step);
}

/* A wide step may cross a ReLU's kink and a narrow one drowns in rounding, so each weight takes the
 * better of two. */
static void check_part(struct rig *rig, const float *gradient, size_t first, size_t end)
{
	double size = 0, miss = 0;

	for (size_t i = first; i < end; i++) {
		const double wide = difference(rig, i, 1e-2F) - gradient[i];
		const double narrow = difference(rig, i, 5e-4F) - gradient[i];

		size += (double)gradient[i] * gradient[i];
		miss += fmin(wide * wide, narrow * narrow);
	}
	CHECK(size > 0);
	CHECK_NEAR(sqrt(miss / size), 0, 0.02);
}

static void check_gradient(bool paper, enum fl_architecture architecture, enum fl_loss loss)
{
	struct rig rig;

	open_rig(&rig, paper, architecture, loss);
	const struct fl_layout *layout = &rig.model.layout;
	float *gradient = FL_ARENA_NEW(&rig.arena, float, layout->size);
	bool *touched = FL_ARENA_NEW(&rig.arena, bool, layout->rows);
	const size_t ends[] = { layout->element_layers[0],
				layout->projections[0],
				layout->element_layers[1],
				layout->projections[1],
				layout->element_layers[2],
				layout->projections[2],
				layout->context,
				layout->head_layers,
				(layout->head_layers + layout->shortcut) / 2,
				layout->shortcut,
				layout->output,
				layout->size };

	REQUIRE(gradient && touched);
	loss_of(&rig);
	fl_network_backward(&rig.workspace.pass, rig.workspace.gradient, gradient, touched);
	for (size_t i = 0, first = 0; i < FL_COUNT(ends); i++) {
		if (ends[i] > first) {
			check_part(&rig, gradient, first, ends[i]);
			first = ends[i];
		}
	}
	for (size_t i = 0; i < layout->rows * layout->width; i++)
		CHECK(gradient[i] == 0 || touched[i / layout->width]);
	close_rig(&rig);
}

static void gradients_match_differences_under_squared_log_error(void)
{
	for (int paper = 0; paper < 2; paper++) {
		check_gradient(paper, FL_FCNN, FL_LOSS_QERROR);
		check_gradient(paper, FL_MSCN, FL_LOSS_QERROR);
	}
}

static void gradients_match_differences_through_flow_loss(void)
{
	for (int paper = 0; paper < 2; paper++) {
		check_gradient(paper, FL_FCNN, FL_LOSS_FLOW);
		check_gradient(paper, FL_MSCN, FL_LOSS_FLOW);
	}
}

int main(void)
{
	fl_layer_use_one_thread();
	RUN(gradients_match_differences_under_squared_log_error);
	RUN(gradients_match_differences_through_flow_loss);
	return check_status();
}
