#include "tools/generate/placeholders.h"

#include <ctype.h>

/* A key such as <year> is more than one token. */
#define MAX_KEY_TOKENS 9

static const char before_predicate[] = "where and or not on having when";
static const char after_predicate[] =
	"and or then ; , group order having limit offset fetch window "
	"union intersect except where join inner cross left right full";

/* The number of the longest key that starts at token `first`, whose last token goes in `*last`. */
static size_t find_key(const struct fl_tokens *tokens, size_t first, const struct fl_map *keys,
		       size_t *last)
{
	size_t start = tokens->items[first].start, found = FL_ABSENT;

	*last = first;
	for (size_t i = first; i < tokens->count && i < first + MAX_KEY_TOKENS; i++) {
		size_t key =
			fl_map_find(keys, tokens->text + start, fl_token_end(tokens, i) - start);

		if (key != FL_ABSENT) {
			found = key;
			*last = i;
		}
	}
	return found;
}

/* By custom a key is a capital X and then a word. A name before a dot or a parenthesis is an alias
 * or a function, and one after another name declares an alias. */
static bool looks_like_key(const struct fl_tokens *tokens, size_t index)
{
	const struct fl_token *token = &tokens->items[index];
	const char *text = tokens->text + token->start;

	return text[0] == 'X' && token->length > 1 && !isupper((unsigned char)text[1]) &&
	       !fl_token_is_one_of(tokens, index + 1, ". (") &&
	       !fl_token_is_name(tokens, index - 1) &&
	       index > fl_find_clause(tokens, 0, "where on");
}

/* Whether tokens `first` to `last` are a whole operand of AND, OR, WHERE or the like. `bound_and`
 * is the AND of the latest BETWEEN. */
static bool is_predicate(const struct fl_tokens *tokens, size_t first, size_t last,
			 size_t bound_and)
{
	size_t before = first - 1, after = last + 1;

	while (fl_token_is_one_of(tokens, before, "("))
		before--;
	while (fl_token_is_one_of(tokens, after, ")"))
		after++;

	/* More parentheses close than open at the end of a subquery: (... WHERE (Xkey)) AS s */
	const bool ends_group = after - last > first - before;

	return before != bound_and && fl_token_is_one_of(tokens, before, before_predicate) &&
	       (ends_group || after == tokens->count ||
		fl_token_is_one_of(tokens, after, after_predicate));
}

/* Marks the placeholder if it is the right side of `column OPERATOR key` or `column OPERATOR
 * (key)`. */
static void find_comparison(const struct fl_tokens *tokens, size_t first, size_t last,
			    size_t bound_and, struct fl_placeholder *placeholder)
{
	size_t sign = first - 1 - placeholder->enclosed, end = last + placeholder->enclosed;

	if (!fl_token_is_one_of(tokens, sign, "in like ilike = < >"))
		return;
	size_t sign_end = fl_token_end(tokens, sign);

	sign -= fl_token_is_one_of(tokens, sign - 1, "< > !");
	size_t sign_start = tokens->items[sign].start;
	bool after_not = fl_token_is_one_of(tokens, sign - 1, "not");
	size_t column_last = sign - 1 - after_not, column = column_last;

	while (fl_token_is_one_of(tokens, column - 1, "."))
		column -= 2;
	if (!fl_token_is_name(tokens, column) || !is_predicate(tokens, column, end, bound_and))
		return;
	placeholder->role = FL_PLACEHOLDER_COMPARED;
	placeholder->negated = after_not || fl_is_one_of(tokens->text + sign_start,
							 sign_end - sign_start, "<> !=");
	placeholder->comparison_start = tokens->items[column].start;
	placeholder->column_end = fl_token_end(tokens, column_last);
	placeholder->comparison_end = fl_token_end(tokens, end);
}

static void find_role(const struct fl_tokens *tokens, size_t first, size_t last, size_t bound_and,
		      struct fl_placeholder *placeholder)
{
	placeholder->enclosed = fl_token_is_one_of(tokens, first - 1, "(") &&
				fl_token_is_one_of(tokens, last + 1, ")");
	placeholder->in_list = fl_token_is_one_of(tokens, first - 1, ", [ in") ||
			       (fl_token_is_one_of(tokens, first - 1, "(") &&
				fl_token_is_one_of(tokens, first - 2, "in"));
	placeholder->needs_parentheses = fl_token_is_one_of(tokens, first - 1, "in");
	placeholder->role = FL_PLACEHOLDER_VALUE;
	if (is_predicate(tokens, first, last, bound_and))
		placeholder->role = FL_PLACEHOLDER_PREDICATE;
	else
		find_comparison(tokens, first, last, bound_and, placeholder);
}

