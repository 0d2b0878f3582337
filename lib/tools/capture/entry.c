#include "tools/capture/entry.h"

#include <ctype.h>
#include <string.h>

#include "core/base/utf8.h"
#include "filter/record/record.h"

/* For text that is read but not kept. */
static const enum fl_log_field NO_FIELD = FL_LOG_FIELDS;

static void add_text(struct fl_log_entry *entry, enum fl_log_field field, const char *text,
		     size_t length)
{
	if (field == NO_FIELD)
		return;
	const size_t room = FL_LOG_MAX_BYTES - entry->fields[field].length;

	entry->too_long |= length > room;
	fl_buffer_add_bytes(&entry->fields[field], text, length > room ? room : length);
}

static void add_rest_of_line(struct fl_log_entry *entry, enum fl_log_field field,
			     const struct fl_log_line *line, const char *from)
{
	add_text(entry, field, from, (size_t)(line->text + line->length - from));
	entry->too_long |= line->too_long;
}

/*
 * jsonlog: one object on each line.
 */

static bool is_json_entry(const struct fl_log_line *line)
{
	return line->text[0] == '{' && strstr(line->text, "\"error_severity\"");
}

static void read_json_entry(const struct fl_log_line *line, struct fl_log_entry *entry)
{
	static const char *const keys[] = { [FL_LOG_MESSAGE] = "message",
					    [FL_LOG_DETAIL] = "detail",
					    [FL_LOG_STATEMENT] = "statement",
					    [FL_LOG_DATABASE] = "dbname",
					    [FL_LOG_QUERY_ID] = "query_id" };
	struct fl_arena arena = { 0 };
	struct fl_record object;

	entry->too_long = line->too_long;
	if (fl_record_parse(&object, line->text, line->length, &arena, NULL)) {
		for (enum fl_log_field field = 0; field < FL_LOG_FIELDS; field++) {
			const char *value = fl_record_label(&object, keys[field], "");

			add_text(entry, field, value, strlen(value));
		}
	} else {
		/* What is left of the message tells whether a statement was lost. */
		static const char key[] = "\"message\":\"";
		const char *message = strstr(line->text, key);

		if (message)
			add_rest_of_line(entry, FL_LOG_MESSAGE, line, message + strlen(key));
		entry->cut = true;
	}
	fl_arena_free(&arena);
}

/*
 * csvlog: fixed columns, to which new releases only append. A quoted cell may span lines.
 */

enum {
	CSV_DATABASE = 2,
	CSV_SEVERITY = 11,
	CSV_MESSAGE = 13,
	CSV_DETAIL = 14,
	CSV_STATEMENT = 19,
	CSV_QUERY_ID = 25,
};

/* A timestamp, and a bare upper-case word in the column of the severity. */
static bool is_csv_entry(const struct fl_log_line *line)
{
	const char *at = line->text;
	bool quoted = false;

	if (line->length < sizeof("2000-01-01") || !isdigit((unsigned char)at[0]) || at[4] != '-' ||
	    at[10] != ' ' || !memchr(at, ',', line->length < 40 ? line->length : 40))
		return false;
	for (size_t column = 0; column < CSV_SEVERITY; at++) {
		if (*at == '\0' || (!quoted && at[0] == ':' && at[1] == ' '))
			return false;
		quoted ^= *at == '"';
		column += *at == ',' && !quoted;
	}

	const size_t letters = strspn(at, "ABCDEFGHIJKLMNOPQRSTUVWXYZ");

	return letters >= strlen("LOG") && at[letters] == ',';
}

static enum fl_log_field field_of_column(size_t column)
{
	return column == CSV_DATABASE	 ? FL_LOG_DATABASE
	       : column == CSV_MESSAGE	 ? FL_LOG_MESSAGE
	       : column == CSV_DETAIL	 ? FL_LOG_DETAIL
	       : column == CSV_STATEMENT ? FL_LOG_STATEMENT
	       : column == CSV_QUERY_ID	 ? FL_LOG_QUERY_ID
					 : NO_FIELD;
}

/* Reads the cell that opens at `*at`, and leaves `*at` after its closing quote, or NULL if the
 * log ends first. */
