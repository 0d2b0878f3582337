/* A filter or a join condition as a small typed tree. Names are as the catalog has them: unquoted
 * ones in lower case, quoted ones without their quotes. */
#ifndef FL_SQL_PREDICATE_H
#define FL_SQL_PREDICATE_H

#include "filter/sql/extent.h"

struct fl_column_reference {
	const char *alias; /* NULL if the text does not qualify the column */
	const char *name;  /* "*" for a whole row */
	int table;	   /* the alias's index in its fl_query; -1 outside a query */
};

enum fl_constant_kind {
	FL_CONSTANT_NULL,
	FL_CONSTANT_BOOLEAN,
	FL_CONSTANT_INTEGER,
	FL_CONSTANT_DECIMAL,
	FL_CONSTANT_STRING,
};

struct fl_constant {
	enum fl_constant_kind kind;
	const char *text; /* the value without quotes: O'Brien, -5, true; "" for NULL */
	bool is_number;	  /* also for a string that spells a finite number, as in id IN ('3') */
	double number;
};

enum fl_operand_kind {
	FL_OPERAND_COLUMN,     /* t.a, t.a::float */
	FL_OPERAND_CONSTANT,   /* 5, 'x', '2014-09-11'::timestamp, DATE '2014-09-11' */
	FL_OPERAND_EXPRESSION, /* anything else */
};

struct fl_operand {
	enum fl_operand_kind kind;
	const char *sql;  /* its text, casts included; parenthesise it before adding an operator */
	const char *cast; /* a column's or constant's outermost cast ("float8"), or NULL */
	struct fl_column_reference column;   /* FL_OPERAND_COLUMN */
	struct fl_constant constant;	     /* FL_OPERAND_CONSTANT */
	struct fl_column_reference *columns; /* every distinct column in it, whatever the kind */
	size_t column_count;
	bool is_fixed; /* it has one value throughout the query, as 5 and current_date - 1 do */
};

enum fl_predicate_kind {
	FL_PREDICATE_AND,	 /* children: two or more */
	FL_PREDICATE_OR,	 /* children: two or more */
	FL_PREDICATE_NOT,	 /* children: one */
	FL_PREDICATE_COMPARISON, /* operands: left, right */
	FL_PREDICATE_IN,	 /* operands: subject, then the list */
	FL_PREDICATE_BETWEEN,	 /* operands: subject, low, high */
	FL_PREDICATE_LIKE,	 /* operands: subject, pattern */
	FL_PREDICATE_REGEX,	 /* operands: subject, pattern */
	FL_PREDICATE_IS_NULL,	 /* operands: subject */
	FL_PREDICATE_OTHER,	 /* only `sql` and `columns` */
};

enum fl_comparator {
	FL_EQUAL,
	FL_NOT_EQUAL,
	FL_LESS,
	FL_LESS_OR_EQUAL,
	FL_GREATER,
	FL_GREATER_OR_EQUAL,
};

struct fl_predicate {
	enum fl_predicate_kind kind;
	const char *sql; /* this node's text, without comments; safe to join with AND */
	/* A fixed operand is never left of a column: 0 <= t.a is held as t.a >= 0. */
	enum fl_comparator comparison;
	bool negated;	   /* NOT IN, NOT BETWEEN, NOT LIKE, !~, IS NOT NULL */
	bool ignores_case; /* ILIKE, ~* */
	struct fl_predicate *children;
	size_t child_count;
	struct fl_operand *operands;
	size_t operand_count;
	struct fl_column_reference *columns; /* every distinct column below, in written order */
	size_t column_count;
};

/* Analyses `sql` into `predicate`, whose parts live in `arena`. Fails unless the text is exactly
 * one expression, with no subquery and no parameter, that fl_sql_guard() accepts. Thread-safe. */
bool fl_predicate_parse(struct fl_arena *arena, const char *sql, struct fl_predicate *predicate,
			struct fl_error *error);

/* Analyses the expression `node` of a tree that has passed the guard. */
bool fl_predicate_build(struct fl_arena *arena, const struct fl_tokens *tokens,
			const struct fl_node *node, struct fl_extent extent,
			struct fl_predicate *predicate, struct fl_error *error);

/* Makes the operand `alias.name`. Returns false without memory, as the next does. */
bool fl_operand_of_column(struct fl_arena *arena, const char *alias, const char *name,
			  struct fl_operand *operand);

/* Makes `left = right`, where `left` is a column and `right` a column or a fixed value. */
bool fl_predicate_of_equality(struct fl_arena *arena, const struct fl_operand *left,
			      const struct fl_operand *right, struct fl_predicate *predicate);

/* Whether `predicate` is `column = column`, with no cast on either side. */
bool fl_predicate_equates_columns(const struct fl_predicate *predicate);

/* The fixed value of `column = value` or `column IN (value)`, or NULL. */
const struct fl_operand *fl_predicate_equated_constant(const struct fl_predicate *filter);

#endif
