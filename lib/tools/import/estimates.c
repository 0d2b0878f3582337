#include "tools/import/estimates.h"

#include <string.h>
#include <strings.h>

#include "core/base/csv.h"
#include "filter/record/cells.h"
#include "filter/record/paths.h"
#include "filter/record/reader.h"
#include "tools/import/values.h"

/* How far down a header may stand, below a title or comments. */
enum { MAX_LINES_BEFORE_HEADER = 10, MAX_LEADING_BYTES = 1 << 20 };

static const char SEPARATORS[] = ",;\t|";

struct columns {
	size_t id, aliases, value, sql; /* FL_ABSENT if there is none */
};

struct reading {
	struct fl_estimates *estimates;
	const char *column, *name;
	struct fl_reader reader;
	struct fl_buffer row, more; /* the row in hand, and a line to add to it */
	struct fl_arena cells;	    /* the row's */
	size_t line;		    /* where it starts */
	struct fl_number_context numbers;
	struct fl_error *error;
};

/* Whether `name` is one of `words`, but for letter case, spaces and underscores. */
static bool is_called(const char *name, const char *const *words)
{
	char squeezed[16];
	size_t length = 0;

	for (; *name && length < sizeof(squeezed) - 1; name++)
		if (*name != ' ' && *name != '_' && *name != '-')
			squeezed[length++] = *name;
	squeezed[length] = '\0';
	for (; *words; words++)
		if (strcasecmp(squeezed, *words) == 0)
			return true;
	return false;
}

#define WORDS(...) ((const char *const[]){ __VA_ARGS__, NULL })

static struct columns find_keys(const struct fl_cells *names)
{
	struct columns columns = { FL_ABSENT, FL_ABSENT, FL_ABSENT, FL_ABSENT };

	for (size_t i = names->count; i-- > 0;) {
		const char *name = names->texts[i];

		if (is_called(name, WORDS("id", "queryid", "qid")) ||
		    (columns.id == FL_ABSENT && is_called(name, WORDS("query"))))
			columns.id = i;
		else if (is_called(name, WORDS("aliases", "tables", "subplan")))
			columns.aliases = i;
	}
	for (size_t i = 0; i < names->count; i++)
		if (is_called(names->texts[i], WORDS("sql")) ||
		    (columns.sql == FL_ABSENT && i != columns.id &&
		     is_called(names->texts[i],
			       WORDS("query", "querytext", "querysql", "sqltext", "statement"))))
			columns.sql = i;
	return columns;
}

/* How surely a column of this name holds the estimates; 0 if it cannot. */
static int rank_column(const struct reading *reading, const char *name)
{
	if (reading->column)
		return (strcmp(name, reading->column) == 0) +
		       (strcasecmp(name, reading->column) == 0);
	if (fl_path_has_suffix(name, "estimate") || fl_path_has_suffix(name, "estimates"))
		return strcasestr(name, reading->name) ||
				       is_called(name, WORDS("estimate", "estimates"))
			       ? 3
			       : 2;
	if (strcasecmp(name, reading->name) == 0)
		return 2;
	/* What ceb-export or a data frame's index put there. */
	return !is_called(
		name, WORDS("", "sql", "query", "template", "split", "format", "true", "postgres"));
}

static struct fl_estimate_list *list_for(struct fl_estimates *estimates, const char *id)
{
	size_t count = estimates->ids.count,
	       number = id ? fl_map_add_string(&estimates->ids, id) : 0;

	if (!id)
		return &estimates->in_order;
	if (number == count)
		estimates->by_id = fl_arena_grow(&estimates->arena, estimates->by_id, count,
						 sizeof(*estimates->by_id));
	return number == FL_ABSENT || !estimates->by_id ? NULL : &estimates->by_id[number];
}

/* `id` and `aliases` are both NULL for a number without a key. `sql` may be empty. */
static bool add_estimate(struct reading *reading, const char *id, const char *aliases,
			 const char *sql, const char *number)
{
	struct fl_arena *arena = &reading->estimates->arena;
	struct fl_estimate_list *list = list_for(reading->estimates, id);
	struct fl_estimate *estimate = FL_ARENA_NEW(arena, struct fl_estimate, 1);

	if (!list || !estimate)
		return fl_fail_memory(reading->error);
	estimate->line = reading->line;
	if (!(estimate->text = fl_arena_string(arena, number)) ||
	    (*sql && !(estimate->sql = fl_arena_string(arena, sql))) ||
	    (aliases && !(estimate->aliases = fl_arena_string(arena, aliases))))
		return fl_fail_memory(reading->error);
	*(list->last ? &list->last->next : &list->first) = estimate;
	list->last = estimate;
	list->count++;
	if (reading->estimates->in_order.count > 0 && reading->estimates->ids.count > 0)
		return fl_fail(reading->error,
			       "some estimates have an id and aliases, and some do not");
	return true;
}

