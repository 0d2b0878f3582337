#include "extension/inject/spec.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define WHITE_SPACE " \t\r\n"
#define ROWS_DELIMITERS WHITE_SPACE "\";="
#define PLAN_DELIMITERS WHITE_SPACE "\"()"

struct scanner {
	const char *text;
	const char *at;
	struct fl_spec_error *error;
};

struct plan_parser {
	struct scanner scanner;
	struct fl_spec_term *terms;
	size_t count;
	size_t capacity;
};

static bool fail(const struct scanner *scanner, const char *cause)
{
	scanner->error->cause = cause;
	scanner->error->offset = (size_t)(scanner->at - scanner->text);
	return false;
}

/* Skips white space and returns the next character, without consuming it. */
static char peek(struct scanner *scanner)
{
	while (*scanner->at == ' ' || *scanner->at == '\t' || *scanner->at == '\r' ||
	       *scanner->at == '\n')
		scanner->at++;
	return *scanner->at;
}

static bool scan_quoted_name(struct scanner *scanner, char *name)
{
	const char *at = scanner->at + 1;
	size_t length = 0;

	for (; at[0] != '"' || at[1] == '"'; at += *at == '"' ? 2 : 1) {
		if (*at == '\0')
			return fail(scanner, "a quoted name is not closed");
		if (length == FL_SPEC_NAME_SIZE - 1)
			return fail(scanner, "a name is longer than 63 bytes");
		name[length++] = *at;
	}
	if (length == 0)
		return fail(scanner, "a name is empty");
	name[length] = '\0';
	scanner->at = at + 1;
	return true;
}

static bool scan_name(struct scanner *scanner, const char *delimiters, char *name)
{
	if (peek(scanner) == '"')
		return scan_quoted_name(scanner, name);

	size_t length = strcspn(scanner->at, delimiters);

	if (length == 0)
		return fail(scanner, "a name is missing");
	if (length >= FL_SPEC_NAME_SIZE)
		return fail(scanner, "a name is longer than 63 bytes");
	memcpy(name, scanner->at, length);
	name[length] = '\0';
	scanner->at += length;
	return true;
}

/* Both are padded with NULs. Most aliases differ in their first bytes, which compare at once. */
static bool is_same_name(const char *first, const char *second)
{
	return memcmp(first, second, sizeof(uint64_t)) == 0 && strcmp(first, second) == 0;
}

/* With no `rows`, only skips the alias. */
static bool scan_alias(struct scanner *scanner, struct fl_spec_rows *rows, uint64_t *aliases)
{
	char name[FL_SPEC_NAME_SIZE] = "";
	const struct scanner start = *scanner;
	int index = 0;

	if (!scan_name(scanner, ROWS_DELIMITERS, name))
		return false;
	if (!rows)
		return true;
	while (index < rows->alias_count && !is_same_name(rows->aliases[index], name))
		index++;
	if (index == FL_SPEC_MAX_ALIASES)
		return fail(&start, "there are more than 64 aliases");
	if (index == rows->alias_count)
		memcpy(rows->aliases[rows->alias_count++], name, sizeof(name));
	if (*aliases & (UINT64_C(1) << index))
		return fail(&start, "a sub-plan names an alias twice");
	*aliases |= UINT64_C(1) << index;
	return true;
}

static bool scan_row_count(struct scanner *scanner, double *count)
{
	char first = peek(scanner);
	char *end = NULL;

	if (first == '-')
		return fail(scanner, "a row count is negative");
	*count = strtod(scanner->at, &end);
	/* strtod alone would also take "nan", "inf" and hexadecimal. */
	if (end == scanner->at || end > scanner->at + strspn(scanner->at, "0123456789.eE+-"))
		return fail(scanner, "a row count is not a decimal number");
	if (!isfinite(*count))
		return fail(scanner, "a row count is too large");
	scanner->at = end;
	return true;
}

static bool ends_subplan(char next)
{
	return next == ';' || next == '\0';
}

static bool scan_subplan(struct scanner *scanner, struct fl_spec_rows *rows,
			 struct fl_spec_subplan *subplan)
{
	char next;

