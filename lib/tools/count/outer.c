/* Such joins cannot be done in any order, so the count follows the sub-plan's join tree. Each node
 * becomes a factor over only those keys that the nodes above it still need. For
 *
 *	users u LEFT JOIN badges b ON b.user = u.id JOIN posts p ON p.owner = u.id
 *
 * the left join must keep u.id alone. If user 1 has three badges and user 2 has none, its factor is
 * {1: 3, 2: 1}. That then stands in for a table in the inner join with p, which is counted by
 * elimination as usual. A node's factor is cached, so the sub-plans that contain it share it. */
#include "tools/count/outer.h"

#include <assert.h>

#include "core/base/disjoint.h"
#include "filter/sql/jointree.h"
#include "tools/count/eliminate.h"
#include "tools/count/match.h"

/* A set of places: for each table, some columns of its scan. */
struct places {
	uint16_t columns[FL_MAX_TABLES];
};

_Static_assert(FL_MAX_ARITY <= 16, "a table's columns must fit in struct places");

/* The cache's key for a node. Its factor has `kept` at its positions, in the order of the places.
 */
struct node_recipe {
	uint64_t tables;
	struct places kept;
};

struct tree_count {
	struct fl_bound_query *bound;
	struct fl_cache *cache;
	struct fl_arena arena;
	const struct fl_tuples **truth_tables; /* by number; filled as they are needed */
	const uint16_t *rank;
	double deadline;
	struct fl_error *error;
};

static enum fl_count_status evaluate(struct tree_count *work, const struct fl_join_node *node,
				     const struct places *wanted, struct fl_factor **factor);

static void add_place(struct places *places, struct fl_key_place place)
{
	places->columns[place.table] |= (uint16_t)(1U << place.column);
}

/* Lists those of `places` that belong to `tables`. Returns how many there are, which may be more
 * than `capacity`. */
static size_t list_places(const struct places *places, uint64_t tables, uint16_t *list,
			  size_t capacity)
{
	size_t count = 0;

	FL_SET_FOREACH(table, tables)
		FL_SET_FOREACH(column, places->columns[table])
			if (count++ < capacity)
				list[count - 1] = (uint16_t)(table * FL_MAX_ARITY + column);
	return count;
}

/* The tables for which an outer join at or below `node` can make up a row of NULLs. */
static uint64_t nullable_tables(const struct fl_join_node *node)
{
	if (node->left == NULL)
		return 0;
	if (node->kind == FL_JOIN_FULL)
		return node->tables;
	return nullable_tables(node->left) |
	       (node->kind == FL_JOIN_LEFT ? node->right->tables : nullable_tables(node->right));
}

/* Adds the places that `condition` reads to `needed`, and loads its truth tables. */
static enum fl_count_status prepare_condition(struct tree_count *work,
					      const struct fl_condition *condition,
					      uint64_t nullable, struct places *needed)
{
	if (condition->kind == FL_CONDITION_BOTH || condition->kind == FL_CONDITION_EITHER) {
		const enum fl_count_status status =
			prepare_condition(work, condition->first, nullable, needed);

		return status == FL_DONE
			       ? prepare_condition(work, condition->second, nullable, needed)
			       : status;
	}
	if (condition->kind != FL_CONDITION_LISTED) {
		add_place(needed, condition->left);
		if (condition->kind != FL_CONDITION_PRESENT)
			add_place(needed, condition->right);
		return FL_DONE;
	}

	const struct fl_truth_table *truth =
		&work->bound->conditions.truth_tables[condition->truth_table];

	/* A truth table lists only the values that the tables really have. */
	if ((truth->tables & nullable) != 0)
		return FL_NEEDS_SQL;
	for (size_t i = 0; i < truth->request.width; i++)
		add_place(needed, truth->places[i]);
	return fl_bound_query_truth_set(work->bound, condition->truth_table,
					&work->truth_tables[condition->truth_table], work->error);
}

static bool append(struct tree_count *work, struct fl_condition_list *list,
		   const struct fl_condition *condition)
{
	list->items = fl_arena_grow(&work->arena, list->items, list->count, sizeof *list->items);
	if (list->items != NULL)
		list->items[list->count++] = condition;
	return list->items != NULL;
}

/* Adds the conditions that have `role` at `node` to `list`, and their places to `needed`. */
static enum fl_count_status gather(struct tree_count *work, const struct fl_join_node *node,
				   enum fl_predicate_role role, struct fl_condition_list *list,
				   struct places *needed)
{
	const struct fl_query *query = &work->bound->query;
	const uint64_t nullable =
		role == FL_ROLE_FILTER ? nullable_tables(node)
				       : nullable_tables(node->left) | nullable_tables(node->right);
	enum fl_count_status status = FL_DONE;

