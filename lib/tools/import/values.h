/* The estimates' values, from their text, once the whole file has shown its decimal mark. */
#ifndef FL_IMPORT_VALUES_H
#define FL_IMPORT_VALUES_H

#include "tools/import/estimates.h"

/* The form of a file says what to make of 5.549 when no other number shows the decimal mark. */
enum fl_estimate_form {
	FL_FORM_JSON,	    /* it has only the decimal point */
	FL_FORM_COMMAS,	    /* 5.549 is five and a half */
	FL_FORM_SEMICOLONS, /* refuse it: that is CSV where the decimal mark is a comma */
	FL_FORM_OTHER,	    /* five and a half, with a warning */
};

struct fl_number_context {
	enum fl_estimate_form form;
	enum fl_decimal_mark mark;	       /* as the user gave it */
	struct fl_mark_evidence other_columns; /* counts if the estimates themselves give none */
};

/* Sets each estimate's `value` or `fault`, and `estimates->doubtful`. Fails only without memory. */
bool fl_estimates_evaluate(struct fl_estimates *estimates, const struct fl_number_context *context,
			   struct fl_error *error);

#endif
