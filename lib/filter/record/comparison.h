/* What ceb-compare, which writes a record's "comparison", and ceb-report agree on. */
#ifndef FL_RECORD_COMPARISON_H
#define FL_RECORD_COMPARISON_H

#include <math.h>

#include "filter/record/record.h"

/* With the extension off, and on. */
enum fl_side { FL_STOCK, FL_EXTENDED, FL_SIDES };

/* What the extension does to the time. */
enum fl_verdict { FL_SAME, FL_FASTER, FL_SLOWER, FL_VERDICTS };

/* The side's name under "scores". */
static inline const char *fl_side_name(enum fl_side side)
{
	return side == FL_STOCK ? "postgres" : "flowloss";
}

static inline const char *fl_verdict_name(enum fl_verdict verdict)
{
	return verdict == FL_FASTER ? "faster" : verdict == FL_SLOWER ? "slower" : "same";
}

/* The least difference between two times that gets a verdict, however well it is measured: a tenth
 * of the shorter, and a tenth of a millisecond. */
static inline double fl_least_difference_ms(double first_ms, double second_ms)
{
	return 0.1 * fmax(fmin(first_ms, second_ms), 1);
}

/* A statement of several query blocks is run once, for the record of its first. */
static inline bool fl_record_is_later_block(struct fl_record *record)
{
	const struct fl_span block = fl_record_raw(record, FL_PATH("block"));

	return block.text && block.text[0] == '{' &&
	       fl_record_has(record, FL_PATH("block", "of")) &&
	       fl_record_number(record, FL_PATH("block", "number")) > 1;
}

#endif
