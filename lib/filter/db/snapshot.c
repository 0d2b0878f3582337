/* The snapshot that all transactions of a group share. One connection exports it and then sits in
 * its transaction; the others import it by name. */
#include "filter/db/internal.h"

bool fl_db_snapshot_export(struct fl_db *holder, struct fl_error *error)
{
	struct fl_db_group *group = holder->group;
	PGresult *result = NULL;

	if (!fl_db_run_own(holder, "SELECT pg_catalog.pg_export_snapshot()", &result, error))
		return false;
	group->snapshot.holder = holder;
	group->snapshot.name = fl_arena_string(&group->arena, PQgetvalue(result, 0, 0));
	PQclear(result);
	return group->snapshot.name != NULL || fl_fail_memory(error);
}

/* A server that ends a session first sends the reason, which waits unread on the idle connection.
 * It comes out as the first result of the next statement; PQexec() would keep only the last. */
static void check_holder(struct fl_db *holder, struct fl_error *loss)
{
	PGresult *result =
		PQsendQuery(holder->server, "SELECT") ? PQgetResult(holder->server) : NULL;

	if (PQresultStatus(result) != PGRES_TUPLES_OK) {
		fl_db_fail(holder, result, loss);
		fl_db_disconnect(holder);
	}
	PQclear(result);
	while (holder->server != NULL && (result = PQgetResult(holder->server)) != NULL)
		PQclear(result);
}

bool fl_db_snapshot_is_lost(struct fl_db_snapshot *snapshot, struct fl_error *error)
{
	if (snapshot->name == NULL)
		return false;
	pthread_mutex_lock(&snapshot->lock);
	if (snapshot->holder->server != NULL)
		check_holder(snapshot->holder, &snapshot->loss);

	const bool lost = snapshot->holder->server == NULL;

	if (lost)
		fl_error_set(error, "the run's snapshot of the database is gone (%s); run again",
			     snapshot->loss.message);
	pthread_mutex_unlock(&snapshot->lock);
	return lost;
}
