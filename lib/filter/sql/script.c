#include "filter/sql/script.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "filter/sql/token.h"

static const char DIGITS[] = "0123456789";

/* The length of `line` without a final `||digits`, or `length` if it has none. */
static size_t without_last_number(const char *line, size_t length)
{
	size_t end = length;

	while (end > 0 && line[end - 1] >= '0' && line[end - 1] <= '9')
		end--;
	return end < length && end >= 2 && line[end - 1] == '|' && line[end - 2] == '|' ? end - 2
											: length;
}

/* Drops what a statement's first line, the only one in hand, has around the SQL. */
static void trim_first_line(struct fl_script *script)
{
	const char *line = script->text.text;
	size_t start = strncmp(line, "\xef\xbb\xbf", 3) == 0 ? 3 : 0, end = script->text.length;

	start += strspn(line + start, " \t");
	while (end > start && (line[end - 1] == ' ' || line[end - 1] == '\t'))
		end--;

	size_t digits = strspn(line + start, DIGITS);
	size_t before_count = without_last_number(line, end);
	size_t before_index = without_last_number(line, before_count);

	script->scanned = start;
	script->line_ends_statement = true;
	if (digits > 0 && strncmp(line + start + digits, "||", 2) == 0)
		script->scanned += digits + 2;
	else if (before_index < before_count)
		fl_buffer_truncate(&script->text, before_index);
	else
		script->line_ends_statement = false;
}

/* The length of psql's prompt at the start of `line`, such as "db=# ", "db=*> " or "db-# ", or 0.
 */
static size_t prompt_length(const char *line)
{
	size_t length = 0;

	while (isalnum((unsigned char)line[length]) || line[length] == '_')
		length++;
	if (length == 0 || !line[length] || !strchr("=-(", line[length++]))
		return 0;
	length += line[length] == '*' || line[length] == '!';
	if (line[length] != '#' && line[length] != '>')
		return 0;
	return line[length + 1] == ' ' ? length + 2 : line[length + 1] ? 0 : length + 1;
}

/* How much of the start of a line outside quotes is not SQL. */
static size_t margin_length(struct fl_script *script, const struct fl_buffer *line, bool is_first)
{
	const char *text = fl_buffer_text(line);

	if (strncmp(text, "```", 3) == 0) {
		script->line_ends_statement = true;
		return line->length;
	}
	if (is_first)
		script->has_prompts = prompt_length(text) > 0;
	return script->has_prompts ? prompt_length(text) : 0;
}

/* Appends a line to the text in hand. Unless `in_quotes`, a record counts as the end. */
static bool add_line(struct fl_script *script, bool in_quotes, bool *found, struct fl_error *error)
{
	struct fl_text *file = &script->reader->text;
	struct fl_buffer line = { 0 };
	bool is_first = script->text.length == 0;

	*found = false;
	while (file->position == file->window.length && !file->ended)
		if (!fl_text_fill(file, error))
			return false;
	if (!in_quotes && fl_buffer_text(&file->window)[file->position] == '{')
		return true;

	bool read = fl_text_line(file, &line, found, error);

	if (read && *found) {
		const size_t margin = in_quotes ? 0 : margin_length(script, &line, is_first);

		script->reader->line++;
		fl_buffer_add_bytes(&script->text, fl_buffer_text(&line) + margin,
				    line.length - margin);
		if (is_first && line.length > margin && !script->text.failed)
			trim_first_line(script);
		fl_buffer_add_char(&script->text, '\n');
	}
	fl_buffer_free(&line);
	if (script->text.length > FL_MAX_TEXT_BYTES)
		return fl_fail(
			error,
			"a statement is past the limit of %zu MiB; the rest of the file is not read",
			FL_MAX_TEXT_BYTES >> 20);
	return read && fl_buffer_check(&script->text, error);
}

/* Reads on to a line that could close the unfinished token, so that a long one is not scanned
 * again for every line. */
static bool add_closing_line(struct fl_script *script, bool *found, struct fl_error *error)
{
	char opener = script->text.text[script->scanned];
	const char *closer = opener == '/'   ? "*/"
			     : opener == '"' ? "\""
			     : opener == '$' ? "$"
					     : "'";
	size_t length;

	do {
		length = script->text.length;
		if (!add_line(script, true, found, error))
			return false;
	} while (*found && !strstr(script->text.text + length, closer));
	return true;
}

