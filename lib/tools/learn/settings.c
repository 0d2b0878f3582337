#include "tools/learn/settings.h"

enum { MOST_EPOCHS = 100, QUERIES_TO_SEE = 10000 };

void fl_settings_complete(struct fl_settings *settings)
{
	settings->recipe = settings->design.recipe->training;
	settings->design.recipe->complete_design(&settings->design);
}

size_t fl_settings_epochs(const struct fl_settings *settings, size_t training_queries)
{
	const size_t needed = QUERIES_TO_SEE / training_queries, fewest = settings->recipe.epochs;

	if (settings->epochs > 0)
		return settings->epochs;
	return needed < fewest ? fewest : needed > MOST_EPOCHS ? MOST_EPOCHS : needed;
}
