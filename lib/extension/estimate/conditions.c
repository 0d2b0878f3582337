/* Join conditions other than the equalities of the planner's classes.
 *
 * An OR of equalities, such as a.x = b.x OR a.x = c.x, is sized arm by arm, as if the query had
 * only that arm. Any other condition is run on rows drawn from its tables independently. */
#include "extension/estimate/estimator.h"

#include <math.h>

#include "optimizer/optimizer.h"

#include "core/base/random.h"

enum { DRAWS = 512, LEAST_DRAWS = 32, LEAST_HITS = 4, MAX_ARMS = 8 };

struct arm {
	struct fl_join_graph graph; /* with the arm's equalities */
	double other_share;
};

struct fl_condition {
	const RestrictInfo *clause;
	bool is_known;
	double selectivity; /* if it was run */
	int arm_count;	    /* if it is an OR of equalities */
	struct arm arms[MAX_ARMS];
};

static bool edge_equates(const struct fl_equalities *equalities, const struct fl_join_edge *edge,
			 const struct fl_block_column sides[2])
{
	for (int i = 0; i < edge->width; i++) {
		const int class = equalities->class_of[edge->left_columns[i]];

		if (fl_class_of(equalities, sides[0]) == class &&
		    fl_class_of(equalities, sides[1]) == class)
			return true;
	}
	return false;
}

/* The planner marks an outer join's condition that a constant has made redundant. */
static bool is_live_equality(const struct fl_estimator *estimator, const RestrictInfo *clause,
			     struct fl_block_column sides[2])
{
	return clause->norm_selec <= 1 &&
	       fl_is_equality(estimator, (const Node *)clause->clause, sides);
}

bool fl_take_key(const struct fl_estimator *estimator, List **clauses, uint64 left, uint64 right,
		 struct fl_join_edge *edge)
{
	struct fl_equalities equalities;
	struct fl_block_column sides[2];
	List *rest = NIL;
	ListCell *cell;
	size_t at = 0;

	equalities.count = 0;
	foreach(cell, *clauses)
		if (is_live_equality(estimator, lfirst(cell), sides))
			fl_equate(&equalities, sides);
	if (equalities.count == 0)
		return false;

	const struct fl_join_graph graph = fl_make_graph(estimator, &equalities);

	for (; at < graph.edge_count; at++) {
		const uint64 ends =
			fl_bit(graph.edges[at].left.table) | fl_bit(graph.edges[at].right.table);

		if ((ends & left) && (ends & right))
			break;
	}
	if (at == graph.edge_count)
		return false;
	foreach(cell, *clauses)
		if (!is_live_equality(estimator, lfirst(cell), sides) ||
		    !edge_equates(&equalities, &graph.edges[at], sides))
			rest = lappend(rest, lfirst(cell));
	*clauses = rest;

	/* Its columns' numbers mean nothing outside this function. */
	const bool is_reversed = fl_bit(graph.edges[at].left.table) & right;

	*edge = (struct fl_join_edge){ is_reversed ? graph.edges[at].right : graph.edges[at].left,
				       is_reversed ? graph.edges[at].left : graph.edges[at].right };
	return true;
}

/* Passing rows, each about as often as its share of the table's, in random order. */
static const uint16 *draws_of(struct fl_estimator *estimator, int table)
{
	const struct fl_passing *passing = &estimator->join_tables[table].passing;
	struct fl_random random = { (uint64)table };
	double reached = 0;
	size_t next = 0;

	if (estimator->tables[table].draws)
		return estimator->tables[table].draws;

	uint16 *draws = palloc(DRAWS * sizeof(*draws));

	for (int i = 0; i < DRAWS; i++) {
		const size_t place = fl_random_below(&random, (uint64)i + 1);

		for (; next < passing->count && reached <= (i + 0.5) / DRAWS * passing->total;
		     next++)
			reached += passing->masses[next].own + passing->masses[next].others;
		if (place < (size_t)i)
			draws[i] = draws[place];
		draws[place] = passing->rows[next - 1];
	}
	return estimator->tables[table].draws = draws;
}

