/* libpg_query hands over its tree as JSON or as protobuf. Its typed tree, from the protobuf, takes
 * several times as long to get (tests/bench/71-sql-reader.sh), and every filter parses every query.
 * So the JSON, which is compact and always well-formed, is taken apart where it lies. */
#include "filter/sql/tree.h"

#include <pg_query.h>
#include <stdlib.h>
#include <string.h>

#include "filter/sql/pasted.h"

enum { NODES_PER_BLOCK = 32 };

struct unpacker {
	struct fl_arena *arena;
	char *at;
	struct fl_node *spare;
	size_t spare_count;
};

/* The parser writes \u only for ASCII characters. */
static char unescape(char **cursor)
{
	static const char letters[] = "bfnrt", meanings[] = "\b\f\n\r\t";
	char letter = *(*cursor)++;
	const char *known = strchr(letters, letter);

	if (letter == 'u') {
		char digits[5] = { 0 };

		memcpy(digits, *cursor, 4);
		*cursor += 4;
		return (char)strtol(digits, NULL, 16);
	}
	if (known)
		return meanings[known - letters];
	return letter;
}

static const char *unpack_string(struct unpacker *unpacker)
{
	char *text = unpacker->at + 1, *from = text, *to = text;

	while (*from != '"') {
		char character = *from++;

		if (character == '\\')
			character = unescape(&from);
		*to++ = character;
	}
	*to = '\0';
	unpacker->at = from + 1;
	return text;
}

/* A number or a boolean moves one byte left, over its colon, to make room for a NUL. */
static const char *unpack_bare_value(struct unpacker *unpacker)
{
	char *text = unpacker->at - 1, *to = text;

	while (*unpacker->at != ',' && *unpacker->at != '}' && *unpacker->at != ']')
		*to++ = *unpacker->at++;
	*to = '\0';
	return text;
}

static struct fl_node *new_node(struct unpacker *unpacker, const char *field)
{
	if (unpacker->spare_count == 0) {
		unpacker->spare = FL_ARENA_NEW(unpacker->arena, struct fl_node, NODES_PER_BLOCK);
		if (!unpacker->spare)
			return NULL;
		unpacker->spare_count = NODES_PER_BLOCK;
	}

	struct fl_node *node = &unpacker->spare[--unpacker->spare_count];

	*node = (struct fl_node){ field, "", .location = FL_NOWHERE, .start = FL_NOWHERE };
	return node;
}

static bool unpack_value(struct unpacker *unpacker, struct fl_node *node);

static bool unpack_members(struct unpacker *unpacker, struct fl_node *node)
{
	bool named = *unpacker->at++ == '{';
	struct fl_node **link = &node->first;

	while (*unpacker->at != '}' && *unpacker->at != ']') {
		const char *field = "";

		unpacker->at += *unpacker->at == ',';
		if (named) {
			field = unpack_string(unpacker);
			unpacker->at++;
		}
		if (*field >= 'A' && *field <= 'Z') {
			/* {"A_Expr":{fields}} is one node. */
			node->type = field;
			if (!unpack_value(unpacker, node))
				return false;
		} else if (*field == 'l' && strcmp(field, "location") == 0) {
			long location = strtol(unpacker->at, &unpacker->at, 10);

			node->location = location < 0 ? FL_NOWHERE : (uint32_t)location;
		} else {
			struct fl_node *child = new_node(unpacker, field);

			if (!child || !unpack_value(unpacker, child))
				return false;
			if (child->start < node->start)
				node->start = child->start;
			*link = child;
			link = &child->next;
		}
	}
	unpacker->at++;
	if (node->location < node->start)
		node->start = node->location;
	return true;
}

static bool unpack_value(struct unpacker *unpacker, struct fl_node *node)
{
	if (*unpacker->at == '{' || *unpacker->at == '[')
		return unpack_members(unpacker, node);
	node->text = *unpacker->at == '"' ? unpack_string(unpacker) : unpack_bare_value(unpacker);
	return true;
}

static bool fail_to_parse(const struct fl_tokens *tokens, const PgQueryError *fault,
			  struct fl_error *error)
{
	const char *at = tokens->text;
	size_t line = 1;

	/* The position counts characters, from 1. */
	for (int characters = 0; *at; at++) {
		characters += ((unsigned char)*at & 0xc0) != 0x80;
		if (characters >= fault->cursorpos)
			break;
		line += *at == '\n';
	}

	const size_t token = *at ? fl_token_at(tokens, (size_t)(at - tokens->text)) : tokens->count;

	/* An unclosed quote makes the parser repeat all the rest of the text. */
	if (!fl_pasted_explain(tokens, token, error))
		fl_error_set(error, "%.*s", (int)strcspn(fault->message, "\n"), fault->message);
	if (error && line > 1)
		fl_error_set(error, "%s (line %zu of the statement)", error->message, line);
	return false;
}

bool fl_sql_parse(struct fl_arena *arena, const char *sql, struct fl_sql_tree *tree,
		  struct fl_error *error)
{
	if (!fl_tokens_read(arena, sql, &tree->tokens, error) ||
	    !fl_pasted_check(&tree->tokens, error))
		return false;

	PgQueryParseResult result = pg_query_parse(sql);
	struct unpacker unpacker = { .arena = arena };
	struct fl_node root = { 0 };
	bool parsed = !result.error || fail_to_parse(&tree->tokens, result.error, error);

	if (parsed)
		unpacker.at = fl_arena_string(arena, result.parse_tree);
	pg_query_free_parse_result(result);
	if (!parsed)
		return false;
	if (!unpacker.at || !unpack_members(&unpacker, &root))
		return fl_fail_memory(error);

	const struct fl_node *statements = fl_node_get(&root, "stmts");

	tree->statement = fl_node_get(fl_node_first(statements), "stmt");
	tree->statement_count = fl_node_count(statements);
	return true;
}

bool fl_node_is(const struct fl_node *node, const char *type)
{
	return node && *node->type == *type && strcmp(node->type, type) == 0;
}

const struct fl_node *fl_node_get(const struct fl_node *node, const char *field)
{
	FL_NODE_FOREACH(child, node)
		if (*child->field == *field && strcmp(child->field, field) == 0)
			return child;
	return NULL;
}

size_t fl_node_count(const struct fl_node *list)
{
	size_t count = 0;

	FL_NODE_FOREACH(item, list)
		count++;
	return count;
}

const char *fl_node_text(const struct fl_node *node, const char *field)
{
	const struct fl_node *value = fl_node_get(node, field);

	return value ? value->text : NULL;
}

bool fl_node_text_is(const struct fl_node *node, const char *field, const char *text)
{
	const char *value = fl_node_text(node, field);

	return value && strcmp(value, text) == 0;
}

const char *fl_node_last_name(const struct fl_node *node, const char *field)
{
	const char *name = NULL;

	FL_NODE_FOREACH(part, fl_node_get(node, field))
		name = fl_node_is(part, "A_Star") ? "*" : fl_node_text(part, "sval");
	return name ? name : "";
}

const struct fl_node *fl_node_find(const struct fl_node *node, const char *type)
{
	if (fl_node_is(node, type))
		return node;
	FL_NODE_FOREACH(child, node) {
		const struct fl_node *found = child->text ? NULL : fl_node_find(child, type);

		if (found)
			return found;
	}
	return NULL;
}
