/* The entries of a server log. The format is told from each entry's first line, so a file may
 * start in the middle of an entry, or be several logs in a row. */
#ifndef FL_CAPTURE_ENTRY_H
#define FL_CAPTURE_ENTRY_H

#include "tools/capture/lines.h"

enum fl_log_field {
	FL_LOG_MESSAGE,
	FL_LOG_DETAIL,
	FL_LOG_STATEMENT, /* what was running when an error was raised */
	FL_LOG_DATABASE,
	FL_LOG_QUERY_ID,
	FL_LOG_FIELDS
};

/* A field that the log does not have is empty. */
struct fl_log_entry {
	struct fl_buffer fields[FL_LOG_FIELDS];
	size_t line; /* where it starts; 0 at the end of the file */
	bool cut;    /* its end is missing or damaged */
	bool not_utf8;
	bool too_long; /* a field is past FL_LOG_MAX_BYTES */
};

/* Replaces `entry`, which starts out zeroed, with the next one. Lines that belong to no entry are
 * skipped. */
bool fl_log_next_entry(struct fl_log_lines *lines, struct fl_log_entry *entry,
		       struct fl_error *error);

void fl_log_entry_free(struct fl_log_entry *entry);

#endif
