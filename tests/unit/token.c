/* Our tokens against those of PostgreSQL's own scanner, on random text. */
#include <pg_query.h>
#include <pg_query/pg_query.pb-c.h>

#include "check.h"
#include "core/base/random.h"
#include "filter/sql/token.h"

enum { TEXTS = 30000, MAX_PIECES = 12, MAX_BYTES = 256 };

/* The server's verdict on each byte: 's' for a semicolon or a bracket, ' ' for white space or a
 * comment, and 'x' for a part of any other token. Returns false if the server refuses the text. */
static bool classify_as_server(const char *text, char classes[static MAX_BYTES])
{
	const PgQueryScanResult result = pg_query_scan(text);
	PgQuery__ScanResult *scan =
		result.error ? NULL
			     : pg_query__scan_result__unpack(NULL, result.pbuf.len,
							     (const uint8_t *)result.pbuf.data);

	memset(classes, ' ', strlen(text));
	for (size_t i = 0; scan && i < scan->n_tokens; i++) {
		const PgQuery__ScanToken *token = scan->tokens[i];
		const bool is_comment = token->token == PG_QUERY__TOKEN__SQL_COMMENT ||
					token->token == PG_QUERY__TOKEN__C_COMMENT;

		for (int at = token->start; at < token->end && !is_comment; at++)
			classes[at] = strchr(";()", text[token->start]) ? 's' : 'x';
	}
	if (scan)
		pg_query__scan_result__free_unpacked(scan, NULL);
	pg_query_free_scan_result(result);
	return scan != NULL;
}

static void classify_as_we_do(const char *text, char classes[static MAX_BYTES])
{
	for (size_t at = 0, length; text[at]; at += length) {
		enum fl_token_kind kind;

		length = fl_token_scan(text + at, &kind);
		memset(classes + at,
		       kind == FL_TOKEN_UNFINISHED ? '?'
		       : kind == FL_TOKEN_SPACE	   ? ' '
		       : strchr(";()", text[at])   ? 's'
						   : 'x',
		       length);
	}
}

/* The server continues a string across a -- comment, as we do. libpg_query's copy does not. */
static bool has_comment_after_quote(const char *text)
{
	for (const char *at = strchr(text, '\''); at; at = strchr(at + 1, '\''))
		if (strncmp(at + 1 + strspn(at + 1, " \n"), "--", 2) == 0)
			return true;
	return false;
}

static void quotes_and_comments_end_where_the_server_ends_them(void)
{
	static const char *const pieces[] = { "'",  "''", "\"", "E'", "\\", "$$", "$a$", "$",
					      "/*", "*/", "--", "\n", " ",  ";",  "(",	 ")",
					      "a",  "é",  "1 ", "+",  "-",  "/",  "*",	 "." };
	struct fl_random random = { 1 };
	size_t compared = 0;

	for (size_t i = 0; i < TEXTS; i++) {
		char text[MAX_BYTES] = "", *end = text;
		char ours[MAX_BYTES] = "", expected[MAX_BYTES] = "";

		for (size_t left = 1 + fl_random_below(&random, MAX_PIECES); left > 0; left--)
			end = stpcpy(end, pieces[fl_random_below(&random, FL_COUNT(pieces))]);
		if (has_comment_after_quote(text) || !classify_as_server(text, expected))
			continue;
		compared++;
		classify_as_we_do(text, ours);
		if (!CHECK_TEXT(ours, expected))
			printf("of:       %s\n", text);
	}
	CHECK(compared > TEXTS / 10);
}

int main(void)
{
	RUN(quotes_and_comments_end_where_the_server_ends_them);
	return check_status();
}