	*subplan = (struct fl_spec_subplan){ .rows = FL_SPEC_OWN_ROWS };
	do {
		if (!scan_alias(scanner, rows, &subplan->aliases))
			return false;
		next = peek(scanner);
	} while (next != '=' && !ends_subplan(next));
	if (next != '=')
		return true;
	scanner->at++;
	if (!scan_row_count(scanner, &subplan->rows))
		return false;
	return ends_subplan(peek(scanner)) || fail(scanner, "\";\" is missing after a row count");
}

/* Reads "2: " if that comes next. White space must follow, since an alias may hold a colon. */
static bool scan_block_number(struct scanner *scanner, int *block)
{
	const char *colon = scanner->at + strspn(scanner->at, "0123456789");

	if (colon == scanner->at || *colon != ':' || strspn(colon + 1, WHITE_SPACE) == 0)
		return true;

	long number = strtol(scanner->at, NULL, 10);

	if (number < 1 || number > FL_SPEC_MAX_BLOCK)
		return fail(scanner, "a block's number is not between 1 and 9999");
	*block = (int)number;
	scanner->at = colon + 1;
	return true;
}

size_t fl_spec_rows_capacity(const char *text)
{
	size_t count = 1;

	for (text = strchr(text, ';'); text && count < FL_SPEC_MAX_SUBPLANS;
	     text = strchr(text + 1, ';'))
		count++;
	return count;
}

bool fl_spec_parse_rows(const char *text, int block, struct fl_spec_rows *rows,
			struct fl_spec_error *error)
{
	struct scanner scanner = { .text = text, .at = text, .error = error };
	int current = 1;

	rows->alias_count = rows->next_block = 0;
	rows->subplan_count = rows->total_count = 0;
	while (peek(&scanner) != '\0') {
		struct fl_spec_subplan subplan;

		if (rows->total_count == FL_SPEC_MAX_SUBPLANS)
			return fail(&scanner, "there are more than 5000000 sub-plans");
		if (!scan_block_number(&scanner, &current) ||
		    !scan_subplan(&scanner, current == block ? rows : NULL, &subplan))
			return false;
		subplan.position = rows->total_count++;
		if (current == block)
			rows->subplans[rows->subplan_count++] = subplan;
		if (current > block && (rows->next_block == 0 || current < rows->next_block))
			rows->next_block = current;
		if (*scanner.at == ';')
			scanner.at++;
	}
	return true;
}

/* Returns NULL on failure. */
static struct fl_spec_term *scan_term(struct plan_parser *parser, int depth)
{
	struct scanner *scanner = &parser->scanner;

	if (depth > FL_SPEC_MAX_DEPTH || parser->count == parser->capacity) {
		fail(scanner, "the plan is nested too deeply or has too many terms");
		return NULL;
	}

	struct fl_spec_term *term = &parser->terms[parser->count++];
	const struct fl_spec_term **link = &term->arguments;

	*term = (struct fl_spec_term){ .has_parentheses = false };
	if (!scan_name(scanner, PLAN_DELIMITERS, term->name))
		return NULL;
	if (peek(scanner) != '(')
		return term;
	term->has_parentheses = true;
	for (scanner->at++; peek(scanner) != ')';) {
		if (*scanner->at == '\0') {
			fail(scanner, "\")\" is missing");
			return NULL;
		}

		struct fl_spec_term *argument = scan_term(parser, depth + 1);

		if (!argument)
			return NULL;
		*link = argument;
		link = &argument->next;
	}
	scanner->at++;
	return term;
}

size_t fl_spec_plan_capacity(const char *text)
{
	/* A term and what separates it from the next take two bytes at least. */
	size_t bound = strlen(text) / 2 + 2;

	return bound < FL_SPEC_MAX_TERMS ? bound : FL_SPEC_MAX_TERMS;
}

bool fl_spec_parse_plan(const char *text, struct fl_spec_term *terms, struct fl_spec_error *error)
{
	struct plan_parser parser = {
		.scanner = { .text = text, .at = text, .error = error },
		.terms = terms,
		.capacity = fl_spec_plan_capacity(text),
	};

	if (!scan_term(&parser, 1))
		return false;
	return peek(&parser.scanner) == '\0' || fail(&parser.scanner, "text follows the plan");
}

bool fl_spec_is_blank(const char *text)
{
	return text[strspn(text, WHITE_SPACE)] == '\0';
}

bool fl_spec_is_bare_name(const char *name)
{
	return name[strcspn(name, ROWS_DELIMITERS PLAN_DELIMITERS)] == '\0';
}