	for (size_t i = 0; status == FL_DONE && i < query->join_count; i++) {
		const struct fl_condition *condition = work->bound->conditions.of_join[i];

		if (fl_jointree_role(node, &query->joins[i]) == role)
			status = condition != NULL && append(work, list, condition)
					 ? prepare_condition(work, condition, nullable, needed)
					 : FL_NEEDS_SQL;
	}
	return status;
}

static enum fl_count_status open_input(struct tree_count *work, const struct fl_join_node *node,
				       const struct places *needed, struct fl_match_input *input)
{
	input->place_count = list_places(needed, node->tables, input->places, FL_MAX_ARITY);
	if (input->place_count > FL_MAX_ARITY)
		return FL_NEEDS_SQL;
	for (size_t i = 0; i < input->place_count; i++) {
		input->positions[i] = (uint8_t)i;
		input->absent[i] = FL_NULL_CODE;
	}
	return evaluate(work, node, needed, &input->factor);
}

static void close_input(struct tree_count *work, const struct fl_match_input *input)
{
	if (input->factor != NULL)
		fl_cache_unpin(work->cache, &input->factor->entry);
}

/* In a made-up row a column is NULL, but a test such as `b.id IS NULL` may be true. */
static enum fl_count_status find_absent_codes(struct tree_count *work, struct fl_match_input *input)
{
	for (size_t i = 0; i < input->place_count; i++) {
		const size_t table = input->places[i] / FL_MAX_ARITY;
		const size_t column = input->places[i] % FL_MAX_ARITY;
		const struct fl_scan *scan = NULL;

		if (!work->bound->conditions.scans[table].keys[column].is_test)
			continue;

		const enum fl_count_status status =
			fl_bound_query_absent_row(work->bound, table, &scan, work->error);

		if (status != FL_DONE)
			return status;
		assert(scan->row_count == 1);
		input->absent[i] = scan->codes[column];
	}
	return FL_DONE;
}

/* The right side is made unique on its operands in all of the semi join's equalities, also those
 * whose other side is not there yet. */
static enum fl_count_status add_unique_places(const struct tree_count *work,
					      const struct fl_join_node *node,
					      const struct fl_condition_list *on,
					      struct places *needed)
{
	const struct fl_query *query = &work->bound->query;

	/* Any other condition would read keys that tell more rows apart. */
	for (size_t i = 0; i < on->count; i++)
		if (on->items[i]->kind != FL_CONDITION_EQUAL)
			return FL_NEEDS_SQL;
	for (size_t i = 0; i < query->join_count; i++) {
		const struct fl_condition *link = work->bound->conditions.of_join[i];

		if (!fl_join_links_semi_join(&query->joins[i], node->special))
			continue;
		if (link == NULL || link->kind != FL_CONDITION_EQUAL)
			return FL_NEEDS_SQL;
		add_place(needed, fl_set_has(node->right->tables, link->left.table) ? link->left
										    : link->right);
	}
	return FL_DONE;
}

static enum fl_count_status evaluate_special_join(struct tree_count *work,
						  const struct fl_join_node *node,
						  struct places needed, struct fl_match *match)
{
	enum fl_count_status status = gather(work, node, FL_ROLE_FILTER, &match->where, &needed);

	/* Only the join's own condition may read what it hides. */
	FL_SET_FOREACH(table, node->hidden)
		if (needed.columns[table] != 0)
			return FL_NEEDS_SQL;
	if (status == FL_DONE)
		status = gather(work, node, FL_ROLE_MATCH, &match->on, &needed);
	if (status == FL_DONE && node->kind == FL_JOIN_UNIQUE)
		status = add_unique_places(work, node, &match->on, &needed);
	if (status == FL_DONE)
		status = open_input(work, node->left, &needed, &match->left);
	if (status == FL_DONE)
		status = open_input(work, node->right, &needed, &match->right);
	if (status == FL_DONE && node->kind == FL_JOIN_FULL)
		status = find_absent_codes(work, &match->left);
	if (status == FL_DONE && (node->kind == FL_JOIN_FULL || node->kind == FL_JOIN_LEFT))
		status = find_absent_codes(work, &match->right);
	return status;
}

