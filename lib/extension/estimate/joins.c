/* The rows of a sub-plan.
 *
 * The synopses size the join of all its tables that have one, under the equalities of their keys.
 * All else is one factor, which a join takes over from its two sides and multiplies by the
 * selectivity of its own other conditions. So a function or a table without a synopsis costs only
 * the accuracy of its own join. */
#include "extension/estimate/estimator.h"

#include <math.h>

#include "optimizer/cost.h"
#include "optimizer/optimizer.h"

#include "core/base/random.h"

#define SH_PREFIX subplans
#define SH_ELEMENT_TYPE struct fl_subplan
#define SH_KEY_TYPE uint64
#define SH_KEY tables
#define SH_HASH_KEY(table, key) ((uint32)fl_mix(key))
#define SH_EQUAL(table, a, b) ((a) == (b))
#define SH_SCOPE static inline
#define SH_DECLARE
#define SH_DEFINE
#include "lib/simplehash.h"

/* Inputs so large that the planner's rounding does not show in a selectivity. */
static const double HUGE_INPUT = 1e20;

static bool needs_features(const struct fl_estimator *estimator)
{
	return estimator->estimation->model || estimator->estimation->report;
}

void fl_start_joins(struct fl_estimator *estimator)
{
	estimator->subplans =
		subplans_create(CurrentMemoryContext, 8 * estimator->table_count, NULL);
	estimator->graph.messages = fl_messages_start(estimator->join_tables,
						      (size_t)estimator->table_count, &fl_palloc);
	estimator->inner_graph = fl_make_graph(estimator, &estimator->equalities);
	fl_start_specials(estimator);
	if (!needs_features(estimator))
		return;
	estimator->summaries = palloc(estimator->table_count * sizeof(*estimator->summaries));
	for (int i = 0; i < estimator->table_count; i++) {
		struct fl_estimated_table *table = &estimator->tables[i];
		const double rows = table->rel->rows;

		if (!(estimator->covered & fl_bit(i)))
			table->evidence = (struct fl_table_evidence){
				fmax(table->rel->tuples, rows), rows, rows, 0, 0, 1
			};
		estimator->summaries[i] = fl_summarise_table(&table->evidence);
	}
}

const struct fl_subplan *fl_find_subplan(const struct fl_estimator *estimator, uint64 tables)
{
	return subplans_lookup(estimator->subplans, tables);
}

bool fl_graph_enforces(const struct fl_estimator *estimator, const RestrictInfo *clause,
		       uint64 left, uint64 right)
{
	const struct fl_equalities *equalities = &estimator->equalities;

	for (size_t i = 0; clause->parent_ec && i < estimator->graph.edge_count; i++) {
		const struct fl_join_edge *edge = &estimator->graph.edges[i];
		const uint64 ends = fl_bit(edge->left.table) | fl_bit(edge->right.table);

		if (!(ends & left) || !(ends & right) || (edge->special && !edge->special->ready))
			continue;
		for (int c = 0; c < edge->width; c++)
			if (estimator->planner_classes[equalities
							       ->class_of[edge->left_columns[c]]] ==
			    clause->parent_ec)
				return true;
	}
	return false;
}

/* What the planner would make of inputs with these rows. */
static double planner_rows(PlannerInfo *root, const RelOptInfo *rel,
			   const struct fl_join_pair *pair, const struct fl_sides *sides,
			   double left_rows, double right_rows, List *clauses)
{
	Path left = { .parent = sides->left_rel, .rows = left_rows };
	Path right = { .parent = sides->right_rel, .rows = right_rows };
	RelOptInfo unbounded = { .relids = rel->relids, .rows = HUGE_VAL };

	return get_parameterized_joinrel_size(root, &unbounded, &left, &right, pair->join, clauses);
}

static double factor_for(double rows, double synopsis_rows)
{
	return synopsis_rows > 0 ? rows / synopsis_rows : 1;
}

/* A side may have other rows than we gave it, if the user injected some. */
static struct fl_subplan side_of(const struct fl_estimator *estimator, const RelOptInfo *rel)
{
	const uint64 tables = fl_tables_of(estimator, rel->relids);
	const struct fl_subplan *known = fl_find_subplan(estimator, tables);
	struct fl_subplan side = known ? *known : (struct fl_subplan){ tables, .stock = rel->rows };

	if (!known)
		side.size = fl_join_size(&estimator->graph, tables);
	if (!known || side.given != rel->rows) {
		side.rows = rel->rows;
		side.other_factor = factor_for(rel->rows, side.size.rows);
	}
	return side;
}

static struct fl_sides sides_of(const struct fl_estimator *estimator,
				const struct fl_join_pair *pair)
{
	const bool is_swapped = bms_overlap(pair->outer->relids, pair->join->min_righthand);
	RelOptInfo *left = is_swapped ? pair->inner : pair->outer;
	RelOptInfo *right = is_swapped ? pair->outer : pair->inner;

	return (struct fl_sides){ left, right, side_of(estimator, left),
				  side_of(estimator, right) };
}

/* Above an outer join, a condition also meets rows of NULLs, which the draws do not have. */
static bool has_one_scope(const struct fl_estimator *estimator, const RestrictInfo *clause,
			  uint64 tables)
{
	const uint64 used = fl_tables_of(estimator, clause->clause_relids);

	for (uint64 rest = used; rest && estimator->specials; rest &= rest - 1) {
		const SpecialJoinInfo *scope =
			estimator->tables[pg_rightmost_one_pos64(rest)].scope;

		if (scope && (tables & ~fl_tables_of(estimator, scope->syn_righthand)))
			return false;
	}
	return true;
}

