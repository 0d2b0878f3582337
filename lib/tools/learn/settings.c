#include "tools/learn/settings.h"

enum { MOST_EPOCHS = 100, QUERIES_TO_SEE = 10000 };

/* A step over whole queries is noisier than one over sub-plans drawn from anywhere. Averaging takes
 * that noise out of the model, and leaves the optimiser as it was. */
static const struct fl_recipe PAPER = { .epochs = 15,
					.batch = 2,
					.learning_rate = 1e-4,
					.weight_decay = 0.01,
					.clip = 20,
					.averages = true };

/* Chosen on CEB-IMDb; flowloss-results(7) says how. */
static const struct fl_recipe DEFAULT = { .epochs = 10,
					  .batch = 8,
					  .learning_rate = 2e-3,
					  .weight_decay = 0.01,
					  .clip = 1,
					  .anneals = true,
					  .anchor = 0.1,
					  .emphasis = 0.5 };

void fl_settings_complete(struct fl_settings *settings)
{
	struct fl_design *design = &settings->design;
	const bool fcnn = design->architecture == FL_FCNN;

	settings->recipe = design->paper ? PAPER : DEFAULT;
	design->postgres_costs = design->paper;
	if (design->width == 0)
		design->width = !design->paper ? 128 : fcnn ? 512 : 256;
	if (design->depth == 0)
		design->depth = design->paper && fcnn ? 4 : 2;
	if (design->members == 0)
		design->members = design->paper ? 1 : 2;
}

size_t fl_settings_epochs(const struct fl_settings *settings, size_t training_queries)
{
	const size_t needed = QUERIES_TO_SEE / training_queries, fewest = settings->recipe.epochs;

	if (settings->epochs > 0)
		return settings->epochs;
	return needed < fewest ? fewest : needed > MOST_EPOCHS ? MOST_EPOCHS : needed;
}
