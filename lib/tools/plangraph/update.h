/* What both ways of finding sub-plans do to a record that has been through plangraph before. */
#ifndef FL_PLANGRAPH_UPDATE_H
#define FL_PLANGRAPH_UPDATE_H

#include "core/base/subplans.h"
#include "filter/record/filter.h"
#include "filter/sql/query.h"

/* Whether two queries have the same tables, predicates and special joins. */
bool fl_queries_are_same(const struct fl_query *left, const struct fl_query *right);
bool fl_tables_are_same(const struct fl_table *left, const struct fl_table *right);

/* Whether the record lists these very sub-plans already, in any order. */
bool fl_record_lists_subplans(struct fl_record *record, const struct fl_subplans *subplans);

/* Removes the numbers that belong to the record's old sub-plans, with a warning. */
void fl_task_drop_stale_numbers(struct fl_task *task);

/* Removes what only plangraph --server writes. */
void fl_record_forget_block(struct fl_record *record);

/* Adds the picture of a plan graph to the task's output. */
bool fl_task_draw(struct fl_task *task, const struct fl_subplans *subplans, struct fl_error *error);

#endif
