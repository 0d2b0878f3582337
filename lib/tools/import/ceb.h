/* One of CEB's pickled queries to a record. */
#ifndef FL_IMPORT_CEB_H
#define FL_IMPORT_CEB_H

#include "filter/record/record.h"
#include "tools/import/pickle.h"

/* Fails, saying what `pickle` is instead, unless it has the form of a CEB query. */
bool fl_ceb_recognise(const struct fl_pickle_value *pickle, struct fl_error *error);

/* The name of the query's template, from the record's arena, or NULL. */
const char *fl_ceb_template(const struct fl_pickle_value *pickle, struct fl_record *record);

/* Sets "sql", "tables", "joins", "subplans" and "cards". The sub-plans are the pickle's, and the
 * predicates are as written, since those are what CEB counted. */
bool fl_ceb_convert(const struct fl_pickle_value *pickle, struct fl_record *record,
		    struct fl_error *error);

#endif
