#include "tools/capture/skipped.h"

void fl_skipped_add(struct fl_skipped *skipped, const struct fl_call *call, const char *cause)
{
	size_t number = fl_map_find_string(&skipped->causes, cause);

	if (number == FL_ABSENT)
		number = fl_map_add_string(&skipped->causes,
					   skipped->causes.count + 1 < FL_MAX_SKIP_CAUSES
						   ? cause
						   : "various other causes");
	if (number == FL_ABSENT)
		return;

	struct fl_skip_count *count = &skipped->counts[number];

	if (count->calls == 0)
		*count = (struct fl_skip_count){ .path = call->path, .line = call->line };
	count->calls += call->count;
}
