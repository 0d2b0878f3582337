/* Statements that a client prepares in SQL, as psql and some drivers do. */
#ifndef FL_CAPTURE_PREPARED_H
#define FL_CAPTURE_PREPARED_H

#include "core/base/buffer.h"

/* Appends the query that `execute` runs, with its arguments written in:
 *
 *	PREPARE q(int) AS SELECT * FROM t WHERE id = $1
 *	EXECUTE q(7)	gives	SELECT * FROM t WHERE id = CAST(7 AS int)
 *
 * `prepare` may hold other statements too. Returns false if the two do not fit together. */
bool fl_expand_execute(const char *execute, const char *prepare, struct fl_buffer *sql);

#endif
