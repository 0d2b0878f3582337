#include "tools/count/session.h"

#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#include "filter/system/file.h"

static size_t control_group_memory(const char *path)
{
	struct fl_buffer text = { 0 };
	const size_t limit = fl_file_read(path, 64, &text, NULL)
				     ? (size_t)strtoull(fl_buffer_text(&text), NULL, 10)
				     : 0;

	fl_buffer_free(&text);
	return limit > 0 ? limit : SIZE_MAX;
}

static size_t process_limit(int resource)
{
	struct rlimit limit;

	return getrlimit((unsigned)resource, &limit) == 0 ? (size_t)limit.rlim_cur : SIZE_MAX;
}

size_t fl_session_default_memory(void)
{
	const size_t limits[] = {
		control_group_memory("/sys/fs/cgroup/memory.max"),
		control_group_memory("/sys/fs/cgroup/memory/memory.limit_in_bytes"),
		process_limit(RLIMIT_AS),
		process_limit(RLIMIT_DATA),
	};
	size_t least = (size_t)sysconf(_SC_PHYS_PAGES) * (size_t)sysconf(_SC_PAGESIZE);

	for (size_t i = 0; i < FL_COUNT(limits); i++)
		if (limits[i] < least)
			least = limits[i];
	return least / 4;
}

static void close_worker(void *opened)
{
	struct fl_count_worker *worker = opened;

	fl_db_release(worker->db);
	fl_cache_destroy(worker->cache);
	free(worker);
}

static void *open_worker(void *context, struct fl_error *error)
{
	struct fl_session *session = context;
	struct fl_count_worker *worker = calloc(1, sizeof *worker);

	(void)fl_fail_memory(error);
	if (worker == NULL)
		return NULL;
	worker->session = session;
	worker->cache = fl_cache_create(session->worker_memory);
	worker->db = fl_db_take(session->group, error);
	/* Connect now: a server short of connections then means fewer workers, not failed records.
	 */
	if (worker->cache == NULL || worker->db == NULL || !fl_db_begin(worker->db, error)) {
		close_worker(worker);
		return NULL;
	}
	fl_db_end(worker->db);
	return worker;
}

static void cancel(void *context)
{
	const struct fl_session *session = context;

	fl_db_group_cancel(session->group);
}

bool fl_session_open(struct fl_session *session, const struct fl_session_options *options,
		     struct fl_filter *filter, struct fl_error *error)
{
	session->timeout = options->timeout;
	session->worker_memory = options->memory / 2 / fl_filter_jobs(filter);
	filter->context = session;
	filter->open_worker = open_worker;
	filter->close_worker = close_worker;
	filter->cancel = cancel;
	if (!fl_scan_store_init(&session->store, options->memory / 2, error))
		return false;
	session->group = fl_db_group_open(options->conninfo, filter->name, error);
	return session->group != NULL && fl_db_group_share_snapshot(session->group, error);
}

void fl_session_close(struct fl_session *session)
{
	fl_db_group_close(session->group);
	fl_scan_store_free(&session->store);
}
