#include "filter/db/trial_input.h"

#include <stdlib.h>

#include "filter/db/explain.h"
#include "filter/db/statement.h"
#include "filter/sql/guard.h"

enum { MAX_AHEAD = 2000, MAX_BYTES_AHEAD = 64 << 20, PLANNING_SECONDS = 5 };

/* One answer of fl_queries_next(). */
struct fl_input_ahead {
	struct fl_input input;
	bool failed;
	struct fl_error error;
};

bool fl_record_statement(struct fl_record *record, struct fl_buffer *sql, struct fl_params *params,
			 struct fl_error *error)
{
	const char *whole = fl_record_string(record, FL_PATH("block", "statement"));
	const char *text = whole ? whole : fl_record_string(record, FL_PATH("sql"));
	const char *fault = fl_record_string(record, FL_PATH(FL_UNREADABLE));

	if (fault)
		return fl_fail(error, "%s", fault);
	if (!text)
		return fl_fail(error, "the record has no \"sql\" that is text without a NUL");
	if (fl_record_is_true(record, FL_PATH("missing_params")))
		return fl_fail(error, "the source has no values for its parameters");
	return fl_sql_guard_statement(text, sql, error) &&
	       fl_record_params(record, whole ? FL_PATH("block", "params") : FL_PATH("params"),
				params, error);
}

static void plan_record(const struct fl_buffer *text, struct fl_db *db)
{
	struct fl_arena arena = { 0 };
	struct fl_buffer sql = { 0 };
	struct fl_record record;
	struct fl_params params;
	struct fl_error unused;

	if (fl_record_parse(&record, text->text, text->length, &arena, &unused) &&
	    fl_record_statement(&record, &sql, &params, &unused) && fl_db_begin(db, &unused) &&
	    fl_db_set_local(db, "flowloss.enable", "on", &unused)) {
		/* Planning can run functions. The rollback to the savepoint undoes this. */
		PGresult *read_only = fl_db_query(db, "SET TRANSACTION READ ONLY", &unused);

		if (read_only)
			json_decref(fl_db_explain_with(db, NULL, sql.text, params.count,
						       params.values, &unused));
		PQclear(read_only);
	}
	fl_db_end(db);
	fl_buffer_free(&sql);
	fl_arena_free(&arena);
}

bool fl_trial_input_plan(struct fl_trial_input *input, struct fl_db *db, struct fl_error *error)
{
	if (!input->ahead && !(input->ahead = calloc(MAX_AHEAD, sizeof(*input->ahead))))
		return fl_fail_memory(error);
	for (size_t bytes = 0;
	     input->served == 0 && input->read < MAX_AHEAD && bytes < MAX_BYTES_AHEAD;
	     input->read++) {
		struct fl_input_ahead *ahead = &input->ahead[input->read];

		ahead->input.stop_descriptor = -1;
		ahead->failed = !fl_queries_next(&input->queries, &ahead->input, &ahead->error);
		if (!ahead->failed && ahead->input.text.length == 0)
			break;
		bytes += ahead->input.text.length;
	}
	fl_db_set_timeout(db, PLANNING_SECONDS);
	for (size_t i = 0; i < input->read && fl_db_is_held(db); i++)
		if (!input->ahead[i].failed)
			plan_record(&input->ahead[i].input.text, db);
	fl_db_set_timeout(db, 0);
	return fl_db_is_held(db) || fl_fail(error, "lost the connection to PostgreSQL");
}

bool fl_trial_input_next(struct fl_trial_input *input, struct fl_input *next,
			 struct fl_error *error)
{
	if (input->served == input->read)
		return fl_queries_next(&input->queries, next, error);

	const struct fl_input_ahead *ahead = &input->ahead[input->served++];

	/* The text stays, for a trial that has to be set up again. */
	if (!ahead->failed)
		fl_buffer_add_bytes(&next->text, ahead->input.text.text, ahead->input.text.length);
	next->path = ahead->input.path;
	next->line = ahead->input.line;
	*error = ahead->error;
	return !ahead->failed;
}

void fl_trial_input_close(struct fl_trial_input *input)
{
	for (size_t i = 0; input->ahead && i < MAX_AHEAD; i++)
		fl_buffer_free(&input->ahead[i].input.text);
	free(input->ahead);
	fl_queries_close(&input->queries);
}
