/* The loop that every program shares: read records in order, work on them in parallel, write them
 * in order. It owns standard output, the messages and the signals while it runs. */
#ifndef FL_RECORD_FILTER_H
#define FL_RECORD_FILTER_H

#include "filter/record/record.h"

enum { FL_EXIT_OK = 0, FL_EXIT_FAILED = 1, FL_EXIT_CANNOT_START = 2 };

/* What a source gives the loop. */
struct fl_input {
	struct fl_buffer text; /* a record's JSON; empty on entry, and left so at the end */
	const char *path;      /* for messages; must outlive the run */
	size_t line;	       /* 0 if there is none */
	int stop_descriptor;   /* give it to an fl_text, so that a stopped run does not wait */
};

/* One record on its way through. */
struct fl_task {
	void *context; /* the filter's */
	void *worker;  /* from `open_worker`; NULL in `collect` */
	struct fl_record *record;
	struct fl_arena *arena; /* the record's; freed after `collect` */
	const char *path;
	size_t line;
	size_t index;		 /* counts the inputs from 0 */
	bool failed;		 /* the record holds an "error", from this program or an earlier */
	bool uncountable;	 /* it is a block that cannot be counted apart: `work` skips it */
	void *result;		 /* from `work` to `collect` */
	bool replaced;		 /* set this to write `output` in place of the record */
	struct fl_buffer output; /* empty for `work`; `collect` may still change it */
	struct fl_buffer warnings;
};

struct fl_filter {
	const char *name;
	char *const *paths; /* of record files; none, or "-", is standard input */
	size_t path_count;
	size_t jobs;   /* 0: the usable cores */
	bool quiet;    /* no progress and no warnings; errors are still printed */
	bool consumes; /* records are never written, not even failed ones: only `output` is */
	bool counts_failures;	   /* so a failed record that it consumes needs no warning */
	bool collects_uncountable; /* else `collect` skips such blocks too, and they just pass */
	const char *header;	   /* written first, if the run can start */
	void *context;

	/* All of these are optional. */

	/* A source in place of `paths`. Called by one thread at a time. A failure is reported at
	 * `input`'s place and makes the exit status 1; then `next` is called again. */
	bool (*next)(void *context, struct fl_input *input, struct fl_error *error);

	/* State for one thread, made before any input is read. If the first cannot be made, the
	 * run cannot start; if a later one cannot, fewer threads work. */
	void *(*open_worker)(void *context, struct fl_error *error);
	void (*close_worker)(void *worker);

	/* Called in parallel for each record that has not failed before. On failure the record goes
	 * on with an "error" and any fields already set. */
	bool (*work)(struct fl_task *task, struct fl_error *error);

	/* Called for every record, failed ones too, one at a time in input order, just before its
	 * output is written. A failure ends the run. */
	bool (*collect)(struct fl_task *task, struct fl_error *error);

	/* Called from any thread when a signal or an output failure ends the run: it should make
	 * running `work` calls return soon. After a signal, the process ends when it returns. */
	void (*cancel)(void *context);
};

/* Returns the exit status. After a signal or a closed pipe it ends the process by that signal. */
int fl_filter_run(const struct fl_filter *filter);

/* The number of threads that the filter asks for. */
size_t fl_filter_jobs(const struct fl_filter *filter);

/* Prints "NAME: message" outside a run. A warning heeds `quiet`; giving up returns the status for
 * a program that cannot start. */
void fl_filter_warn(const struct fl_filter *filter, const char *format, ...) FL_PRINTF(2, 3);
int fl_filter_give_up(const struct fl_filter *filter, const struct fl_error *error);

/* Writes to standard output outside a run, with the same checks. Returns the exit status. */
int fl_filter_print(const struct fl_filter *filter, const struct fl_buffer *text);

/* A warning at the record's place, printed in input order. With `once`, only the first with this
 * text is printed. */
void fl_task_warn(struct fl_task *task, bool once, const char *format, ...) FL_PRINTF(3, 4);

#endif