/* Adjacent inner joins, taken together so that elimination may choose their order. */
struct inner_joins {
	const struct fl_join_node *inputs[FL_MAX_TABLES];
	size_t input_count;
	struct fl_condition_list conditions;
	struct places needed;	 /* of the inputs */
	struct places equated;	 /* and so not NULL */
	struct places surviving; /* wanted above, or read by a condition that is no equality */
	uint16_t parents[FL_MAX_PLACES];
	uint8_t variable_of_class[FL_MAX_PLACES];
};

static enum fl_count_status flatten(struct tree_count *work, const struct fl_join_node *node,
				    struct inner_joins *joins)
{
	if (node->left == NULL || node->kind != FL_JOIN_INNER) {
		joins->inputs[joins->input_count++] = node;
		return FL_DONE;
	}

	enum fl_count_status status =
		gather(work, node, FL_ROLE_FILTER, &joins->conditions, &joins->needed);

	if (status == FL_DONE)
		status = flatten(work, node->left, joins);
	return status == FL_DONE ? flatten(work, node->right, joins) : status;
}

/* Equalities make classes of places. Every other condition is left for `where`. */
static enum fl_count_status sort_conditions(struct tree_count *work, uint64_t tables,
					    struct inner_joins *joins,
					    struct fl_condition_list *where)
{
	enum fl_count_status status = FL_DONE;

	fl_places_separate(joins->parents, &work->bound->conditions, tables);
	for (size_t i = 0; status == FL_DONE && i < joins->conditions.count; i++) {
		const struct fl_condition *condition = joins->conditions.items[i];
		const bool is_equality = condition->kind == FL_CONDITION_EQUAL;

		if (is_equality)
			fl_places_unite(joins->parents, condition);
		else if (!append(work, where, condition))
			return FL_NEEDS_SQL;
		status = prepare_condition(work, condition, 0,
					   is_equality ? &joins->equated : &joins->surviving);
	}
	return status;
}

static uint8_t variable_of(const struct inner_joins *joins, uint16_t place)
{
	return joins->variable_of_class[fl_disjoint_root(joins->parents, place)];
}

static enum fl_count_status make_operand(struct tree_count *work, const struct inner_joins *joins,
					 const struct fl_join_node *node,
					 struct fl_operand_factor *operand)
{
	struct fl_match_input input = { 0 };
	const enum fl_count_status status = open_input(work, node, &joins->needed, &input);
	struct fl_grouping grouping = { 0 };

	*operand = (struct fl_operand_factor){ 0 };
	if (status != FL_DONE)
		return status;
	for (size_t i = 0; i < input.place_count; i++) {
		const uint16_t place = input.places[i];

		grouping.position[i] = fl_operand_position(operand, variable_of(joins, place));
		if (fl_set_has(joins->equated.columns[place / FL_MAX_ARITY], place % FL_MAX_ARITY))
			grouping.not_null |= UINT32_C(1) << i;
	}
	operand->factor = fl_factor_regroup(work->cache, input.factor, &grouping);
	close_input(work, &input);
	return operand->factor != NULL ? FL_DONE : FL_NEEDS_SQL;
}

/* Sets `product` to the join of the inputs, summed over all but its places. */
static enum fl_count_status multiply_inputs(struct tree_count *work,
					    const struct inner_joins *joins,
					    struct fl_match_input *product)
{
	struct fl_operand_factor operands[FL_MAX_TABLES];
	enum fl_count_status status = FL_DONE;
	uint64_t kept = 0;

	for (size_t i = 0; i < joins->input_count; i++) {
		status = make_operand(work, joins, joins->inputs[i], &operands[i]);
		if (status == FL_DONE)
			continue;
		while (i > 0)
			fl_cache_unpin(work->cache, &operands[--i].factor->entry);
		return status;
	}
	for (size_t i = 0; i < product->place_count; i++)
		kept |= fl_set_of(variable_of(joins, product->places[i]));
	status = fl_eliminate_all_but(work->cache, operands, joins->input_count, kept,
				      work->deadline);
	if (status != FL_DONE)
		return status;
	product->factor = operands[0].factor;
	for (size_t i = 0; i < product->place_count; i++)
		product->positions[i] =
			fl_operand_position(&operands[0], variable_of(joins, product->places[i]));
	return FL_DONE;
}

static enum fl_count_status evaluate_inner_joins(struct tree_count *work,
						 const struct fl_join_node *node,
						 struct places wanted, struct fl_match *match)
{
	struct inner_joins *joins = FL_ARENA_NEW(&work->arena, struct inner_joins, 1);
	struct fl_match_input *product = &match->left;
	uint16_t places[FL_MAX_PLACES];

