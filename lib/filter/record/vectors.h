/* A record's sub-plans, and the arrays that run parallel to them. Results live in the record's
 * arena. In memory an unknown number is NaN. */
#ifndef FL_RECORD_VECTORS_H
#define FL_RECORD_VECTORS_H

#include "core/base/subplans.h"
#include "filter/record/record.h"

/* An array of strings. */
bool fl_record_strings(struct fl_record *record, const char *const *path,
		       const char *const **strings, size_t *count, struct fl_error *error);

/* "subplans", in the record's order. */
bool fl_record_subplan_names(struct fl_record *record, const char *const **names, size_t *count,
			     struct fl_error *error);
bool fl_record_subplans(struct fl_record *record, struct fl_subplans *subplans,
			struct fl_error *error);

/* How many sub-plans there are, without reading their names. */
bool fl_record_count_subplans(struct fl_record *record, size_t *count, struct fl_error *error);

/* An array of exactly `count` numbers, none negative; NULL on failure. A long double holds every
 * count up to 2^63 - 1 exactly. */
double *fl_record_numbers(struct fl_record *record, const char *const *path, size_t count,
			  struct fl_error *error);
long double *fl_record_counts(struct fl_record *record, const char *const *path, size_t count,
			      struct fl_error *error);

/* cards.NAME; if it is missing, the message says what the record has and what would add it. */
double *fl_record_cards(struct fl_record *record, const char *name, size_t count,
			struct fl_error *error);

void fl_record_set_numbers(struct fl_record *record, const char *const *path, const double *values,
			   size_t count);
void fl_record_set_counts(struct fl_record *record, const char *const *path,
			  const long double *values, size_t count);

/* Sets an array of the names of `subplans->sets`. */
void fl_record_set_subplans(struct fl_record *record, const char *const *path,
			    const struct fl_subplans *subplans);

#endif
