#include "filter/record/console.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "core/base/buffer.h"
#include "core/base/clock.h"

static const double PROGRESS_SECONDS = 0.25;

struct fl_console fl_console_open(const char *program, bool quiet)
{
	return (struct fl_console){ .program = program,
				    .shows_progress = !quiet && isatty(STDERR_FILENO),
				    .next_progress = fl_clock_seconds() + 2 * PROGRESS_SECONDS };
}

void fl_console_say(struct fl_console *console, struct fl_place place, const char *kind,
		    const char *text)
{
	struct fl_buffer line = { 0 };

	if (place.path)
		fl_buffer_add(&line, strcmp(place.path, "-") == 0 ? "stdin" : place.path);
	if (place.path && place.line > 0)
		fl_buffer_format(&line, ":%zu", place.line);
	if (place.path)
		fl_buffer_add(&line, ": ");
	if (place.id)
		fl_buffer_format(&line, "%.200s: ", place.id);
	fl_buffer_format(&line, "%s%s", kind, text);
	for (size_t i = 0; i < line.length; i++)
		if ((unsigned char)line.text[i] < ' ')
			line.text[i] = ' ';
	/* Another program of the pipeline may have its progress on this line. */
	fprintf(stderr, "%s%s: %s\n", console->shows_progress ? "\r\033[K" : "", console->program,
		line.failed ? text : line.text);
	console->progress_on_screen = false;
	fl_buffer_free(&line);
}

void fl_console_progress(struct fl_console *console, const char *format, ...)
{
	char text[64];
	va_list arguments;

	if (!console->shows_progress || fl_clock_seconds() < console->next_progress)
		return;
	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	fprintf(stderr, "\r\033[K%s: %s\r", console->program, text);
	console->progress_on_screen = true;
	console->next_progress = fl_clock_seconds() + PROGRESS_SECONDS;
}

void fl_console_erase_progress(struct fl_console *console)
{
	if (console->progress_on_screen)
		fputs("\r\033[K", stderr);
	console->progress_on_screen = false;
}
