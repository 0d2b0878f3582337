#include "tools/learn/dataset.h"

#include <math.h>
#include <string.h>

#include "filter/record/constants.h"
#include "filter/record/graph.h"
#include "filter/record/vectors.h"
#include "filter/sql/bind.h"
#include "tools/learn/feature_counts.h"

const char *const fl_split_names[FL_SPLITS] = { "train", "valid", "test" };

/* One thread's graphs, which the examples keep using. */
struct fl_loader {
	struct fl_graph_cache graphs;
	struct fl_solver *solver;
	struct fl_loader *next;
};

struct loading {
	struct fl_dataset *dataset;
	const struct fl_settings *settings;
	struct fl_feature_counts counts;
	struct fl_map names; /* each feature's name, stored once */
	bool any_split;
	size_t failed;
	bool broken; /* memory ran out, so part of the input is missing */
};

/* An example in its record's arena. */
struct reading {
	struct fl_example example;
	enum fl_split split;
	struct fl_scale *extents;
};

bool fl_example_use(const struct fl_example *example, struct fl_solver *solver,
		    struct fl_error *error)
{
	if (example->cost == FL_POSTGRES_COST)
		return fl_solver_use_postgres(solver, example->space, &example->constants, error) ||
		       fl_record_blame(FL_PATH("cost_constants"), error);
	return fl_solver_set_cost_model(solver, (enum fl_cost_model)example->cost,
					FL_DEFAULT_LAMBDA, error) &&
	       fl_solver_use(solver, example->encoded.graph, error);
}

static void *open_loader(void *context, struct fl_error *error)
{
	const struct loading *loading = context;
	struct fl_dataset *dataset = loading->dataset;
	struct fl_loader *loader = FL_ARENA_NEW(&dataset->arena, struct fl_loader, 1);

	if (!loader) {
		(void)fl_fail_memory(error);
		return NULL;
	}
	*loader = (struct fl_loader){ .graphs.keeps_all = true,
				      .graphs.makes_join_spaces =
					      loading->settings->cost == FL_POSTGRES_COST,
				      .solver = fl_solver_create(error),
				      .next = dataset->loaders };
	dataset->loaders = loader;
	return loader->solver ? loader : NULL;
}

static bool read_cost(struct fl_example *example, struct fl_record *record,
		      const struct fl_named_graph *named, enum fl_cost cost, struct fl_error *error)
{
	example->cost = cost;
	if (cost != FL_POSTGRES_COST)
		return true;

	const struct fl_postgres_constants *constants = fl_record_constants(record, named, error);

	if (!constants)
		return false;
	example->space = named->space;
	example->constants = *constants;
	return true;
}

static bool read_truth(struct fl_example *example, struct fl_task *task, const char *name,
		       struct fl_error *error)
{
	struct fl_solver *solver = ((struct fl_loader *)task->worker)->solver;
	const struct fl_graph *graph = example->encoded.graph;
	double *truth = fl_record_cards(task->record, name, graph->node_count, error);

	example->truth = truth;
	example->log_truth = FL_ARENA_NEW(task->arena, float, graph->node_count);
	if (!truth || !example->log_truth)
		return truth && fl_fail_memory(error);
	for (uint32_t i = 0; i < graph->node_count; i++)
		example->log_truth[i] = isnan(truth[i]) ? NAN : (float)log(fmax(truth[i], 1));
	if (fl_fill_unknown(truth, graph->node_count, NAN) == graph->node_count)
		return fl_fail(error, "cards.%s holds no known count", name);
	return fl_example_use(example, solver, error) &&
	       fl_plan_cost(solver, truth, truth, &example->optimal_cost, NULL, error) &&
	       fl_flow_loss(solver, truth, truth, &example->optimal_loss, NULL, error);
}

/* A bound is scaled by its column's range where the record has one, else by the bounds seen. */
static struct fl_scale extent_of(struct fl_record *record, const struct fl_feature *feature)
{
	struct fl_scale extent = { 0, 1 };

	if (feature->role != FL_ROLE_BOUND)
		return extent;
	json_t *range = feature->column
				? fl_record_json(record, FL_PATH("ranges", feature->column), NULL)
				: NULL;
	if (!range || json_unpack(range, "[FF!]", &extent.low, &extent.high) != 0)
		extent = (struct fl_scale){ feature->value, feature->value };
	json_decref(range);
	return extent;
}

