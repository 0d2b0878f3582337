/* SQL for PostgreSQL 16 and later that our parser, which is 15's, refuses. Such a statement can
 * still go to a server, which then judges its syntax. */
#ifndef FL_SQL_NEWER_H
#define FL_SQL_NEWER_H

#include "filter/sql/token.h"

/* Whether a text that the parser refused with `message` has a subquery without an alias, SQL/JSON,
 * AT LOCAL, or a number such as 1_000 or 0xff. */
bool fl_sql_has_newer_syntax(const struct fl_tokens *tokens, const char *message);

#endif
