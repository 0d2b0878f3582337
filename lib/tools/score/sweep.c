#include "tools/score/sweep.h"

#include <float.h>
#include <string.h>

#include "core/base/text.h"
#include "filter/record/vectors.h"

#define VECTOR_NAME "sweep"

struct sweep {
	const struct fl_scorer *scorer;
	struct fl_record *record; /* a copy, so that a failure leaves the task's own as it came */
	const char *query;
	double *estimate;
	size_t count;
	uint64_t sets[FL_MOST_SWEPT];
	size_t nodes[FL_MOST_SWEPT];
	double middles[FL_MOST_SWEPT];
};

/* The tables of `name`, whose aliases may come in any order; 0 if the query lacks one. */
static bool read_set(const struct fl_scorer *scorer, const char *name, uint64_t *set,
		     struct fl_error *error)
{
	const struct fl_subplans *known = scorer->subplans;
	struct fl_subplans wanted;

	if (!fl_subplans_parse(&wanted, &name, 1, scorer->task->arena, error))
		return fl_fail_at(error, "--sweep");
	*set = 0;
	for (size_t i = 0; i < wanted.alias_count; i++)
		for (size_t table = 0; table < known->alias_count; table++)
			if (strcmp(wanted.aliases[i], known->aliases[table]) == 0)
				*set |= fl_set_of(table);
	if (fl_set_size(*set) != wanted.alias_count)
		*set = 0;
	return true;
}

static bool find_swept(struct sweep *sweep, struct fl_error *error)
{
	const struct fl_subplans *subplans = sweep->scorer->subplans;

	for (size_t i = 0; i < sweep->count; i++) {
		const char *name = sweep->scorer->options->swept[i];
		size_t node = 0;

		if (!read_set(sweep->scorer, name, &sweep->sets[i], error))
			return false;
		while (node < subplans->count && subplans->sets[node] != sweep->sets[i])
			node++;
		if (node == subplans->count)
			return fl_fail(error, "there is no sub-plan \"%s\" to sweep", name);
		if (i > 0 && node == sweep->nodes[0])
			return fl_fail(error, "the sub-plan \"%s\" is swept twice", name);
		sweep->nodes[i] = node;
		sweep->middles[i] = fmax(1, sweep->estimate[node]);
	}
	return true;
}

/* Sets the fields that all points share. Other vectors would only be scored again at each one. */
static void set_common_fields(struct sweep *sweep)
{
	struct fl_subplans swept = *sweep->scorer->subplans;
	const char *const *names;
	const size_t count = fl_record_names(sweep->record, FL_PATH("cards"), &names);

	for (size_t i = 0; i < count; i++)
		if (strcmp(names[i], sweep->scorer->options->truth) != 0)
			fl_record_remove(sweep->record, FL_PATH("cards", names[i]));
	fl_record_remove(sweep->record, FL_PATH("scores"));
	swept.sets = sweep->sets;
	swept.count = sweep->count;
	fl_record_set_string(sweep->record, FL_PATH("sweep", "query"), sweep->query);
	fl_record_set_subplans(sweep->record, FL_PATH("sweep", "subplans"), &swept);
}

static bool write_point(const struct sweep *sweep, const int exponents[FL_MOST_SWEPT],
			struct fl_buffer *out, struct fl_error *error)
{
	struct fl_buffer id = { 0 };
	double written[FL_MOST_SWEPT];
	bool named;

	fl_buffer_add(&id, sweep->query);
	for (size_t i = 0; i < sweep->count && i < FL_MOST_SWEPT; i++) {
		fl_buffer_format(&id, "%c%d", i == 0 ? '@' : ',', exponents[i]);
		written[i] = exponents[i];
		sweep->estimate[sweep->nodes[i]] =
			fmin(DBL_MAX, ldexp(sweep->middles[i], exponents[i]));
	}
	fl_record_set_string(sweep->record, FL_PATH("id"), fl_buffer_text(&id));
	named = fl_buffer_check(&id, error);
	fl_buffer_free(&id);
	fl_record_set_numbers(sweep->record, FL_PATH("sweep", "exponents"), written, sweep->count);
	fl_record_set_numbers(sweep->record, FL_PATH("cards", VECTOR_NAME), sweep->estimate,
			      sweep->scorer->graph->node_count);
	if (!named || !fl_scorer_score(sweep->scorer, VECTOR_NAME, sweep->estimate, error) ||
	    !fl_record_check(sweep->record, error))
		return false;
	fl_record_write(sweep->record, out);
	return fl_buffer_check(out, error);
}

static bool write_points(const struct sweep *sweep, struct fl_buffer *out, struct fl_error *error)
{
	const size_t steps = sweep->scorer->options->steps, side = 2 * steps + 1;
	const size_t columns = sweep->count > 1 ? side : 1, points = side * columns;

	for (size_t point = 0; point < points; point++) {
		const int exponents[FL_MOST_SWEPT] = { (int)(point / columns) - (int)steps,
						       (int)(point % columns) - (int)steps };

		if (!write_point(sweep, exponents, out, error))
			return false;
		if (point == 0 && out->length > FL_MAX_TEXT_BYTES / points)
			return fl_fail(
				error,
				"a sweep of %zu records of %zu bytes passes the limit of %zu MB: lower --steps",
				points, out->length, FL_MAX_TEXT_BYTES >> 20);
	}
	return true;
}

static bool copy_record(struct fl_record *copy, const struct fl_task *task, struct fl_error *error)
{
	struct fl_buffer text = { 0 };
	bool copied;

	fl_record_write(task->record, &text);
	copied = fl_buffer_check(&text, error) &&
		 fl_record_parse(copy, text.text, text.length, task->arena, error);
	fl_buffer_free(&text);
	return copied;
}

bool fl_sweep(const struct fl_scorer *scorer, const char *start, struct fl_error *error)
{
	struct fl_task *task = scorer->task;
	struct fl_record *original = task->record, copy;
	struct sweep sweep = { .scorer = scorer,
			       .record = &copy,
			       .query = fl_record_label(original, "id", ""),
			       .estimate = fl_scorer_read(scorer, start, error),
			       .count = scorer->options->swept_count };

	if (strcmp(scorer->options->truth, VECTOR_NAME) == 0)
		return fl_fail(error, "a sweep writes cards.%s, so that cannot be the truth",
			       VECTOR_NAME);
	if (!sweep.estimate || !find_swept(&sweep, error) || !copy_record(&copy, task, error))
		return false;
	set_common_fields(&sweep);
	task->record = &copy;
	task->replaced =
		fl_scorer_score_truth(scorer, error) && write_points(&sweep, &task->output, error);
	task->record = original;
	if (!task->replaced)
		fl_buffer_clear(&task->output);
	return task->replaced;
}
