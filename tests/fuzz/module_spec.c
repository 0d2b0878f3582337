/* The parsers of flowloss.rows and flowloss.plan, with exactly the room that they ask for. */

/* NOLINTNEXTLINE(bugprone-suspicious-include): the module is no part of the library */
#include "extension/inject/spec.c"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void require(bool holds)
{
	if (!holds)
		abort();
}

static void parse_rows(const char *text, int block)
{
	struct fl_spec_rows rows;
	struct fl_spec_error error;

	rows.subplans = malloc(fl_spec_rows_capacity(text) * sizeof(*rows.subplans));
	require(rows.subplans != NULL);
	if (!fl_spec_parse_rows(text, block, &rows, &error)) {
		require(error.cause && error.offset <= strlen(text));
		rows.subplan_count = 0;
	}
	for (size_t i = 0; i < rows.subplan_count; i++) {
		const struct fl_spec_subplan subplan = rows.subplans[i];

		require(subplan.aliases != 0 &&
			64 - __builtin_clzll(subplan.aliases) <= rows.alias_count);
		require(subplan.position < rows.total_count);
		require(subplan.rows == FL_SPEC_OWN_ROWS ||
			(subplan.rows >= 0 && isfinite(subplan.rows)));
	}
	free(rows.subplans);
}

static void check_term(const struct fl_spec_term *term, int depth)
{
	require(depth <= FL_SPEC_MAX_DEPTH);
	require(term->name[0] != '\0' && strlen(term->name) < FL_SPEC_NAME_SIZE);
	require(term->has_parentheses || !term->arguments);
	for (const struct fl_spec_term *argument = term->arguments; argument;
	     argument = argument->next)
		check_term(argument, depth + 1);
}

static void parse_plan(const char *text)
{
	struct fl_spec_term *terms = malloc(fl_spec_plan_capacity(text) * sizeof(*terms));
	struct fl_spec_error error;

	require(terms != NULL);
	if (fl_spec_parse_plan(text, terms, &error))
		check_term(terms, 1);
	else
		require(error.cause && error.offset <= strlen(text));
	free(terms);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	char *text = strndup((const char *)data, size);

	require(text != NULL);
	parse_rows(text, 1);
	parse_rows(text, 2);
	parse_plan(text);
	free(text);
	return 0;
}