static bool read_quoted_cell(struct fl_log_lines *lines, const char **at, enum fl_log_field field,
			     struct fl_log_entry *entry, struct fl_error *error)
{
	const struct fl_log_line *line = &lines->line;

	for (const char *from = *at + 1;;) {
		const char *quote = memchr(from, '"', (size_t)(line->text + line->length - from));

		if (quote) {
			const bool doubled = quote[1] == '"';

			add_text(entry, field, from, (size_t)(quote - from) + doubled);
			*at = from = quote + 1 + doubled;
			if (!doubled)
				return true;
			continue;
		}
		*at = NULL;
		add_rest_of_line(entry, field, line, from);
		add_text(entry, field, "\n", 1);
		if (!fl_log_lines_next(lines, error))
			return false;
		if (!line->text)
			return true;
		from = line->text;
	}
}

static bool read_csv_entry(struct fl_log_lines *lines, struct fl_log_entry *entry,
			   struct fl_error *error)
{
	const char *at = lines->line.text;
	size_t column = 0;

	for (;; column++, at++) {
		if (*at != '"') {
			const size_t length = strcspn(at, ",");

			add_text(entry, field_of_column(column), at, length);
			at += length;
		} else if (!read_quoted_cell(lines, &at, field_of_column(column), entry, error)) {
			return false;
		}
		if (!at || *at != ',')
			break;
	}
	entry->too_long |= lines->line.too_long;
	entry->cut = !at || *at != '\0' || column <= CSV_STATEMENT;
	if (lines->line.cut)
		fl_buffer_clear(&entry->fields[FL_LOG_QUERY_ID]);
	/* A cell that was never closed has run into the next entry. */
	if (entry->cut && at && lines->line.number > entry->line && is_csv_entry(&lines->line))
		fl_log_lines_hold(lines);
	return true;
}

/*
 * stderr: each part of an entry is the prefix, a label and its text, which goes on in the lines
 * that start with a tab. The prefix can be anything, so it is the label that is looked for:
 *
 *	2026-01-01 10:00:00 UTC [71] ann@app LOG:  execute S_1: SELECT *
 *		FROM t WHERE id = $1
 *	2026-01-01 10:00:00 UTC [71] ann@app DETAIL:  parameters: $1 = '7'
 */

static const struct label {
	const char *name;
	enum fl_log_field field; /* FL_LOG_MESSAGE for a severity, which starts an entry */
} labels[] = {
	{ "LOG", FL_LOG_MESSAGE },	{ "DETAIL", FL_LOG_DETAIL },
	{ "ERROR", FL_LOG_MESSAGE },	{ "STATEMENT", FL_LOG_STATEMENT },
	{ "LOCATION", FL_LOG_FIELDS },	{ "CONTEXT", FL_LOG_FIELDS },
	{ "HINT", FL_LOG_FIELDS },	{ "QUERY", FL_LOG_FIELDS },
	{ "BACKTRACE", FL_LOG_FIELDS }, { "WARNING", FL_LOG_MESSAGE },
	{ "NOTICE", FL_LOG_MESSAGE },	{ "INFO", FL_LOG_MESSAGE },
	{ "DEBUG", FL_LOG_MESSAGE },	{ "FATAL", FL_LOG_MESSAGE },
	{ "PANIC", FL_LOG_MESSAGE },
};

struct part {
	const struct label *label; /* NULL if the line has none */
	size_t prefix_length;
	const char *text;
};

static struct part find_part(const struct fl_log_line *line)
{
	static const char separator[] = ":  ";

	if (line->text[0] == '\t')
		return (struct part){ 0 };
	for (const char *colon = line->text; (colon = strstr(colon, separator)); colon++) {
		const size_t before = (size_t)(colon - line->text);

		for (const struct label *label = labels; label < labels + FL_COUNT(labels);
		     label++) {
			const size_t length = strlen(label->name);

			if (before >= length && memcmp(colon - length, label->name, length) == 0)
				return (struct part){ label, before - length,
						      colon + strlen(separator) };
		}
	}
	return (struct part){ 0 };
}

