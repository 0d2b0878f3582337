#include "tools/report/plans.h"

#include <string.h>

#include "core/base/random.h"
#include "filter/record/plan.h"
#include "tools/report/grid.h"
#include "tools/report/lookup.h"

static const json_t *top_node(const json_t *explain)
{
	if (json_is_array(explain))
		explain = json_array_get(explain, 0);
	return json_object_get(explain, "Plan") ? json_object_get(explain, "Plan") : explain;
}

static uint64_t hash_node(const json_t *node, uint64_t hash)
{
	static const char *const keys[] = { "Node Type", "Alias", "Index Name" };
	const json_t *children = json_object_get(node, "Plans");

	for (size_t i = 0; i < FL_COUNT(keys); i++)
		hash = fl_hash_string(fl_summary_text(node, keys[i]), hash);
	for (size_t i = 0; i < json_array_size(children); i++)
		hash = hash_node(json_array_get(children, i), hash);
	return fl_mix(hash + 1);
}

uint64_t fl_plan_shape(const json_t *explain)
{
	return hash_node(top_node(explain), 0);
}

static void print_number(const json_t *number, struct fl_buffer *out)
{
	fl_buffer_format(out, "<td>%s",
			 json_is_number(number) ? fl_short_count(json_number_value(number)).text
						: "-");
}

/* `columns` names the properties to show, and ends with NULL. */
static void print_node(const json_t *node, const json_t *marked, const char *const *columns,
		       size_t depth, struct fl_buffer *out)
{
	const char *join = fl_plan_node_text(node, "Join Type");

	fl_buffer_format(out, "\n<tr%s><td class='label node' style='--depth:%zu' title='",
			 node == marked ? " class=marked" : "", depth);
	fl_print_escaped(out, FL_HTML, fl_plan_node_text(node, "Index Name"));
	fl_buffer_format(out, "'>%s",
			 json_is_true(json_object_get(node, "Parallel Aware")) ? "Parallel " : "");
	fl_print_escaped(out, FL_HTML, fl_plan_node_text(node, "Node Type"));
	if (*join && strcmp(join, "Inner") != 0) {
		fl_buffer_add(out, ", ");
		fl_print_escaped(out, FL_HTML, join);
	}
	fl_buffer_add(out, " <b>");
	fl_print_escaped(out, FL_HTML, fl_plan_node_text(node, "Alias"));
	fl_buffer_add(out, "</b>");
	for (const char *const *column = columns; *column; column++)
		print_number(json_object_get(node, *column), out);
	for (size_t i = 0; i < fl_plan_node_child_count(node); i++)
		print_node(fl_plan_node_child(node, i), marked, columns, depth + 1, out);
}

void fl_print_plan(const json_t *explain, struct fl_buffer *out)
{
	static const char *const columns[] = { "Plan Rows", "Total Cost", NULL };

	fl_buffer_add(out, "<table><tr><th class=label>node<th>rows<th>cost");
	print_node(top_node(explain), fl_plan_costliest(top_node(explain)), columns, 0, out);
	fl_buffer_add(out, "</table>\n");
}

void fl_print_executed_plan(const json_t *explain, const json_t *marked, struct fl_buffer *out)
{
	static const char *const columns[] = { "Plan Rows", "Actual Rows", "Actual Loops", NULL };

	fl_buffer_add(out, "<table><tr><th class=label>node<th>estimated<th>actual<th>loops");
	print_node(top_node(explain), marked, columns, 0, out);
	fl_buffer_add(out, "</table>\n");
	if (json_object_get(explain, "JIT"))
		fl_buffer_add(
			out,
			"<p class=note>This plan's cost is high enough for JIT compilation.\n");
}

static bool has_step(const json_t *steps, const char *subplan)
{
	for (size_t i = 0; i < json_array_size(steps); i++)
		if (strcmp(fl_summary_text(json_array_get(steps, i), "subplan"), subplan) == 0)
			return true;
	return false;
}

void fl_print_path(const json_t *steps, const json_t *other, struct fl_buffer *out)
{
	fl_buffer_add(out, "<table><tr><th class=label>sub-plan<th>estimate<th>truth");
	for (size_t i = 0; i < json_array_size(steps); i++) {
		const json_t *step = json_array_get(steps, i);
		const char *subplan = fl_summary_text(step, "subplan");

		fl_buffer_format(out, "\n<tr%s><td class='label wrap'>",
				 has_step(other, subplan) ? "" : " class=marked");
		fl_print_escaped(out, FL_HTML, subplan);
		print_number(json_object_get(step, "estimate"), out);
		print_number(json_object_get(step, "truth"), out);
	}
	fl_buffer_add(out, "</table>\n");
}
