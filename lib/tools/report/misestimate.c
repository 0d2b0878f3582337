/* The search starts where the work was done: at the join that handled the most rows.
 *
 *	Nested Loop                                    the busiest join
 *	  Hash Join a, b    expected 12, got 48,000    to blame
 *	  Index Scan c      48,000 loops
 *
 * A nested loop is chosen for a small outer input, so that input is suspected first. Otherwise it
 * is the worst estimate at or below that join, and failing that the worst in the plan. */
#include "tools/report/misestimate.h"

#include <math.h>
#include <string.h>

#include "filter/record/plan.h"
#include "tools/report/grid.h"

static const double FAR_OFF = 3; /* the least factor that is blamed */
enum { MAX_NAMED_TABLES = 6 };

static bool is_type(const json_t *node, const char *type)
{
	return strcmp(fl_plan_node_text(node, "Node Type"), type) == 0;
}

static bool is_join(const json_t *node)
{
	return json_object_get(node, "Join Type") != NULL;
}

/* The child that is a join's "Outer" or "Inner" input; initial plans may come before either. */
static const json_t *input_of(const json_t *node, const char *side)
{
	for (size_t i = 0; i < fl_plan_node_child_count(node); i++)
		if (strcmp(fl_plan_node_text(fl_plan_node_child(node, i), "Parent Relationship"),
			   side) == 0)
			return fl_plan_node_child(node, i);
	return NULL;
}

/* Actual over estimated rows, for one loop; 1 for a node that never ran. */
static double underestimation(const json_t *node)
{
	if (fl_plan_node_number(node, "Actual Loops") <= 0)
		return 1;
	return fmax(fl_plan_node_number(node, "Actual Rows"), 1) /
	       fmax(fl_plan_node_number(node, "Plan Rows"), 1);
}

static double rows_handled(const json_t *node)
{
	return fl_plan_node_number(node, "Actual Loops") *
	       (1 + fl_plan_node_number(node, "Actual Rows") +
		fl_plan_node_number(node, "Rows Removed by Filter") +
		fl_plan_node_number(node, "Rows Removed by Join Filter"));
}

struct best {
	const json_t *node;
	double score;
};

static void find_busiest_join(const json_t *node, struct best *best)
{
	double rows = rows_handled(node);

	for (size_t i = 0; i < fl_plan_node_child_count(node); i++) {
		rows += rows_handled(fl_plan_node_child(node, i));
		find_busiest_join(fl_plan_node_child(node, i), best);
	}
	if (is_join(node) && rows > best->score)
		*best = (struct best){ node, rows };
}

/* A node that was `stopped` before its last row shows fewer rows than it has, so only an
 * underestimate counts there. */
static void find_worst_estimate(const json_t *node, bool stopped, struct best *best)
{
	const double ratio = underestimation(node);
	const double factor = stopped ? ratio : fmax(ratio, 1 / ratio);
	const char *join = fl_plan_node_text(node, "Join Type");
	const bool stops_at_match = is_type(node, "Nested Loop") &&
				    (strcmp(join, "Semi") == 0 || strcmp(join, "Anti") == 0 ||
				     json_is_true(json_object_get(node, "Inner Unique")));

	if ((is_join(node) || json_object_get(node, "Alias")) && factor > best->score)
		*best = (struct best){ node, factor };
	for (size_t i = 0; i < fl_plan_node_child_count(node); i++) {
		const json_t *child = fl_plan_node_child(node, i);

		find_worst_estimate(child,
				    stopped || is_type(node, "Limit") ||
					    is_type(node, "Merge Join") ||
					    json_object_get(child, "Subplan Name") ||
					    (stops_at_match && child == input_of(node, "Inner")),
				    best);
	}
}

static void list_aliases(const json_t *node, const char **aliases, size_t *count)
{
	const char *alias = fl_plan_node_text(node, "Alias");

	if (*alias && (*count)++ < MAX_NAMED_TABLES)
		aliases[*count - 1] = alias;
	for (size_t i = 0; !*alias && i < fl_plan_node_child_count(node); i++)
		if (!json_object_get(fl_plan_node_child(node, i), "Subplan Name"))
			list_aliases(fl_plan_node_child(node, i), aliases, count);
}

