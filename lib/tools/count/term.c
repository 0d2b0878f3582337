/* Columns that must be equal form a class. A class that two factors share is a variable. */
#include "tools/count/term.h"

#include "tools/count/eliminate.h"

#define MAX_FACTORS ((size_t)2 * FL_MAX_TABLES)

struct variables {
	uint16_t parents[FL_MAX_PLACES];
	uint8_t of_class[FL_MAX_PLACES];
	uint32_t matched[FL_MAX_TABLES]; /* each table's columns that belong to a variable */
	uint32_t not_null[FL_MAX_TABLES];
};

static void mark(uint32_t *columns, struct fl_key_place place)
{
	columns[place.table] |= UINT32_C(1) << place.column;
}

static void form_classes(const struct fl_conditions *conditions, const struct fl_term *term,
			 struct variables *variables)
{
	fl_places_separate(variables->parents, conditions, term->tables);
	FL_SET_FOREACH(table, term->tables)
		variables->matched[table] = variables->not_null[table] = 0;
	for (size_t i = 0; i < term->condition_count; i++) {
		const struct fl_condition *condition = &term->conditions[i];

		if (condition->kind == FL_CONDITION_LISTED) {
			const struct fl_truth_table *truth =
				&conditions->truth_tables[condition->truth_table];

			for (size_t column = 0; column < truth->request.width; column++)
				mark(variables->matched, truth->places[column]);
			continue;
		}
		mark(variables->not_null, condition->left);
		if (condition->kind == FL_CONDITION_EQUAL) {
			mark(variables->not_null, condition->right);
			mark(variables->matched, condition->left);
			mark(variables->matched, condition->right);
			fl_places_unite(variables->parents, condition);
		}
	}
}

static bool number_variables(const struct fl_term *term, struct variables *variables)
{
	uint16_t places[FL_MAX_PLACES];
	size_t count = 0;

	FL_SET_FOREACH(table, term->tables)
		FL_SET_FOREACH(column, variables->matched[table])
			places[count++] = (uint16_t)(table * FL_MAX_ARITY + column);
	return fl_number_variables(places, count, variables->parents, term->rank,
				   variables->of_class);
}

/* Groups `scan`, whose columns stand for `places`, by the variables of its `matched` columns. */
static enum fl_count_status make_operand(struct fl_cache *cache, const struct variables *variables,
					 const struct fl_scan *scan,
					 const struct fl_key_place *places, uint32_t matched,
					 uint32_t not_null, struct fl_operand_factor *operand)
{
	struct fl_grouping grouping = { .not_null = not_null };

	*operand = (struct fl_operand_factor){ 0 };
	for (size_t column = 0; column < scan->width; column++) {
		grouping.position[column] = FL_NO_POSITION;
		if (!fl_set_has(matched, column))
			continue;

		const uint8_t variable = variables->of_class[fl_disjoint_root(
			variables->parents, fl_place_number(places[column]))];

		grouping.position[column] = fl_operand_position(operand, variable);
	}
	operand->factor = fl_factor_of_scan(cache, scan, &grouping);
	return operand->factor != NULL ? FL_DONE : FL_NEEDS_SQL;
}

static enum fl_count_status table_operand(struct fl_bound_query *bound,
					  const struct variables *variables, size_t table,
					  struct fl_operand_factor *operand, struct fl_error *error)
{
	const struct fl_scan *scan = NULL;
	const enum fl_count_status status = fl_bound_query_table(bound, table, &scan, error);
	struct fl_key_place places[FL_MAX_ARITY];

	if (status != FL_DONE)
		return status;
	for (size_t column = 0; column < FL_MAX_ARITY; column++)
		places[column] = (struct fl_key_place){ (uint8_t)table, (uint8_t)column };
	return make_operand(bound->worker->cache, variables, scan, places,
			    variables->matched[table], variables->not_null[table], operand);
}

static enum fl_count_status truth_operand(struct fl_bound_query *bound,
					  const struct variables *variables, size_t truth_table,
					  struct fl_operand_factor *operand, struct fl_error *error)
{
	const struct fl_scan *scan = NULL;
	const enum fl_count_status status =
		fl_bound_query_truth_table(bound, truth_table, &scan, error);

	if (status != FL_DONE)
		return status;
	return make_operand(bound->worker->cache, variables, scan,
			    bound->conditions.truth_tables[truth_table].places, UINT32_MAX, 0,
			    operand);
}

/* Sets `*count` to the number of operands made, whatever the status. */
static enum fl_count_status make_operands(struct fl_bound_query *bound, const struct fl_term *term,
					  const struct variables *variables,
					  struct fl_operand_factor *operands, size_t *count,
					  struct fl_error *error)
{
	enum fl_count_status status = FL_DONE;

	for (size_t i = 0; i < term->condition_count; i++) {
		if (term->conditions[i].kind != FL_CONDITION_LISTED)
			continue;
		if (*count + fl_set_size(term->tables) == MAX_FACTORS)
			return FL_NEEDS_SQL;
		status = truth_operand(bound, variables, term->conditions[i].truth_table,
				       &operands[*count], error);
		if (status != FL_DONE)
			return status;
		++*count;
	}
	FL_SET_FOREACH(table, term->tables) {
		status = table_operand(bound, variables, table, &operands[*count], error);
		if (status != FL_DONE)
			return status;
		++*count;
	}
	return status;
}

enum fl_count_status fl_term_count(struct fl_bound_query *bound, const struct fl_term *term,
				   struct fl_weight *count, struct fl_error *error)
{
	struct fl_cache *cache = bound->worker->cache;
	struct fl_operand_factor operands[MAX_FACTORS];
	struct variables variables;
	size_t operand_count = 0;

	form_classes(&bound->conditions, term, &variables);
	if (!number_variables(term, &variables))
		return FL_NEEDS_SQL;

	const enum fl_count_status status =
		make_operands(bound, term, &variables, operands, &operand_count, error);

	if (status == FL_DONE)
		return fl_eliminate(cache, operands, operand_count, term->deadline, count);
	while (operand_count > 0)
		fl_cache_unpin(cache, &operands[--operand_count].factor->entry);
	return status;
}