	if (joins == NULL)
		return FL_NEEDS_SQL;
	joins->needed = joins->surviving = wanted;

	enum fl_count_status status = flatten(work, node, joins);

	if (status == FL_DONE)
		status = sort_conditions(work, node->tables, joins, &match->where);
	if (status != FL_DONE)
		return status;
	product->place_count = list_places(&joins->surviving, node->tables, product->places,
					   FL_COUNT(product->places));
	if (product->place_count > FL_COUNT(product->places) ||
	    !fl_number_variables(
		    places, list_places(&joins->needed, node->tables, places, FL_COUNT(places)),
		    joins->parents, work->rank, joins->variable_of_class))
		return FL_NEEDS_SQL;
	return multiply_inputs(work, joins, product);
}

static enum fl_count_status evaluate_table(struct tree_count *work, size_t table, uint16_t columns,
					   struct fl_factor **factor)
{
	const struct fl_scan *scan = NULL;
	const enum fl_count_status status =
		fl_bound_query_table(work->bound, table, &scan, work->error);
	struct fl_grouping grouping = { 0 };
	uint8_t arity = 0;

	if (status != FL_DONE)
		return status;
	for (size_t column = 0; column < scan->width; column++)
		grouping.position[column] = fl_set_has(columns, column) ? arity++ : FL_NO_POSITION;
	*factor = fl_factor_of_scan(work->cache, scan, &grouping);
	return *factor != NULL ? FL_DONE : FL_NEEDS_SQL;
}

/* Sets `*factor`, pinned, to the node's rows by those of the `wanted` places that are its own. */
static enum fl_count_status evaluate(struct tree_count *work, const struct fl_join_node *node,
				     const struct places *wanted, struct fl_factor **factor)
{
	struct node_recipe recipe = { .tables = node->tables };
	struct fl_match match = { .kind = node->kind,
				  .conditions = &work->bound->conditions,
				  .truth_tables = work->truth_tables,
				  .deadline = work->deadline };

	FL_SET_FOREACH(table, node->tables)
		recipe.kept.columns[table] = wanted->columns[table];
	if (node->left == NULL)
		return evaluate_table(work, fl_set_first(node->tables),
				      wanted->columns[fl_set_first(node->tables)], factor);
	*factor = (struct fl_factor *)fl_cache_find(work->cache, &recipe, sizeof recipe);
	if (*factor != NULL)
		return FL_DONE;
	match.output_count = list_places(wanted, node->tables, match.outputs, FL_MAX_ARITY);
	assert(match.output_count <= FL_MAX_ARITY);

	enum fl_count_status status =
		node->kind == FL_JOIN_INNER
			? evaluate_inner_joins(work, node, recipe.kept, &match)
			: evaluate_special_join(work, node, recipe.kept, &match);

	if (status == FL_DONE)
		status = fl_match_run(work->cache, &match, factor);
	close_input(work, &match.left);
	close_input(work, &match.right);
	if (status != FL_DONE)
		return status;
	*factor = (struct fl_factor *)fl_cache_insert(work->cache, &recipe, sizeof recipe,
						      &(*factor)->entry);
	return *factor != NULL ? FL_DONE : FL_NEEDS_SQL;
}

enum fl_count_status fl_outer_count(struct fl_bound_query *bound, uint64_t subplan,
				    const uint16_t *rank, double deadline, struct fl_weight *count,
				    struct fl_error *error)
{
	struct tree_count work = { .bound = bound,
				   .cache = bound->worker->cache,
				   .rank = rank,
				   .deadline = deadline,
				   .error = error };
	struct fl_jointree tree;
	struct fl_factor *root = NULL;
	enum fl_count_status status = FL_NEEDS_SQL;

	work.truth_tables = FL_ARENA_NEW(&work.arena, const struct fl_tuples *,
					 bound->conditions.truth_table_count);
	if (work.truth_tables != NULL && fl_jointree_build(&tree, &bound->query, subplan))
		status = evaluate(&work, &tree.nodes[tree.count - 1], &(struct places){ 0 }, &root);
	if (status == FL_DONE) {
		assert(root->tuples.arity == 0 && root->tuples.count <= 1);
		*count = root->tuples.count > 0 ? root->weights[0] : fl_weight_of(0);
		fl_cache_unpin(work.cache, &root->entry);
	}
	fl_arena_free(&work.arena);
	return status;
}