bool fl_placeholders_find(struct fl_arena *arena, struct fl_keyed_sql *keyed,
			  const struct fl_map *keys, struct fl_error *error)
{
	const struct fl_tokens *tokens = &keyed->tokens;
	size_t line = keyed->line, counted = 0, bound_and = FL_ABSENT;
	bool in_between = false;

	if (!fl_tokens_read(arena, keyed->text, &keyed->tokens, error))
		return false;
	for (size_t first = 0, last = 0; first < tokens->count; first = last + 1) {
		size_t key = find_key(tokens, first, keys, &last);

		if (fl_token_is_one_of(tokens, first, "between")) {
			in_between = true;
		} else if (in_between && fl_token_is_one_of(tokens, first, "and")) {
			in_between = false;
			bound_and = first;
		}
		if (fl_token_is_one_of(tokens, first - 1, ".") ||
		    (key == FL_ABSENT && !looks_like_key(tokens, first)))
			continue;
		keyed->placeholders =
			fl_arena_grow(arena, keyed->placeholders, keyed->placeholder_count,
				      sizeof(*keyed->placeholders));
		if (!keyed->placeholders)
			return fl_fail_memory(error);
		struct fl_placeholder *placeholder =
			&keyed->placeholders[keyed->placeholder_count++];

		for (; counted < tokens->items[first].start; counted++)
			line += keyed->text[counted] == '\n';
		*placeholder = (struct fl_placeholder){ .key = key,
							.start = counted,
							.end = fl_token_end(tokens, last),
							.line = line };
		find_role(tokens, first, last, bound_and, placeholder);
	}
	return true;
}

static void add_text(struct fl_buffer *sql, const struct fl_keyed_sql *keyed, size_t start,
		     size_t end)
{
	if (start < end)
		fl_buffer_add_bytes(sql, keyed->text + start, end - start);
}

static void add_values(struct fl_buffer *sql, const struct fl_placeholder *placeholder,
		       const struct fl_choice *choice)
{
	fl_buffer_add(sql, placeholder->needs_parentheses ? "(" : "");
	fl_choice_append_values(sql, choice);
	fl_buffer_add(sql, placeholder->needs_parentheses ? ")" : "");
}

/* Appends the whole comparison of a placeholder for which a NULL was drawn. */
static void add_null_test(struct fl_buffer *sql, const struct fl_keyed_sql *keyed,
			  const struct fl_placeholder *placeholder, const struct fl_choice *choice)
{
	if (choice->value_count > 0) {
		fl_buffer_add_char(sql, '(');
		add_text(sql, keyed, placeholder->comparison_start, placeholder->start);
		add_values(sql, placeholder, choice);
		add_text(sql, keyed, placeholder->end, placeholder->comparison_end);
		fl_buffer_add(sql, placeholder->negated ? " AND " : " OR ");
	}
	add_text(sql, keyed, placeholder->comparison_start, placeholder->column_end);
	fl_buffer_add(sql, placeholder->negated ? " IS NOT NULL" : " IS NULL");
	fl_buffer_add(sql, choice->value_count > 0 ? ")" : " ");
}

bool fl_placeholders_fill(const struct fl_keyed_sql *keyed, const struct fl_choice *choices,
			  struct fl_buffer *sql)
{
	size_t done = 0;

	for (size_t i = 0; i < keyed->placeholder_count; i++) {
		const struct fl_placeholder *placeholder = &keyed->placeholders[i];
		const struct fl_choice *choice = &choices[placeholder->key];

		if (choice->has_null && placeholder->role == FL_PLACEHOLDER_COMPARED) {
			add_text(sql, keyed, done, placeholder->comparison_start);
			add_null_test(sql, keyed, placeholder, choice);
			done = placeholder->comparison_end;
			continue;
		}
		add_text(sql, keyed, done, placeholder->start);
		if (choice->verbatim)
			fl_buffer_add(sql, choice->verbatim);
		else if (placeholder->role == FL_PLACEHOLDER_PREDICATE)
			fl_choice_append_predicate(sql, choice, placeholder->enclosed);
		else if (choice->value_count > 0)
			add_values(sql, placeholder, choice);
		else
			return false;
		done = placeholder->end;
	}
	fl_buffer_add(sql, keyed->text + done);
	return true;
}
