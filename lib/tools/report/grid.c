#include "tools/report/grid.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/utf8.h"

enum { MOST_COLUMNS = 16, LONGEST_CELL = 512 };

struct fl_short_number fl_short_number(double value)
{
	static const char *const suffixes[] = { "", "k", "M", "G" };
	struct fl_short_number number;
	size_t thousands = 0;

	if (value >= 999.5e9) {
		snprintf(number.text, sizeof(number.text), "%.2e", value);
		return number;
	}
	while (value >= 999.5) {
		value /= 1000;
		thousands++;
	}

	int decimals = value < 9.995 ? 2 : value < 99.95 ? 1 : 0;

	snprintf(number.text, sizeof(number.text), "%.*f%s", decimals, value, suffixes[thousands]);
	return number;
}

struct fl_short_number fl_short_count(double value)
{
	struct fl_short_number number;

	if (value < 0 || value >= 999.5)
		return fl_short_number(value);
	snprintf(number.text, sizeof(number.text), "%.0f", value);
	return number;
}

struct fl_short_number fl_short_duration(double ms)
{
	static const struct {
		const char *name;
		double ms, below;
	} units[] = {
		{ "ms", 1, 999.5 }, { "s", 1e3, 120 }, { "min", 60e3, 120 }, { "h", 3600e3, 0 }
	};
	struct fl_short_number duration;
	size_t i = 0;

	while (i + 1 < FL_COUNT(units) && ms / units[i].ms >= units[i].below)
		i++;
	snprintf(duration.text, sizeof(duration.text), "%.16s %s",
		 fl_short_number(ms / units[i].ms).text, units[i].name);
	return duration;
}

static bool is_control(const char *text)
{
	const unsigned char *bytes = (const unsigned char *)text;

	return bytes[0] < ' ' || bytes[0] == 0x7f || (bytes[0] == 0xc2 && bytes[1] < 0xa0);
}

void fl_print_escaped(struct fl_buffer *out, enum fl_markup markup, const char *text)
{
	for (const char *end = text + strlen(text); text < end;) {
		size_t length = fl_utf8_length(text, (size_t)(end - text));

		if (length == 0)
			fl_buffer_add(out, "\uFFFD");
		else if (markup == FL_HTML && strchr("<>&\"'\n\t", *text))
			fl_buffer_format(out, "&#%d;", *text);
		else if (is_control(text))
			fl_buffer_add_char(out, ' ');
		else if (markup == FL_MARKDOWN && strchr("\\`*_[]<>|&~$#", *text))
			fl_buffer_format(out, "\\%c", *text);
		else
			fl_buffer_add_bytes(out, text, length);
		text += length ? length : 1;
	}
}

void fl_print_heading(struct fl_buffer *out, enum fl_markup markup, const char *text)
{
	fl_buffer_add(out, markup == FL_HTML ? "<h2>" : markup == FL_MARKDOWN ? "\n## " : "\n");
	fl_print_escaped(out, markup, text);
	fl_buffer_add(out, markup == FL_HTML ? "</h2>\n" : "\n");
}

void fl_print_paragraph(struct fl_buffer *out, enum fl_markup markup, const char *text)
{
	fl_buffer_add(out, markup == FL_HTML ? "<p>" : markup == FL_MARKDOWN ? "\n" : "");
	fl_print_escaped(out, markup, text);
	fl_buffer_add(out, markup == FL_HTML ? "</p>\n" : "\n");
}

void fl_flush_paragraph(struct fl_buffer *text, enum fl_markup markup, struct fl_buffer *out)
{
	if (text->length > 0)
		fl_print_paragraph(out, markup, text->text);
	out->failed |= text->failed;
	fl_buffer_free(text);
}

void fl_flush_code(struct fl_buffer *text, enum fl_markup markup, struct fl_buffer *out)
{
	if (text->length > 0 && markup == FL_HTML) {
		fl_buffer_add(out, "<pre>");
		fl_print_escaped(out, markup, text->text);
		fl_buffer_add(out, "</pre>\n");
	} else if (text->length > 0) {
		/* Markdown, too, shows an indented line as it is. */
		for (char *rest = NULL, *line = strtok_r(text->text, "\n", &rest); line;
		     line = strtok_r(NULL, "\n", &rest)) {
			fl_buffer_add(out, "\n    ");
			fl_print_escaped(out, FL_TEXT, line);
		}
		fl_buffer_add(out, "\n\n");
	}
	out->failed |= text->failed;
	fl_buffer_free(text);
}

