/* Outer, semi and anti joins enter the graph when the planner first makes them, since only then are
 * their conditions sorted out. One that equates no key stays out, and keeps the planner's estimate.
 */
#include "extension/estimate/estimator.h"

#include <math.h>

#include "optimizer/optimizer.h"

static struct fl_special *special_of(const struct fl_estimator *estimator,
				     const SpecialJoinInfo *info)
{
	for (int i = 0; i < list_length(estimator->root->join_info_list); i++)
		if (estimator->specials[i].info == info)
			return &estimator->specials[i];
	return NULL;
}

static bool is_semi_within(const struct fl_estimator *estimator, const SpecialJoinInfo *inner,
			   const SpecialJoinInfo *outer)
{
	ListCell *cell;

	if (!inner || inner->jointype != JOIN_SEMI ||
	    (outer && !bms_is_subset(inner->syn_righthand, outer->syn_righthand)))
		return false;
	foreach(cell, estimator->root->join_info_list) {
		const SpecialJoinInfo *between = lfirst(cell);

		if (between != inner &&
		    bms_is_subset(inner->syn_righthand, between->syn_righthand) &&
		    (!outer || !bms_is_subset(outer->syn_righthand, between->syn_righthand)))
			return false;
	}
	return true;
}

static struct fl_join_edge reversed(const struct fl_join_edge *edge)
{
	struct fl_join_edge result = { edge->right, edge->left, edge->special, edge->width };

	memcpy(result.left_columns, edge->right_columns, sizeof(edge->right_columns));
	memcpy(result.right_columns, edge->left_columns, sizeof(edge->left_columns));
	return result;
}

/* The planner's classes reach into the right side of a semi join. Such an edge belongs to that
 * join; any other edge between different sides is dropped. */
static bool assign_edge(const struct fl_estimator *estimator, struct fl_join_edge *edge)
{
	const SpecialJoinInfo *left = estimator->tables[edge->left.table].scope;
	const SpecialJoinInfo *right = estimator->tables[edge->right.table].scope;

	if (left == right)
		return true;
	if (is_semi_within(estimator, right, left)) {
		edge->special = &special_of(estimator, right)->join;
	} else if (is_semi_within(estimator, left, right)) {
		*edge = reversed(edge);
		edge->special = &special_of(estimator, left)->join;
	}
	return edge->special != NULL;
}

void fl_start_specials(struct fl_estimator *estimator)
{
	const List *infos = estimator->root->join_info_list;
	const struct fl_join_graph *inner = &estimator->inner_graph;
	struct fl_join_graph *graph = &estimator->graph;

	*graph = *inner;
	if (!infos)
		return;
	estimator->specials = palloc0(list_length(infos) * sizeof(*estimator->specials));
	for (int i = 0; i < list_length(infos); i++) {
		const SpecialJoinInfo *info = estimator->specials[i].info = list_nth(infos, i);

		estimator->specials[i].join = (struct fl_special_join){
			.kind = info->jointype == JOIN_SEMI   ? FL_JOIN_SEMI
				: info->jointype == JOIN_ANTI ? FL_JOIN_ANTI
							      : FL_JOIN_LEFT,
			.right = fl_tables_of(estimator, info->syn_righthand),
			.matched = 1,
			.unmatched = 1,
		};
	}
	graph->edges = palloc((inner->edge_count + list_length(infos)) * sizeof(*graph->edges));
	graph->edge_count = 0;
	for (size_t i = 0; i < inner->edge_count; i++) {
		graph->edges[graph->edge_count] = inner->edges[i];
		graph->edge_count += assign_edge(estimator, &graph->edges[graph->edge_count]);
	}
	fl_join_sort_edges(graph);
}

/* The first edge by which `special` is entered from `left`. */
static const struct fl_join_edge *entry_of(const struct fl_estimator *estimator,
					   const struct fl_special *special, uint64 left,
					   uint64 right)
{
	for (size_t i = 0; i < estimator->graph.edge_count; i++) {
		const struct fl_join_edge *edge = &estimator->graph.edges[i];

		if (edge->special == &special->join && (left & fl_bit(edge->left.table)) &&
		    (right & fl_bit(edge->right.table)))
			return edge;
	}
	return NULL;
}

