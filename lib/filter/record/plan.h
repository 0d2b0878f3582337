/* Reading EXPLAIN's JSON. A plan is the object that holds "Plan"; a node is what stands there. */
#ifndef FL_RECORD_PLAN_H
#define FL_RECORD_PLAN_H

#include <jansson.h>

#include "core/base/subplans.h"

/* The table sets that a plan's join nodes produce. */
struct fl_plan_joins {
	uint64_t sets[FL_MAX_TABLES];
	size_t count;
};

const json_t *fl_plan_root(const json_t *plan);

/* Whether the plan is a bare Result that is not proved empty, as for a query without FROM. */
bool fl_plan_reads_nothing(const json_t *plan);

/* Fails, naming the first difference, unless both plans have the same nodes in the same places
 * with the same methods, tables and indexes. Rows and costs may differ. */
bool fl_plan_check_same(const json_t *expected, const json_t *actual, struct fl_error *error);

void fl_plan_find_joins(const json_t *plan, const struct fl_subplans *subplans,
			struct fl_plan_joins *joins);
bool fl_plan_has_join(const struct fl_plan_joins *joins, uint64_t set);

/* A property of a node; "" or 0 if it has none. */
const char *fl_plan_node_text(const json_t *node, const char *key);
double fl_plan_node_number(const json_t *node, const char *key);

size_t fl_plan_node_child_count(const json_t *node);
const json_t *fl_plan_node_child(const json_t *node, size_t position);

/* The fractions of a node's cost that are its own, and that are one child's over all its passes. */
double fl_plan_own_share(const json_t *node);
double fl_plan_child_share(const json_t *node, size_t position);

/* The node, at or below this one, that itself costs the most. */
const json_t *fl_plan_costliest(const json_t *node);

/* The tables that `node` and the nodes below it scan. */
uint64_t fl_plan_node_tables(const json_t *node, const struct fl_subplans *subplans);

#endif
