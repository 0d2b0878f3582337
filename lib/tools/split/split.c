#include "tools/split/split.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/base/map.h"
#include "core/base/random.h"
#include "filter/system/file.h"

/* Each five queries of a template get these in a random order, so that the shares are exact
 * wherever the stream ends. */
enum { HAND = 5 };
static const char *const BY_QUERY[HAND] = { "train", "train", "valid", "test", "test" };
static const char *const TRAINED_ON[HAND] = { "train", "train", "train", "train", "valid" };

struct template
{
	struct fl_random random;
	size_t dealt, hand[HAND];
	bool held_out;
};

struct splitting {
	const struct fl_split_options *options;
	struct fl_map names;
	struct template *templates;
	struct fl_arena arena;
	int spool;
	struct fl_buffer line;
	bool spool_is_whole;
};

static struct template *find_template(struct splitting *splitting, struct fl_record *record)
{
	const char *name = fl_record_label(record, "template", "");
	const size_t known = splitting->names.count;
	const size_t index = fl_map_add_string(&splitting->names, name);

	if (index == known)
		splitting->templates = fl_arena_grow(&splitting->arena, splitting->templates, known,
						     sizeof(struct template));
	if (index == FL_ABSENT || !splitting->templates)
		return NULL;
	if (index == known)
		splitting->templates[index] =
			(struct template){ .random =
						   fl_random_stream(splitting->options->seed, name),
					   .hand = { 0, 1, 2, 3, 4 } };
	return &splitting->templates[index];
}

static const char *deal(struct template *template, const char *const *splits)
{
	if (template->dealt % HAND == 0)
		fl_random_shuffle(&template->random, template->hand, HAND);
	return template->held_out ? "test" : splits[template->hand[template->dealt++ % HAND]];
}

static bool assign(struct fl_task *task, struct fl_error *error)
{
	struct splitting *splitting = task->context;
	const struct fl_split_options *options = splitting->options;

	if (task->failed)
		return true;
	struct template *template = find_template(splitting, task->record);
	if (!template)
		return fl_fail_memory(error);
	fl_record_set_string(
		task->record, FL_PATH("split"),
		options->all ? options->all
			     : deal(template, options->by == FL_BY_QUERY ? BY_QUERY : TRAINED_ON));
	return fl_record_check(task->record, error);
}

static bool need_template(struct fl_task *task, struct fl_error *error)
{
	return fl_record_label(task->record, "template", NULL) ||
	       fl_fail(error, "there is no \"template\" to split by");
}

static bool spool_record(struct fl_task *task, struct fl_error *error)
{
	struct splitting *splitting = task->context;
	struct fl_buffer *line = &splitting->line;

	splitting->spool_is_whole = false;
	fl_buffer_clear(line);
	fl_record_write(task->record, line);
	if (line->failed || (!task->failed && !find_template(splitting, task->record)))
		return fl_fail_memory(error);
	if (!fl_file_write_all(splitting->spool, line->text, line->length))
		return fl_fail(
			error,
			"cannot write a temporary file: %s; set TMPDIR to a folder with room",
			strerror(errno));
	return splitting->spool_is_whole = true;
}

struct ticket {
	uint64_t number;
	struct template *template;
};

static int compare_tickets(const void *first, const void *second)
{
	const struct ticket *a = first, *b = second;

	return (a->number > b->number) - (a->number < b->number);
}

/* The draw depends on the templates' names and the seed, not on the order of the input. */
static bool hold_out_half(struct splitting *splitting, struct fl_error *error)
{
	const size_t count = splitting->names.count;
	struct ticket *tickets = FL_ARENA_NEW(&splitting->arena, struct ticket, count);

	if (!tickets)
		return fl_fail_memory(error);
	for (size_t i = 0; i < count; i++)
		tickets[i] = (struct ticket){ fl_random_next(&splitting->templates[i].random),
					      &splitting->templates[i] };
	qsort(tickets, count, sizeof(*tickets), compare_tickets);
	for (size_t i = 0; i < count / 2; i++)
		tickets[i].template->held_out = true;
	return true;
}

/* Half of the templates cannot be chosen before all are known, so the records wait in a file. */
static int split_by_template(struct splitting *splitting, struct fl_filter *loop)
{
	struct fl_filter survey = *loop;
	struct fl_error error;
	char path[32], *paths[] = { path };

	splitting->spool = fl_file_temporary(&error);
	if (splitting->spool < 0)
		return fl_filter_give_up(loop, &error);
	survey.consumes = survey.counts_failures = true;
	survey.work = need_template;
	survey.collect = spool_record;
	int status = fl_filter_run(&survey);
	if (splitting->spool_is_whole && !hold_out_half(splitting, &error)) {
		status = fl_filter_give_up(loop, &error);
	} else if (splitting->spool_is_whole) {
		if (splitting->names.count == 1)
			fl_filter_warn(loop, "there is only one template, so none is held out");
		snprintf(path, sizeof(path), "/proc/self/fd/%d", splitting->spool);
		loop->paths = paths;
		loop->path_count = 1;
		const int second = fl_filter_run(loop);
		loop->paths = NULL;
		status = second > status ? second : status;
	}
	close(splitting->spool);
	return status;
}

int fl_split_run(const struct fl_filter *filter, const struct fl_split_options *options)
{
	struct splitting splitting = { .options = options };
	struct fl_filter loop = *filter;

	loop.context = &splitting;
	loop.collect = assign;
	const int status = options->by == FL_BY_TEMPLATE ? split_by_template(&splitting, &loop)
							 : fl_filter_run(&loop);
	fl_map_free(&splitting.names);
	fl_arena_free(&splitting.arena);
	fl_buffer_free(&splitting.line);
	return status;
}
