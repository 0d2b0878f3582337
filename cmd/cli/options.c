#include "cli/options.h"

#include <errno.h>
#include <fcntl.h>
#include <getopt.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/base/text.h"
#include "filter/system/file.h"
#include <strings.h>

enum { MAX_OPTIONS = 64, MAX_JOBS = 1024, FIRST_LONG_CODE = 256, HELP_COLUMN = 28 };

struct table {
	struct cli_option options[MAX_OPTIONS];
	size_t count;
	struct option long_options[MAX_OPTIONS + 1];
	char letters[2 * MAX_OPTIONS + 2];
};

void cli_refuse(const struct fl_filter *filter, const char *format, ...)
{
	struct fl_error error;
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(error.message, sizeof(error.message), format, arguments);
	va_end(arguments);
	fl_error_set(&error, "%s (see %s --help)", error.message, filter->name);
	exit(fl_filter_give_up(filter, &error));
}

static void add_option(struct table *table, struct cli_option option)
{
	const int code = option.letter ? option.letter : FIRST_LONG_CODE + (int)table->count;
	char *end = table->letters + strlen(table->letters);

	table->long_options[table->count] =
		(struct option){ option.name, option.argument ? required_argument : no_argument,
				 NULL, code };
	table->options[table->count++] = option;
	end[0] = option.letter;
	end[1] = option.letter && option.argument ? ':' : '\0';
}

static const struct cli_option *find_option(const struct table *table, int code)
{
	for (size_t i = 0; i < table->count; i++)
		if (table->long_options[i].val == code)
			return &table->options[i];
	return NULL;
}

static void add_help(struct fl_buffer *text, const char *program, const struct cli_command *command,
		     const struct table *table)
{
	for (const char *form = command->usage; *form;) {
		const size_t length = strcspn(form, "\n");

		fl_buffer_format(text, "%s %s %.*s\n",
				 form == command->usage ? "usage:" : "   or:", program, (int)length,
				 form);
		form += length + (form[length] == '\n');
	}
	fl_buffer_format(text, "%s\n\n", command->summary);
	for (size_t i = 0; i < table->count; i++) {
		const struct cli_option *option = &table->options[i];
		const size_t start = text->length;

		if (option->letter)
			fl_buffer_format(text, "  -%c, --%s", option->letter, option->name);
		else
			fl_buffer_format(text, "      --%s", option->name);
		if (option->argument)
			fl_buffer_format(text, " %s", option->argument);
		const int used = (int)(text->length - start);
		if (used + 2 > HELP_COLUMN)
			fl_buffer_format(text, "\n%*s%s\n", HELP_COLUMN, "", option->help);
		else
			fl_buffer_format(text, "%*s%s\n", HELP_COLUMN - used, "", option->help);
	}
	fl_buffer_format(text, "\nThe manual: man %s\n", program);
}

static bool read_choice(const struct cli_option *option, const char *value)
{
	const char *word = option->argument;

	for (unsigned position = 0; *word; position++) {
		const size_t length = strcspn(word, "|");

		if (length == strlen(value) && strncmp(word, value, length) == 0) {
			*option->choice = position;
			return true;
		}
		word += length + (word[length] == '|');
	}
	return false;
}

static bool read_seed(const char *value, uint64_t *seed)
{
	char *end;

	errno = 0;
	*seed = strtoull(value, &end, 10);
	return *value >= '0' && *value <= '9' && *end == '\0' && errno == 0;
}

static bool read_bytes(const char *value, size_t *bytes)
{
	static const char *const units[] = { "", "k", "m", "g", "t" };
	char *end;
	const double number = strtod(value, &end);

	for (size_t i = 0; end > value && i < FL_COUNT(units); i++) {
		const double size = ldexp(number, 10 * (int)i);
		const size_t length = strlen(units[i]);

		if (strncasecmp(end, units[i], length) != 0 || !(size >= 1 && size < 0x1p62))
			continue;
		const char *tail = end + length;
		if (!*tail || strcasecmp(tail, "b") == 0 || strcasecmp(tail, "ib") == 0) {
			*bytes = (size_t)size;
			return true;
		}
	}
	return false;
}

