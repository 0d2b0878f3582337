#include "tools/ppc/timing.h"

#include <stdlib.h>

static int compare_times(const void *left, const void *right)
{
	const double first = *(const double *)left, second = *(const double *)right;

	return (first > second) - (first < second);
}

static double median(double *times, size_t count)
{
	qsort(times, count, sizeof(*times), compare_times);
	return (times[(count - 1) / 2] + times[count / 2]) / 2;
}

static bool run_once(struct fl_db *db, const struct fl_ppc_query *query,
		     struct fl_ppc_contender *contender, double *milliseconds,
		     struct fl_error *error)
{
	if (contender->timed_out ||
	    fl_ppc_execute(db, query, contender->estimate, &contender->plan, milliseconds, error))
		return true;
	contender->timed_out = fl_db_last_failure(db) == FL_DB_TIMED_OUT;
	return contender->timed_out || fl_fail_at(error, "running the plan of %s", contender->name);
}

bool fl_ppc_time_plans(struct fl_db *db, struct fl_ppc_case *trial,
		       const struct fl_ppc_options *options, struct fl_arena *arena,
		       struct fl_error *error)
{
	const size_t count = trial->contender_count;
	const size_t rounds = options->warmups + options->repeats;
	double *times = FL_ARENA_NEW(arena, double, count *rounds);
	bool ran = times || fl_fail_memory(error);

	fl_db_set_timeout(db, options->timeout);
	/* Each round starts one contender later, so that none always inherits the same cache. */
	for (size_t round = 0; ran && round < rounds; round++)
		for (size_t turn = 0; ran && turn < count; turn++) {
			const size_t i = (round + turn) % count;

			ran = run_once(db, &trial->query, &trial->contenders[i],
				       &times[i * rounds + round], error);
		}
	fl_db_set_timeout(db, 0);
	for (size_t i = 0; ran && i < count; i++)
		trial->contenders[i].milliseconds =
			trial->contenders[i].timed_out
				? 1000 * options->timeout
				: median(&times[i * rounds + options->warmups], options->repeats);
	return ran;
}
