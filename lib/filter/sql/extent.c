#include "filter/sql/extent.h"

#include <assert.h>
#include <string.h>

struct fl_extent fl_extent_before(const struct fl_tokens *tokens, const struct fl_node *node,
				  size_t end)
{
	size_t first = fl_token_at(tokens, node->start);
	struct fl_extent extent = { first, end };

	while (extent.end > first && tokens->items[extent.end - 1].partner < first)
		extent.end--;
	/* (a + b) * c starts before its first operand. */
	for (size_t i = first; i < extent.end; i++)
		if (tokens->items[i].partner < extent.first)
			extent.first = tokens->items[i].partner;
	return extent;
}

/* The node's first token, or the first of the opening parentheses right before it. */
static size_t outermost_start(const struct fl_tokens *tokens, const struct fl_node *node)
{
	size_t first = fl_token_at(tokens, node->start);

	while (fl_token_is_symbol(tokens, first - 1, '('))
		first--;
	return first;
}

struct fl_extent fl_extent_of_item(const struct fl_tokens *tokens, const struct fl_node *item,
				   size_t end)
{
	return fl_extent_before(tokens, item,
				item->next ? outermost_start(tokens, item->next) - 1 : end);
}

static bool ends_condition(const struct fl_tokens *tokens, size_t index)
{
	static const char *const keywords[] = { "cross", "fetch", "group",   "having", "inner",
						"join",	 "limit", "natural", "offset", "on",
						"order", "using", "where",   "window" };

	if (tokens->items[index].kind == FL_TOKEN_SYMBOL)
		return strchr("),;", tokens->text[tokens->items[index].start]) != NULL;
	for (size_t i = 0; i < FL_COUNT(keywords); i++)
		if (fl_token_is_keyword(tokens, index, keywords[i]))
			return true;
	return fl_token_is_keyword(tokens, index, "for") &&
	       !fl_token_is_keyword(tokens, index - 1, "collation");
}

struct fl_extent fl_extent_of_condition(const struct fl_tokens *tokens, const struct fl_node *node)
{
	size_t end = outermost_start(tokens, node);

	while (end < tokens->count && !ends_condition(tokens, end))
		end = (tokens->items[end].partner > end ? tokens->items[end].partner : end) + 1;
	return fl_extent_before(tokens, node, end);
}

char *fl_extent_text(struct fl_arena *arena, const struct fl_tokens *tokens,
		     struct fl_extent extent, bool parenthesise)
{
	size_t size = sizeof("()");

	assert(extent.end <= tokens->count);
	for (size_t i = extent.first; i < extent.end; i++) {
		const struct fl_token *token = &tokens->items[i];

		size += 1 + (token->replacement ? strlen(token->replacement) : token->length);
	}

	char *text = FL_ARENA_NEW(arena, char, size), *to = text;

	if (!text)
		return NULL;
	if (parenthesise)
		*to++ = '(';
	for (size_t i = extent.first; i < extent.end; i++) {
		const struct fl_token *token = &tokens->items[i];

		if (i > extent.first && token[-1].start + token[-1].length < token->start)
			*to++ = ' ';
		if (token->replacement) {
			to = stpcpy(to, token->replacement);
		} else {
			memcpy(to, tokens->text + token->start, token->length);
			to += token->length;
		}
	}
	if (parenthesise)
		*to = ')';
	return text;
}