static bool try_draws(struct fl_trial *trial)
{
	const int width = list_length(trial->vars);
	const uint16 *draws[INDEX_MAX_KEYS];
	uint16 codes[INDEX_MAX_KEYS];
	int hits = 0, known = 0;

	for (int i = 0; i < width; i++) {
		const int table =
			trial->estimator->index_of[list_nth_node(Var, trial->vars, i)->varno];

		if (trial->estimator->join_tables[table].passing.count == 0)
			return false;
		draws[i] = draws_of(trial->estimator, table);
	}
	for (int draw = 0; draw < DRAWS && !fl_trial_is_over(trial, draw); draw++) {
		for (int i = 0; i < width; i++)
			codes[i] = trial->columns[i]->column.codes[draws[i][draw]];

		const enum fl_verdict verdict = fl_trial_verdict(trial, codes);

		hits += verdict == FL_ROW_PASSES;
		known += verdict != FL_ROW_UNKNOWN;
	}
	if (known < LEAST_DRAWS)
		return false;
	/* So few hits give only a bound, which is negated to say so. */
	trial->condition->selectivity =
		hits >= LEAST_HITS ? (double)hits / known : -(hits + 1.0) / known;
	return true;
}

static double planner_selectivity(PlannerInfo *root, List *clauses, Relids relids)
{
	const int first = bms_next_member(relids, -1);
	Relids others = bms_del_member(bms_copy(relids), first);

	return clauselist_selectivity(root, clauses, 0, JOIN_INNER,
				      fl_inner_join_info(bms_make_singleton(first), others));
}

static bool has_edge_for(const struct fl_join_graph *graph, const struct fl_equalities *equalities,
			 const struct fl_block_column sides[2])
{
	for (size_t i = 0; i < graph->edge_count; i++) {
		const uint64 ends =
			fl_bit(graph->edges[i].left.table) | fl_bit(graph->edges[i].right.table);

		if (ends == (fl_bit(sides[0].table) | fl_bit(sides[1].table)) &&
		    edge_equates(equalities, &graph->edges[i], sides))
			return true;
	}
	return false;
}

/* Returns false unless the arm equates keys. The arms' graphs know only inner joins. */
static bool make_arm(struct fl_estimator *estimator, const RestrictInfo *whole, List *conjuncts,
		     struct arm *arm)
{
	struct fl_equalities equalities = estimator->equalities;
	struct fl_block_column sides[2];
	List *others = NIL;
	ListCell *cell;

	foreach(cell, conjuncts) {
		if (!IsA(lfirst(cell), RestrictInfo))
			return false;
		if (is_live_equality(estimator, lfirst(cell), sides))
			fl_equate(&equalities, sides);
	}
	arm->graph = fl_make_graph(estimator, &equalities);
	foreach(cell, conjuncts)
		if (!is_live_equality(estimator, lfirst(cell), sides) ||
		    !has_edge_for(&arm->graph, &equalities, sides))
			others = lappend(others, lfirst(cell));
	arm->other_share = planner_selectivity(estimator->root, others, whole->clause_relids);
	return list_length(others) < list_length(conjuncts);
}

/* If every arm has filters on a table, the planner has made their OR a filter of that table.
 * Returns its selectivity, which the arms must not count again. */
static double derived_share(PlannerInfo *root, List *arms, int relid)
{
	double in_no_arm = 1;
	ListCell *arm, *cell;
	int only;

	foreach(arm, arms) {
		List *filters = NIL;

		foreach(cell, (List *)lfirst(arm))
			if (bms_get_singleton_member(lfirst_node(RestrictInfo, cell)->clause_relids,
						     &only) &&
			    only == relid)
				filters = lappend(filters, lfirst(cell));
		in_no_arm *= 1 - clauselist_selectivity(root, filters, 0, JOIN_INNER, NULL);
	}
	return 1 - in_no_arm;
}

