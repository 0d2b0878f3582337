#include "tools/compare/measure.h"

#include <assert.h>
#include <stdlib.h>

#include "core/base/clock.h"
#include "core/base/error.h"
#include "filter/db/explain.h"
#include "filter/db/statement.h"
#include "filter/record/plan.h"

enum { PLANNINGS = 3 };

enum run_result { FINISHED, TIMED_OUT, PAST_DEADLINE, FAILED };

struct measuring {
	struct fl_db *db;
	const struct fl_compared_query *query;
	struct fl_compared_runs *runs;
	struct fl_error *error;
	bool deadline_is_limit; /* of the current run */
};

static bool begin_run(struct measuring *measuring, enum fl_side side)
{
	const struct fl_compared_query *query = measuring->query;
	const double left = fmax(query->deadline - fl_clock_seconds(), 0.05);
	const double limit = query->timeout > 0 ? query->timeout : INFINITY;

	measuring->deadline_is_limit = left < limit;
	fl_db_set_timeout(measuring->db, isinf(fmin(left, limit)) ? 0 : fmin(left, limit));
	return fl_db_begin(measuring->db, measuring->error) &&
	       (!query->role ||
		fl_db_set_local(measuring->db, "role", query->role, measuring->error)) &&
	       fl_db_set_local(measuring->db, "flowloss.enable", side == FL_STOCK ? "off" : "on",
			       measuring->error);
}

static enum run_result end_run(struct measuring *measuring, bool succeeded)
{
	fl_db_end(measuring->db);
	if (succeeded)
		return FINISHED;
	if (fl_db_last_failure(measuring->db) != FL_DB_TIMED_OUT)
		return FAILED;
	return measuring->deadline_is_limit ? PAST_DEADLINE : TIMED_OUT;
}

/* Replaces `*plan` if the run finishes. */
static enum run_result explain(struct measuring *measuring, enum fl_side side, const char *options,
			       json_t **plan)
{
	const struct fl_compared_query *query = measuring->query;
	json_t *new_plan = begin_run(measuring, side)
				   ? fl_db_explain_with(measuring->db, options, query->sql,
							query->params.count, query->params.values,
							measuring->error)
				   : NULL;

	if (new_plan) {
		json_decref(*plan);
		*plan = new_plan;
	}
	return end_run(measuring, new_plan != NULL);
}

static void add_row(void *digest, const PGresult *row)
{
	fl_digest_add(digest, row);
}

static enum run_result execute(struct measuring *measuring, enum fl_side side, double *ms)
{
	const struct fl_compared_query *query = measuring->query;
	struct fl_side_runs *runs = &measuring->runs->sides[side];
	struct fl_digest digest = { 0 };
	const bool begun = begin_run(measuring, side);
	const double start = fl_clock_seconds();
	const bool ran = begun && fl_db_query_each_row(measuring->db, query->sql,
						       query->params.count, query->params.values,
						       add_row, &digest, measuring->error);

	*ms = 1000 * (fl_clock_seconds() - start);
	if (ran) {
		runs->rows_vary |= runs->has_digest && !fl_digests_equal(&digest, &runs->digest);
		runs->has_digest = true;
		runs->digest = digest;
	}
	return end_run(measuring, ran);
}

/* A query can be timed without its id, so a failure here is none. */
static void find_query_id(struct measuring *measuring)
{
	PGresult *row = begin_run(measuring, FL_STOCK)
				? fl_db_query_with(measuring->db, "SELECT flowloss.query_id($1)", 1,
						   &measuring->query->sql, measuring->error)
				: NULL;

	if (row)
		measuring->runs->query_id = strtoll(PQgetvalue(row, 0, 0), NULL, 10);
	PQclear(row);
	fl_db_end(measuring->db);
}

/* The stock side goes first, so that the extension is not blamed for a query that is wrong. */
static enum run_result plan_both(struct measuring *measuring)
{
	struct fl_compared_runs *runs = measuring->runs;
	enum run_result result = FINISHED;

