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
	double value = json_number_value(number);

	if (!json_is_number(number))
		fl_buffer_add(out, "<td>-");
	else if (value >= 0 && value < 999.5)
		fl_buffer_format(out, "<td>%.0f", value);
	else
		fl_buffer_format(out, "<td>%s", fl_short_number(value).text);
}

static void print_node(const json_t *node, const json_t *costliest, size_t depth,
		       struct fl_buffer *out)
{
	const json_t *children = json_object_get(node, "Plans");

	fl_buffer_format(out, "\n<tr%s><td class=label style='padding-left:%.1fem' title='",
			 node == costliest ? " class=marked" : "", 0.5 + 0.7 * (double)depth);
	fl_print_escaped(out, FL_HTML, fl_summary_text(node, "Index Name"));
	fl_buffer_add(out, "'>");
	fl_print_escaped(out, FL_HTML, fl_summary_text(node, "Node Type"));
	fl_buffer_add(out, " <b>");
	fl_print_escaped(out, FL_HTML, fl_summary_text(node, "Alias"));
	fl_buffer_add(out, "</b>");
	print_number(json_object_get(node, "Plan Rows"), out);
	print_number(json_object_get(node, "Total Cost"), out);
	for (size_t i = 0; i < json_array_size(children); i++)
		print_node(json_array_get(children, i), costliest, depth + 1, out);
}

void fl_print_plan(const json_t *explain, struct fl_buffer *out)
{
	fl_buffer_add(out, "<table><tr><th class=label>node<th>rows<th>cost");
	print_node(top_node(explain), fl_plan_costliest(top_node(explain)), 0, out);
	fl_buffer_add(out, "</table>\n");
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
