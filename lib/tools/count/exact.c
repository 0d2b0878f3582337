/* Inclusion and exclusion turn any condition into a signed sum of conjunctions:
 *
 *	a <> b  =  (neither is NULL) - (a = b)		P or Q  =  P + Q - (P and Q)
 */
#include "tools/count/exact.h"

#include <math.h>

#include "core/base/clock.h"
#include "tools/count/outer.h"

#define MAX_TERMS 4096
/* The most nodes in all of a sub-plan's compound conditions, which bounds the recursion. */
#define MAX_NODES 1024
/* A generous bound on the relative error of a term's approximate weight. */
#define ROUNDING 1e-10L

/* Conditions that the term being built has yet to take in. */
struct pending {
	const struct fl_condition *condition;
	const struct pending *rest;
};

struct expansion {
	struct fl_bound_query *bound;
	struct fl_term term;
	struct fl_weight sum;
	double magnitude; /* the sum without its signs */
	struct fl_error *error;
};

static bool is_compound(const struct fl_condition *condition)
{
	return condition->kind == FL_CONDITION_DIFFERENT || condition->kind == FL_CONDITION_BOTH ||
	       condition->kind == FL_CONDITION_EITHER;
}

/* The number of terms in the condition's expansion. Adds its size to `*nodes`. */
static double count_terms(const struct fl_condition *condition, size_t *nodes)
{
	++*nodes;
	if (condition->kind != FL_CONDITION_BOTH && condition->kind != FL_CONDITION_EITHER)
		return condition->kind == FL_CONDITION_DIFFERENT ? 2 : 1;

	const double first = count_terms(condition->first, nodes);
	const double second = count_terms(condition->second, nodes);

	return first * second + (condition->kind == FL_CONDITION_EITHER ? first + second : 0);
}

static enum fl_count_status add_term(struct expansion *work, int sign)
{
	struct fl_weight count;
	const enum fl_count_status status =
		fl_term_count(work->bound, &work->term, &count, work->error);

	if (status == FL_DONE) {
		work->sum = fl_weight_sum(work->sum, fl_weight_product(count, fl_weight_of(sign)));
		work->magnitude += count.approximate;
	}
	return status;
}

static enum fl_count_status expand(struct expansion *work, const struct pending *pending, int sign);

static enum fl_count_status expand_both(struct expansion *work, const struct fl_condition *first,
					const struct fl_condition *second,
					const struct pending *rest, int sign)
{
	return expand(work, &(struct pending){ first, &(struct pending){ second, rest } }, sign);
}

static enum fl_count_status expand_either(struct expansion *work,
					  const struct fl_condition *condition,
					  const struct pending *rest, int sign)
{
	enum fl_count_status status =
		expand(work, &(struct pending){ condition->first, rest }, sign);

	if (status == FL_DONE)
		status = expand(work, &(struct pending){ condition->second, rest }, sign);
	if (status == FL_DONE)
		status = expand_both(work, condition->first, condition->second, rest, -sign);
	return status;
}

static enum fl_count_status expand_different(struct expansion *work,
					     const struct fl_condition *condition,
					     const struct pending *rest, int sign)
{
	const struct fl_condition left = { .kind = FL_CONDITION_PRESENT, .left = condition->left };
	const struct fl_condition right = { .kind = FL_CONDITION_PRESENT,
					    .left = condition->right };
	const struct fl_condition equal = { .kind = FL_CONDITION_EQUAL,
					    .left = condition->left,
					    .right = condition->right };
	const enum fl_count_status status = expand_both(work, &left, &right, rest, sign);

	return status == FL_DONE ? expand(work, &(struct pending){ &equal, rest }, -sign) : status;
}

/* Adds `sign` times the count of the term so far and all that is `pending`. */
static enum fl_count_status expand(struct expansion *work, const struct pending *pending, int sign)
{
	if (pending == NULL)
		return add_term(work, sign);

	const struct fl_condition *condition = pending->condition;

	if (condition->kind == FL_CONDITION_BOTH)
		return expand_both(work, condition->first, condition->second, pending->rest, sign);
	if (condition->kind == FL_CONDITION_EITHER)
		return expand_either(work, condition, pending->rest, sign);
	if (condition->kind == FL_CONDITION_DIFFERENT)
		return expand_different(work, condition, pending->rest, sign);
	work->term.conditions[work->term.condition_count++] = *condition;