static const char *cell_at(const struct fl_cells *cells, size_t column)
{
	return column < cells->count ? cells->texts[column] : "";
}

static bool add_keyed(struct reading *reading, const struct fl_cells *cells, struct columns columns)
{
	const char *id = cell_at(cells, columns.id), *aliases = cell_at(cells, columns.aliases);

	if (!*id || !*aliases)
		return fl_fail(reading->error, "the row has no %s", *id ? "aliases" : "id");

	/* A data frame writes query 7 as 7.0. */
	size_t digits = strspn(id, "0123456789");

	if (digits > 0 && strcmp(id + digits, ".0") == 0)
		id = fl_arena_copy(&reading->cells, id, digits);
	if (!id)
		return fl_fail_memory(reading->error);
	for (size_t i = 0; i < cells->count; i++)
		if (i != columns.id && i != columns.aliases && i != columns.value)
			fl_mark_evidence_add(&reading->numbers.other_columns, cells->texts[i],
					     reading->line);
	return add_estimate(reading, id, aliases, cell_at(cells, columns.sql),
			    cell_at(cells, columns.value));
}

static void forget_values(const struct fl_estimate_list *list)
{
	for (struct fl_estimate *estimate = list->first; estimate; estimate = estimate->next)
		estimate->text = "";
}

/* The column that holds the estimates. A JSON row leaves it out where there is none, so there the
 * choice stays open until the last row. */
struct choice {
	int rank;
	const char *name;
	const char *rival; /* as likely as `name`, or NULL */
};

/* Weighs one row's fields, and sets `columns->value` if it has the likeliest so far. */
static bool choose_column(struct reading *reading, const struct fl_cells *names,
			  struct columns *columns, struct choice *choice)
{
	struct fl_estimates *estimates = reading->estimates;

	for (size_t i = 0; i < names->count; i++) {
		const char *name = names->texts[i];
		int rank =
			i == columns->id || i == columns->aliases ? 0 : rank_column(reading, name);

		if (rank > choice->rank) {
			*choice = (struct choice){ rank, fl_arena_string(&estimates->arena, name),
						   NULL };
			if (!choice->name)
				return fl_fail_memory(reading->error);
			forget_values(&estimates->in_order);
			for (size_t id = 0; id < estimates->ids.count; id++)
				forget_values(&estimates->by_id[id]);
			columns->value = i;
		} else if (rank == 0 || rank < choice->rank) {
			continue;
		} else if (strcmp(name, choice->name) == 0) {
			if (columns->value != FL_ABSENT)
				choice->rival = choice->name;
			columns->value = i;
		} else if (!choice->rival &&
			   !(choice->rival = fl_arena_string(&estimates->arena, name))) {
			return fl_fail_memory(reading->error);
		}
	}
	return true;
}

static bool check_choice(const struct reading *reading, const struct choice *choice)
{
	if (choice->rival)
		return fl_fail(
			reading->error,
			"both \"%.60s\" and \"%.60s\" could be the estimate: choose with --column",
			choice->name, choice->rival);
	if (choice->name)
		return true;
	if (reading->column)
		return fl_fail(reading->error, "there is no column \"%s\"", reading->column);
	return fl_fail(reading->error, "there is no column \"estimate\": choose one with --column");
}

/* The line that opens or closes a block that was copied from Markdown. */
static bool is_fence(const struct fl_buffer *row)
{
	return strncmp(fl_buffer_text(row), "```", 3) == 0;
}

static bool read_json(struct reading *reading)
{
	struct fl_cells names, cells;
	struct choice choice = { 0 };

	while (fl_reader_next(&reading->reader, &reading->row, &reading->line, reading->error)) {
		if (reading->row.length == 0) {
			reading->line = 0;
			return check_choice(reading, &choice);
		}
		if (is_fence(&reading->row))
			continue;
		fl_arena_free(&reading->cells);
		if (!fl_cells_from_json(&reading->cells, &reading->row, &names, &cells,
					reading->error))
			return false;

		struct columns columns = find_keys(&names);
		bool keyed = names.count > 1 || columns.id != FL_ABSENT;

		if (!choose_column(reading, &names, &columns, &choice))
			return false;
		if (keyed ? !add_keyed(reading, &cells, columns)
			  : !add_estimate(reading, NULL, NULL, "", cell_at(&cells, columns.value)))
			return false;
	}
	return false;
}

