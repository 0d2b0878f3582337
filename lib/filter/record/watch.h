/* Runs a function, on a thread of its own, before SIGINT, SIGTERM or SIGHUP ends the process. */
#ifndef FL_RECORD_WATCH_H
#define FL_RECORD_WATCH_H

#include <pthread.h>
#include <signal.h>
#include <stdbool.h>

struct fl_watch {
	void (*before_end)(void *context);
	void *context;
	sigset_t watched, mask_before;
	pthread_t thread;
	bool running;
};

/* Call it before starting other threads, which must inherit the blocked signals. If no thread can
 * be had, the signals simply keep their usual effect. */
void fl_watch_start(struct fl_watch *watch, void (*before_end)(void *context), void *context);
void fl_watch_stop(struct fl_watch *watch);

/* Ends the process as that signal does by default, so that the shell sees why. */
void fl_watch_end_by(int signal_number);

#endif
