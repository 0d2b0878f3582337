/* Running statements. Each is sent singly, so that text with two is refused, inside a read-only
 * transaction that is always rolled back. That does not stop every function: pass any text from a
 * user through fl_sql_guard() or fl_predicate_parse() first.
 *
 * A statement outside fl_db_begin() and fl_db_end() gets a transaction of its own. Any failure
 * ends the transaction, and fl_db_last_failure() tells its kind. */
#ifndef FL_DB_STATEMENT_H
#define FL_DB_STATEMENT_H

#include <libpq-fe.h>
#include <stdbool.h>
#include <stddef.h>

#include "filter/db/connection.h"

/* Starts a transaction, for statements that share settings. Connects again if the connection has
 * been lost. */
bool fl_db_begin(struct fl_db *db, struct fl_error *error);

/* Rolls the transaction back, with all that was set in it. Harmless if there is none. */
void fl_db_end(struct fl_db *db);

/* Keeps the open transaction, with its locks and its now(), until fl_db_let_go(). Meanwhile
 * fl_db_begin(), fl_db_end() and a failure only go back to this point. */
bool fl_db_hold(struct fl_db *db, struct fl_error *error);

/* Whether that transaction still stands. It is lost with the connection. */
bool fl_db_is_held(const struct fl_db *db);

/* Rolls back any transaction, held or not. */
void fl_db_let_go(struct fl_db *db);

/* Sets a parameter until fl_db_end(). `value` is plain text of any length. */
bool fl_db_set_local(struct fl_db *db, const char *name, const char *value, struct fl_error *error);

/* Runs one statement. Returns its rows as text, to be freed with PQclear(), or NULL on failure. */
PGresult *fl_db_query(struct fl_db *db, const char *sql, struct fl_error *error);

/* As fl_db_query(), with text for $1, $2 and so on. A NULL is SQL's NULL. */
PGresult *fl_db_query_with(struct fl_db *db, const char *sql, int parameter_count,
			   const char *const *parameters, struct fl_error *error);

/* A value in PostgreSQL's binary format. */
struct fl_db_field {
	const unsigned char *bytes; /* NULL for SQL's NULL */
	size_t length;
};

/* Takes one row, which lasts until it returns. To stop, it fills `error` and returns false. */
typedef bool fl_db_row_reader(void *context, const struct fl_db_field *fields,
			      struct fl_error *error);

/* Streams the rows of `select`, which has `field_count` columns, to `reader`, one in memory at a
 * time. */
bool fl_db_stream(struct fl_db *db, const char *select, size_t field_count,
		  fl_db_row_reader *reader, void *context, struct fl_error *error);

/* Takes a result with one row of text, which lasts until it returns. */
typedef void fl_db_text_row_reader(void *context, const PGresult *row);

/* As fl_db_query_with(), but hands the rows to `reader`, one in memory at a time. */
bool fl_db_query_each_row(struct fl_db *db, const char *sql, int parameter_count,
			  const char *const *parameters, fl_db_text_row_reader *reader,
			  void *context, struct fl_error *error);

/* Refuses the parameters that keep a session read-only and its text unambiguous. */
bool fl_db_check_parameter(const char *name, struct fl_error *error);

#endif