static bool make_arms(struct fl_estimator *estimator, struct fl_condition *condition)
{
	List *arms = fl_arms_of(condition->clause);
	ListCell *cell;

	if (!arms || list_length(arms) > MAX_ARMS)
		return false;
	foreach(cell, arms)
		if (!make_arm(estimator, condition->clause, lfirst(cell),
			      &condition->arms[foreach_current_index(cell)]))
			return false;
	condition->arm_count = list_length(arms);
	for (int relid = -1;
	     (relid = bms_next_member(condition->clause->clause_relids, relid)) >= 0;) {
		const double share = derived_share(estimator->root, arms, relid);

		for (int i = 0; i < condition->arm_count && share > 0; i++)
			condition->arms[i].other_share =
				fmin(condition->arms[i].other_share / share, 1);
	}
	return true;
}

/* Such an equality is too rarely true for the draws, and the planner knows its common values. */
static bool is_equijoin(const RestrictInfo *clause)
{
	return clause->can_join && clause->mergeopfamilies;
}

static bool run(struct fl_estimator *estimator, RestrictInfo *clause,
		struct fl_condition *condition)
{
	struct fl_trial trial;

	if (is_equijoin(clause) || clause->norm_selec > 1 ||
	    !fl_trial_prepare(&trial, estimator, clause->clause))
		return false;
	trial.work = try_draws;
	trial.condition = condition;
	if (!fl_trial_run(&trial))
		return false;
	if (condition->selectivity < 0)
		condition->selectivity =
			fmin(-condition->selectivity,
			     planner_selectivity(estimator->root, list_make1(clause),
						 clause->clause_relids));
	return true;
}

static const struct fl_condition *find_condition(struct fl_estimator *estimator,
						 RestrictInfo *clause)
{
	struct fl_condition *condition;
	ListCell *cell;

	foreach(cell, estimator->conditions)
		if (((struct fl_condition *)lfirst(cell))->clause == clause)
			return lfirst(cell);
	condition = palloc0(sizeof(*condition));
	condition->clause = clause;
	condition->is_known = make_arms(estimator, condition) || run(estimator, clause, condition);
	estimator->conditions = lappend(estimator->conditions, condition);
	return condition;
}

/* The tables that are joined to those of the clause by inner joins alone. */
static uint64 inner_part(const struct fl_estimator *estimator, uint64 used, uint64 tables)
{
	const SpecialJoinInfo *scope = estimator->tables[pg_rightmost_one_pos64(used)].scope;
	uint64 part = used;

	for (uint64 rest = tables; rest; rest &= rest - 1)
		if (estimator->tables[pg_rightmost_one_pos64(rest)].scope == scope)
			part |= fl_bit(pg_rightmost_one_pos64(rest));
	return part;
}

bool fl_condition_selectivity(struct fl_estimator *estimator, RestrictInfo *clause, uint64 tables,
			      double *selectivity)
{
	const uint64 used = fl_tables_of(estimator, clause->clause_relids);

	if (used == 0 || (used & ~estimator->covered) || is_equijoin(clause))
		return false;

	const struct fl_condition *condition = find_condition(estimator, clause);
	double in_no_arm = 1;

	*selectivity = condition->selectivity;
	if (!condition->is_known || condition->arm_count == 0)
		return condition->is_known;

	const uint64 part = inner_part(estimator, used, tables);
	const double rows = fl_join_size(&estimator->inner_graph, part).rows;

	for (int i = 0; i < condition->arm_count && rows > 0; i++)
		in_no_arm *=
			1 -
			condition->arms[i].other_share *
				fmin(fl_join_size(&condition->arms[i].graph, part).rows / rows, 1);
	*selectivity = 1 - in_no_arm;
	return true;
}

static bool try_nulls(struct fl_trial *trial)
{
	uint16 codes[INDEX_MAX_KEYS];

	for (size_t i = 0; i < lengthof(codes); i++)
		codes[i] = FL_CODE_NULL;
	trial->condition->selectivity = fl_trial_verdict(trial, codes) == FL_ROW_PASSES;
	return true;
}

bool fl_condition_on_nulls(struct fl_estimator *estimator, RestrictInfo *clause, bool *passes)
{
	struct fl_condition condition = { clause };
	struct fl_trial trial;

	if (!fl_trial_prepare(&trial, estimator, clause->clause))
		return false;
	trial.work = try_nulls;
	trial.condition = &condition;
	if (!fl_trial_run(&trial))
		return false;
	*passes = condition.selectivity > 0;
	return true;
}