static void describe(const json_t *node, const char *planner, double expected, double actual,
		     struct fl_buffer *text)
{
	const char *aliases[MAX_NAMED_TABLES];
	size_t count = 0;

	list_aliases(node, aliases, &count);
	fl_buffer_format(text, "%s expected %s row%s from %s", planner,
			 fl_short_count(expected).text, expected == 1 ? "" : "s",
			 count > 1 ? "the join of " : "");
	for (size_t i = 0; i < count && i < MAX_NAMED_TABLES; i++)
		fl_buffer_format(text, "%s%s",
				 i == 0		  ? ""
				 : i + 1 == count ? " and "
						  : ", ",
				 aliases[i]);
	if (count > MAX_NAMED_TABLES)
		fl_buffer_format(text, " and %zu more", count - MAX_NAMED_TABLES);
	fl_buffer_format(text, "%s, and got %s",
			 count == 0 ? fl_plan_node_text(node, "Node Type") : "",
			 fl_short_count(actual).text);
}

/* The last join, or NULL. Under a Gather, its estimate is for one of `*processes`. */
static const json_t *top_join(const json_t *node, double *processes)
{
	for (; node && !is_join(node); node = input_of(node, "Outer")) {
		const double workers = fl_plan_node_number(node, "Workers Planned");

		/* As the planner's get_parallel_divisor(). */
		if (workers > 0)
			*processes = workers + fmax(1 - 0.3 * workers, 0);
	}
	return node;
}

/* Whatever the order of the joins, the last gives the same rows, and the fast plan counted them. */
static const json_t *blame_without_actual_rows(const json_t *slow, const json_t *fast,
					       const char *planner, struct fl_buffer *text)
{
	double processes = 1, unused = 1;
	const json_t *node = top_join(slow, &processes), *finished = top_join(fast, &unused);
	const double expected = fmax(round(processes * fl_plan_node_number(node, "Plan Rows")), 1);
	const double actual = fl_plan_node_number(finished, "Actual Rows") *
			      fl_plan_node_number(finished, "Actual Loops");

	if (!node || actual < FAR_OFF * expected)
		return NULL;
	describe(node, planner, expected, actual, text);
	fl_buffer_add(text, ".");
	return node;
}

const json_t *fl_find_misestimate(const json_t *slow, const json_t *fast, const char *planner,
				  struct fl_buffer *text)
{
	const json_t *root = fl_plan_root(slow);
	struct best busiest = { 0 }, worst = { .score = FAR_OFF };

	if (!json_object_get(root, "Actual Loops"))
		return blame_without_actual_rows(root, fl_plan_root(fast), planner, text);
	find_busiest_join(root, &busiest);

	const json_t *outer = input_of(busiest.node, "Outer");
	const bool loops = is_type(busiest.node, "Nested Loop") && underestimation(outer) > FAR_OFF;

	if (loops)
		worst.node = outer;
	else
		find_worst_estimate(busiest.node, true, &worst);
	if (!worst.node)
		find_worst_estimate(root, false, &worst);
	if (!worst.node)
		return NULL;
	describe(worst.node, planner, fl_plan_node_number(worst.node, "Plan Rows"),
		 fl_plan_node_number(worst.node, "Actual Rows"), text);
	if (fl_plan_node_number(worst.node, "Actual Loops") > 1)
		fl_buffer_format(
			text, " in each of %s loops",
			fl_short_count(fl_plan_node_number(worst.node, "Actual Loops")).text);
	if (loops)
		fl_buffer_format(text, ", so a nested loop ran its inner side %s times",
				 fl_short_count(fl_plan_node_number(input_of(busiest.node, "Inner"),
								    "Actual Loops"))
					 .text);
	fl_buffer_add(text, ".");
	return worst.node;
}
