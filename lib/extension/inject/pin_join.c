/* Pinned joins.
 *
 * The planner joins the two relations as usual, which yields the kind of join, the clauses and the
 * facts about uniqueness. The pinned path is made beside its own and never offered to add_path(),
 * so no cost is too high for it. */
#include "extension/inject/planning.h"

bool fl_term_is_distinct(const struct fl_spec_term *term)
{
	return fl_term_is(term, "SortDistinct") || fl_term_is(term, "HashDistinct");
}

const struct fl_spec_term *fl_term_inner(const struct fl_spec_term *term)
{
	const struct fl_spec_term *inner = term->arguments->next;

	if (!(fl_term_is(inner, "Materialize") && !fl_term_is(term, "HashJoin")) &&
	    !(fl_term_is(inner, "Memoize") && fl_term_is(term, "NestLoop")))
		return inner;
	fl_term_check(inner, 1, NULL);
	return inner->arguments;
}

/* create_unique_path() takes only the cheapest path, remembers its answer, and picks the method by
 * cost. So it is shown `input` as the cheapest and asked to sort; hashing is costed afterwards. */
static Path *make_distinct(PlannerInfo *root, const struct fl_spec_term *term, Path *input,
			   const SpecialJoinInfo *semi_join)
{
	RelOptInfo *rel = input->parent;
	Path *const cheapest = rel->cheapest_total_path;
	SpecialJoinInfo by_sorting = *semi_join;
	const bool hashed = fl_term_is(term, "HashDistinct");

	Assert(semi_join->jointype == JOIN_SEMI);
	by_sorting.semi_can_btree = true;
	by_sorting.semi_can_hash = false;
	rel->cheapest_total_path = input;
	rel->cheapest_unique_path = NULL;

	UniquePath *path = create_unique_path(root, rel, input, &by_sorting);

	rel->cheapest_total_path = cheapest;
	if (path && path->umethod == UNIQUE_PATH_NOOP)
		return &path->path;
	if (!path || !(hashed ? semi_join->semi_can_hash : semi_join->semi_can_btree))
		fl_pin_refuse(term, "the compared columns do not allow it");
	if (hashed) {
		path->umethod = UNIQUE_PATH_HASH;
		cost_agg(&path->path, root, AGG_HASHED, NULL, list_length(path->uniq_exprs),
			 path->path.rows, NIL,
			 FL_DISABLED_NODES_ARGUMENT(input) input->startup_cost, input->total_cost,
			 rel->rows, input->pathtarget->width);
	}
	return &path->path;
}

/* Completes one input of the join, now that the planner has looked at both. */
static Path *finish_input(PlannerInfo *root, const struct fl_pinned_join *join,
			  const struct fl_spec_term *term, Path *input)
{
	const struct fl_spec_term *source = fl_term_is_distinct(term) ? term->arguments : term;

	/* The right side of LEFT JOIN ... ON false is found empty only by joining it. */
	if (fl_term_is(source, "Empty")) {
		if (!IS_DUMMY_REL(input->parent))
			fl_pin_refuse(source, "the planner has not proved the result empty");
		input = input->parent->cheapest_total_path;
	}
	if (bms_is_member(fl_outer_join_relid(join->extra->sjinfo), PATH_REQ_OUTER(input)))
		fl_pin_refuse(join->term, "an input uses values that only this join yields");
	return source == term ? input : make_distinct(root, term, input, join->extra->sjinfo);
}

void fl_pin_join_visit(struct fl_planning *planning, RelOptInfo *join,
		       const struct fl_join_pair *pair, JoinType type, JoinPathExtraData *extra)
{
	struct fl_pinned_join *pinned = planning->pin.join;
	const struct fl_spec_term *outer = pinned->term->arguments;
	const struct fl_spec_term *inner = fl_term_inner(pinned->term);

	if (pair->outer != pinned->outer->parent ||
	    fl_term_is_distinct(outer) != (type == JOIN_UNIQUE_OUTER) ||
	    fl_term_is_distinct(inner) != (type == JOIN_UNIQUE_INNER))
		return;
	Assert(!pinned->result);
	fl_block_resize(planning->block, join, pair);
	/* The size of a parameterised join is kept from its first path: let that be ours. */
	join->ppilist = NIL;
	pinned->rel = join;
	pinned->type = type == JOIN_UNIQUE_OUTER || type == JOIN_UNIQUE_INNER ? JOIN_INNER : type;
	pinned->extra = extra;
	pinned->outer = finish_input(planning->root, pinned, outer, pinned->outer);
	pinned->inner = finish_input(planning->root, pinned, inner, pinned->inner);
	pinned->result = fl_pin_join_method(planning->root, pinned);
}

static void check_inputs(const struct fl_spec_term *term, const Path *outer, const Path *inner)
{
	if (bms_overlap(outer->parent->relids, inner->parent->relids))
		fl_pin_refuse(term, "a table is scanned twice");
	if (bms_overlap(PATH_REQ_OUTER(outer), inner->parent->relids) ||
	    (bms_overlap(PATH_REQ_OUTER(inner), outer->parent->relids) &&
	     !fl_term_is(term, "NestLoop")))
		fl_pin_refuse(term, "only the inner side of a NestLoop can use the other's values");
}

/* Whether a full search would name `first` before `second`, which orients their clauses. */
static bool comes_first(const PlannerInfo *root, const RelOptInfo *first, const RelOptInfo *second)
{
	int first_size = bms_num_members(fl_base_relids(root, first->relids));
	int second_size = bms_num_members(fl_base_relids(root, second->relids));

	if (first_size == second_size)
		return bms_next_member(first->relids, -1) < bms_next_member(second->relids, -1);
	return second_size == 1 || (first_size > 1 && first_size < second_size);
}

Path *fl_pin_join(struct fl_planning *planning, const struct fl_spec_term *term, Path *outer,
		  Path *inner)
{
	PlannerInfo *root = planning->root;
	struct fl_pinned_join join = { .term = term, .outer = outer, .inner = inner };
	const bool has_gates = root->hasPseudoConstantQuals;

	check_inputs(term, outer, inner);
	planning->pin.join = &join;
	/* Our paths keep a join's gates: see fl_joins_begin_search(). */
	root->hasPseudoConstantQuals = false;

	RelOptInfo *rel = comes_first(root, outer->parent, inner->parent)
				  ? make_join_rel(root, outer->parent, inner->parent)
				  : make_join_rel(root, inner->parent, outer->parent);

	root->hasPseudoConstantQuals = has_gates;
	planning->pin.join = NULL;
	if (rel && IS_DUMMY_REL(rel))
		fl_pin_refuse(term, "the planner has proved its result empty");
	if (!join.result || rel->pathlist == NIL)
		fl_pin_refuse(term,
			      "the query's outer, semi, anti or lateral joins do not allow it");
	set_cheapest(rel);
	return join.result;
}