static bool has_open_quote(const struct fl_buffer *text)
{
	bool open = false;

	for (size_t i = 0; i < text->length; i++)
		open ^= text->text[i] == '"';
	return open;
}

static bool is_filler(const struct fl_buffer *row)
{
	return strspn(fl_buffer_text(row), " \t,;|\"") == row->length || is_fence(row);
}

/* Reads the next row that holds anything; it goes on past the end of a line inside quotes. */
static bool next_row(struct reading *reading, bool *found)
{
	struct fl_buffer *row = &reading->row;
	struct fl_error *error = reading->error;

	fl_arena_free(&reading->cells);
	do {
		reading->line = reading->reader.line++;
		if (!fl_text_line(&reading->reader.text, row, found, error))
			return false;
	} while (*found && is_filler(row));
	for (bool open = has_open_quote(row), more; open; open ^= has_open_quote(&reading->more)) {
		reading->reader.line++;
		if (!fl_text_line(&reading->reader.text, &reading->more, &more, error))
			return false;
		if (!more || row->length > FL_MAX_TEXT_BYTES)
			return fl_fail(error, "a quote is never closed (is the file cut off?)");
		fl_buffer_format(row, "\n%s", fl_buffer_text(&reading->more));
	}
	return fl_buffer_check(row, error) &&
	       fl_text_check(fl_buffer_text(row), row->length, &reading->line, error);
}

static bool split_row(struct reading *reading, char separator, struct fl_cells *cells)
{
	return fl_cells_from_csv(&reading->cells, fl_buffer_text(&reading->row), separator, cells,
				 reading->error);
}

/* Reads the row in hand and all after it, which have `width` columns. */
static bool read_keyed_rows(struct reading *reading, char separator, struct columns columns,
			    size_t width, const char *header)
{
	reading->numbers.form = separator == ','   ? FL_FORM_COMMAS
				: separator == ';' ? FL_FORM_SEMICOLONS
						   : FL_FORM_OTHER;
	for (bool found = true; found;) {
		struct fl_cells cells;

		/* Files joined with cat repeat their header. */
		if (strcmp(reading->row.text, header) != 0) {
			if (!split_row(reading, separator, &cells))
				return false;
			while (cells.count > width && !*cells.texts[cells.count - 1])
				cells.count--;
			if (cells.count > width)
				return fl_fail(
					reading->error, "the row has %zu columns, not %zu%s",
					cells.count, width,
					separator == ','
						? " (a decimal comma or thousands separator?)"
						: "");
			if (cells.count <= columns.value)
				return fl_fail(reading->error, "the row has %zu columns, not %zu",
					       cells.count, width);
			for (size_t i = 0; i < cells.count; i++)
				cells.texts[i] = fl_csv_text(cells.texts[i]);
			if (!add_keyed(reading, &cells, columns))
				return false;
		}
		if (!next_row(reading, &found))
			return false;
	}
	return true;
}

/* Reads the row in hand and all after it as one number each. */
static bool read_numbers(struct reading *reading)
{
	reading->numbers.form = FL_FORM_OTHER;
	for (bool found = true; found;) {
		struct fl_cells cells;

		if (!split_row(reading, '\n', &cells) ||
		    !add_estimate(reading, NULL, NULL, "",
				  cells.count == 1 ? cells.texts[0] : reading->row.text) ||
		    !next_row(reading, &found))
			return false;
	}
	return true;
}

static bool read_number_array(struct reading *reading)
{
	for (bool found, closed = false; next_row(reading, &found);) {
		char *rest;

		if (!found)
			return closed || fl_fail(reading->error,
						 "the array has no end (is the file cut off?)");
		closed = strchr(reading->row.text, ']') != NULL;
		for (char *number = strtok_r(reading->row.text, "[], \t", &rest); number;
		     number = strtok_r(NULL, "[], \t", &rest))
			if (!add_estimate(reading, NULL, NULL, "", number))
				return false;
	}
	return false;
}

static bool read_below_header(struct reading *reading, char separator, struct fl_cells *names,
			      struct columns columns)
{
	const char *header = fl_arena_string(&reading->estimates->arena, reading->row.text);
	struct choice choice = { 0 };

	if (!header)
		return fl_fail_memory(reading->error);
	if (!choose_column(reading, names, &columns, &choice) || !check_choice(reading, &choice))
		return false;
	while (!*names->texts[names->count - 1] && names->count - 1 > columns.value)
		names->count--;
	return read_keyed_rows(reading, separator, columns, names->count, header);
}

