#include "filter/system/pool.h"

#include <assert.h>
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Fixed, so that the limits on nesting hold whatever `ulimit -s` says. */
enum { STACK_BYTES = 16 << 20 };

struct run {
	const struct fl_pool *pool;
	pthread_mutex_t taking; /* guards `taken` and `exhausted`; held while input is awaited */
	size_t taken;
	bool exhausted;
	pthread_mutex_t lock; /* guards the rest */
	pthread_cond_t slot_freed;
	size_t finished;
	bool *worked;
	bool finishing, stopped;
};

struct worker {
	struct run *run;
	size_t number;
	pthread_t thread;
};

static bool take_item(struct run *run, size_t *item)
{
	const struct fl_pool *pool = run->pool;

	pthread_mutex_lock(&run->taking);
	pthread_mutex_lock(&run->lock);
	while (!run->stopped && !run->exhausted && run->taken >= run->finished + pool->slots)
		pthread_cond_wait(&run->slot_freed, &run->lock);
	const bool open = !run->stopped && !run->exhausted;
	pthread_mutex_unlock(&run->lock);

	*item = run->taken;
	const bool found = open && pool->take(pool->context, *item);
	run->taken += found;
	run->exhausted = !found;
	pthread_mutex_unlock(&run->taking);
	return found;
}

/* Whoever completes the oldest item finishes it and all that are ready behind it. */
static void hand_in(struct run *run, size_t item)
{
	const struct fl_pool *pool = run->pool;

	pthread_mutex_lock(&run->lock);
	assert(item >= run->finished && item - run->finished < pool->slots);
	assert(!run->worked[item % pool->slots]);
	run->worked[item % pool->slots] = true;
	while (!run->finishing && !run->stopped && run->worked[run->finished % pool->slots]) {
		const size_t oldest = run->finished;

		run->finishing = true;
		pthread_mutex_unlock(&run->lock);
		const bool go_on = pool->finish(pool->context, oldest);
		pthread_mutex_lock(&run->lock);
		run->finishing = false;
		run->stopped = !go_on;
		run->worked[oldest % pool->slots] = false;
		run->finished++;
		pthread_cond_signal(&run->slot_freed);
	}
	pthread_mutex_unlock(&run->lock);
}

static void *run_worker(void *argument)
{
	const struct worker *worker = argument;
	const struct fl_pool *pool = worker->run->pool;

	for (size_t item; take_item(worker->run, &item);) {
		pool->work(pool->context, item, worker->number);
		hand_in(worker->run, item);
	}
	return NULL;
}

bool fl_pool_run(const struct fl_pool *pool, struct fl_error *error)
{
	struct run run = { .pool = pool,
			   .taking = PTHREAD_MUTEX_INITIALIZER,
			   .lock = PTHREAD_MUTEX_INITIALIZER,
			   .slot_freed = PTHREAD_COND_INITIALIZER,
			   .worked = calloc(pool->slots, sizeof(bool)) };
	struct worker *workers = calloc(pool->workers, sizeof(*workers));
	pthread_attr_t attributes;
	size_t started = 0;

	assert(pool->slots >= pool->workers);
	pthread_attr_init(&attributes);
	pthread_attr_setstacksize(&attributes, STACK_BYTES);
	for (; workers && run.worked && started < pool->workers; started++) {
		struct worker *worker = &workers[started];

		*worker = (struct worker){ .run = &run, .number = started };
		if (pthread_create(&worker->thread, &attributes, run_worker, worker) != 0)
			break;
	}
	for (size_t i = 0; i < started; i++)
		pthread_join(workers[i].thread, NULL);
	pthread_attr_destroy(&attributes);
	free(workers);
	free(run.worked);
	return started > 0 || fl_fail(error, "cannot start a thread: out of memory or processes");
}

/* A container's share of the processors, rounded up; 0 if it has no quota. */
static size_t quota_cores(void)
{
	FILE *file = fopen("/sys/fs/cgroup/cpu.max", "re");
	char line[64] = "", *rest = line;

	if (!file)
		return 0;
	const size_t quota = fgets(line, sizeof(line), file) ? strtoul(line, &rest, 10) : 0;
	const size_t period = strtoul(rest, NULL, 10);
	fclose(file);
	return period > 0 ? (quota + period - 1) / period : 0;
}

size_t fl_pool_usable_cores(void)
{
	const size_t quota = quota_cores();
	cpu_set_t allowed;

	if (sched_getaffinity(0, sizeof(allowed), &allowed) != 0)
		return 1;
	const size_t cores = (size_t)CPU_COUNT(&allowed);
	return quota > 0 && quota < cores ? quota : cores;
}
