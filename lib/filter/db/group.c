/* A group of connections, and what they have in common. */
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "core/base/buffer.h"
#include "filter/db/internal.h"
#include "filter/db/statement.h"

/* Rows must come in a repeatable order and floating-point numbers in full. */
static const char SESSION_SETUP[] = "SET standard_conforming_strings = on;"
				    "SET default_transaction_read_only = on;"
				    "SET client_min_messages = error;"
				    "SET idle_in_transaction_session_timeout = 0;"
				    "SET synchronize_seqscans = off;"
				    "SET extra_float_digits = 3";

/* Runs `sql` on one connection and, if that succeeds, has every other run it too. */
static bool add_setup(struct fl_db_group *group, const char *sql, struct fl_error *error)
{
	const char **setup =
		fl_arena_grow(&group->arena, group->setup, group->setup_count, sizeof *setup);
	const char *copy = fl_arena_string(&group->arena, sql);

	if (setup == NULL || copy == NULL)
		return fl_fail_memory(error);
	group->setup = setup;
	group->setup[group->setup_count++] = copy;

	struct fl_db *db = fl_db_take(group, error);
	const bool succeeded = db != NULL && fl_db_prepare(db, error);

	if (!succeeded)
		group->setup_count--;
	fl_db_release(db);
	return succeeded;
}

struct fl_db_group *fl_db_group_open(const char *conninfo, const char *program,
				     struct fl_error *error)
{
	if (!fl_db_check_conninfo(conninfo, error))
		return NULL;

	struct fl_db_group *group = calloc(1, sizeof *group);

	if (group == NULL) {
		(void)fl_fail_memory(error);
		return NULL;
	}
	pthread_mutex_init(&group->lock, NULL);
	group->conninfo = fl_arena_string(&group->arena, conninfo != NULL ? conninfo : "");
	group->program = fl_arena_string(&group->arena, program);
	if (group->conninfo == NULL || group->program == NULL)
		(void)fl_fail_memory(error);
	else if (add_setup(group, SESSION_SETUP, error))
		return group;
	fl_db_group_close(group);
	return NULL;
}

void fl_db_group_close(struct fl_db_group *group)
{
	if (group == NULL)
		return;
	for (struct fl_db *db = group->connections; db != NULL; db = db->next)
		fl_db_disconnect(db);
	fl_map_free(&group->relation_names);
	fl_arena_free(&group->arena);
	pthread_mutex_destroy(&group->lock);
	free(group);
}

static bool cancel_busy_connections(struct fl_db_group *group)
{
	bool any = false;
	char unused[256];

	pthread_mutex_lock(&group->lock);
	for (struct fl_db *db = group->connections; db != NULL; db = db->next)
		if (atomic_load(&db->busy) && db->canceller != NULL)
			any |= PQcancel(db->canceller, unused, sizeof unused) != 0;
	pthread_mutex_unlock(&group->lock);
	return any;
}

void fl_db_group_cancel(struct fl_db_group *group)
{
	const struct timespec pause = { .tv_nsec = 20000000 };

	atomic_store(&group->cancelled, true);
	/* The server ignores a request that overtakes its statement, so ask until all are idle. */
	for (int round = 0; round < 100 && cancel_busy_connections(group); round++)
		nanosleep(&pause, NULL);
}

bool fl_db_check_parameter(const char *name, struct fl_error *error)
{
	static const char *const fixed[] = { "transaction_read_only",
					     "default_transaction_read_only",
					     "standard_conforming_strings", "client_encoding" };

	for (size_t i = 0; i < FL_COUNT(fixed); i++)
		if (strcasecmp(name, fixed[i]) == 0)
			return fl_fail(error,
				       "%s cannot be set: it keeps statements from changing the "
				       "database",
				       name);
	return true;
}

bool fl_db_group_set(struct fl_db_group *group, const char *name, const char *value,
		     struct fl_error *error)
{
	struct fl_buffer sql = { 0 };

	fl_buffer_add(&sql, "SELECT pg_catalog.set_config(");
	fl_buffer_add_quoted(&sql, name, '\'');
	fl_buffer_add(&sql, ", ");
	fl_buffer_add_quoted(&sql, value, '\'');
	fl_buffer_add(&sql, ", false)");

	const bool succeeded = fl_db_check_parameter(name, error) && fl_buffer_check(&sql, error) &&
			       add_setup(group, sql.text, error);

	fl_buffer_free(&sql);
	return succeeded;
}

bool fl_db_group_load_module(struct fl_db_group *group, struct fl_error *error)
{
	struct fl_error cause;

	/* Only a superuser may LOAD from anywhere but the plugins folder. */
	if (add_setup(group, "SHOW flowloss.last_rows", error) ||
	    add_setup(group, "LOAD 'flowloss'", &cause) ||
	    add_setup(group, "LOAD '$libdir/plugins/flowloss'", error))
		return true;
	return fl_fail(error,
		       "cannot load the flowloss module: %s; use a server from ceb-db start, or "
		       "install flowloss.so in the server's library folder (make install) and "
		       "connect as a superuser; flowloss-module(7) has the ways for other roles",
		       cause.message);
}

bool fl_db_group_share_snapshot(struct fl_db_group *group, struct fl_error *error)
{
	struct fl_db *holder = fl_db_take(group, error);
	PGresult *result = NULL;

	if (holder == NULL || !fl_db_prepare(holder, error) ||
	    !fl_db_run_own(holder,
			   "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY;"
			   "SELECT pg_catalog.pg_export_snapshot()",
			   &result, error)) {
		if (holder != NULL)
			fl_db_disconnect(holder);
		fl_db_release(holder);
		return fl_fail_at(error, "cannot take a snapshot");
	}
	/* The holder is never released: the snapshot lasts as long as its transaction. */
	group->snapshot = fl_arena_string(&group->arena, PQgetvalue(result, 0, 0));
	PQclear(result);
	return group->snapshot != NULL || fl_fail_memory(error);
}

struct fl_db *fl_db_take(struct fl_db_group *group, struct fl_error *error)
{
	pthread_mutex_lock(&group->lock);

	struct fl_db **link = &group->connections;

	while (*link != NULL && (*link)->taken)
		link = &(*link)->next;
	if (*link == NULL)
		*link = FL_ARENA_NEW(&group->arena, struct fl_db, 1);

	struct fl_db *db = *link;

	if (db != NULL) {
		db->group = group;
		db->taken = true;
	}
	pthread_mutex_unlock(&group->lock);
	if (db == NULL)
		(void)fl_fail_memory(error);
	return db;
}

void fl_db_release(struct fl_db *db)
{
	if (db == NULL)
		return;
	fl_db_end(db);
	db->timeout = 0;
	pthread_mutex_lock(&db->group->lock);
	db->taken = false;
	pthread_mutex_unlock(&db->group->lock);
}
