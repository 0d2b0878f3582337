#include "tools/report/gnuplot.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <spawn.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "filter/system/file.h"
#include "tools/report/grid.h"

enum { WIDTH = 400, HEIGHT = 300, MAX_SVG_BYTES = 16 << 20 };

void fl_chart_add_name(struct fl_chart *chart, const char *name)
{
	struct fl_buffer plain = { 0 };

	fl_print_escaped(&plain, FL_TEXT, name);
	/* gnuplot would take a straight quote for the start of a quoted field, and a backslash for
	 * the start of an escape. */
	for (const char *at = fl_buffer_text(&plain); *at; at++) {
		if (*at == '"' || *at == '\\')
			fl_buffer_add(&chart->data, *at == '"' ? "\u201D" : "\u2216");
		else
			fl_buffer_add_char(&chart->data, *at);
	}
	chart->data.failed |= plain.failed;
	fl_buffer_free(&plain);
}

/* The scripts are in PREFIX/share, and this program in PREFIX/bin. */
static bool find_scripts(char folder[static PATH_MAX], struct fl_error *error)
{
	char program[PATH_MAX / 2] = { 0 };

	if (readlink("/proc/self/exe", program, sizeof(program) - 1) <= 0 || !strrchr(program, '/'))
		return fl_fail(error, "cannot find the program's folder");
	*strrchr(program, '/') = '\0';
	snprintf(folder, PATH_MAX, "%s/../share/flowloss/charts", program);
	return access(folder, X_OK) == 0 || fl_fail(error, "%s: %s", folder, strerror(errno));
}

static bool run_gnuplot(const struct fl_chart *chart, int data, int svg, struct fl_error *error)
{
	char folder[PATH_MAX], name[] = "gnuplot", plain[] = "-d", execute[] = "-e", command[256];
	char *const arguments[] = { name, plain, execute, command, NULL };
	posix_spawn_file_actions_t actions;
	pid_t child = 0;
	int status = 0;

	if (!find_scripts(folder, error))
		return false;
	snprintf(
		command, sizeof(command),
		"in_page = 1; page_width = %d; page_height = %d; call '%s.gp' '/dev/stdin' '' '%s' '%s'",
		WIDTH, HEIGHT, chart->script, chart->x_label, chart->y_label);
	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_adddup2(&actions, data, STDIN_FILENO);
	posix_spawn_file_actions_adddup2(&actions, svg, STDOUT_FILENO);
	posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
	posix_spawn_file_actions_addchdir_np(&actions, folder);

	const int cause = posix_spawnp(&child, name, &actions, NULL, arguments, environ);

	posix_spawn_file_actions_destroy(&actions);
	if (cause != 0)
		return fl_fail(error, "cannot run gnuplot: %s", strerror(cause));
	return (waitpid(child, &status, 0) == child && status == 0) ||
	       fl_fail(error, "gnuplot cannot draw these figures");
}

/* gnuplot writes a document whose point symbols are links to its <defs>. A page holds several
 * charts and no link, so this keeps what follows the definitions, and makes each point a circle. */
static void add_inline(const char *document, struct fl_buffer *out)
{
	static const char start[] = "</defs>", link[] = "<use xlink:href='#gp";
	const char *at = strstr(document, start);

	if (!at)
		return;
	fl_buffer_format(out, "<svg role=img viewBox='0 0 %d %d'><g>", WIDTH, HEIGHT);
	at += strlen(start);
	for (const char *found, *end;
	     (found = strstr(at, link)) && (end = strchr(found + strlen(link), '\''));
	     at = end + 1) {
		fl_buffer_add_bytes(out, at, (size_t)(found - at));
		/* A dot is only there to carry a label. */
		fl_buffer_format(out, "<circle r=%d fill=currentColor stroke=none",
				 found[strlen(link)] == 'P');
	}
	fl_buffer_add(out, at);
}

bool fl_chart_draw(const struct fl_chart *chart, struct fl_buffer *out, struct fl_error *error)
{
	/* Files, not pipes, because a script reads its data more than once. */
	const int data = memfd_create("data", MFD_CLOEXEC), svg = memfd_create("svg", MFD_CLOEXEC);
	struct fl_buffer image = { 0 };
	char path[32];

	snprintf(path, sizeof(path), "/proc/self/fd/%d", svg);

	const bool drawn = fl_buffer_check(&chart->data, error) &&
			   ((data >= 0 && svg >= 0 &&
			     fl_file_write_all(data, chart->data.text, chart->data.length)) ||
			    fl_fail(error, "cannot make a scratch file: %s", strerror(errno))) &&
			   run_gnuplot(chart, data, svg, error) &&
			   fl_file_read(path, MAX_SVG_BYTES, &image, error);

	if (drawn)
		add_inline(fl_buffer_text(&image), out);
	fl_buffer_free(&image);
	if (data >= 0)
		close(data);
	if (svg >= 0)
		close(svg);
	return drawn;
}
