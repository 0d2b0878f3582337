/* Asking the module for a statement's query blocks. */
#ifndef FL_DB_BLOCKS_H
#define FL_DB_BLOCKS_H

#include <jansson.h>
#include <stdint.h>

#include "filter/db/connection.h"
#include "filter/record/params.h"

/* Plans `sql` without running it, under fl_db_plan_cost_settings, and returns a new reference to
 * the array that lib/extension/blocks/describe.c writes, or NULL on failure. The server refuses all
 * but one SELECT, and a block with more than `subplan_limit` sub-plans. The group must have loaded
 * the module. Without `wants_costs` it is quicker, and the costs mean nothing. */
json_t *fl_db_describe_blocks(struct fl_db *db, const char *sql, const struct fl_params *params,
			      size_t subplan_limit, bool wants_costs, struct fl_error *error);

/* The tables of an entry of a block's "subplans", as a set of those with the given `aliases`.
 * Returns 0 if one is not among them. */
uint64_t fl_db_block_subplan(const json_t *block, const json_t *subplan, const char *const *aliases,
			     size_t alias_count);

#endif
