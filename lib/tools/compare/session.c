#include "tools/compare/session.h"

#include <string.h>
#include <strings.h>

#include "filter/db/statement.h"
#include "filter/system/file.h"

enum { MAX_MODEL_BYTES = 16 << 20 };

/* The statement that preloads the library, or no row if it is preloaded. It keeps the libraries
 * that are listed already. Only some roles may see the lists; others are told nothing. */
static const char ASK_PRELOAD[] =
	"SELECT pg_catalog.format('ALTER DATABASE %I SET session_preload_libraries = %sflowloss;',"
	"  pg_catalog.current_database(),"
	"  (SELECT pg_catalog.string_agg(pg_catalog.quote_literal(pg_catalog.btrim(library, ' \"')) || ', ', '')"
	"   FROM pg_catalog.string_to_table(setting, ',') AS library))"
	" FROM pg_catalog.pg_settings WHERE name = 'session_preload_libraries'"
	" AND NOT EXISTS (SELECT FROM pg_catalog.pg_settings"
	"  WHERE name LIKE '%_preload_libraries' AND setting ~ '\\mflowloss\\M')";

static bool apply_setting(struct fl_db_group *group, const char *text, struct fl_error *error)
{
	const size_t length = strcspn(text, "=");
	struct fl_buffer name = { 0 };

	if (length == 0 || text[length] != '=')
		return fl_fail(error, "--set takes NAME=VALUE, not \"%s\"", text);
	fl_buffer_add_bytes(&name, text, length);

	const bool own = strcasecmp(fl_buffer_text(&name), "flowloss.enable") == 0 ||
			 strcasecmp(fl_buffer_text(&name), "statement_timeout") == 0;
	const bool applied =
		own ? fl_fail(error, "it is set anew for each run")
		    : fl_buffer_check(&name, error) &&
				fl_db_group_set(group, name.text, text + length + 1, error);

	fl_buffer_free(&name);
	return applied || fl_fail_at(error, "--set %.*s", (int)length, text);
}

bool fl_compare_connect(struct fl_compare_session *session, const struct fl_filter *filter,
			const struct fl_compare_options *options, struct fl_error *error)
{
	session->trial.check_only = options->budget == 0;
	if (options->model_path) {
		if (!fl_file_read(options->model_path, MAX_MODEL_BYTES, &session->model, error))
			return fl_fail_at(error, "%s", options->model_path);
		session->trial.model = &session->model;
	}
	session->group = fl_db_group_open(options->conninfo, filter->name, error);
	if (!session->group)
		return false;
	for (size_t i = 0; i < options->setting_count; i++)
		if (strncasecmp(options->settings[i], "role=", strlen("role=")) == 0)
			session->role = options->settings[i] + strlen("role=");
		else if (!apply_setting(session->group, options->settings[i], error))
			return false;
	session->db = fl_db_take(session->group, error);
	if (!session->db || !session->role)
		return session->db != NULL;
	return fl_db_set_local(session->db, "role", session->role, error) ||
	       fl_fail_at(error, "--set role");
}

static void add_statement(struct fl_buffer *array, const char *statement)
{
	if (array->length > strlen("["))
		fl_buffer_add_char(array, ',');
	fl_buffer_add_json_string(array, statement);
}

static bool find_database(struct fl_compare_session *session, struct fl_error *error)
{
	PGresult *row = fl_db_query(session->db, "SELECT pg_catalog.current_database()", error);

	if (!row)
		return false;
	fl_buffer_clear(&session->database);
	fl_buffer_add_json_string(&session->database, PQgetvalue(row, 0, 0));
	PQclear(row);
	return fl_buffer_check(&session->database, error);
}

static bool list_setup(struct fl_compare_session *session, struct fl_error *error)
{
	PGresult *preload = fl_db_query(session->db, ASK_PRELOAD, error);

	if (!preload)
		return false;
	fl_buffer_clear(&session->setup);
	fl_buffer_add_char(&session->setup, '[');
	if (session->trial.creates)
		add_statement(&session->setup, "CREATE EXTENSION flowloss;");
	if (PQntuples(preload) > 0)
		add_statement(&session->setup, PQgetvalue(preload, 0, 0));
	if (session->trial.analyzes)
		add_statement(&session->setup, "SELECT flowloss.analyze();");
	fl_buffer_add_char(&session->setup, ']');
	PQclear(preload);
	return fl_buffer_check(&session->setup, error);
}

bool fl_compare_set_up(struct fl_compare_session *session, struct fl_error *error)
{
	if (!fl_db_begin_trial(session->db, &session->trial, error))
		return false;
	session->holds_trial = fl_db_is_held(session->db);
	return find_database(session, error) && list_setup(session, error);
}

bool fl_compare_hold(struct fl_compare_session *session, struct fl_error *error)
{
	if (session->holds_trial && !fl_db_is_held(session->db) &&
	    !fl_compare_set_up(session, error))
		return false;
	return session->holds_trial ||
	       (fl_db_begin(session->db, error) && fl_db_hold(session->db, error));
}

void fl_compare_let_go(struct fl_compare_session *session)
{
	if (!session->holds_trial)
		fl_db_let_go(session->db);
}

void fl_compare_close(struct fl_compare_session *session)
{
	fl_db_release(session->db);
	fl_db_group_close(session->group);
	fl_buffer_free(&session->model);
	fl_buffer_free(&session->database);
	fl_buffer_free(&session->setup);
}
