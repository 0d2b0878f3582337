/* What was drawn for one key, and how it is written as SQL. */
#ifndef FL_GENERATE_CHOICE_H
#define FL_GENERATE_CHOICE_H

#include "core/base/buffer.h"

struct fl_value {
	const char *text; /* NULL for SQL's NULL */
	bool is_number;	  /* it may be written without quotes */
};

enum fl_rule_operator_kind {
	FL_COMPARE_LIST,
	FL_COMPARE_EQUALITY,
	FL_COMPARE_ORDER,
	FL_COMPARE_PATTERN,
	FL_COMPARE_RANGE, /* two values, the lower first */
};

struct fl_rule_operator {
	const char *name; /* as pred_type spells it; also its SQL, except for "range" */
	enum fl_rule_operator_kind kind;
	bool negated;
};

/* The comparison of that name, in either letter case, or NULL. */
const struct fl_rule_operator *fl_rule_operator_find(const char *name);

struct fl_choice {
	const char *column;
	const struct fl_rule_operator *comparison;
	const char *numeric_type;      /* to cast a text column to, or NULL */
	const char *verbatim;	       /* if not NULL, the key stands for just this SQL */
	const struct fl_value *values; /* distinct, and none is NULL */
	size_t value_count;
	bool has_null;
};

/* Appends the whole predicate. Unless it is `enclosed` in parentheses already, one of several parts
 * gets its own. */
void fl_choice_append_predicate(struct fl_buffer *sql, const struct fl_choice *choice,
				bool enclosed);

/* Appends the values alone, with commas between them. */
void fl_choice_append_values(struct fl_buffer *sql, const struct fl_choice *choice);

#endif
