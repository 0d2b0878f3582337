#include "tools/model/encoding.h"

#include <math.h>
#include <string.h>

#include "filter/record/vectors.h"
#include "filter/sql/fields.h"
#include "tools/model/describer.h"
#include "tools/model/recipe.h"

static double *read_postgres(struct fl_record *record, const char *field, size_t count,
			     struct fl_error *error)
{
	double *values = NULL;

	if (fl_record_has(record, FL_PATH(field, "postgres")))
		values = fl_record_numbers(record, FL_PATH(field, "postgres"), count, error);
	else
		fl_error_set(
			error,
			"%s.postgres is missing, and the model takes it as a feature: run ceb-label --estimates-only first",
			field);
	if (values)
		fl_fill_unknown(values, count, NAN);
	return values;
}

static bool check_aliases(const struct fl_query *query, const struct fl_subplans *subplans,
			  struct fl_error *error)
{
	bool same = query->table_count == subplans->alias_count;

	for (size_t i = 0; same && i < query->table_count; i++)
		same = strcmp(query->aliases[i], subplans->aliases[i]) == 0;
	return same || fl_fail(error, "\"tables\" and \"subplans\" do not name the same aliases");
}

bool fl_encode_query(struct fl_encoded_query *encoded, const struct fl_design *design,
		     struct fl_record *record, const struct fl_named_graph *named,
		     struct fl_error *error)
{
	*encoded = (struct fl_encoded_query){ .graph = named->graph };
	return design->recipe->encode(encoded, design, record, named, error);
}

bool fl_encode_sql(struct fl_encoded_query *encoded, const struct fl_feature_style *style,
		   const struct fl_design *design, struct fl_record *record,
		   const struct fl_named_graph *named, struct fl_error *error)
{
	const struct fl_graph *graph = named->graph;
	const size_t count = graph->node_count;
	const bool informed = !design->without[FL_GROUP_POSTGRES];
	const double *costs = NULL;
	double table_estimates[FL_MAX_TABLES];
	struct fl_query query;
	struct fl_describer describer = { .style = style,
					  .design = design,
					  .query = &query,
					  .estimates = informed ? table_estimates : NULL,
					  .description = &encoded->description,
					  .arena = record->arena };

	encoded->has_costs = informed && design->postgres_costs &&
			     fl_record_has(record, FL_PATH("costs", "postgres"));
	if (!fl_query_from_record(record, &query, error) ||
	    !check_aliases(&query, &named->subplans, error))
		return false;
	if (informed) {
		encoded->baseline = read_postgres(record, "cards", count, error);
		if (encoded->baseline && encoded->has_costs)
			costs = read_postgres(record, "costs", count, error);
		if (!encoded->baseline || (encoded->has_costs && !costs))
			return false;
		for (uint32_t i = 0; i < graph->table_count; i++) {
			const uint32_t node = graph->edges[i].to;

			table_estimates[fl_set_first(graph->sets[node])] = encoded->baseline[node];
		}
	}
	style->describe_query(&describer);
	float *context = FL_ARENA_NEW(record->arena, float, count *FL_CONTEXT_WIDTH);
	encoded->context = context;
	encoded->inputs = FL_ARENA_NEW(record->arena, struct fl_input_value,
				       encoded->description.feature_count);
	if (describer.failed || !context || !encoded->inputs)
		return fl_fail_memory(error);
	return fl_context_fill(design, style->context_positions, graph, encoded->baseline, costs,
			       context, error);
}

static struct fl_input_value bind_feature(const struct fl_feature *feature,
					  const struct fl_vocabulary *vocabulary)
{
	const size_t row = fl_map_find_string(&vocabulary->names, feature->name);

	if (row == FL_ABSENT)
		return (struct fl_input_value){ FL_NO_ROW, 0 };
	const double value = feature->role == FL_ROLE_BOUND
				     ? fl_scale_apply(vocabulary->extents[row], feature->value)
				     : feature->value;
	return (struct fl_input_value){ (uint32_t)row, (float)value };
}

void fl_encoded_query_bind(struct fl_encoded_query *encoded, const struct fl_vocabulary *vocabulary)
{
	const struct fl_description *description = &encoded->description;

	encoded->unseen_elements = 0;
	for (size_t i = 0; i < description->element_count; i++) {
		const struct fl_element *element = &description->elements[i];
		bool unseen = false;

		for (uint32_t k = element->first; k < element->end; k++) {
			encoded->inputs[k] = bind_feature(&description->features[k], vocabulary);
			unseen |= encoded->inputs[k].row == FL_NO_ROW &&
				  description->features[k].role != FL_ROLE_VALUE;
		}
		encoded->unseen_elements += unseen;
	}
}