	const enum fl_count_status status = expand(work, pending->rest, sign);

	work->term.condition_count--;
	return status;
}

/* The approximation tells how often the exact part wrapped round, if it is close enough. */
static enum fl_count_status resolve(const struct expansion *work, long double *count)
{
	const long double low = (long double)work->sum.low;
	const long double doubt = ROUNDING * work->magnitude;
	const long double wraps = roundl((work->sum.approximate - low) / 0x1p64L);

	if (doubt >= 0x1p62L && !(work->sum.approximate > 1e6L * doubt))
		return FL_NEEDS_SQL;
	*count = wraps * 0x1p64L + low;
	if (*count >= 0x1p63L)
		*count = (double)*count;
	return FL_DONE;
}

static enum fl_count_status count_special_joins(struct expansion *work, long double *count)
{
	const enum fl_count_status status =
		fl_outer_count(work->bound, work->term.tables, work->term.rank, work->term.deadline,
			       &work->sum, work->error);

	work->magnitude = work->sum.approximate;
	return status == FL_DONE ? resolve(work, count) : status;
}

enum fl_count_status fl_exact_count(struct fl_exact_counter *counter, uint64_t subplan,
				    long double *count, struct fl_error *error)
{
	struct fl_bound_query *bound = counter->bound;
	const double timeout = bound->worker->session->timeout;
	struct expansion work = {
		.bound = bound,
		.term = { .tables = subplan, .conditions = counter->chosen, .rank = counter->rank },
		.error = error,
	};
	struct pending compounds[MAX_NODES];
	const struct pending *pending = NULL;
	size_t compound_count = 0, nodes = 0;
	double terms = 1;

	work.term.deadline = timeout > 0 ? fl_clock_seconds() + timeout : INFINITY;
	if (fl_query_has_special_join(&bound->query, subplan))
		return count_special_joins(&work, count);
	for (size_t i = 0; i < bound->query.join_count; i++) {
		const struct fl_condition *condition = bound->conditions.of_join[i];

		if (!fl_set_within(bound->query.joins[i].tables, subplan))
			continue;
		if (condition == NULL)
			return FL_NEEDS_SQL;
		if (!is_compound(condition)) {
			work.term.conditions[work.term.condition_count++] = *condition;
			continue;
		}
		terms *= count_terms(condition, &nodes);
		if (terms > MAX_TERMS || nodes > MAX_NODES)
			return FL_NEEDS_SQL;
		compounds[compound_count] = (struct pending){ condition, pending };
		pending = &compounds[compound_count++];
	}

	const enum fl_count_status status = expand(&work, pending, 1);

	return status == FL_DONE ? resolve(&work, count) : status;
}

/* A variable that few tables share, such as a look-up table's key, is summed over first. The
 * results belong to few tables, so that many sub-plans can use them. */
static void rank_places(struct fl_exact_counter *counter)
{
	const struct fl_conditions *conditions = &counter->bound->conditions;
	const size_t table_count = conditions->query->table_count;
	uint16_t parents[FL_MAX_PLACES] = { 0 };
	uint16_t class_size[FL_MAX_PLACES] = { 0 };

	for (size_t place = 0; place < table_count * FL_MAX_ARITY; place++)
		parents[place] = (uint16_t)place;
	for (size_t i = 0; i < conditions->query->join_count; i++)
		if (conditions->of_join[i] != NULL &&
		    conditions->of_join[i]->kind == FL_CONDITION_EQUAL)
			fl_places_unite(parents, conditions->of_join[i]);
	for (size_t place = 0; place < table_count * FL_MAX_ARITY; place++)
		class_size[fl_disjoint_root(parents, (uint16_t)place)]++;
	for (size_t place = 0; place < table_count * FL_MAX_ARITY; place++)
		counter->rank[place] = class_size[fl_disjoint_root(parents, (uint16_t)place)];
}

bool fl_exact_counter_init(struct fl_exact_counter *counter, struct fl_bound_query *bound,
			   struct fl_error *error)
{
	counter->bound = bound;
	counter->chosen = FL_ARENA_NEW(bound->arena, struct fl_condition,
				       bound->query.join_count + (size_t)2 * MAX_NODES);
	if (counter->chosen == NULL)
		return fl_fail_memory(error);
	rank_places(counter);
	return true;
}