/* If the row in hand starts a table, reads that and sets `*started`. */
static bool try_table(struct reading *reading, char separator, bool is_first, bool *started)
{
	struct fl_cells cells;

	if (!split_row(reading, separator, &cells))
		return true;

	struct columns columns = find_keys(&cells);

	*started = columns.id != FL_ABSENT && columns.aliases != FL_ABSENT;
	if (*started)
		return read_below_header(reading, separator, &cells, columns);
	*started = is_first && cells.count == 3 && fl_is_number(cells.texts[2]) &&
		   cells.texts[1][strspn(cells.texts[1], "0123456789.")];
	return !*started ||
	       read_keyed_rows(reading, separator, (struct columns){ 0, 1, 2, FL_ABSENT }, 3, "");
}

/* If the row in hand starts a single column, reads that and sets `*started`. */
static bool try_numbers(struct reading *reading, bool *started)
{
	struct fl_cells cells;
	bool found;

	if (!split_row(reading, '\n', &cells))
		return true;

	const char *text = cells.texts[0];

	*started = fl_is_number(text) || !text[strspn(text, "0123456789+-.,")] ||
		   is_called(text, WORDS("nan", "inf"));
	if (*started)
		return read_numbers(reading);
	*started = !text[strcspn(text, " ,;\t|")] &&
		   (rank_column(reading, text) > 1 ||
		    is_called(text, WORDS("count", "rows", "cardinality")));
	return !*started || (next_row(reading, &found) && (!found || read_numbers(reading)));
}

static bool read_lines(struct reading *reading)
{
	size_t first_line = 0;

	for (size_t skipped = 0; skipped <= MAX_LINES_BEFORE_HEADER; skipped++) {
		bool found, started = false;

		if (!next_row(reading, &found))
			return false;
		if (!found && skipped == 0)
			return true;
		if (!found)
			break;
		first_line = skipped == 0 ? reading->line : first_line;
		for (const char *separator = SEPARATORS; *separator && !started; separator++)
			if (!try_table(reading, *separator, skipped == 0, &started))
				return false;
		/* Without keys, a skipped line might be a spoilt first number. */
		if (!started && skipped == 0 && !try_numbers(reading, &started))
			return false;
		if (started)
			return true;
	}
	reading->line = first_line;
	return fl_fail(
		reading->error,
		"this is not a number, JSON, or a header with the columns id, aliases and estimate");
}

/* Looks past `skipped` characters without taking them: a tab may be a header's first separator. */
static bool look_past(struct reading *reading, const char *skipped, char *next)
{
	struct fl_text *text = &reading->reader.text;

	for (;;) {
		size_t end = text->position +
			     strspn(fl_buffer_text(&text->window) + text->position, skipped);

		*next = fl_buffer_text(&text->window)[end];
		if (end < text->window.length || text->ended || end > MAX_LEADING_BYTES)
			return true;
		if (!fl_text_fill(text, reading->error))
			return false;
	}
}

static bool read_any_form(struct reading *reading)
{
	char first, inside;
	bool found;

	if (!look_past(reading, "", &first))
		return false;
	reading->reader.line += first == '`';
	if (first == '`' &&
	    !fl_text_line(&reading->reader.text, &reading->row, &found, reading->error))
		return false;
	if (!look_past(reading, " \t\n", &first) || !look_past(reading, " \t\n[", &inside))
		return false;
	if (inside == '{')
		return read_json(reading);
	return first == '[' ? read_number_array(reading) : read_lines(reading);
}

bool fl_estimates_read(struct fl_estimates *estimates, const char *path, const char *column,
		       const char *name, enum fl_decimal_mark mark, struct fl_error *error)
{
	struct reading reading = { estimates, column, name,
				   .numbers = { .form = FL_FORM_JSON, .mark = mark },
				   .error = error };

	*estimates = (struct fl_estimates){ 0 };

	bool read = fl_reader_open(&reading.reader, path, error) && read_any_form(&reading) &&
		    fl_estimates_evaluate(estimates, &reading.numbers, error);

	if (read && estimates->ids.count == 0 && estimates->in_order.count == 0) {
		reading.line = 0;
		read = fl_fail(error, "the file holds no estimates");
	}
	fl_reader_close(&reading.reader);
	fl_buffer_free(&reading.row);
	fl_buffer_free(&reading.more);
	fl_arena_free(&reading.cells);
	if (read)
		return true;
	return reading.line > 0 ? fl_fail_at(error, "%s:%zu", path, reading.line)
				: fl_fail_at(error, "%s", path);
}

void fl_estimates_free(struct fl_estimates *estimates)
{
	fl_map_free(&estimates->ids);
	fl_arena_free(&estimates->arena);
}
