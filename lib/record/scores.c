#include "record/scores.h"

#include <math.h>
#include <string.h>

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
