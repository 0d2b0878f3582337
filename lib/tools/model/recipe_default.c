/* The default recipe: a correction to PostgreSQL's estimate, meant to give good plans on new
 * templates too. ceb-train(1) lists how it differs from the paper's. */
#include <math.h>

#include "tools/model/describer.h"
#include "tools/model/recipe.h"
#include "tools/model/storage.h"

/* With five unseen tables or joins, half of the correction remains. */
#define SHRINKAGE_PER_UNSEEN_ELEMENT 0.2

static void describe_values(struct fl_describer *describer, const struct fl_predicate *leaf,
			    const char *column, const char *test)
{
	const double count = (double)leaf->operand_count - 1;

	for (size_t i = 1; i < leaf->operand_count; i++)
		if (leaf->operands[i].kind == FL_OPERAND_CONSTANT)
			fl_describer_add(describer, FL_ROLE_VALUE, 1 / sqrt(count),
					 "%s %s value %s", column, test,
					 leaf->operands[i].constant.text);
	fl_describer_add(describer, FL_ROLE_PLAIN, log(count) / 2, "%s %s count", column, test);
}

static void describe_pattern(struct fl_describer *describer, const char *pattern,
			     const char *column, const char *test)
{
	fl_describer_add(describer, FL_ROLE_VALUE, 1, "%s %s value %s", column, test, pattern);
}

/* A table's element carries its filters. */
static void describe_table(struct fl_describer *describer, size_t index)
{
	const bool *without = describer->design->without;
	const struct fl_table *table = &describer->query->tables[index];
	const double size = fl_describe_table(describer, index);

	/* Scaled, this is 0 for the whole table and 1 for its most selective filter. */
	if (describer->estimates && !without[FL_GROUP_TABLES])
		fl_describer_add(describer, FL_ROLE_BOUND, -size, "selectivity of %s", table->name);
	if (!without[FL_GROUP_PREDICATES])
		for (size_t i = 0; i < table->filter_count; i++)
			fl_describe_filter(describer, &table->filters[i]);
}

static void describe_query(struct fl_describer *describer)
{
	for (size_t i = 0; i < describer->query->table_count; i++)
		describe_table(describer, i);
	if (!describer->design->without[FL_GROUP_JOINS])
		fl_describe_implied_joins(describer);
}

static bool encode(struct fl_encoded_query *encoded, const struct fl_design *design,
		   struct fl_record *record, const struct fl_named_graph *named,
		   struct fl_error *error)
{
	static const struct fl_feature_style style = { .context_positions = FL_CONTEXT_WIDTH,
						       .describe_query = describe_query,
						       .describe_values = describe_values,
						       .describe_pattern = describe_pattern,
						       .names_bounds = true };

	return fl_encode_sql(encoded, &style, design, record, named, error);
}

static struct fl_network_shape shape(const struct fl_design *design)
{
	const bool mscn = design->architecture == FL_MSCN;
	const bool corrects = !design->without[FL_GROUP_POSTGRES];

	return (struct fl_network_shape){
		.encoded_kinds = mscn ? FL_ELEMENT_PREDICATE : 0,
		.joins_see_tables = mscn,
		.pooling = FL_POOL_SUM_BY_KEY,
		.context_width = FL_CONTEXT_WIDTH,
		.has_shortcut = true,
		.output = corrects ? &fl_correction_output : &fl_count_output,
		.shrinkage = corrects ? SHRINKAGE_PER_UNSEEN_ELEMENT : 0,
	};
}

static void complete_design(struct fl_design *design)
{
	design->disjunctions = true;
	fl_design_default_sizes(design, 128, 2, 2);
}

/* Tuned on validation queries of CEB-IMDb; see flowloss-results(7). */
const struct fl_recipe fl_default_recipe = {
	.training = { .epochs = 10,
		      .batch = 8,
		      .learning_rate = 2e-3,
		      .weight_decay = 0.01,
		      .clip = 1,
		      .anneals = true,
		      .logarithmic = true,
		      .anchor = 0.1,
		      .emphasis = 0.5 },
	.complete_design = complete_design,
	.encode = encode,
	.shape = shape,
	.write = fl_model_encode,
};
