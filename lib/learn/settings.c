#include "learn/settings.h"

enum { EPOCHS = 10, MOST_EPOCHS = 100, QUERIES_TO_SEE = 10000 };

static const struct fl_recipe PAPER = {
	.batch = 4, .learning_rate = 1e-4, .weight_decay = 0.01, .clip = 20
};

/* Chosen on CEB-IMDb; flowloss-results(7) says what each part is worth. */
static const struct fl_recipe DEFAULT = { .batch = 8,
					  .learning_rate = 2e-3,
					  .weight_decay = 0.01,
					  .clip = 1,
					  .anneals = true,
					  .anchor = 0.03,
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
	const size_t needed = QUERIES_TO_SEE / training_queries;

	if (settings->epochs > 0)
		return settings->epochs;
	return needed < EPOCHS ? EPOCHS : needed > MOST_EPOCHS ? MOST_EPOCHS : needed;
}
