/* Runs a query's own expressions on sampled values, with the server's executor.
 *
 * The query might never reach a sampled row, so an expression may fail on it: 1 / x, say, where
 * another table's filter keeps x from being 0. It may also raise notices, take locks, or be slow.
 * Unless all its functions are known not to, we run it read-only, in a subtransaction that is
 * always rolled back, and under a timer. A cancel or a timeout of the user's still ends the
 * statement. */
#include "extension/estimate/estimator.h"

#include <signal.h>

#include "access/xlog.h"
#include "executor/executor.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"
#include "utils/timeout.h"

enum { VERDICTS_BETWEEN_CLOCKS = 16 };

/* One clause may use this share of the time that is allowed. Then its other rows stay unknown. */
static const double SLICE_SHARE = 0.125;

static bool is_guarding;
static volatile sig_atomic_t timer_cancelled;

/* Collects the columns, and returns true at anything whose value is not known while planning. */
static bool find_vars(Node *node, List **vars)
{
	ListCell *cell;

	if (!node)
		return false;
	if (IsA(node, Var)) {
		const Var *var = (const Var *)node;

		foreach(cell, *vars)
			if (lfirst_node(Var, cell)->varno == var->varno &&
			    lfirst_node(Var, cell)->varattno == var->varattno)
				return false;
		*vars = lappend(*vars, node);
		return !fl_as_column(node);
	}
	if (IsA(node, Param) || IsA(node, SubPlan) || IsA(node, AlternativeSubPlan) ||
	    IsA(node, SubLink) || IsA(node, PlaceHolderVar) || IsA(node, CurrentOfExpr) ||
	    IsA(node, Aggref) || IsA(node, GroupingFunc) || IsA(node, WindowFunc))
		return true;
	return expression_tree_walker(node, find_vars, vars);
}

bool fl_trial_prepare(struct fl_trial *trial, struct fl_estimator *estimator, Expr *clause)
{
	ListCell *cell;

	*trial = (struct fl_trial){ .estimator = estimator, .clause = clause };
	if (find_vars((Node *)clause, &trial->vars) || !trial->vars ||
	    list_length(trial->vars) > INDEX_MAX_KEYS || contain_volatile_functions((Node *)clause))
		return false;
	trial->columns = palloc(list_length(trial->vars) * sizeof(*trial->columns));
	foreach(cell, trial->vars) {
		const Var *var = lfirst(cell);
		const int index = estimator->index_of[var->varno];
		const struct fl_synopsis *synopsis =
			index >= 0 ? estimator->tables[index].synopsis : NULL;

		trial->columns[foreach_current_index(cell)] =
			synopsis ? fl_cache_column(synopsis, var->varattno, var->vartype) : NULL;
		if (!trial->columns[foreach_current_index(cell)])
			return false;
	}
	return true;
}

/* Makes each column refer to its place in our row. */
static Node *renumber(Node *node, List *vars)
{
	ListCell *cell;

	if (!node || !IsA(node, Var))
		return expression_tree_mutator(node, renumber, vars);
	foreach(cell, vars) {
		const Var *known = lfirst(cell), *var = (const Var *)node;

		if (known->varno == var->varno && known->varattno == var->varattno)
			return (Node *)makeVar(1, (AttrNumber)(foreach_current_index(cell) + 1),
					       var->vartype, var->vartypmod, var->varcollid, 0);
	}
	elog(ERROR, "flowloss met a column that was not in the clause");
}

static void start_executor(struct fl_trial *trial)
{
	TupleDesc row = CreateTemplateTupleDesc(list_length(trial->vars));
	Node *clause = renumber((Node *)trial->clause, trial->vars);
	ListCell *cell;

	foreach(cell, trial->vars)
		TupleDescInitEntry(row, (AttrNumber)(foreach_current_index(cell) + 1), NULL,
				   lfirst_node(Var, cell)->vartype,
				   lfirst_node(Var, cell)->vartypmod, 0);
	fix_opfuncids(clause);
	trial->state = ExecInitExpr((Expr *)clause, NULL);
	trial->context = CreateStandaloneExprContext();
	trial->context->ecxt_scantuple =
		ExecStoreVirtualTuple(MakeTupleTableSlot(row, &TTSOpsVirtual));
}

enum fl_verdict fl_trial_verdict(struct fl_trial *trial, const uint16 *codes)
{
	bool is_null;

	if (!trial->state)
		start_executor(trial);

	TupleTableSlot *row = trial->context->ecxt_scantuple;

	for (int i = 0; i < list_length(trial->vars); i++) {
		if (codes[i] == FL_CODE_WIDE)
			return FL_ROW_UNKNOWN;
		row->tts_isnull[i] = codes[i] == FL_CODE_NULL;
		row->tts_values[i] = row->tts_isnull[i]
					     ? (Datum)0
					     : fl_sampled_value(trial->columns[i], codes[i]);
	}

	const Datum result = ExecEvalExprSwitchContext(trial->state, trial->context, &is_null);

	ResetExprContext(trial->context);
	return !is_null && DatumGetBool(result) ? FL_ROW_PASSES : FL_ROW_FAILS;
}

bool fl_trial_is_over(const struct fl_trial *trial, int verdicts)
{
	CHECK_FOR_INTERRUPTS();
	return verdicts % VERDICTS_BETWEEN_CLOCKS == 0 &&
	       fl_time_spent(trial->estimator->estimation) > trial->slice_end;
}

static bool do_work(struct fl_trial *trial)
{
	const bool is_done = trial->work(trial);

	if (trial->context)
		FreeExprContext(trial->context, true);
	return is_done;
}

static bool may_fail(Oid function, void *unused pg_attribute_unused())
{
	return function >= FirstGenbkiObjectId || !get_func_leakproof(function);
}

