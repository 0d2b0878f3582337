/* The paper's FCNN and MSCN, with its features, output and optimiser, and nothing beyond them. */
#include <string.h>

#include "core/base/random.h"
#include "tools/model/describer.h"
#include "tools/model/recipe.h"
#include "tools/model/storage.h"

/* Constants are hashed into this many bins, and so are a pattern's n-grams. */
enum { BINS = 10, LONGEST_GRAM = 3 };

static void mark_bin(bool bins[BINS], const char *text, size_t length)
{
	bins[fl_hash(text, length, 0) % BINS] = true;
}

static void add_bins(struct fl_describer *describer, const bool bins[BINS], const char *column,
		     const char *test)
{
	for (unsigned bin = 0; bin < BINS; bin++)
		if (bins[bin])
			fl_describer_add(describer, FL_ROLE_PLAIN, 1, "%s %s bin %u", column, test,
					 bin);
}

static void describe_values(struct fl_describer *describer, const struct fl_predicate *leaf,
			    const char *column, const char *test)
{
	bool bins[BINS] = { false };

	for (size_t i = 1; i < leaf->operand_count; i++) {
		const struct fl_operand *operand = &leaf->operands[i];

		if (operand->kind == FL_OPERAND_CONSTANT)
			mark_bin(bins, operand->constant.text, strlen(operand->constant.text));
	}
	add_bins(describer, bins, column, test);
}

static void describe_pattern(struct fl_describer *describer, const char *pattern,
			     const char *column, const char *test)
{
	bool bins[BINS] = { false };

	for (const char *at = pattern; *at; at++)
		for (size_t length = 1;
		     length <= LONGEST_GRAM && at[length - 1] && at[length - 1] != '%'; length++)
			mark_bin(bins, at, length);
	add_bins(describer, bins, column, test);
}

/* Each filter is an element of its own. */
static void describe_filters(struct fl_describer *describer)
{
	for (size_t index = 0; index < describer->query->table_count; index++) {
		const struct fl_table *table = &describer->query->tables[index];

		for (size_t i = 0; i < table->filter_count; i++) {
			fl_describer_open_element(describer, FL_ELEMENT_PREDICATE, fl_set_of(index),
						  0);
			fl_describe_filter(describer, &table->filters[i]);
		}
	}
}

static void describe_query(struct fl_describer *describer)
{
	const bool *without = describer->design->without;

	for (size_t i = 0; i < describer->query->table_count; i++) {
		const double size = fl_describe_table(describer, i);

		if (describer->estimates && !without[FL_GROUP_TABLES])
			fl_describer_add(describer, FL_ROLE_PLAIN, FL_LOG_SCALE * size,
					 "estimate of %s", describer->query->tables[i].name);
	}
	if (!without[FL_GROUP_JOINS])
		fl_describe_written_joins(describer);
	if (!without[FL_GROUP_PREDICATES])
		describe_filters(describer);
}

static bool encode(struct fl_encoded_query *encoded, const struct fl_design *design,
		   struct fl_record *record, const struct fl_named_graph *named,
		   struct fl_error *error)
{
	static const struct fl_feature_style style = { .context_positions = FL_CONTEXT_OF_PAPER,
						       .describe_query = describe_query,
						       .describe_values = describe_values,
						       .describe_pattern = describe_pattern };

	return fl_encode_sql(encoded, &style, design, record, named, error);
}

static struct fl_network_shape shape(const struct fl_design *design)
{
	const bool mscn = design->architecture == FL_MSCN;

	return (struct fl_network_shape){ .encoded_kinds = mscn ? FL_ELEMENT_KINDS : 0,
					  .pooling = mscn ? FL_POOL_MEAN : FL_POOL_SUM,
					  .context_width = FL_CONTEXT_WIDTH,
					  .output = &fl_count_output };
}

static void complete_design(struct fl_design *design)
{
	design->postgres_costs = true;
	if (design->architecture == FL_FCNN)
		fl_design_default_sizes(design, 512, 4, 1);
	else
		fl_design_default_sizes(design, 256, 2, 1);
}

/* A step over whole queries is noisier than the paper's, over sub-plans drawn from anywhere.
 * Averaging takes that noise out of the model, and leaves the optimiser as it was. */
const struct fl_recipe fl_paper_recipe = {
	.training = { .epochs = 15,
		      .batch = 2,
		      .learning_rate = 1e-4,
		      .weight_decay = 0.01,
		      .clip = 20,
		      .averages = true,
		      .weighs_subplans = true },
	.complete_design = complete_design,
	.encode = encode,
	.shape = shape,
	.write = fl_model_encode,
};
