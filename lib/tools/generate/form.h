/* A form is SQL with keys in it. It is cut at its keys once, so a value that was placed is never
 * searched again, and a key is never found inside a longer word, a string or a comment. */
#ifndef FL_GENERATE_FORM_H
#define FL_GENERATE_FORM_H

#include "core/base/map.h"
#include "tools/generate/choice.h"
#include "tools/generate/clause.h"

enum fl_blank_role {
	FL_BLANK_PREDICATE, /* AND (Xkind) */
	FL_BLANK_COMPARED,  /* AND kt.kind IN (Xkind) */
	FL_BLANK_VALUE,	    /* anywhere else */
};

/* One appearance of a key. */
struct fl_blank {
	size_t key; /* its number; FL_ABSENT for a name like Xkind that is no key */
	size_t start, end, line;
	enum fl_blank_role role;
	bool enclosed;		/* it stands alone between parentheses */
	bool in_list;		/* several values may take its place */
	bool needs_parentheses; /* as in `IN Xkind` */

	/* For FL_BLANK_COMPARED, the whole comparison, which a NULL must replace. */
	size_t comparison_start, column_end, comparison_end;
	bool negated;
};

struct fl_form {
	const char *text;
	size_t line; /* of its first character */
	struct fl_tokens tokens;
	struct fl_blank *blanks;
	size_t blank_count;
};

/* Finds the blanks of a form whose `text` and `line` are set. */
bool fl_form_cut(struct fl_arena *arena, struct fl_form *form, const struct fl_map *keys,
		 struct fl_error *error);

/* Appends the form with choices[key] in each blank. Returns false if only a NULL was drawn for a
 * blank that is not compared with a column, since it cannot become IS NULL. */
bool fl_form_fill(const struct fl_form *form, const struct fl_choice *choices,
		  struct fl_buffer *sql);

#endif
