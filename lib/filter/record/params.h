/* The values of a statement's $1, $2 and so on. */
#ifndef FL_RECORD_PARAMS_H
#define FL_RECORD_PARAMS_H

#include "filter/record/record.h"

/* As libpq takes them: text, or NULL for SQL's NULL. */
struct fl_params {
	int count;
	const char **values;
};

/* Reads the array at `path`, such as FL_PATH("params"). If it is missing there are none. A number
 * keeps its digits. The values live in the record's arena. */
bool fl_record_params(struct fl_record *record, const char *const *path, struct fl_params *params,
		      struct fl_error *error);

#endif
