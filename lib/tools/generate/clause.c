#include "tools/generate/clause.h"

#include <string.h>
#include <strings.h>

bool fl_is_one_of(const char *text, size_t length, const char *words)
{
	while (*words) {
		size_t word_length = strcspn(words, " ");

		if (word_length == length && strncasecmp(words, text, length) == 0)
			return true;
		words += word_length + (words[word_length] == ' ');
	}
	return false;
}

bool fl_token_is_one_of(const struct fl_tokens *tokens, size_t index, const char *words)
{
	return index < tokens->count && fl_is_one_of(tokens->text + tokens->items[index].start,
						     tokens->items[index].length, words);
}

bool fl_token_is_name(const struct fl_tokens *tokens, size_t index)
{
	if (index >= tokens->count)
		return false;
	if (tokens->items[index].kind != FL_TOKEN_WORD)
		return tokens->text[tokens->items[index].start] == '"';
	return !fl_token_is_one_of(
		tokens, index,
		"where on having and or not in like ilike between when then else "
		"end null limit offset");
}

size_t fl_token_end(const struct fl_tokens *tokens, size_t index)
{
	return (size_t)tokens->items[index].start + tokens->items[index].length;
}

size_t fl_find_clause(const struct fl_tokens *tokens, size_t index, const char *words)
{
	for (; index < tokens->count; index++) {
		/* After a dot or AS even a reserved word is only a name. */
		if (fl_token_is_one_of(tokens, index, words) &&
		    !fl_token_is_one_of(tokens, index - 1, ". as"))
			return index;
		if (tokens->items[index].partner > index)
			index = tokens->items[index].partner;
	}
	return tokens->count;
}
