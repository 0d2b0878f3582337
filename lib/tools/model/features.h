/* A query's tables, joins and predicates as elements: short lists of named numbers. An element is
 * described once, and counts towards every sub-plan that holds its tables. Model files refer to
 * features by name, so a name's meaning may never change. */
#ifndef FL_MODEL_FEATURES_H
#define FL_MODEL_FEATURES_H

#include "core/base/arena.h"
#include "filter/sql/query.h"
#include "tools/model/design.h"

enum fl_feature_role {
	FL_ROLE_PLAIN,
	FL_ROLE_IDENTITY, /* names a table, column or join; an unknown one is worth a warning */
	FL_ROLE_VALUE,	  /* names a constant; kept only if several training queries have it */
	FL_ROLE_BOUND,	  /* a range's end, to be scaled by its column's extent */
};

struct fl_feature {
	const char *name;
	double value;
	enum fl_feature_role role;
	const char *column; /* FL_ROLE_BOUND: "alias.column", as in a record's "ranges" */
};

enum fl_element_kind { FL_ELEMENT_TABLE, FL_ELEMENT_JOIN, FL_ELEMENT_PREDICATE, FL_ELEMENT_KINDS };

struct fl_element {
	enum fl_element_kind kind;
	uint64_t tables;
	uint64_t peers;	     /* for a join: every table that shares its key */
	uint32_t first, end; /* its features */
};

/* Elements come by kind, and element i is table i. */
struct fl_description {
	struct fl_element *elements;
	size_t element_count;
	struct fl_feature *features;
	size_t feature_count;
};

#endif
