#include "tools/count/label.h"

#include <math.h>
#include <stdatomic.h>
#include <string.h>

#include "filter/record/scores.h"
#include "filter/record/vectors.h"
#include "tools/count/constants.h"
#include "tools/count/estimates.h"
#include "tools/count/exact.h"
#include "tools/count/resume.h"
#include "tools/count/statistics.h"

struct labeller {
	struct fl_session session;
	const struct fl_label_options *options;
	bool has_module;
	struct fl_resume resume;
	struct fl_range_memo ranges;
	struct fl_answers answers;
	atomic_size_t timed_out;
};

/* One of a record's arrays, with NaN for what it lacks. */
struct vector {
	const char *const *path;
	long double *values;
	bool was_complete;
};

/* Fills the vector's gaps from `record`, if that has such an array. */
static bool merge(struct vector *vector, struct fl_record *record, size_t count,
		  struct fl_error *error)
{
	if (!fl_record_has(record, vector->path))
		return true;

	const long double *known = fl_record_counts(record, vector->path, count, error);

	if (known == NULL)
		return false;
	for (size_t i = 0; i < count; i++)
		if (isnan(vector->values[i]))
			vector->values[i] = known[i];
	return true;
}

/* `earlier` holds the labels of an earlier run, or is NULL. */
static bool read_vector(struct vector *vector, const struct fl_bound_query *bound,
			struct fl_record *earlier, struct fl_error *error)
{
	const size_t count = bound->subplan_count;

	vector->values = FL_ARENA_NEW(bound->arena, long double, count);
	if (vector->values == NULL)
		return fl_fail_memory(error);
	for (size_t i = 0; i < count; i++)
		vector->values[i] = NAN;
	if (!merge(vector, bound->record, count, error))
		return false;
	vector->was_complete = true;
	for (size_t i = 0; i < count; i++)
		vector->was_complete &= !isnan(vector->values[i]);
	return earlier == NULL || merge(vector, earlier, count, error) ||
	       fl_fail_at(error, "in the file given to --resume");
}

static void write_vector(const struct vector *vector, const struct fl_bound_query *bound)
{
	if (vector->was_complete)
		return;
	fl_record_set_counts(bound->record, vector->path, vector->values, bound->subplan_count);
	if (strcmp(vector->path[0], "cards") == 0)
		fl_scores_outdate(bound->record, vector->path[1]);
}

/* Leaves `*count` NaN if it times out. */
static bool count_subplan(struct fl_exact_counter *counter, enum fl_label_method method,
			  uint64_t subplan, long double *count, struct fl_error *error)
{
	struct fl_bound_query *bound = counter->bound;
	/* A lone table is cheaper to count than to read. */
	const bool by_sql = method == FL_LABEL_SQL ||
			    (method == FL_LABEL_AUTO && bound->query.table_count == 1);
	const enum fl_count_status status =
		by_sql ? FL_NEEDS_SQL : fl_exact_count(counter, subplan, count, error);

	if (status != FL_NEEDS_SQL)
		return status != FL_FAILED;
	if (method != FL_LABEL_MEMORY)
		return fl_bound_query_count_by_sql(bound, subplan, count, error);
	fl_error_set(error, "cannot be counted in memory; raise --memory or use --method auto");
	return fl_bound_query_blame(bound, subplan, error);
}

static bool fill_counts(struct fl_task *task, struct fl_bound_query *bound, long double *counts,
			struct fl_error *error)
{
	struct labeller *labeller = task->context;
	struct fl_exact_counter counter;
	size_t timed_out = 0;

	if (!fl_exact_counter_init(&counter, bound, error))
		return false;
	for (size_t i = 0; i < bound->subplan_count; i++) {
		if (isnan(counts[i]) && !count_subplan(&counter, labeller->options->method,
						       bound->subplans[i], &counts[i], error))
			return false;
		timed_out += isnan(counts[i]) != 0;
	}
	if (timed_out > 0)
		fl_task_warn(task, false, "%zu of %zu counts timed out and are null", timed_out,
			     bound->subplan_count);
	atomic_fetch_add(&labeller->timed_out, timed_out);
	return true;
}

static bool label_query(struct fl_task *task, struct fl_bound_query *bound, struct fl_error *error)
{
	struct labeller *labeller = task->context;
	struct vector truth = { .path = FL_PATH("cards", "true") };
	struct vector rows = { .path = FL_PATH("cards", "postgres") };
	struct vector costs = { .path = FL_PATH("costs", "postgres") };
	struct fl_record labels;
	struct fl_record *earlier =
		fl_resume_find(&labeller->resume, bound->record, &labels) ? &labels : NULL;

	if (!read_vector(&rows, bound, earlier, error) ||
	    !read_vector(&costs, bound, earlier, error) ||
	    !fl_estimates_fill(bound, labeller->has_module, rows.values, costs.values, error) ||
	    !fl_statistics_fill(bound, &labeller->ranges, error) ||
	    (!costs.was_complete && !fl_constants_fill(bound, &labeller->answers, error)))
		return false;
	if (!labeller->options->estimates_only) {
		if (!read_vector(&truth, bound, earlier, error) ||
		    !fill_counts(task, bound, truth.values, error))
			return false;
		write_vector(&truth, bound);
	}
	write_vector(&rows, bound);
	write_vector(&costs, bound);
	return true;
}

static bool label_record(struct fl_task *task, struct fl_error *error)
{
	return fl_bound_query_run(task, label_query, error);
}

static bool start(struct labeller *labeller, struct fl_filter *filter, struct fl_error *error)
{
	const struct fl_label_options *options = labeller->options;

	if (!fl_session_open(&labeller->session, &options->session, filter, error) ||
	    (options->resume != NULL && !fl_resume_load(&labeller->resume, options->resume, error)))
		return false;
	if (labeller->resume.unreadable > 0)
		fl_filter_warn(filter, "--resume %s: skipped %zu %s no whole record",
			       options->resume, labeller->resume.unreadable,
			       labeller->resume.unreadable == 1 ? "line that is"
								: "lines that are");
	labeller->has_module = fl_db_group_load_module(labeller->session.group, error);
	filter->work = label_record;
	return true;
}

int fl_label_run(struct fl_filter *filter, const struct fl_label_options *options)
{
	struct labeller labeller = { .options = options };
	struct fl_error error;

	fl_range_memo_init(&labeller.ranges);
	fl_answers_init(&labeller.answers);

	const int status = start(&labeller, filter, &error) ? fl_filter_run(filter)
							    : fl_filter_give_up(filter, &error);

	if (labeller.timed_out > 0)
		fl_filter_warn(filter,
			       "time-outs in all: %zu; to fill them in, pass this output "
			       "through %s with a longer --timeout",
			       (size_t)labeller.timed_out, filter->name);
	fl_range_memo_free(&labeller.ranges);
	fl_answers_free(&labeller.answers);
	fl_resume_free(&labeller.resume);
	fl_session_close(&labeller.session);
	return status;
}