static void read_number(const struct fl_filter *filter, const struct cli_option *option,
			const char *value)
{
	const double highest = option->highest > 0 ? option->highest
			       : option->count	   ? 0x1p53
						   : 1e300;
	const char *kind = option->count ? "a whole number" : "a number";
	char *end;
	const double number = strtod(value, &end);

	if (end == value || *end || !(number >= option->lowest && number <= highest) ||
	    (option->count && number != floor(number))) {
		if (option->highest > 0)
			cli_refuse(filter, "--%s takes %s from %.15g to %.15g, not \"%s\"",
				   option->name, kind, option->lowest, highest, value);
		cli_refuse(filter, "--%s takes %s of at least %.15g, not \"%s\"", option->name,
			   kind, option->lowest, value);
	}
	if (option->count)
		*option->count = (size_t)number;
	else
		*option->number = number;
}

static void apply(const struct fl_filter *filter, const struct cli_option *option,
		  const char *value)
{
	const char *wanted = NULL;

	if (option->given)
		*option->given = true;
	if (option->flag)
		*option->flag = true;
	else if (option->text)
		*option->text = value;
	else if (option->list && option->list->count == FL_COUNT(option->list->items))
		cli_refuse(filter, "--%s is given more than %zu times", option->name,
			   option->list->count);
	else if (option->list)
		option->list->items[option->list->count++] = value;
	else if (option->choice)
		wanted = read_choice(option, value) ? NULL : option->argument;
	else if (option->seed)
		wanted = read_seed(value, option->seed) ? NULL : "a whole number of at least 0";
	else if (option->bytes)
		wanted = read_bytes(value, option->bytes) ? NULL : "a size such as 512M or 2G";
	else
		read_number(filter, option, value);
	if (wanted)
		cli_refuse(filter, "--%s takes %s, not \"%s\"", option->name, wanted, value);
}

/* What follows an unknown option's = is not shown: it may hold a password. */
_Noreturn static void refuse_option(const struct fl_filter *filter, const struct table *table,
				    const char *word)
{
	const struct cli_option *known = find_option(table, optopt);

	if (known)
		cli_refuse(filter, "--%s %s", known->name,
			   known->argument ? "needs a value" : "takes no value");
	if (optopt)
		cli_refuse(filter, "unknown option -%c", optopt);
	cli_refuse(filter, "unknown option %.*s", (int)strcspn(word, "="), word);
}

void cli_parse(int argc, char **argv, const struct cli_command *command, struct fl_filter *filter)
{
	struct table table = { .letters = ":" };
	struct fl_buffer text = { 0 };
	bool help = false, version = false;

	for (const struct cli_option *option = command->options; option && option->name; option++)
		add_option(&table, *option);
	if (command->conninfo)
		add_option(&table,
			   (struct cli_option){ "dbname", 'd', "CONNINFO",
						"the database (default: libpq's environment)",
						.text = command->conninfo });
	add_option(&table,
		   (struct cli_option){ "jobs", 'j', "N", "threads (default: the usable cores)",
					.count = &filter->jobs, .lowest = 1, .highest = MAX_JOBS });
	add_option(&table, (struct cli_option){ "quiet", 'q', NULL, "no progress and no warnings",
						.flag = &filter->quiet });
	add_option(&table,
		   (struct cli_option){ "help", 'h', NULL, "show this help", .flag = &help });
	add_option(&table,
		   (struct cli_option){ "version", 0, NULL, "show the version", .flag = &version });

	for (int code;
	     (code = getopt_long(argc, argv, table.letters, table.long_options, NULL)) != -1;) {
		const struct cli_option *option = find_option(&table, code);

		if (!option)
			refuse_option(filter, &table, argv[optind - 1]);
		apply(filter, option, optarg);
	}
	filter->paths = argv + optind;
	filter->path_count = (size_t)(argc - optind);
	for (size_t i = 0; i < filter->path_count; i++)
		if (fl_text_may_hold_password(filter->paths[i]) &&
		    access(filter->paths[i], F_OK) != 0)
			cli_refuse(
				filter,
				"operand %zu is no file, and may hold a password: a connection string goes after -d",
				i + 1);
	if (!help && !version)
		return;
	if (help)
		add_help(&text, filter->name, command, &table);
	else
		fl_buffer_format(&text, "%s (flowloss) %s\n", filter->name, FL_VERSION);
	const int status = fl_filter_print(filter, &text);
	fl_buffer_free(&text);
	exit(status);
}

void cli_protect_input(const struct fl_filter *filter, const char *path)
{
	const int output = path ? open(path, O_PATH | O_CLOEXEC) : -1;

	if (output < 0)
		return;
	bool is_input = fl_file_is_open_as(path, STDIN_FILENO);
	for (size_t i = 0; i < filter->path_count; i++)
		is_input |= fl_file_is_open_as(filter->paths[i], output);
	close(output);
	if (is_input)
		cli_refuse(filter, "%s is also the input: write to another file", path);
}
