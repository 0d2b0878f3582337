#include "filter/record/plan.h"

#include <math.h>
#include <string.h>

const json_t *fl_plan_root(const json_t *plan)
{
	return json_object_get(plan, "Plan");
}

const char *fl_plan_node_text(const json_t *node, const char *key)
{
	const char *text = json_string_value(json_object_get(node, key));

	return text ? text : "";
}

double fl_plan_node_number(const json_t *node, const char *key)
{
	return json_number_value(json_object_get(node, key));
}

size_t fl_plan_node_child_count(const json_t *node)
{
	return json_array_size(json_object_get(node, "Plans"));
}

const json_t *fl_plan_node_child(const json_t *node, size_t position)
{
	return json_array_get(json_object_get(node, "Plans"), position);
}

bool fl_plan_reads_nothing(const json_t *plan)
{
	const json_t *node = fl_plan_root(plan);

	while (fl_plan_node_child_count(node) > 0)
		node = fl_plan_node_child(node, 0);
	return strcmp(fl_plan_node_text(node, "Node Type"), "Result") == 0 &&
	       !json_object_get(node, "One-Time Filter");
}

static bool check_same_node(const json_t *expected, const json_t *actual, struct fl_error *error)
{
	static const char *const methods[] = {
		"Node Type", "Strategy",       "Join Type",  "Parent Relationship",
		"Alias",     "Scan Direction", "Index Name",
	};
	/* The wording of these may differ: any of several equal columns can stand for the rest. */
	static const char *const lists[] = { "Plans", "Sort Key", "Presorted Key", "Group Key" };
	const char *type = fl_plan_node_text(expected, "Node Type");

	/* Whether a subquery is hashed or run for each row is settled last, by its parent's rows.
	 */
	if (strcmp(fl_plan_node_text(expected, "Parent Relationship"), "SubPlan") == 0)
		return true;
	for (size_t i = 0; i < FL_COUNT(methods); i++) {
		const char *before = fl_plan_node_text(expected, methods[i]);
		const char *after = fl_plan_node_text(actual, methods[i]);

		if (strcmp(before, after) != 0)
			return fl_fail(error, "%s \"%s\" became \"%s\"", methods[i], before, after);
	}
	for (size_t i = 0; i < FL_COUNT(lists); i++)
		if (json_array_size(json_object_get(expected, lists[i])) !=
		    json_array_size(json_object_get(actual, lists[i])))
			return fl_fail(error, "\"%s\" of a %s changed in length", lists[i], type);
	for (size_t i = 0; i < fl_plan_node_child_count(expected); i++)
		if (!check_same_node(fl_plan_node_child(expected, i), fl_plan_node_child(actual, i),
				     error))
			return false;
	return true;
}

bool fl_plan_check_same(const json_t *expected, const json_t *actual, struct fl_error *error)
{
	return check_same_node(fl_plan_root(expected), fl_plan_root(actual), error);
}

/* Returns the tables of `node`, and adds its joins to `joins` unless that is NULL. */
static uint64_t visit(const json_t *node, const struct fl_subplans *subplans,
		      struct fl_plan_joins *joins)
{
	const char *alias = fl_plan_node_text(node, "Alias");
	uint64_t tables = 0;

	/* A subquery's tables are its own. */
	if (json_object_get(node, "Subplan Name"))
		return 0;
	for (size_t table = 0; *alias && table < subplans->alias_count; table++)
		if (strcmp(alias, subplans->aliases[table]) == 0)
			tables = fl_set_of(table);
	for (size_t i = 0; i < fl_plan_node_child_count(node); i++)
		tables |= visit(fl_plan_node_child(node, i), subplans, joins);
	if (joins && json_object_get(node, "Join Type") && joins->count < FL_COUNT(joins->sets))
		joins->sets[joins->count++] = tables;
	return tables;
}

uint64_t fl_plan_node_tables(const json_t *node, const struct fl_subplans *subplans)
{
	return visit(node, subplans, NULL);
}

void fl_plan_find_joins(const json_t *plan, const struct fl_subplans *subplans,
			struct fl_plan_joins *joins)
{
	joins->count = 0;
	visit(fl_plan_root(plan), subplans, joins);
}

bool fl_plan_has_join(const struct fl_plan_joins *joins, uint64_t set)
{
	for (size_t i = 0; i < joins->count; i++)
		if (joins->sets[i] == set)
			return true;
	return false;
}

static bool is_type(const json_t *node, const char *type)
{
	return strcmp(fl_plan_node_text(node, "Node Type"), type) == 0;
}

/* EXPLAIN gives the cost of one pass, and a nested loop makes one for each outer row. */
static double cost_of_all_passes(const json_t *node, size_t position)
{
	const json_t *child = fl_plan_node_child(node, position);
	const bool repeats = is_type(node, "Nested Loop") && position == 1 &&
			     !is_type(child, "Materialize") && !is_type(child, "Memoize");

	return fl_plan_node_number(child, "Total Cost") *
	       (repeats ? fl_plan_node_number(fl_plan_node_child(node, 0), "Plan Rows") : 1);
}

static double cost_of_inputs(const json_t *node)
{
	double inputs = 0;

	for (size_t i = 0; i < fl_plan_node_child_count(node); i++)
		inputs += cost_of_all_passes(node, i);
	return inputs;
}

/* A limit, a merge join or a join that stops at a match pays for only part of its inputs. */
static double share_of(const json_t *node, double part)
{
	const double whole = fmax(fl_plan_node_number(node, "Total Cost"), cost_of_inputs(node));

	return whole > 0 ? part / whole : 0;
}

double fl_plan_own_share(const json_t *node)
{
	return share_of(node,
			fmax(fl_plan_node_number(node, "Total Cost") - cost_of_inputs(node), 0));
}

double fl_plan_child_share(const json_t *node, size_t position)
{
	return share_of(node, cost_of_all_passes(node, position));
}

/* Also sets `*share` to the costliest node's own share of the cost of `node`. */
static const json_t *find_costliest(const json_t *node, double *share)
{
	const json_t *costliest = node;

	*share = fl_plan_own_share(node);
	for (size_t i = 0; i < fl_plan_node_child_count(node); i++) {
		double below;
		const json_t *rival = find_costliest(fl_plan_node_child(node, i), &below);

		below *= fl_plan_child_share(node, i);
		if (below > *share) {
			*share = below;
			costliest = rival;
		}
	}
	return costliest;
}

const json_t *fl_plan_costliest(const json_t *node)
{
	double share;

	return find_costliest(node, &share);
}