/* Measures the token at `scanned`. A NUL counts as a symbol, to be refused with its statement. */
static bool scan_token(struct fl_script *script, enum fl_token_kind *kind, size_t *length,
		       struct fl_error *error)
{
	for (bool found = true;;) {
		const char *at = script->text.text + script->scanned;

		*kind = FL_TOKEN_SYMBOL;
		*length = *at ? fl_token_scan(at, kind) : 1;
		if (*kind != FL_TOKEN_UNFINISHED || !found ||
		    script->scanned + *length < script->text.length)
			return true;
		if (!add_closing_line(script, &found, error))
			return false;
	}
}

static void advance(struct fl_script *script, size_t length)
{
	for (size_t i = 0; i < length; i++)
		script->line += script->text.text[script->scanned++] == '\n';
}

/* Moves past the `||n||count` that may follow a semicolon. */
static void skip_numbers(struct fl_script *script)
{
	const char *at = script->text.text + script->scanned;

	if (strncmp(at + strspn(at, " \t"), "||", 2) == 0)
		script->scanned += strspn(at, "|0123456789 \t");
}

/* Whether the name of the psql command at `command` is among the space-enclosed `names`. */
static bool is_command(const char *command, const char *names)
{
	char word[16];
	const size_t length = strcspn(command + 1, " \t\n;");

	return length < sizeof(word) - 2 &&
	       snprintf(word, sizeof(word), " %.*s ", (int)length, command + 1) > 0 &&
	       strstr(names, word);
}

/* Reads a psql command, which runs to the end of its line. Returns whether the statement ends. A
 * command that bears on which statements run, such as \i or \if, is kept, to be refused by name. */
static bool read_command(struct fl_script *script, struct fl_buffer *sql, size_t *end)
{
	const char *command = script->text.text + script->scanned;
	const size_t length = strcspn(command, "\n");

	advance(script, length);
	if (is_command(command, " g gx gset gdesc watch crosstabview "))
		return *end > 0;
	if (command[1] == 'd' ||
	    is_command(command,
		       " timing x a t H f C pset set unset echo qecho warn o out p l conninfo "
		       "restrict unrestrict "))
		return false;
	fl_buffer_add_bytes(sql, command, length);
	*end = sql->length;
	return true;
}

/* Moves the token at `scanned` to the statement, of which `*end` bytes lie before any final white
 * space. Returns whether the statement ends. */
static bool read_token(struct fl_script *script, enum fl_token_kind kind, size_t length,
		       struct fl_buffer *sql, size_t *end)
{
	const char *token = script->text.text + script->scanned;

	if (*token == '\\' && isalpha((unsigned char)token[1]))
		return read_command(script, sql, end);
	advance(script, length);
	if (*token == ';') {
		skip_numbers(script);
		return *end > 0;
	}
	if (fl_unicode_space_length(token) > 0) {
		const bool is_invisible = strncmp(token, "\u200b", 3) == 0 ||
					  strncmp(token, "\u2060", 3) == 0 ||
					  strncmp(token, "\ufeff", 3) == 0;

		fl_buffer_add(sql, *end == 0 || is_invisible ? "" : " ");
	} else if (kind != FL_TOKEN_SPACE) {
		fl_buffer_add_bytes(sql, token, length);
		*end = sql->length;
	} else if (*end > 0) {
		fl_buffer_add_bytes(sql, token, length);
	}
	return false;
}

bool fl_script_next(struct fl_script *script, struct fl_statement *statement,
		    struct fl_error *error)
{
	size_t end = 0; /* of the statement's last token; 0 before its first */

	fl_buffer_clear(&statement->sql);
	for (bool more = true; more && !statement->sql.failed;) {
		enum fl_token_kind kind;
		size_t length;

		if (script->scanned == script->text.length) {
			if (end > 0 && script->line_ends_statement)
				break;
			if (end == 0) {
				fl_buffer_clear(&script->text);
				script->scanned = 0;
				script->line = script->reader->line;
				script->line_ends_statement = false;
			}
			if (!add_line(script, false, &more, error))
				return false;
			continue;
		}
		if (!scan_token(script, &kind, &length, error))
			return false;
		if (end == 0)
			statement->line = script->line;
		more = !read_token(script, kind, length, &statement->sql, &end);
	}
	fl_buffer_truncate(&statement->sql, end);
	return fl_buffer_check(&statement->sql, error);
}

void fl_script_free(struct fl_script *script)
{
	fl_buffer_free(&script->text);
}
