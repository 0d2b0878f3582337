/* The command line of every program, from a table that also writes --help. */
#ifndef FL_CLI_OPTIONS_H
#define FL_CLI_OPTIONS_H

#include <stdint.h>

#include "filter/record/filter.h"

/* The values of an option that may be repeated. They point into argv. */
struct cli_list {
	const char *items[256];
	size_t count;
};

/* Set exactly one of the targets; it keeps its value unless the option is given. */
struct cli_option {
	const char *name;     /* without the dashes */
	char letter;	      /* 0 if there is none */
	const char *argument; /* as --help shows it; NULL for a flag, "a|b|c" for a choice */
	const char *help;
	bool *flag;
	const char **text;
	struct cli_list *list;
	unsigned *choice; /* the position of the word in `argument` */
	size_t *count;	  /* a whole number */
	uint64_t *seed;	  /* any 64-bit whole number */
	size_t *bytes;	  /* a size such as 512M or 2GB; a bare number is in bytes */
	double *number;
	double lowest, highest; /* for `count` and `number`; a `highest` of 0 sets no limit */
	bool *given;		/* optional: set if the option was given */
};

struct cli_command {
	const char *usage; /* what follows the program's name; several forms go on several lines */
	const char *summary;
	const struct cli_option *options; /* ends with a zeroed one */
	const char **conninfo;		  /* if not NULL, adds -d CONNINFO */
};

/* Adds -h, --version, -q and -j, and leaves the operands in `filter->paths`. Exits after --help,
 * --version or a mistake. */
void cli_parse(int argc, char **argv, const struct cli_command *command, struct fl_filter *filter);

/* Refuses to write `path`, which may be NULL, if it is one of the filter's inputs. */
void cli_protect_input(const struct fl_filter *filter, const char *path);

/* Reports a mistake on the command line and exits. */
_Noreturn void cli_refuse(const struct fl_filter *filter, const char *format, ...) FL_PRINTF(2, 3);

#endif
