/* The messages in which the server logs a statement. They are matched in English. */
#ifndef FL_CAPTURE_MESSAGE_H
#define FL_CAPTURE_MESSAGE_H

#include "tools/capture/call.h"
#include "tools/capture/entry.h"

/* Fills `call` and returns true if the entry tells of a call. The call's text points into `entry`,
 * which this may rewrite. */
bool fl_log_find_call(struct fl_log_entry *entry, struct fl_call *call);

/* Appends "$1 = 'a', $2 = NULL" as the JSON array ["a",null], and returns how many values there
 * are. Returns 0 if the text is no such list, or if the server has shortened a value. */
size_t fl_log_parameters_to_json(const char *parameters, struct fl_buffer *json);

#endif
