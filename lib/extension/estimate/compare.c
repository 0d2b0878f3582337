/* The commonest filters compare a column with constants. A column's sampled values are sorted, so
 * such a filter takes a dozen comparisons instead of one a row. */
#include "extension/estimate/estimator.h"

#include <math.h>

#include "access/nbtree.h"
#include "catalog/pg_collation.h"
#include "datatype/timestamp.h"
#include "utils/array.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

/* Even the newest rows make up this share of those added, since we cannot know where they end. */
static const double LEAST_ADDED_SHARE = 0.02;

struct search {
	const struct fl_sampled_column *column;
	FmgrInfo order;
	int strategy;
	bool is_negated;
};

const Var *fl_as_column(const Node *expression)
{
	while (expression && IsA(expression, RelabelType))
		expression = (const Node *)((const RelabelType *)expression)->arg;
	return expression && IsA(expression, Var) && ((const Var *)expression)->varlevelsup == 0 &&
			       ((const Var *)expression)->varattno > 0
		       ? (const Var *)expression
		       : NULL;
}

/* `opno` has the column on its left. */
static bool prepare_search(struct search *search, const struct fl_comparison *comparison, Oid opno,
			   Oid collation)
{
	const Oid family =
		lookup_type_cache(getBaseType(comparison->var->vartype), TYPECACHE_BTREE_OPFAMILY)
			->btree_opf;
	Oid left, right;

	if (!comparison->column->column.head.sorted || !OidIsValid(opno) ||
	    opno >= FirstGenbkiObjectId)
		return false;
	search->column = comparison->column;
	search->is_negated = !op_in_opfamily(opno, family);
	if (search->is_negated && !op_in_opfamily(opno = get_negator(opno), family))
		return false;
	get_op_opfamily_properties(opno, family, false, &search->strategy, &left, &right);

	/* The values are in the order of their bytes. */
	if (OidIsValid(collation) && collation != C_COLLATION_OID &&
	    (search->strategy != BTEqualStrategyNumber ||
	     !get_collation_isdeterministic(collation)))
		return false;

	const Oid function = get_opfamily_proc(family, left, right, BTORDER_PROC);

	if (OidIsValid(function))
		fmgr_info(function, &search->order);
	return OidIsValid(function);
}

