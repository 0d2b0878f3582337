#include "filter/db/statement.h"

#include <stdlib.h>
#include <strings.h>

#include "core/base/buffer.h"
#include "core/base/clock.h"
#include "filter/db/internal.h"

static bool refuse(struct fl_db *db)
{
	db->failure = FL_DB_REFUSED;
	fl_db_end(db);
	return false;
}

/* Marks the connection busy before it looks at the group, so that no cancellation is missed. */
static bool start_statement(struct fl_db *db, struct fl_error *error)
{
	if (!db->in_transaction && !fl_db_begin(db, error))
		return false;
	atomic_store(&db->busy, true);
	db->statement_start = fl_clock_seconds();
	return !atomic_load(&db->group->cancelled) || fl_db_fail(db, NULL, error);
}

static void finish_statement(struct fl_db *db, bool keep_transaction)
{
	atomic_store(&db->busy, false);
	if (!keep_transaction)
		fl_db_end(db);
}

/* Whether `result`, which is freed if not, is the answer to a statement that ran as it should. */
static bool accept_result(struct fl_db *db, PGresult *result, struct fl_error *error)
{
	const ExecStatusType status = PQresultStatus(result);
	const bool completed = status == PGRES_TUPLES_OK || status == PGRES_COMMAND_OK;

	if (completed && PQtransactionStatus(db->server) == PQTRANS_INTRANS)
		return true;
	if (status == PGRES_FATAL_ERROR) {
		fl_db_fail(db, result, error);
	} else {
		fl_error_set(error, "the statement is not a query");
		fl_db_disconnect(db);
		db->failure = FL_DB_REFUSED;
	}
	PQclear(result);
	return false;
}

PGresult *fl_db_query_with(struct fl_db *db, const char *sql, int parameter_count,
			   const char *const *parameters, struct fl_error *error)
{
	const bool in_transaction = db->in_transaction;
	PGresult *result = NULL;

	if (start_statement(db, error)) {
		result = PQexecParams(db->server, sql, parameter_count, NULL, parameters, NULL,
				      NULL, 0);
		if (!accept_result(db, result, error))
			result = NULL;
	}
	finish_statement(db, in_transaction && result != NULL);
	return result;
}

PGresult *fl_db_query(struct fl_db *db, const char *sql, struct fl_error *error)
{
	return fl_db_query_with(db, sql, 0, NULL, error);
}

bool fl_db_query_each_row(struct fl_db *db, const char *sql, int parameter_count,
			  const char *const *parameters, fl_db_text_row_reader *reader,
			  void *context, struct fl_error *error)
{
	const bool in_transaction = db->in_transaction;
	bool succeeded =
		start_statement(db, error) && (PQsendQueryParams(db->server, sql, parameter_count,
								 NULL, parameters, NULL, NULL, 0) ||
					       fl_db_fail(db, NULL, error));

	if (succeeded) {
		PGresult *last;

		PQsetSingleRowMode(db->server);
		while (PQresultStatus(last = PQgetResult(db->server)) == PGRES_SINGLE_TUPLE) {
			reader(context, last);
			PQclear(last);
		}
		for (PGresult *more; (more = PQgetResult(db->server)) != NULL;)
			PQclear(more);
		succeeded = accept_result(db, last, error);
		if (succeeded)
			PQclear(last);
	}
	finish_statement(db, in_transaction && succeeded);
	return succeeded;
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

bool fl_db_set_local(struct fl_db *db, const char *name, const char *value, struct fl_error *error)
{
	const char *const parameters[] = { name, value };

	if (!fl_db_check_parameter(name, error))
		return refuse(db);
	db->seeded |= strcasecmp(name, "seed") == 0;

	PGresult *result = fl_db_query_with(
		db, "SELECT pg_catalog.set_config($1, $2, true) IS NULL", 2, parameters, error);
	const bool succeeded = result != NULL;

	PQclear(result);
	return succeeded;
}

/* The rows of a binary COPY. The server sends one a message, the header with the first. */
struct row_stream {
	size_t header_left;
	struct fl_db_field *fields;
	size_t field_count;
	fl_db_row_reader *reader;
	void *context;
};

static bool read_row(struct row_stream *stream, const unsigned char *bytes, size_t length,
		     struct fl_error *error)
{
	size_t at = stream->header_left + 2;
	size_t count = 0;

	stream->header_left = 0;
	if (length == at && bytes[at - 1] == 0xff)
		return true;
	for (; count < stream->field_count && at + 4 <= length; count++) {
		const uint32_t size = (uint32_t)bytes[at] << 24 | (uint32_t)bytes[at + 1] << 16 |
				      (uint32_t)bytes[at + 2] << 8 | bytes[at + 3];

		at += 4;
		stream->fields[count].bytes = size == UINT32_MAX ? NULL : bytes + at;
		stream->fields[count].length = size == UINT32_MAX ? 0 : size;
		at += stream->fields[count].length;
	}
	if (count != stream->field_count || at != length)
		return fl_fail(error, "the server sent a row of an unexpected shape");
	return stream->reader(stream->context, stream->fields, error);
}

static bool read_rows(struct fl_db *db, struct row_stream *stream, struct fl_error *error)
{
	char *message = NULL;
	int length = 0;
	bool wanted = true;

	while ((length = PQgetCopyData(db->server, &message, 0)) > 0) {
		wanted = wanted &&
			 read_row(stream, (const unsigned char *)message, (size_t)length, error);
		PQfreemem(message);
		/* Hanging up is the one way to stop a COPY that cannot hit what follows. That would
		 * lose a held transaction, which discards the remaining rows instead. */
		if (!wanted && !db->held) {
			fl_db_disconnect(db);
			return refuse(db);
		}
	}

	PGresult *result = PQgetResult(db->server);
	const bool succeeded =
		PQresultStatus(result) == PGRES_COMMAND_OK || fl_db_fail(db, result, error);

	PQclear(result);
	while ((result = PQgetResult(db->server)) != NULL)
		PQclear(result);
	return succeeded && (wanted || refuse(db));
}

static bool start_copy(struct fl_db *db, const char *select, const char *copy,
		       struct fl_error *error)
{
	/* Text that parses alone cannot close COPY's parenthesis and name a file or a program. */
	PGresult *result = PQprepare(db->server, "", select, 0, NULL);

	if (!accept_result(db, result, error))
		return false;
	PQclear(result);
	result = PQexecParams(db->server, copy, 0, NULL, NULL, NULL, NULL, 0);

	const bool started =
		PQresultStatus(result) == PGRES_COPY_OUT || fl_db_fail(db, result, error);

	PQclear(result);
	return started;
}

bool fl_db_stream(struct fl_db *db, const char *select, size_t field_count,
		  fl_db_row_reader *reader, void *context, struct fl_error *error)
{
	const bool in_transaction = db->in_transaction;
	struct fl_arena arena = { 0 };
	const char *copy = fl_arena_format(&arena, "COPY (%s\n) TO STDOUT (FORMAT binary)", select);
	struct row_stream stream = {
		.header_left = 19,
		.fields = FL_ARENA_NEW(&arena, struct fl_db_field, field_count),
		.field_count = field_count,
		.reader = reader,
		.context = context,
	};
	bool succeeded = copy != NULL && stream.fields != NULL;

	if (!succeeded) {
		(void)fl_fail_memory(error);
		refuse(db);
	}
	succeeded = succeeded && start_statement(db, error) &&
		    start_copy(db, select, copy, error) && read_rows(db, &stream, error);
	finish_statement(db, in_transaction && succeeded);
	fl_arena_free(&arena);
	return succeeded;
}