/* A built-in leakproof function raises no error that depends on its arguments. A text comparison
 * does fail if the query leaves its collation undecided. */
static bool needs_guard(Node *node, void *unused)
{
	if (!node || IsA(node, Var) || IsA(node, Const))
		return false;
	if (IsA(node, OpExpr) || IsA(node, ScalarArrayOpExpr)) {
		const List *arguments = IsA(node, OpExpr) ? ((OpExpr *)node)->args
							  : ((ScalarArrayOpExpr *)node)->args;

		if (!OidIsValid(exprInputCollation(node)) &&
		    type_is_collatable(exprType(linitial(arguments))))
			return true;
	} else if (!IsA(node, List) && !IsA(node, BoolExpr) && !IsA(node, NullTest) &&
		   !IsA(node, BooleanTest) && !IsA(node, RelabelType)) {
		return true;
	}
	return check_functions_in_node(node, may_fail, NULL) ||
	       expression_tree_walker(node, needs_guard, unused);
}

static void on_timer(void)
{
	if (QueryCancelPending)
		return;
	timer_cancelled = true;
	QueryCancelPending = true;
	InterruptPending = true;
}

static TimeoutId timer(void)
{
	static TimeoutId id;
	static bool is_registered;

	if (!is_registered)
		id = RegisterTimeout(USER_TIMEOUT, on_timer);
	is_registered = true;
	return id;
}

/* On a standby, a conflict with recovery ends the session if it finds a subtransaction. So its
 * signal waits until we are out of ours, which the timer keeps short. */
static void hold_conflicts(bool hold)
{
	sigset_t conflicts;

	if (!RecoveryInProgress() && hold)
		return;
	sigemptyset(&conflicts);
	sigaddset(&conflicts, SIGUSR1);
	sigprocmask(hold ? SIG_BLOCK : SIG_UNBLOCK, &conflicts, NULL);
}

/* What the subtransaction changes, to put back. */
struct guard {
	MemoryContext memory;
	ResourceOwner owner;
	int client_min_messages;
	bool had_statement_timeout;
};

static struct guard enter_guard(const struct fl_estimation *estimation)
{
	const struct guard guard = { CurrentMemoryContext, CurrentResourceOwner,
				     client_min_messages, get_timeout_active(STATEMENT_TIMEOUT) };

	timer();
	CHECK_FOR_INTERRUPTS();
	BeginInternalSubTransaction(NULL);
	hold_conflicts(true);
	MemoryContextSwitchTo(guard.memory);
	XactReadOnly = true;
	client_min_messages = ERROR;
	is_guarding = true;
	timer_cancelled = false;
	enable_timeout_after(
		timer(), (int)Max((estimation->limit - fl_time_spent(estimation)) * 1000, 0) + 1);
	return guard;
}

static void leave_guard(const struct guard *guard)
{
	disable_timeout(timer(), false);
	if (timer_cancelled &&
	    guard->had_statement_timeout == get_timeout_active(STATEMENT_TIMEOUT))
		QueryCancelPending = false;
	is_guarding = false;
	RollbackAndReleaseCurrentSubTransaction();
	hold_conflicts(false);
	client_min_messages = guard->client_min_messages;
	MemoryContextSwitchTo(guard->memory);
	CurrentResourceOwner = guard->owner;
}

/* Whether the error is meant for the statement, and is no fault of the expression's. */
static bool ends_statement(const ErrorData *error, const struct guard *guard)
{
	if (error->sqlerrcode == ERRCODE_QUERY_CANCELED)
		return !timer_cancelled ||
		       guard->had_statement_timeout != get_timeout_active(STATEMENT_TIMEOUT);
	return error->sqlerrcode == ERRCODE_T_R_SERIALIZATION_FAILURE && RecoveryInProgress();
}

static const char *keep_until_reported(const char *text)
{
	return text ? MemoryContextStrdup(ErrorContext, text) : NULL;
}

/* CopyErrorData() puts these texts in our memory, which goes before the error is reported, and
 * ReThrowError() does not copy them back. */
static void raise_again(ErrorData *error)
{
	error->filename = keep_until_reported(error->filename);
	error->funcname = keep_until_reported(error->funcname);
	error->domain = keep_until_reported(error->domain);
	error->context_domain = keep_until_reported(error->context_domain);
	error->message_id = keep_until_reported(error->message_id);
	ReThrowError(error);
}

static bool work_under_guard(struct fl_trial *trial)
{
	const struct guard guard = enter_guard(trial->estimator->estimation);
	ErrorData *volatile error = NULL;
	volatile bool is_done = false;

	PG_TRY();
	{
		trial->clause = (Expr *)estimate_expression_value(trial->estimator->root,
								  (Node *)trial->clause);
		is_done = do_work(trial);
	}
	PG_CATCH();
	{
		MemoryContextSwitchTo(guard.memory);
		error = CopyErrorData();
		FlushErrorState();
	}
	PG_END_TRY();
	leave_guard(&guard);
	if (error && ends_statement(error, &guard))
		raise_again(error);
	return is_done;
}

bool fl_trial_run(struct fl_trial *trial)
{
	const struct fl_estimation *estimation = trial->estimator->estimation;
	const double spent = fl_time_spent(estimation);

	if (spent >= estimation->limit)
		return false;
	trial->slice_end = Min(spent + SLICE_SHARE * estimation->limit, estimation->limit);
	if (!needs_guard((Node *)trial->clause, NULL))
		return do_work(trial);
	/* A function that we are running may plan queries too, but there is only one timer. */
	return !is_guarding && fl_may_start_subtransaction() && ActiveSnapshotSet() &&
	       work_under_guard(trial);
}
