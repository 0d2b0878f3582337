#include "core/base/csv.h"

#include <string.h>

/* Apostrophes are looked past, so that a text's own are not taken for ours. */
static bool is_formula(const char *text)
{
	text += strspn(text, "'");
	return *text && strchr("=+-@\t\r\n", *text);
}

void fl_csv_add_cell(struct fl_buffer *out, const char *text)
{
	struct fl_buffer cell = { 0 };

	fl_buffer_format(&cell, "%s%s", is_formula(text) ? "'" : "", text);
	if (strpbrk(text, "\",;\t\r\n"))
		fl_buffer_add_quoted(out, fl_buffer_text(&cell), '"');
	else
		fl_buffer_add(out, fl_buffer_text(&cell));
	out->failed |= cell.failed;
	fl_buffer_free(&cell);
}

const char *fl_csv_text(const char *cell)
{
	return cell + (*cell == '\'' && is_formula(cell));
}
