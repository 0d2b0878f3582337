/* plangraph --server: a record for each query block, as the planner itself sees it. */
#ifndef FL_PLANGRAPH_SERVER_H
#define FL_PLANGRAPH_SERVER_H

#include "filter/db/connection.h"
#include "tools/plangraph/plangraph.h"

/* Replaces the task's record, whose statement is `sql`, with one for each block. */
bool fl_graph_blocks(struct fl_task *task, struct fl_db *db, const char *sql,
		     const struct fl_plangraph_options *options, struct fl_error *error);

/* Whether `sql` is still what fl_graph_blocks() wrote for the record's block. */
bool fl_block_is_unedited(struct fl_record *record, const char *sql);

#endif
