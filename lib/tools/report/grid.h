/* A table of text, and the ways to print one. Any text is safe in a cell. */
#ifndef FL_REPORT_GRID_H
#define FL_REPORT_GRID_H

#include "core/base/buffer.h"

enum fl_markup { FL_TEXT, FL_MARKDOWN, FL_HTML };

/* Cells are added row by row, headings first. Running out of memory fails the printing. */
struct fl_grid {
	size_t label_columns; /* the first columns hold words; the others, numbers */
	size_t columns;
	struct fl_buffer cells; /* each ends in a NUL */
	size_t cell_count;
};

void fl_grid_add(struct fl_grid *table, const char *format, ...) FL_PRINTF(2, 3);

/* Ends the row of headings, which sets the number of columns. */
void fl_grid_end_headings(struct fl_grid *table);

/* Prints the table, unless it has only headings, and frees it. */
void fl_grid_print(struct fl_grid *table, enum fl_markup markup, struct fl_buffer *out);

void fl_print_heading(struct fl_buffer *out, enum fl_markup markup, const char *text);
void fl_print_paragraph(struct fl_buffer *out, enum fl_markup markup, const char *text);

/* These print `text`, unless it is empty, and free it. Code is lines to be typed as they stand. */
void fl_flush_paragraph(struct fl_buffer *text, enum fl_markup markup, struct fl_buffer *out);
void fl_flush_code(struct fl_buffer *text, enum fl_markup markup, struct fl_buffer *out);

/* Adds `text` so that it shows as it is: never as markup, nor as a terminal's control sequence. */
void fl_print_escaped(struct fl_buffer *out, enum fl_markup markup, const char *text);

struct fl_short_number {
	char text[32];
};

/* About three significant digits, with k, M and G for thousands, millions and billions. */
struct fl_short_number fl_short_number(double value);

/* The same, but a number under 1,000 is whole. */
struct fl_short_number fl_short_count(double value);

/* About three significant digits, and "ms", "s", "min" or "h". */
struct fl_short_number fl_short_duration(double ms);

#endif