static bool read_split(struct fl_record *record, enum fl_split *split, struct fl_error *error)
{
	const char *name = fl_record_label(record, "split", "train");

	for (*split = FL_TRAIN; *split < FL_SPLITS; ++*split)
		if (strcmp(name, fl_split_names[*split]) == 0)
			return true;
	return fl_fail(error, "split \"%.100s\" is not train, valid or test", name);
}

static bool read_example(struct fl_task *task, struct fl_error *error)
{
	const struct fl_settings *settings = ((const struct loading *)task->context)->settings;
	struct fl_loader *loader = task->worker;
	struct reading *reading = FL_ARENA_NEW(task->arena, struct reading, 1);

	if (!reading)
		return fl_fail_memory(error);
	if (!read_split(task->record, &reading->split, error))
		return false;
	if (reading->split == FL_TEST && !settings->curves)
		return true;
	struct fl_example *example = &reading->example;
	const struct fl_named_graph *named = fl_record_graph(task->record, &loader->graphs, error);
	if (!named ||
	    !fl_encode_query(&example->encoded, &settings->design, task->record, named, error) ||
	    !read_cost(example, task->record, named, settings->cost, error) ||
	    !read_truth(example, task, settings->truth, error))
		return false;
	example->subplans = &named->subplans;
	example->id = fl_record_label(task->record, "id", "a query with no id");
	example->sql = settings->conninfo ? fl_record_string(task->record, FL_PATH("sql")) : "";
	if (!example->sql)
		return fl_fail(error, "there is no \"sql\", which priorities from PPC need");
	example->sql = fl_sql_bind(task->record, example->sql, FL_PATH("params"), error);
	if (!example->sql)
		return false;

	const struct fl_description *description = &example->encoded.description;
	reading->extents = FL_ARENA_NEW(task->arena, struct fl_scale, description->feature_count);
	if (!reading->extents)
		return fl_fail_memory(error);
	for (size_t i = 0; i < description->feature_count; i++)
		reading->extents[i] = extent_of(task->record, &description->features[i]);
	task->result = reading;
	return true;
}

/* A copy in the dataset's arena; NULL for NULL. */
static void *keep(struct loading *loading, const void *items, size_t count, size_t size)
{
	void *copy = items ? fl_arena_alloc(&loading->dataset->arena, count, size) : NULL;

	loading->broken |= items && !copy;
	return copy ? memcpy(copy, items, count * size) : NULL;
}

static void keep_constants(struct loading *loading, struct fl_postgres_constants *constants)
{
	constants->tables = keep(loading, constants->tables, constants->table_count,
				 sizeof(*constants->tables));
	constants->columns = keep(loading, constants->columns, constants->column_count,
				  sizeof(*constants->columns));
	constants->equalities = keep(loading, constants->equalities, constants->equality_count,
				     sizeof(*constants->equalities));
	constants->indexes = keep(loading, constants->indexes, constants->index_count,
				  sizeof(*constants->indexes));
}

static struct fl_example *keep_example(struct loading *loading, struct fl_example *example)
{
	const struct fl_design *design = &loading->settings->design;
	struct fl_encoded_query *encoded = &example->encoded;
	struct fl_description *description = &encoded->description;
	const size_t nodes = encoded->graph->node_count, features = description->feature_count;

	for (size_t i = 0; i < features && !loading->broken; i++) {
		const size_t name =
			fl_map_add_string(&loading->names, description->features[i].name);

		loading->broken = name == FL_ABSENT;
		description->features[i].name =
			loading->broken ? "" : loading->names.keys[name].text;
		description->features[i].column = NULL;
	}
	description->features =
		keep(loading, description->features, features, sizeof(struct fl_feature));
	description->elements = keep(loading, description->elements, description->element_count,
				     sizeof(struct fl_element));
	encoded->inputs = keep(loading, encoded->inputs, features, sizeof(struct fl_input_value));
	encoded->baseline = keep(loading, encoded->baseline, nodes, sizeof(double));
	encoded->context = keep(loading, encoded->context, nodes,
				design->recipe->shape(design).context_width * sizeof(float));
	example->truth = keep(loading, example->truth, nodes, sizeof(double));
	example->log_truth = keep(loading, example->log_truth, nodes, sizeof(float));
	example->id = keep(loading, example->id, strlen(example->id) + 1, 1);
	example->sql = keep(loading, example->sql, strlen(example->sql) + 1, 1);
	keep_constants(loading, &example->constants);
	return keep(loading, example, 1, sizeof(*example));
}

