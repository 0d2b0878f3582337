/* The two small languages of the module: flowloss.rows and flowloss.plan.
 *
 * The parsers allocate nothing and use no server header, so they can be fuzzed on their own. */
#ifndef FL_INJECT_SPEC_H
#define FL_INJECT_SPEC_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
	FL_SPEC_NAME_SIZE = 64, /* the server's NAMEDATALEN */
	FL_SPEC_MAX_ALIASES = 64,
	FL_SPEC_MAX_SUBPLANS = 5000000,
	FL_SPEC_MAX_BLOCK = 9999,
	FL_SPEC_MAX_TERMS = 100000,
	FL_SPEC_MAX_DEPTH = 200,
};

/* The rows of a sub-plan that is listed without "=N". */
#define FL_SPEC_OWN_ROWS (-1.0)

struct fl_spec_error {
	const char *cause; /* static text */
	size_t offset;	   /* bytes into the specification */
};

struct fl_spec_subplan {
	uint64_t aliases; /* bit i stands for fl_spec_rows.aliases[i] */
	double rows;
	size_t position; /* among the sub-plans of all blocks */
};

/* One query block's part of "a=1; b=20; a b=5; a c; 2: x=3; x y". */
struct fl_spec_rows {
	char aliases[FL_SPEC_MAX_ALIASES][FL_SPEC_NAME_SIZE];
	int alias_count;
	struct fl_spec_subplan *subplans;
	size_t subplan_count;
	size_t total_count; /* of the sub-plans of all blocks */
	int next_block;	    /* the lowest higher number that has sub-plans, or 0 */
};

/* A word, or a word with arguments: "HashJoin(SeqScan(a) SeqScan(b))". */
struct fl_spec_term {
	char name[FL_SPEC_NAME_SIZE];
	bool has_parentheses;
	const struct fl_spec_term *arguments;
	const struct fl_spec_term *next;
};

/* How many sub-plans to make room for before parsing `text`; at least 1. */
size_t fl_spec_rows_capacity(const char *text);

/* Parses the sub-plans of `block` into `rows`, whose `subplans` the caller has pointed at that much
 * room. The aliases of other blocks are not checked against each other. */
bool fl_spec_parse_rows(const char *text, int block, struct fl_spec_rows *rows,
			struct fl_spec_error *error);

/* How many terms to make room for before parsing `text`; at least 1. */
size_t fl_spec_plan_capacity(const char *text);

/* Parses one term into `terms`, which has that much room. The root is terms[0]. */
bool fl_spec_parse_plan(const char *text, struct fl_spec_term *terms, struct fl_spec_error *error);

/* Whether `text` holds only white space, which switches a setting off. */
bool fl_spec_is_blank(const char *text);

/* Whether `name` can be written without double quotes. */
bool fl_spec_is_bare_name(const char *name);

#endif
