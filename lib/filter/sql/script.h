/* Cuts a file of SQL into statements. They end at a semicolon or at the end of the file. In
 * STATS-CEB's lines, `count||sql` and `sql||n||count`, the numbers are dropped and the end of the
 * line ends the statement too.
 *
 * What a copy from a web page or a terminal brings along is dropped: psql's prompts and those of
 * its commands that only change the display, and Markdown's fences. Unicode spaces outside quotes
 * become ordinary ones. */
#ifndef FL_SQL_SCRIPT_H
#define FL_SQL_SCRIPT_H

#include "filter/record/reader.h"

/* Zero all but `reader` to start. */
struct fl_script {
	struct fl_reader *reader;
	struct fl_buffer text; /* the lines in hand */
	size_t scanned;	       /* how far they have been read */
	size_t line;	       /* of `scanned` */
	bool line_ends_statement;
	bool has_prompts; /* the statement's first line had one */
};

struct fl_statement {
	struct fl_buffer sql; /* from its first token to its last; it need not be UTF-8 */
	size_t line;
};

/* Replaces `statement` with the next one. It is empty at the end of the file, and before a line
 * that opens a JSON object, which the reader is left at. */
bool fl_script_next(struct fl_script *script, struct fl_statement *statement,
		    struct fl_error *error);

void fl_script_free(struct fl_script *script);

#endif
