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
enum { ROUND = 5 };
static const char *const BY_QUERY[ROUND] = { "train", "train", "valid", "test", "test" };
static const char *const TRAINED_ON[ROUND] = { "train", "train", "train", "train", "valid" };

struct template
{
	struct fl_random random;
	size_t assigned, order[ROUND];
	bool held_out;
};

struct splitting {
	const struct fl_split_options *options;
	struct fl_map names;
	struct template *templates;
	struct fl_map statements;      /* of several blocks, by template and id */
	const char **statement_splits; /* by their numbers there */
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
					   .order = { 0, 1, 2, 3, 4 } };
	return &splitting->templates[index];
}

static const char *next_split(struct template *template, const char *const *splits)
{
	if (template->assigned % ROUND == 0)
		fl_random_shuffle(&template->random, template->order, ROUND);
	return template->held_out ? "test" : splits[template->order[template->assigned++ % ROUND]];
}

/* The blocks of one statement share its filters, so they count as one query and get one split.
 * Returns NULL without memory. */
static const char *choose_split(struct splitting *splitting, struct fl_record *record)
{
	const char *const *splits = splitting->options->by == FL_BY_QUERY ? BY_QUERY : TRAINED_ON;
	const char *statement = fl_record_string(record, FL_PATH("block", "of"));
	struct template *template = find_template(splitting, record);

	if (!template || !statement)
		return template ? next_split(template, splits) : NULL;

	const char *key = fl_arena_format(record->arena, "%td %s", template - splitting->templates,
					  statement);
	const size_t known = splitting->statements.count;
	const size_t index = key ? fl_map_add_string(&splitting->statements, key) : FL_ABSENT;

	if (index == known)
		splitting->statement_splits =
			fl_arena_grow(&splitting->arena, splitting->statement_splits, known,
				      sizeof(const char *));
	if (index == FL_ABSENT || !splitting->statement_splits)
		return NULL;
	if (index == known)
		splitting->statement_splits[index] = next_split(template, splits);
	return splitting->statement_splits[index];
}

static bool assign(struct fl_task *task, struct fl_error *error)
{
	struct splitting *splitting = task->context;
	const char *all = splitting->options->all;

	if (task->failed)
		return true;

	const char *split = all ? all : choose_split(splitting, task->record);

	if (!split)
		return fl_fail_memory(error);
	fl_record_set_string(task->record, FL_PATH("split"), split);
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
	if (line->failed ||
	    (!task->failed && !task->uncountable && !find_template(splitting, task->record)))
		return fl_fail_memory(error);
	if (!fl_file_write_all(splitting->spool, line->text, line->length))
		return fl_fail(
			error,
			"cannot write a temporary file: %s; set TMPDIR to a folder with room",
			strerror(errno));
	return splitting->spool_is_whole = true;
}

struct rank {
	uint64_t number;
	struct template *template;
};

static int compare_ranks(const void *first, const void *second)
{
	const struct rank *a = first, *b = second;

	return (a->number > b->number) - (a->number < b->number);
}

/* The draw depends on the templates' names and the seed, not on the order of the input. */
static bool hold_out_half(struct splitting *splitting, struct fl_error *error)
{
	const size_t count = splitting->names.count;
	struct rank *ranks = FL_ARENA_NEW(&splitting->arena, struct rank, count);

	if (!ranks)
		return fl_fail_memory(error);
	for (size_t i = 0; i < count; i++)
		ranks[i] = (struct rank){ fl_random_next(&splitting->templates[i].random),
					  &splitting->templates[i] };
	qsort(ranks, count, sizeof(*ranks), compare_ranks);
	for (size_t i = 0; i < count / 2; i++)
		ranks[i].template->held_out = true;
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
	survey.consumes = survey.counts_failures = survey.collects_uncountable = true;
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
	fl_map_free(&splitting.statements);
	fl_arena_free(&splitting.arena);
	fl_buffer_free(&splitting.line);
	return status;
}