static bool add_example(struct fl_task *task, struct fl_error *error)
{
	struct loading *loading = task->context;
	struct reading *reading = task->result;
	const bool has_split = fl_record_has(task->record, FL_PATH("split"));

	loading->failed += task->failed;
	/* Records with no split are for training only until one with a split turns up. */
	if (has_split && !loading->any_split) {
		loading->dataset->splits[FL_TRAIN] = (struct fl_examples){ 0 };
		fl_feature_counts_free(&loading->counts);
	}
	loading->any_split |= has_split;
	if (task->failed || !reading || has_split != loading->any_split)
		return true;

	struct fl_examples *examples = &loading->dataset->splits[reading->split];
	loading->broken =
		reading->split == FL_TRAIN &&
		!fl_feature_counts_add(&loading->counts, &reading->example.encoded.description,
				       reading->extents, error);
	struct fl_example *example = keep_example(loading, &reading->example);
	examples->items = fl_arena_grow(&loading->dataset->arena, examples->items, examples->count,
					sizeof(*examples->items));
	loading->broken |= !examples->items;
	if (loading->broken)
		return fl_fail_memory(error);
	examples->items[examples->count++] = example;
	examples->nodes += example->encoded.graph->node_count;
	return true;
}

/* Fixes what the design takes from the data, and gives the queries weights with a mean of 1. */
static void survey(const struct fl_examples *examples, const struct fl_training_recipe *recipe,
		   struct fl_design *design)
{
	double total = 0;

	design->lowest = INFINITY;
	design->highest = 0;
	design->postgres_costs = false;
	for (size_t i = 0; i < examples->count; i++) {
		struct fl_example *example = examples->items[i];

		for (uint32_t node = 0; node < example->encoded.graph->node_count; node++) {
			design->lowest = fmin(design->lowest, example->log_truth[node]);
			design->highest = fmax(design->highest, example->log_truth[node]);
		}
		design->postgres_costs |= example->encoded.has_costs;
		example->weight = pow(1 + example->optimal_cost, recipe->emphasis);
		total += example->weight;
	}
	for (size_t i = 0; i < examples->count; i++)
		examples->items[i]->weight *= (double)examples->count / total;
}

static bool prepare(struct loading *loading, struct fl_model *model, struct fl_error *error)
{
	struct fl_examples *splits = loading->dataset->splits;

	if (splits[FL_TRAIN].count == 0)
		return fl_fail(error, "there is nothing to train on: give labelled records%s",
			       loading->any_split ? " whose split is \"train\""
						  : ", as ceb-label writes them");
	if (!fl_feature_counts_choose(&loading->counts, &model->vocabulary, error))
		return false;
	model->design = loading->settings->design;
	survey(&splits[FL_TRAIN], &loading->settings->recipe, &model->design);
	for (size_t split = 0; split < FL_SPLITS; split++)
		for (size_t i = 0; i < splits[split].count; i++)
			fl_encoded_query_bind(&splits[split].items[i]->encoded, &model->vocabulary);
	return true;
}

int fl_dataset_load(struct fl_dataset *dataset, const struct fl_filter *filter,
		    const struct fl_settings *settings, struct fl_model *model)
{
	struct loading loading = { .dataset = dataset, .settings = settings };
	struct fl_filter reader = *filter;
	struct fl_error error;

	reader.consumes = reader.counts_failures = true;
	reader.context = &loading;
	reader.open_worker = open_loader;
	reader.work = read_example;
	reader.collect = add_example;
	int status = fl_filter_run(&reader);
	if (status != FL_EXIT_CANNOT_START && !loading.broken) {
		if (loading.failed > 0)
			fl_filter_warn(filter, "failed records are left out: %zu", loading.failed);
		if (!prepare(&loading, model, &error))
			status = fl_filter_give_up(filter, &error);
	}
	if (status == FL_EXIT_CANNOT_START || loading.broken)
		dataset->splits[FL_TRAIN].count = 0;
	fl_feature_counts_free(&loading.counts);
	fl_map_free(&loading.names);
	return status;
}

void fl_dataset_free(struct fl_dataset *dataset)
{
	for (struct fl_loader *loader = dataset->loaders; loader; loader = loader->next) {
		fl_graph_cache_free(&loader->graphs);
		fl_solver_free(loader->solver);
	}
	fl_arena_free(&dataset->arena);
	*dataset = (struct fl_dataset){ 0 };
}
