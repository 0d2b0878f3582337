#include "filter/record/scores.h"

#include <math.h>
#include <string.h>

#include "filter/record/vectors.h"
#include "loss/flowloss.h"

/* Allows for a score that another tool has rounded. */
static const double TOLERANCE = 1e-9;

void fl_scores_outdate(struct fl_record *record, const char *name)
{
	fl_record_remove(record,
			 strcmp(name, "true") == 0 ? FL_PATH("scores") : FL_PATH("scores", name));
}

void fl_scores_rebase(struct fl_record *record, const char *truth, const char *const *fields,
		      double value)
{
	const double earlier = fl_record_number(record, FL_PATH("scores", truth, fields[0]));
	const char *const *names;

	if (fabs(earlier - value) <= TOLERANCE * value)
		return;
	const size_t count = fl_record_names(record, FL_PATH("scores"), &names);
	for (size_t i = 0; i < count; i++)
		for (const char *const *field = fields; *field; field++)
			fl_record_remove(record, FL_PATH("scores", names[i], *field));
}

double *fl_scores_read_cards(struct fl_task *task, const char *name, const char *truth,
			     size_t count, double unknown, struct fl_error *error)
{
	double *cards = fl_record_cards(task->record, name, count, error);

	if (!cards || fl_fill_unknown(cards, count, unknown) < count || !isnan(unknown))
		return cards;
	if (strcmp(name, truth) == 0) {
		fl_error_set(
			error,
			"cards.%s is all null, so there is nothing to score against: label the query again, or give --unknown",
			name);
		return NULL;
	}
	fl_task_warn(task, false, "cards.%s is all null; each counts as 10", name);
	return cards;
}
