#include "filter/db/rows.h"

#include <math.h>
#include <string.h>

#include "core/base/set.h"

/* The planner's own ceiling on rows. */
#define MOST_ROWS 1e100

static void add_alias(struct fl_buffer *list, const char *alias)
{
	/* A bare "2:" would start a block's sub-plans. */
	if (strpbrk(alias, " \t\r\n\";=:"))
		fl_buffer_add_quoted(list, alias, '"');
	else
		fl_buffer_add(list, alias);
}

void fl_db_list_subplan(struct fl_buffer *list, const char *const *aliases, uint64_t set)
{
	if (list->length > 0)
		fl_buffer_add_char(list, ';');
	FL_SET_FOREACH(table, set) {
		add_alias(list, aliases[table]);
		if (fl_set_next(set, table) < FL_MAX_TABLES)
			fl_buffer_add_char(list, ' ');
	}
}

void fl_db_list_rows(struct fl_buffer *list, const char *const *aliases, uint64_t set, double rows)
{
	fl_db_list_subplan(list, aliases, set);
	fl_buffer_add_char(list, '=');
	/* The planner rounds in the same way, and whole numbers are short. */
	fl_buffer_add_number(list, rint(fmin(rows, MOST_ROWS)));
}