/* How many values are below `constant`, or with `or_equal` not above it. */
static uint32 rank_of(struct search *search, Datum constant, bool or_equal)
{
	uint32 low = 0, high = search->column->column.head.value_count;

	while (low < high) {
		const uint32 middle = (low + high) / 2;
		const int32 order = DatumGetInt32(
			FunctionCall2Coll(&search->order, C_COLLATION_OID,
					  fl_sampled_value(search->column, middle), constant));

		if (order < 0 || (order == 0 && or_equal))
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

static void mark_matches(struct search *search, Datum constant, uint8 *by_value)
{
	const int strategy = search->strategy;
	const uint32 first =
		strategy < BTEqualStrategyNumber
			? 0
			: rank_of(search, constant, strategy == BTGreaterStrategyNumber);
	const uint32 end = strategy > BTEqualStrategyNumber
				   ? search->column->column.head.value_count
				   : rank_of(search, constant, strategy != BTLessStrategyNumber);

	if (first < end)
		memset(by_value + FL_CODE_PLACE(first),
		       search->is_negated ? FL_ROW_FAILS : FL_ROW_PASSES, end - first);
}

static bool find_column(const struct fl_synopsis *synopsis, const Node *operand,
			struct fl_comparison *comparison)
{
	*comparison = (struct fl_comparison){ fl_as_column(operand) };
	if (comparison->var)
		comparison->column = fl_cache_column(synopsis, comparison->var->varattno,
						     comparison->var->vartype);
	return comparison->column != NULL;
}

static void start_verdicts(struct fl_comparison *comparison, bool values_pass)
{
	const size_t places = FL_CODE_PLACE(comparison->column->column.head.value_count);

	comparison->by_value =
		memset(palloc(places), values_pass ? FL_ROW_PASSES : FL_ROW_FAILS, places);
	comparison->by_value[FL_CODE_PLACE(FL_CODE_NULL)] = FL_ROW_FAILS;
	comparison->by_value[FL_CODE_PLACE(FL_CODE_WIDE)] = FL_ROW_UNKNOWN;
}

static bool is_value(const Node *operand)
{
	return IsA(operand, Const) && !((const Const *)operand)->constisnull;
}

static bool compare_one(const struct fl_synopsis *synopsis, const OpExpr *clause,
			struct fl_comparison *comparison)
{
	if (list_length(clause->args) != 2)
		return false;

	const bool is_commuted = is_value(linitial(clause->args));
	const Node *constant = list_nth(clause->args, !is_commuted);
	struct search search;

	if (!is_value(constant) ||
	    !find_column(synopsis, list_nth(clause->args, is_commuted), comparison) ||
	    !prepare_search(&search, comparison,
			    is_commuted ? get_commutator(clause->opno) : clause->opno,
			    clause->inputcollid))
		return false;
	start_verdicts(comparison, search.is_negated);
	comparison->bound = (const Const *)constant;
	comparison->strategy = search.is_negated ? 0 : search.strategy;
	mark_matches(&search, comparison->bound->constvalue, comparison->by_value);
	return true;
}

/* IN and NOT IN. */
static bool compare_list(const struct fl_synopsis *synopsis, const ScalarArrayOpExpr *clause,
			 struct fl_comparison *comparison)
{
	struct search search;
	Datum element;
	bool is_null;

	if (!is_value(lsecond(clause->args)) ||
	    !find_column(synopsis, linitial(clause->args), comparison) ||
	    !prepare_search(&search, comparison, clause->opno, clause->inputcollid) ||
	    search.is_negated == clause->useOr)
		return false;

	ArrayType *array = DatumGetArrayTypeP(((const Const *)lsecond(clause->args))->constvalue);

	if (search.is_negated && (array_contains_nulls(array) || ARR_NDIM(array) == 0))
		return false;
	start_verdicts(comparison, search.is_negated);
	for (ArrayIterator each = array_create_iterator(array, 0, NULL);
	     array_iterate(each, &element, &is_null);) {
		CHECK_FOR_INTERRUPTS();
		if (!is_null)
			mark_matches(&search, element, comparison->by_value);
	}
	return true;
}

static bool compare_null(const struct fl_synopsis *synopsis, const NullTest *clause,
			 struct fl_comparison *comparison)
{
	const bool wants_null = clause->nulltesttype == IS_NULL;

	if (clause->argisrow || !find_column(synopsis, (const Node *)clause->arg, comparison))
		return false;
	start_verdicts(comparison, !wants_null);
	comparison->by_value[FL_CODE_PLACE(FL_CODE_NULL)] =
		wants_null ? FL_ROW_PASSES : FL_ROW_FAILS;
	comparison->by_value[FL_CODE_PLACE(FL_CODE_WIDE)] =
		wants_null ? FL_ROW_FAILS : FL_ROW_PASSES;
	return true;
}

bool fl_compare(const struct fl_synopsis *synopsis, const Expr *clause,
		struct fl_comparison *comparison)
{
	if (IsA(clause, OpExpr))
		return compare_one(synopsis, (const OpExpr *)clause, comparison);
	if (IsA(clause, ScalarArrayOpExpr))
		return compare_list(synopsis, (const ScalarArrayOpExpr *)clause, comparison);
	return IsA(clause, NullTest) &&
	       compare_null(synopsis, (const NullTest *)clause, comparison);
}

static bool is_time(Oid type)
{
	return type == DATEOID || type == TIMESTAMPOID || type == TIMESTAMPTZOID;
}

/* NaN for what is neither an integer nor a time. */
static double as_number(Datum value, Oid type)
{
	switch (type) {
	case INT2OID:
		return DatumGetInt16(value);
	case INT4OID:
		return DatumGetInt32(value);
	case DATEOID:
		return DatumGetInt32(value) * (double)USECS_PER_DAY;
	case INT8OID:
	case TIMESTAMPOID:
	case TIMESTAMPTZOID:
		return (double)DatumGetInt64(value);
	default:
		return NAN;
	}
}

/* A serial number or a time of writing goes on rising at the pace of the sample's upper half. A
 * time that does not rise with the rows is still taken to, if the query asks for what lies beyond
 * it. */
double fl_added_share(const struct fl_comparison *comparison, double added)
{
	const struct fl_column_head *head = &comparison->column->column.head;

	if (comparison->strategy == 0 || head->value_count < 2)
		return -1;

	const Oid type = getBaseType(head->type);
	const double bound = as_number(comparison->bound->constvalue, comparison->bound->consttype);
	const double most =
		as_number(fl_sampled_value(comparison->column, head->value_count - 1), type);
	const double middle =
		as_number(fl_sampled_value(comparison->column, (head->value_count - 1) / 2), type);
	const double span = 2 * (most - middle) * added;

	if (!(span > 0) || isnan(bound) || !(head->ascending || (is_time(type) && bound > most)))
		return -1;
	if (comparison->strategy == BTEqualStrategyNumber)
		return bound <= most
			       ? 0
			       : fmin(1, (type == DATEOID ? (double)USECS_PER_DAY : 1) / span);
	if (comparison->strategy < BTEqualStrategyNumber)
		return fmin(fmax((bound - most) / span, 0), 1);
	return fmax(fmin(1 - (bound - most) / span, 1), LEAST_ADDED_SHARE);
}
