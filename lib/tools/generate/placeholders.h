/* SQL with a template's keys in it. Each place where a key stands is a placeholder. They are found
 * once, so a value that was placed is never searched again, and a key is never found inside a
 * longer word, a string or a comment. */
#ifndef FL_GENERATE_PLACEHOLDERS_H
#define FL_GENERATE_PLACEHOLDERS_H

#include "core/base/map.h"
#include "tools/generate/choice.h"
#include "tools/generate/clause.h"

enum fl_placeholder_role {
	FL_PLACEHOLDER_PREDICATE, /* AND (Xkind) */
	FL_PLACEHOLDER_COMPARED,  /* AND kt.kind IN (Xkind) */
	FL_PLACEHOLDER_VALUE,	  /* anywhere else */
};

/* One appearance of a key. */
struct fl_placeholder {
	size_t key; /* its number; FL_ABSENT for a name like Xkind that is no key */
	size_t start, end, line;
	enum fl_placeholder_role role;
	bool enclosed;		/* it stands alone between parentheses */
	bool in_list;		/* several values may take its place */
	bool needs_parentheses; /* as in `IN Xkind` */

	/* For FL_PLACEHOLDER_COMPARED, the whole comparison, which a NULL must replace. */
	size_t comparison_start, column_end, comparison_end;
	bool negated;
};

struct fl_keyed_sql {
	const char *text;
	size_t line; /* of its first character */
	struct fl_tokens tokens;
	struct fl_placeholder *placeholders;
	size_t placeholder_count;
};

/* Finds the placeholders of a statement whose `text` and `line` are set. */
bool fl_placeholders_find(struct fl_arena *arena, struct fl_keyed_sql *keyed,
			  const struct fl_map *keys, struct fl_error *error);

/* Appends the statement with choices[key] in each placeholder. Returns false if only a NULL was
 * drawn for a placeholder that is not compared with a column, since it cannot become IS NULL. */
bool fl_placeholders_fill(const struct fl_keyed_sql *keyed, const struct fl_choice *choices,
			  struct fl_buffer *sql);

#endif
