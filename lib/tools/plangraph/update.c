#include "tools/plangraph/update.h"

#include <math.h>
#include <string.h>

#include "filter/record/vectors.h"
#include "loss/dot.h"

static bool same_text(const char *left, const char *right)
{
	return left && right ? strcmp(left, right) == 0 : left == right;
}

bool fl_tables_are_same(const struct fl_table *left, const struct fl_table *right)
{
	return same_text(left->alias, right->alias) && same_text(left->schema, right->schema) &&
	       same_text(left->name, right->name) && left->only == right->only &&
	       same_text(left->subquery, right->subquery);
}

bool fl_queries_are_same(const struct fl_query *left, const struct fl_query *right)
{
	bool same = left->table_count == right->table_count &&
		    left->join_count == right->join_count &&
		    left->special_join_count == right->special_join_count;

	for (size_t i = 0; same && i < left->table_count; i++) {
		const struct fl_table *one = &left->tables[i], *other = &right->tables[i];

		same = fl_tables_are_same(one, other) && one->filter_count == other->filter_count;
		for (size_t j = 0; same && j < one->filter_count; j++)
			same = same_text(one->filters[j].sql, other->filters[j].sql);
	}
	for (size_t i = 0; same && i < left->join_count; i++)
		same = same_text(left->joins[i].predicate.sql, right->joins[i].predicate.sql) &&
		       left->joins[i].tables == right->joins[i].tables &&
		       !left->joins[i].on == !right->joins[i].on;
	for (size_t i = 0; same && i < left->special_join_count; i++) {
		const struct fl_special_join *one = &left->special_joins[i];
		const struct fl_special_join *other = &right->special_joins[i];

		same = one->kind == other->kind && one->left == other->left &&
		       one->right == other->right;
	}
	return same;
}

bool fl_record_lists_subplans(struct fl_record *record, const struct fl_subplans *subplans)
{
	struct fl_subplans old;
	bool same = fl_record_has(record, FL_PATH("subplans")) &&
		    fl_record_subplans(record, &old, NULL) &&
		    old.alias_count == subplans->alias_count && old.count == subplans->count &&
		    fl_subplans_sort(&old, NULL);

	for (size_t i = 0; same && i < old.alias_count; i++)
		same = same_text(old.aliases[i], subplans->aliases[i]);
	return same && memcmp(old.sets, subplans->sets, old.count * sizeof(*old.sets)) == 0;
}

void fl_task_drop_stale_numbers(struct fl_task *task)
{
	static const char *const fields[] = { "cards", "costs", "intervals", "scores" };

	for (size_t i = 0; i < FL_COUNT(fields); i++)
		if (fl_record_has(task->record, FL_PATH(fields[i]))) {
			fl_record_remove(task->record, FL_PATH(fields[i]));
			fl_task_warn(
				task, true,
				"\"%s\" is dropped wherever the sub-plans or their predicates change",
				fields[i]);
		}
}

bool fl_task_draw(struct fl_task *task, const struct fl_subplans *subplans, struct fl_error *error)
{
	const struct fl_picture picture = { .aliases = subplans->aliases,
					    .title = fl_record_label(task->record, "id", NULL) };
	struct fl_graph *graph = fl_graph_create(subplans->sets, subplans->count, error);
	bool drawn = graph && fl_dot_write(&task->output, graph, &picture, error);

	fl_graph_free(graph);
	return drawn;
}

void fl_record_forget_block(struct fl_record *record)
{
	/* In a record that plangraph --server has not seen, these names are the user's own. */
	if (isnan(fl_record_number(record, FL_PATH("block", "number"))))
		return;
	fl_record_remove(record, FL_PATH("block"));
	if (fl_record_format(record) == FL_RECORD_FORMAT_2) {
		fl_record_remove(record, FL_PATH("special_joins"));
		fl_record_set_number(record, FL_PATH("format"), FL_RECORD_FORMAT);
	}
}
