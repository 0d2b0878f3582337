/* Which statements the settings reach: only those that the client sent.
 *
 * A statement can cause others in more ways than any set of hooks can bracket: functions, DO and
 * CALL, triggers that wait for COMMIT, foreign-key checks, a domain's check on a parameter. Their
 * plans are cached, too, and would outlive the settings. But each has a text of its own, so we ask
 * whether the planner was given the client's. */
#include "extension/inject/planning.h"

#include "commands/prepare.h"
#include "nodes/nodeFuncs.h"
#include "tcop/pquery.h"
#include "tcop/tcopprot.h"

/* The EXECUTE that `statement` is, or that it explains or stores in a table; else NULL. */
static const ExecuteStmt *find_execute(const Node *statement)
{
	while (statement && !IsA(statement, ExecuteStmt)) {
		if (IsA(statement, ExplainStmt))
			statement = ((const ExplainStmt *)statement)->query;
		else if (IsA(statement, CreateTableAsStmt))
			statement = ((const CreateTableAsStmt *)statement)->query;
		else if (IsA(statement, Query))
			statement = ((const Query *)statement)->utilityStmt;
		else
			statement = NULL;
	}
	return (const ExecuteStmt *)statement;
}

/* Whether the client has sent an EXECUTE of the prepared statement with this very `text`. */
static bool is_executed_by_client(const char *text)
{
	if (!ActivePortal || list_length(ActivePortal->stmts) != 1 ||
	    strcmp(ActivePortal->sourceText, debug_query_string) != 0)
		return false;

	const ExecuteStmt *execute =
		find_execute(linitial_node(PlannedStmt, ActivePortal->stmts)->utilityStmt);
	const PreparedStatement *prepared =
		execute ? FetchPreparedStatement(execute->name, false) : NULL;

	return prepared && prepared->plansource->query_string == text;
}

static bool has_from_clause(Node *node, void *unused)
{
	if (!node)
		return false;
	if (!IsA(node, Query))
		return expression_tree_walker(node, has_from_clause, unused);

	Query *query = (Query *)node;

	/* That of an INSERT holds only its VALUES or its SELECT. */
	if (query->commandType != CMD_INSERT && query->jointree && query->jointree->fromlist)
		return true;
	return query_tree_walker(query, has_from_clause, unused, 0);
}

bool fl_settings_reach(Query *query, const char *text)
{
	/* The statements that a rule adds share the client's text, but not its command tag. */
	if (!text || !debug_query_string || !query->canSetTag)
		return false;
	/* A statement without FROM may be the one that reads or changes the settings. */
	return (strcmp(text, debug_query_string) == 0 || is_executed_by_client(text)) &&
	       has_from_clause((Node *)query, NULL);
}