static void size_inner_join(struct fl_estimator *estimator, const RelOptInfo *rel,
			    const struct fl_join_pair *pair, const struct fl_sides *sides,
			    struct fl_subplan *subplan)
{
	List *others = NIL;
	ListCell *cell;
	double share;

	subplan->other_factor = sides->left.other_factor * sides->right.other_factor;
	foreach(cell, pair->clauses) {
		RestrictInfo *clause = lfirst(cell);

		if (clause->pseudoconstant ||
		    fl_graph_enforces(estimator, clause, sides->left.tables, sides->right.tables))
			continue;
		if (!clause->parent_ec && has_one_scope(estimator, clause, subplan->tables) &&
		    fl_condition_selectivity(estimator, clause, subplan->tables, &share))
			subplan->other_factor *= share;
		else
			others = lappend(others, clause);
	}
	if (others)
		subplan->other_factor *= planner_rows(estimator->root, rel, pair, sides, HUGE_INPUT,
						      HUGE_INPUT, others) /
					 (HUGE_INPUT * HUGE_INPUT);
	subplan->other_clauses += list_length(others);
	subplan->size = fl_join_size(&estimator->graph, subplan->tables);
	subplan->rows = subplan->size.rows * subplan->other_factor;
}

/* In a LEFT JOIN b ON b.x = a.x WHERE a.x = 5, the planner filters both sides by the constant, and
 * leaves a condition that every pair meets. */
static bool matches_all_pairs(const RelOptInfo *rel, const struct fl_join_pair *pair)
{
	ListCell *cell;

	foreach(cell, pair->clauses) {
		const RestrictInfo *clause = lfirst(cell);
		const Const *constant =
			IsA(clause->clause, Const) ? (const Const *)clause->clause : NULL;

		if (RINFO_IS_PUSHED_DOWN(clause, rel->relids) ||
		    !(clause->norm_selec > 1 || (constant && DatumGetBool(constant->constvalue))))
			return false;
	}
	return pair->join->jointype == JOIN_LEFT;
}

static void size_join(struct fl_estimator *estimator, const RelOptInfo *rel,
		      const struct fl_join_pair *pair, struct fl_subplan *subplan)
{
	const struct fl_sides sides = sides_of(estimator, pair);

	subplan->other_clauses = sides.left.other_clauses + sides.right.other_clauses;
	if (needs_features(estimator))
		subplan->stock = planner_rows(estimator->root, rel, pair, &sides, sides.left.stock,
					      sides.right.stock, pair->clauses);
	subplan->is_estimated = (subplan->tables & estimator->covered) != 0;
	if (subplan->is_estimated && pair->join->jointype == JOIN_INNER)
		size_inner_join(estimator, rel, pair, &sides, subplan);
	else if (!subplan->is_estimated ||
		 !fl_size_special_join(estimator, rel, pair, &sides, subplan))
		subplan->rows = NAN;
	if (isfinite(subplan->rows))
		return;

	/* The planner's selectivity, on the better inputs. */
	subplan->rows =
		planner_rows(estimator->root, rel, pair, &sides, clamp_row_est(sides.left.rows),
			     clamp_row_est(sides.right.rows), pair->clauses);
	if (subplan->is_estimated && matches_all_pairs(rel, pair))
		subplan->rows = sides.left.rows * fmax(sides.right.rows, 1);
	subplan->size = fl_join_size(&estimator->graph, subplan->tables);
	subplan->other_factor = factor_for(subplan->rows, subplan->size.rows);
	subplan->other_clauses =
		sides.left.other_clauses + sides.right.other_clauses + list_length(pair->clauses);
}

static void size_table(const struct fl_estimator *estimator, const RelOptInfo *rel,
		       struct fl_subplan *subplan)
{
	const struct fl_join_table *table =
		&estimator->join_tables[estimator->index_of[rel->relid]];

	subplan->is_estimated = table->summary != NULL;
	subplan->size.rows = subplan->is_estimated ? table->passing.total : 1;
	subplan->other_factor = subplan->is_estimated ? 1 : rel->rows;
	subplan->rows = subplan->size.rows * subplan->other_factor;
}

static void apply_model(const struct fl_estimator *estimator, struct fl_subplan *subplan)
{
	const struct fl_subplan_evidence evidence = {
		.tables = subplan->tables,
		.estimate = fmax(subplan->rows, 1),
		.postgres = subplan->stock,
		.keys = subplan->size.keys,
		.composite_keys = subplan->size.wide_keys,
		.cycles = subplan->size.cycles,
		.other_clauses = (unsigned)subplan->other_clauses,
	};
	float features[FL_PLANNER_FEATURES];

	fl_planner_features(&evidence, estimator->summaries, features);
	if (estimator->estimation->report)
		subplan->features = memcpy(palloc(sizeof(features)), features, sizeof(features));
	if (estimator->estimation->model && subplan->is_estimated)
		subplan->exact = fl_planner_model_estimate(estimator->estimation->model, features);
}

const struct fl_subplan *fl_estimate_subplan(struct fl_estimator *estimator, RelOptInfo *rel,
					     uint64 tables, const struct fl_join_pair *pair)
{
	struct fl_subplan subplan = { tables, .stock = rel->rows };
	bool found;

	if (IS_SIMPLE_REL(rel))
		size_table(estimator, rel, &subplan);
	else
		size_join(estimator, rel, pair, &subplan);
	subplan.exact = fmax(subplan.rows, 1);
	if (needs_features(estimator))
		apply_model(estimator, &subplan);
	subplan.given = subplan.is_estimated ? clamp_row_est(subplan.exact) : rel->rows;

	struct fl_subplan *entry = subplans_insert(estimator->subplans, tables, &found);

	subplan.status = entry->status;
	*entry = subplan;
	return entry;
}