/* Knows the two usual ways to put %d in a prefix: "db=%d" and Debian's "%u@%d ". */
static void find_database(const char *prefix, size_t length, struct fl_log_entry *entry)
{
	const char *end = prefix + length;
	const char *name = memmem(prefix, length, "db=", 3);

	if (name)
		name += 3;
	else if ((name = memrchr(prefix, '@', length)) && name > prefix && name[-1] != ' ' &&
		 name + strcspn(name, " :/([") == end - 1 && end[-1] == ' ')
		name++;
	else
		return;

	const size_t name_length = strcspn(name, ", ");

	if (name + name_length <= end)
		add_text(entry, FL_LOG_DATABASE, name, name_length);
}

/* log_error_verbosity = verbose puts the SQLSTATE first. */
static const char *skip_sqlstate(const char *message)
{
	const size_t length = strspn(message, "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ");

	return length == 5 && strncmp(message + length, ": ", 2) == 0 ? message + length + 2
								      : message;
}

static bool read_stderr_entry(struct fl_log_lines *lines, struct part part,
			      struct fl_log_entry *entry, struct fl_error *error)
{
	const struct fl_log_line *line = &lines->line;
	enum fl_log_field field = FL_LOG_MESSAGE;

	find_database(line->text, part.prefix_length, entry);
	add_rest_of_line(entry, field, line, skip_sqlstate(part.text));
	for (;;) {
		/* With no newline after it, only a semicolon shows that a statement is whole. */
		entry->cut |= line->cut && field != NO_FIELD && line->text[line->length - 1] != ';';
		if (!fl_log_lines_next(lines, error))
			return false;
		if (!line->text)
			return true;
		part = find_part(line);

		/* Docker and journalctl put text of their own before the tab. */
		const char *tab = part.label ? NULL : strchr(line->text, '\t');

		if (tab) {
			add_text(entry, field, "\n", 1);
			add_rest_of_line(entry, field, line, tab + 1);
		} else if (part.label && part.label->field != FL_LOG_MESSAGE) {
			field = part.label->field;
			add_rest_of_line(entry, field, line, part.text);
		} else if (line->length > strspn(line->text, " ")) {
			/* An editor that turns tabs into spaces, or syslog, which writes them as
			 * #011, has detached the rest of the text. */
			entry->cut |= !part.label && field != NO_FIELD &&
				      (line->text[0] == ' ' || strstr(line->text, "#011"));
			fl_log_lines_hold(lines);
			return true;
		}
	}
}

static bool find_entry(struct fl_log_lines *lines, struct fl_log_entry *entry,
		       struct fl_error *error)
{
	const struct fl_log_line *line = &lines->line;

	while (fl_log_lines_next(lines, error)) {
		entry->line = line->text ? line->number : 0;
		if (!line->text)
			return true;
		if (line->number == 1 && (line->cut || line->too_long) && strchr(line->text, '\r'))
			return fl_fail(
				error,
				"its lines end in a carriage return alone: pipe it in through tr '\\r' '\\n'");
		if (is_json_entry(line)) {
			read_json_entry(line, entry);
			return true;
		}
		if (is_csv_entry(line))
			return read_csv_entry(lines, entry, error);

		const struct part part = find_part(line);

		if (part.label && part.label->field == FL_LOG_MESSAGE)
			return read_stderr_entry(lines, part, entry, error);
	}
	return false;
}

bool fl_log_next_entry(struct fl_log_lines *lines, struct fl_log_entry *entry,
		       struct fl_error *error)
{
	for (enum fl_log_field field = 0; field < FL_LOG_FIELDS; field++)
		fl_buffer_clear(&entry->fields[field]);
	entry->cut = entry->too_long = false;

	bool read = find_entry(lines, entry, error);

	entry->not_utf8 = false;
	for (enum fl_log_field field = 0; read && field < FL_LOG_FIELDS; field++) {
		const struct fl_buffer *text = &entry->fields[field];

		read = fl_buffer_check(text, error);
		entry->not_utf8 |=
			fl_utf8_valid_prefix(fl_buffer_text(text), text->length) < text->length;
	}
	return read;
}

void fl_log_entry_free(struct fl_log_entry *entry)
{
	for (enum fl_log_field field = 0; field < FL_LOG_FIELDS; field++)
		fl_buffer_free(&entry->fields[field]);
}
