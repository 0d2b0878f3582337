/* What a program shows on standard error: messages, and progress on a terminal. */
#ifndef FL_RECORD_CONSOLE_H
#define FL_RECORD_CONSOLE_H

#include <stddef.h>

#include "core/base/error.h"

struct fl_console {
	const char *program;
	bool shows_progress, progress_on_screen;
	double next_progress;
};

struct fl_place {
	const char *path; /* any of these may be NULL or 0 */
	size_t line;
	const char *id;
};

struct fl_console fl_console_open(const char *program, bool quiet);

/* Prints "program: path:line: id: kind text" as one line, with control characters blanked. */
void fl_console_say(struct fl_console *console, struct fl_place place, const char *kind,
		    const char *text);

/* Rewrites the progress line, a few times a second at most. */
void fl_console_progress(struct fl_console *console, const char *format, ...) FL_PRINTF(2, 3);
void fl_console_erase_progress(struct fl_console *console);

#endif
