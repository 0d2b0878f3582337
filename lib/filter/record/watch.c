#include "filter/record/watch.h"

/* Wakes the watcher when it is no longer needed; sent from outside, it has no effect either. */
enum { WAKE_SIGNAL = SIGURG };
enum { STACK_BYTES = 1 << 20 };

void fl_watch_end_by(int signal_number)
{
	sigset_t only;

	signal(signal_number, SIG_DFL);
	sigemptyset(&only);
	sigaddset(&only, signal_number);
	pthread_sigmask(SIG_UNBLOCK, &only, NULL);
	raise(signal_number);
}

static void *await_signal(void *argument)
{
	struct fl_watch *watch = argument;
	int received = WAKE_SIGNAL;

	while (received == WAKE_SIGNAL && __atomic_load_n(&watch->running, __ATOMIC_SEQ_CST))
		sigwait(&watch->watched, &received);
	if (received != WAKE_SIGNAL) {
		watch->before_end(watch->context);
		fl_watch_end_by(received);
	}
	return NULL;
}

void fl_watch_start(struct fl_watch *watch, void (*before_end)(void *context), void *context)
{
	struct sigaction hangup;
	pthread_attr_t attributes;

	*watch = (struct fl_watch){ .before_end = before_end, .context = context, .running = true };
	sigemptyset(&watch->watched);
	sigaddset(&watch->watched, SIGINT);
	sigaddset(&watch->watched, SIGTERM);
	sigaddset(&watch->watched, WAKE_SIGNAL);
	if (sigaction(SIGHUP, NULL, &hangup) == 0 && hangup.sa_handler != SIG_IGN) /* nohup */
		sigaddset(&watch->watched, SIGHUP);
	pthread_sigmask(SIG_BLOCK, &watch->watched, &watch->mask_before);
	pthread_attr_init(&attributes);
	pthread_attr_setstacksize(&attributes, STACK_BYTES);
	if (pthread_create(&watch->thread, &attributes, await_signal, watch) != 0) {
		watch->running = false;
		pthread_sigmask(SIG_SETMASK, &watch->mask_before, NULL);
	}
	pthread_attr_destroy(&attributes);
}

void fl_watch_stop(struct fl_watch *watch)
{
	if (!__atomic_exchange_n(&watch->running, false, __ATOMIC_SEQ_CST))
		return;
	pthread_kill(watch->thread, WAKE_SIGNAL);
	pthread_join(watch->thread, NULL);
	pthread_sigmask(SIG_SETMASK, &watch->mask_before, NULL);
}
