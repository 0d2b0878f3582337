#include "tools/ppc/picture.h"

#include "filter/record/plan.h"

struct drawing {
	const struct fl_ppc_case *trial;
	struct fl_buffer *dot;
	struct fl_buffer label;
	size_t node_count;
	const json_t *costliest;
	size_t costliest_number;
};

/* Whether the node yields a whole sub-plan, unlike a parameterised scan or an aggregate. */
static bool shows_true_rows(const struct fl_ppc_case *trial, const json_t *node)
{
	const uint64_t tables = fl_plan_node_tables(node, &trial->subplans);

	if (json_object_get(node, "Strategy") || json_object_get(node, "Group Key"))
		return false;
	for (size_t i = 0; i < trial->subplans.count; i++)
		if (trial->subplans.sets[i] == tables)
			return fl_plan_node_number(node, "Plan Rows") ==
				       fmax(1, rint(trial->labels[i])) &&
			       !isnan(trial->labels[i]);
	return false;
}

static void add_property(struct fl_buffer *label, const json_t *node, const char *key,
			 const char *before, const char *after)
{
	if (*fl_plan_node_text(node, key))
		fl_buffer_format(label, "%s%s%s", before, fl_plan_node_text(node, key), after);
}

static void draw_label(struct drawing *drawing, size_t number, const json_t *chosen,
		       const json_t *recosted, double own_share)
{
	struct fl_buffer *label = &drawing->label;

	fl_buffer_clear(label);
	add_property(label, recosted, "Strategy", "", " ");
	add_property(label, recosted, "Node Type", "", "");
	add_property(label, recosted, "Alias", " on ", "");
	add_property(label, recosted, "Index Name", "\nusing ", "");
	fl_buffer_format(label, "\nestimated %.15g, %s %.15g\n%.1f%% of the cost",
			 fl_plan_node_number(chosen, "Plan Rows"),
			 shows_true_rows(drawing->trial, recosted) ? "true" : "re-costed",
			 fl_plan_node_number(recosted, "Plan Rows"), 100 * own_share);
	fl_buffer_format(drawing->dot, "\tn%zu [label=", number);
	fl_buffer_add_dot_string(drawing->dot, fl_buffer_text(label));
	fl_buffer_add(drawing->dot, "];\n");
	drawing->dot->failed |= label->failed;
}

/* Draws a node and those below it, which together account for `share` of the plan's cost. */
static void draw_node(struct drawing *drawing, const json_t *chosen, const json_t *recosted,
		      double share)
{
	const size_t number = drawing->node_count++;

	if (recosted == drawing->costliest)
		drawing->costliest_number = number;
	draw_label(drawing, number, chosen, recosted, share * fl_plan_own_share(recosted));
	for (size_t i = 0; i < fl_plan_node_child_count(recosted); i++) {
		fl_buffer_format(drawing->dot, "\tn%zu -> n%zu;\n", number, drawing->node_count);
		draw_node(drawing, fl_plan_node_child(chosen, i), fl_plan_node_child(recosted, i),
			  share * fl_plan_child_share(recosted, i));
	}
}

void fl_ppc_add_picture(struct fl_buffer *dot, const struct fl_ppc_case *trial, const char *id)
{
	const struct fl_ppc_contender *contender = &trial->contenders[0];
	const struct fl_ppc_plan *plan = &contender->plan;
	struct drawing drawing = { .trial = trial,
				   .dot = dot,
				   .costliest = fl_plan_costliest(fl_plan_root(plan->recosted)) };

	fl_buffer_format(
		&drawing.label,
		"%s: the plan of %s\nestimated cost %.15g, PPC %.15g; the costliest node is red",
		id, contender->name, fl_plan_node_number(fl_plan_root(plan->chosen), "Total Cost"),
		plan->cost);
	fl_buffer_add(dot, "digraph plan {\n\tordering=out; labelloc=t; fontname=sans; label=");
	fl_buffer_add_dot_string(dot, fl_buffer_text(&drawing.label));
	fl_buffer_add(dot, ";\n\tnode [shape=box, fontname=sans];\n\tedge [dir=back];\n");
	draw_node(&drawing, fl_plan_root(plan->chosen), fl_plan_root(plan->recosted), 1);
	fl_buffer_format(dot, "\tn%zu [style=filled, fillcolor=\"#f4a6a0\", penwidth=3];\n}\n",
			 drawing.costliest_number);
	fl_buffer_free(&drawing.label);
}