	for (enum fl_side side = 0; result == FINISHED && side < FL_SIDES; side++) {
		struct fl_side_runs *own = &runs->sides[side];
		double times[PLANNINGS] = { 0 };

		for (size_t i = 0; result == FINISHED && i < PLANNINGS; i++) {
			result = explain(measuring, side, "SUMMARY", &own->plan);
			times[i] = fl_plan_node_number(own->plan, "Planning Time");
		}
		runs->timing.planning_ms[side] = fl_median(times, PLANNINGS);
		if (result == FAILED && side == FL_EXTENDED)
			fl_error_prefix(measuring->error, "with the extension on");
	}
	return result == TIMED_OUT ? FAILED : result;
}

/* JIT compilation starts at a threshold of cost, so estimates alone can switch it. */
static bool is_same_plan(const json_t *first, const json_t *second)
{
	const json_t *first_jit = json_object_get(json_object_get(first, "JIT"), "Options");
	const json_t *second_jit = json_object_get(json_object_get(second, "JIT"), "Options");

	return fl_plan_check_same(first, second, NULL) &&
	       (first_jit == second_jit || json_equal(first_jit, second_jit));
}

static enum run_result warm_up(struct measuring *measuring, enum fl_side side, double *ms)
{
	const double start = fl_clock_seconds();
	const enum run_result result =
		explain(measuring, side, "ANALYZE, TIMING OFF", &measuring->runs->sides[side].plan);

	*ms = 1000 * (fl_clock_seconds() - start);
	return result;
}

/* Runs both sides once; `turn` 0 is the warm-up. A side that times out counts at the limit. */
static enum run_result run_round(struct measuring *measuring, size_t turn)
{
	const struct fl_compared_query *query = measuring->query;
	struct fl_timing *timing = &measuring->runs->timing;

	for (size_t i = 0; i < FL_SIDES; i++) {
		const enum fl_side side = (enum fl_side)((query->first + turn + i) % FL_SIDES);
		struct fl_side_runs *own = &measuring->runs->sides[side];
		double *ms = turn == 0 ? &timing->warm_up_ms[side] : &timing->ms[side][turn - 1];
		const enum run_result result = turn == 0	? warm_up(measuring, side, ms)
					       : own->timed_out ? TIMED_OUT
								: execute(measuring, side, ms);

		if (result == FAILED && side == FL_EXTENDED &&
		    fl_db_last_failure(measuring->db) == FL_DB_REFUSED &&
		    execute(measuring, FL_STOCK, ms) == FINISHED)
			fl_error_prefix(measuring->error, "fails only with the extension on");
		if (result == FAILED || result == PAST_DEADLINE)
			return result;
		if (result == TIMED_OUT)
			*ms = 1000 * query->timeout;
		own->timed_out = result == TIMED_OUT;
	}
	timing->rounds = turn;
	return FINISHED;
}

bool fl_compare_query(struct fl_db *db, const struct fl_compared_query *query,
		      struct fl_compared_runs *runs, struct fl_error *error)
{
	struct measuring measuring = { .db = db, .query = query, .runs = runs, .error = error };
	struct fl_side_runs *stock = &runs->sides[FL_STOCK], *extended = &runs->sides[FL_EXTENDED];

	assert(fl_db_is_held(db));

	enum run_result result = plan_both(&measuring);

	if (result == FINISHED) {
		find_query_id(&measuring);
		runs->timing.same_plan = is_same_plan(stock->plan, extended->plan);
		result = run_round(&measuring, 0);
	}
	/* A cold cache, or EXPLAIN itself, may be why just one side timed out. It gets another run.
	 */
	if (!(stock->timed_out && extended->timed_out))
		stock->timed_out = extended->timed_out = false;
	while (result == FINISHED && !fl_timing_is_settled(&runs->timing) &&
	       fl_clock_seconds() < query->deadline)
		result = run_round(&measuring, runs->timing.rounds + 1);
	fl_db_set_timeout(db, 0);
	return result != FAILED;
}

void fl_compared_runs_free(struct fl_compared_runs *runs)
{
	for (enum fl_side side = 0; side < FL_SIDES; side++)
		json_decref(runs->sides[side].plan);
}