void fl_grid_add(struct fl_grid *table, const char *format, ...)
{
	char text[LONGEST_CELL];
	va_list arguments;

	va_start(arguments, format);
	if (vsnprintf(text, sizeof(text), format, arguments) >= LONGEST_CELL)
		memcpy(text + LONGEST_CELL - sizeof("..."), "...", sizeof("..."));
	va_end(arguments);
	fl_buffer_add_bytes(&table->cells, text, strlen(text) + 1);
	table->cell_count++;
}

void fl_grid_end_headings(struct fl_grid *table)
{
	table->columns = table->cell_count;
}

/* Escapes a cell into `shown`, and returns its width in characters. */
static size_t show_cell(const char *cell, enum fl_markup markup, struct fl_buffer *shown)
{
	size_t width = 0;

	fl_buffer_truncate(shown, 0);
	fl_print_escaped(shown, markup, cell);
	for (const char *byte = fl_buffer_text(shown); *byte; byte++)
		width += (*byte & 0xc0) != 0x80;
	return width;
}

static void print_markdown_rule(const struct fl_grid *table, const size_t *widths,
				struct fl_buffer *out)
{
	for (size_t column = 0; column < table->columns; column++) {
		fl_buffer_add_char(out, '|');
		for (size_t i = 0; i <= widths[column]; i++)
			fl_buffer_add_char(out, '-');
		fl_buffer_add_char(out, column < table->label_columns ? '-' : ':');
	}
	fl_buffer_add(out, "|\n");
}

static void print_aligned(const struct fl_grid *table, enum fl_markup markup, struct fl_buffer *out)
{
	size_t widths[MOST_COLUMNS] = { 0 };
	struct fl_buffer shown = { 0 };
	bool ruled = markup == FL_MARKDOWN;
	const char *cell = table->cells.text;

	for (size_t i = 0; i < table->cell_count; i++, cell += strlen(cell) + 1) {
		size_t width = show_cell(cell, markup, &shown);

		if (width > widths[i % table->columns])
			widths[i % table->columns] = width;
	}
	fl_buffer_add_char(out, '\n');
	cell = table->cells.text;
	for (size_t i = 0; i < table->cell_count; i++, cell += strlen(cell) + 1) {
		size_t column = i % table->columns;
		int padding = (int)(widths[column] - show_cell(cell, markup, &shown));
		bool left = column < table->label_columns, last = column + 1 == table->columns;

		fl_buffer_format(out, "%s%*s%s%*s%s", ruled ? "| " : "", left ? 0 : padding, "",
				 fl_buffer_text(&shown), left && (ruled || !last) ? padding : 0, "",
				 ruled ? (last ? " |\n" : " ") : (last ? "\n" : "  "));
		if (ruled && i + 1 == table->columns)
			print_markdown_rule(table, widths, out);
	}
	out->failed |= shown.failed;
	fl_buffer_free(&shown);
}

static void print_html(const struct fl_grid *table, struct fl_buffer *out)
{
	const char *cell = table->cells.text;

	fl_buffer_add(out, "<div class=scroll><table>");
	for (size_t i = 0; i < table->cell_count; i++, cell += strlen(cell) + 1) {
		size_t column = i % table->columns;

		fl_buffer_format(out, "%s<%s%s>", column == 0 ? "\n<tr>" : "",
				 i < table->columns ? "th" : "td",
				 column < table->label_columns ? " class=label" : "");
		fl_print_escaped(out, FL_HTML, cell);
	}
	fl_buffer_add(out, "\n</table></div>\n");
}

void fl_grid_print(struct fl_grid *table, enum fl_markup markup, struct fl_buffer *out)
{
	if (table->cells.failed || table->columns == 0 || table->columns > MOST_COLUMNS)
		out->failed = true;
	else if (table->cell_count > table->columns && markup == FL_HTML)
		print_html(table, out);
	else if (table->cell_count > table->columns)
		print_aligned(table, markup, out);
	fl_buffer_free(&table->cells);
}
