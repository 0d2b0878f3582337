/* libpq never prints a password that it knows to be one. It does print the pieces of a connection
 * string that it cannot parse, or takes for a host or a database, so those are caught here. */
#include <stdlib.h>
#include <string.h>

#include "core/base/text.h"
#include "filter/db/internal.h"

static bool is_uri(const char *conninfo)
{
	return strncmp(conninfo, "postgresql://", 13) == 0 ||
	       strncmp(conninfo, "postgres://", 11) == 0;
}

static bool is_misread(const PQconninfoOption *option, bool from_uri)
{
	if (option->val == NULL || option->dispchar[0] == '*')
		return false;
	if (fl_text_may_hold_password(option->val))
		return true;
	/* An unescaped @ or / in a URI's password moves the rest of it into another part. */
	if (!from_uri || strcmp(option->keyword, "user") == 0)
		return false;
	if (strcmp(option->keyword, "port") == 0)
		return option->val[strspn(option->val, "0123456789,")] != '\0';
	return strchr(option->val, '@') != NULL;
}

static bool is_well_formed(const char *conninfo)
{
	if (!is_uri(conninfo) && strchr(conninfo, '=') == NULL)
		return !fl_text_may_hold_password(conninfo);

	PQconninfoOption *options = PQconninfoParse(conninfo, NULL);
	bool sound = options != NULL;

	for (const PQconninfoOption *option = options; sound && option->keyword != NULL; option++)
		sound = !is_misread(option, is_uri(conninfo));
	PQconninfoFree(options);
	return sound;
}

bool fl_db_check_conninfo(const char *conninfo, struct fl_error *error)
{
	static const char *const variables[] = { "PGDATABASE", "PGHOST", "PGPORT", "PGUSER" };

	for (size_t i = 0; i < FL_COUNT(variables); i++) {
		const char *value = getenv(variables[i]);

		if (value != NULL && fl_text_may_hold_password(value))
			return fl_fail(error,
				       "%s holds a connection string (not shown, as it may hold a "
				       "password): give that to -d instead",
				       variables[i]);
	}
	if (conninfo == NULL || is_well_formed(conninfo))
		return true;
	return fl_fail(error,
		       "the connection string is malformed (not shown, as it may hold a password): "
		       "give -d a database name, \"host=HOST dbname=NAME user=USER\", or "
		       "postgresql://USER@HOST/NAME with any @, / or %% in a part percent-encoded");
}
