/* A file of another estimator's numbers: JSON lines, CSV, or one number a line. */
#ifndef FL_IMPORT_ESTIMATES_H
#define FL_IMPORT_ESTIMATES_H

#include "core/base/map.h"
#include "tools/import/numbers.h"

struct fl_estimate {
	long double value;   /* NaN if unknown */
	const char *text;    /* the value as written */
	const char *fault;   /* why what was written is no estimate, or NULL */
	const char *aliases; /* as written; NULL if the file has no keys */
	const char *sql;     /* what the row says it is for, or NULL */
	size_t line;
	struct fl_estimate *next; /* of the same query */
};

struct fl_estimate_list {
	struct fl_estimate *first, *last;
	size_t count;
};

struct fl_estimates {
	struct fl_arena arena;
	struct fl_map ids;		  /* numbers the queries; empty if the file has no keys */
	struct fl_estimate_list *by_id;	  /* by that number */
	struct fl_estimate_list in_order; /* if the file has no keys */
	const struct fl_estimate
		*doubtful; /* the first like 5.549, if a decimal point was assumed */
};

/* Reads the file at `path`. The numbers are in `column` or, if that is NULL, in the one whose name
 * ends in "estimate", is `name`, or is the only candidate. Their decimal mark is `mark`, or else
 * found from the file. A bad value is kept, with its `fault`; a file whose form is unclear is
 * refused, with the line. Free `estimates` either way. */
bool fl_estimates_read(struct fl_estimates *estimates, const char *path, const char *column,
		       const char *name, enum fl_decimal_mark mark, struct fl_error *error);

void fl_estimates_free(struct fl_estimates *estimates);

#endif
