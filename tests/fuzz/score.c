/* Any record is either scored or refused, and a scored one is still a record. */
#include <stdlib.h>
#include <string.h>

#include "tools/score/sweep.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length);

static void check_output(const struct fl_task *task)
{
	struct fl_buffer text = { 0 };
	struct fl_record again;
	struct fl_error error;

	fl_record_write(task->record, &text);
	if (!fl_record_parse(&again, text.text, text.length, task->arena, &error) ||
	    !(fl_record_number(&again, FL_PATH("scores", "true", "flowloss")) > 0))
		abort();
	fl_buffer_free(&text);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
	struct fl_score_options options = FL_SCORE_DEFAULTS;
	struct fl_arena arena = { 0 };
	struct fl_record record;
	struct fl_task task = { .record = &record, .arena = &arena };
	struct fl_error error;
	struct fl_scorer *scorer;

	options.cost = length % 2 ? FL_HASH_COST : FL_INDEX_COST;
	if (memmem(bytes, length, "cost_constants", strlen("cost_constants")))
		options.cost = FL_POSTGRES_COST;
	options.gradient = options.plans = true;
	options.flows = options.cost != FL_POSTGRES_COST;
	options.swept = FL_PATH("a");
	options.swept_count = options.steps = 1;
	scorer = fl_scorer_create(&options, &error);
	if (!scorer)
		abort();
	if (fl_record_parse(&record, (const char *)bytes, length, &arena, &error) &&
	    fl_scorer_begin(scorer, &task, &error)) {
		if (fl_scorer_score_all(scorer, &error) && fl_record_check(&record, &error))
			check_output(&task);
		fl_sweep(scorer, "true", &error);
	}
	fl_scorer_free(scorer);
	fl_buffer_free(&task.output);
	fl_buffer_free(&task.warnings);
	fl_arena_free(&arena);
	return 0;
}