/* The selectivity of the join's own conditions beyond its key, as if it were an inner join. */
static double match_selectivity(struct fl_estimator *estimator, const struct fl_sides *sides,
				List *clauses)
{
	double selectivity = 1, one;
	List *others = NIL;
	ListCell *cell;

	foreach(cell, clauses) {
		if (fl_graph_enforces(estimator, lfirst(cell), sides->left.tables,
				      sides->right.tables))
			continue;
		if (fl_condition_selectivity(estimator, lfirst(cell),
					     sides->left.tables | sides->right.tables, &one))
			selectivity *= one;
		else
			others = lappend(others, lfirst(cell));
	}
	return selectivity * clauselist_selectivity(estimator->root, others, 0, JOIN_INNER,
						    fl_inner_join_info(sides->left_rel->relids,
								       sides->right_rel->relids));
}

/* A WHERE clause on the nullable side, as in LEFT JOIN b ... WHERE b.id IS NULL, keeps some of the
 * matches, and either all rows without one or none. */
static void absorb_filters(struct fl_estimator *estimator, struct fl_special *special,
			   const struct fl_sides *sides, List *filters)
{
	ListCell *cell;

	foreach(cell, special->info->jointype == JOIN_LEFT ? filters : NIL) {
		RestrictInfo *filter = lfirst(cell);
		double share;
		bool nulls_pass;

		if ((fl_tables_of(estimator, filter->clause_relids) & ~sides->right.tables) ||
		    !fl_condition_selectivity(estimator, filter, sides->right.tables, &share) ||
		    !fl_condition_on_nulls(estimator, filter, &nulls_pass))
			continue;
		special->join.matched *= share;
		special->join.unmatched *= nulls_pass;
		special->absorbed = lappend(special->absorbed, filter->clause);
	}
}

static void enter_graph(struct fl_estimator *estimator, struct fl_special *special,
			const struct fl_sides *sides, List *conditions)
{
	struct fl_join_graph *graph = &estimator->graph;
	const uint64 left = sides->left.tables, right = sides->right.tables;
	const struct fl_join_edge *entry = entry_of(estimator, special, left, right);
	struct fl_join_edge edge;

	if (!entry && fl_take_key(estimator, &conditions, left, right, &edge)) {
		edge.special = &special->join;
		entry = memcpy(&graph->edges[graph->edge_count++], &edge, sizeof(edge));
	}
	if (!entry)
		return;

	/* Whatever else the right side holds makes each match more or less likely. */
	const double attached =
		fl_join_size(graph, fl_join_component(graph, right, entry->right.table)).rows;

	special->join.ready = true;
	special->join.selectivity = match_selectivity(estimator, sides, conditions) *
				    (attached > 0 ? sides->right.rows / attached : 1);
}

bool fl_size_special_join(struct fl_estimator *estimator, const RelOptInfo *rel,
			  const struct fl_join_pair *pair, const struct fl_sides *sides,
			  struct fl_subplan *subplan)
{
	struct fl_special *special = special_of(estimator, pair->join);
	const bool is_semi = pair->join->jointype == JOIN_SEMI;
	List *conditions = NIL, *filters = NIL, *others = NIL;
	ListCell *cell;

	if (!special)
		return false;
	foreach(cell, pair->clauses) {
		RestrictInfo *clause = lfirst(cell);

		if (!is_semi && RINFO_IS_PUSHED_DOWN(clause, rel->relids))
			filters = lappend(filters, clause);
		else
			conditions = lappend(conditions, clause);
	}
	if (!special->is_seen)
		enter_graph(estimator, special, sides, conditions);
	special->is_seen = true;

	const struct fl_join_edge *entry =
		special->join.ready
			? entry_of(estimator, special, sides->left.tables, sides->right.tables)
			: NULL;

	if (!entry)
		return false;
	/* A filter may have to wait for another outer join, and so come with a later pair. */
	if (!special->absorbed)
		absorb_filters(estimator, special, sides, filters);
	subplan->size = fl_join_size(&estimator->graph, subplan->tables);
	subplan->rows = subplan->size.rows * sides->left.other_factor;
	if (pair->join->jointype == JOIN_FULL)
		subplan->rows +=
			fl_join_unmatched_right(&estimator->graph, subplan->tables, entry) *
			sides->right.other_factor;
	foreach(cell, filters)
		if (list_length(special->absorbed) < list_length(filters) &&
		    !list_member(special->absorbed, lfirst_node(RestrictInfo, cell)->clause))
			others = lappend(others, lfirst(cell));
	subplan->rows *= clauselist_selectivity(estimator->root, others, 0, pair->join->jointype,
						pair->join);
	subplan->other_clauses += list_length(others);
	subplan->other_factor = subplan->size.rows > 0 ? subplan->rows / subplan->size.rows : 1;
	return true;
}
