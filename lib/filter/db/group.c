/* A group of connections, and what they have in common. */
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "core/base/buffer.h"
#include "filter/db/internal.h"
#include "filter/db/statement.h"

/* Whether a transaction can begin with all that the group now asks of one. */
static bool try_transaction(struct fl_db_group *group, struct fl_error *error)
{
	struct fl_db *db = fl_db_take(group, error);
	const bool succeeded = db != NULL && fl_db_begin(db, error);

	fl_db_release(db);
	return succeeded;
}

static bool start_group(struct fl_db_group *group, struct fl_error *error)
{
	if (!try_transaction(group, error))
		return false;
	/* Lets the server notice that we were killed. Not every server can, so it may fail. */
	(void)fl_db_group_set(group, "client_connection_check_interval", "1000", NULL);
	return true;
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
	pthread_mutex_init(&group->snapshot.lock, NULL);
	group->conninfo = fl_arena_string(&group->arena, conninfo != NULL ? conninfo : "");
	group->program = fl_arena_string(&group->arena, program);
	if (group->conninfo == NULL || group->program == NULL)
		(void)fl_fail_memory(error);
	else if (start_group(group, error))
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
	fl_buffer_free(&group->settings);
	pthread_mutex_destroy(&group->snapshot.lock);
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

/* An escape string, which reads the same whatever the session's standard_conforming_strings. */
static void add_string(struct fl_buffer *sql, const char *text)
{
	fl_buffer_add(sql, "E'");
	for (; *text != '\0'; text++) {
		if (*text == '\'' || *text == '\\')
			fl_buffer_add_char(sql, *text);
		fl_buffer_add_char(sql, *text);
	}
	fl_buffer_add_char(sql, '\'');
}

bool fl_db_group_set(struct fl_db_group *group, const char *name, const char *value,
		     struct fl_error *error)
{
	struct fl_buffer *settings = &group->settings;
	const size_t length_before = settings->length;

	if (!fl_db_check_parameter(name, error))
		return false;
	fl_buffer_add(settings, ", pg_catalog.set_config(");
	add_string(settings, name);
	fl_buffer_add(settings, ", ");
	add_string(settings, value);
	fl_buffer_add(settings, ", true)");
	if (fl_buffer_check(settings, error) && try_transaction(group, error))
		return true;
	fl_buffer_truncate(settings, length_before);
	return false;
}

bool fl_db_group_load_module(struct fl_db_group *group, struct fl_error *error)
{
	group->needs_module = true;
	if (try_transaction(group, error))
		return true;
	group->needs_module = false;
	return false;
}

bool fl_db_group_share_snapshot(struct fl_db_group *group, struct fl_error *error)
{
	struct fl_db *holder = fl_db_take(group, error);

	/* The holder is never released: the snapshot lasts as long as its transaction. */
	if (holder != NULL && fl_db_begin(holder, error) && fl_db_snapshot_export(holder, error))
		return true;
	fl_db_release(holder);
	return fl_fail_at(error, "cannot take a snapshot");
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
	fl_db_let_go(db);
	db->timeout = 0;
	pthread_mutex_lock(&db->group->lock);
	db->taken = false;
	pthread_mutex_unlock(&db->group->lock);
}
