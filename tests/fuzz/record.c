/* A record and the fields that the programs read from it. */
#include <stdlib.h>
#include <string.h>

#include "filter/record/graph.h"
#include "filter/record/vectors.h"
#include "tools/model/recipe.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void read_fields(struct fl_record *record)
{
	static const struct fl_design designs[] = {
		{ .recipe = &fl_default_recipe, .disjunctions = true },
		{ .recipe = &fl_paper_recipe, .postgres_costs = true },
		{ .recipe = &fl_planner_recipe },
	};
	struct fl_graph_cache graphs = { 0 };
	struct fl_error error;
	struct fl_encoded_query encoded;
	const char *const *names;
	const struct fl_named_graph *named = fl_record_graph(record, &graphs, &error);
	const size_t count = fl_record_names(record, FL_PATH("cards"), &names);

	for (size_t i = 0; named && i < count; i++) {
		const double *cards =
			fl_record_cards(record, names[i], named->subplans.count, &error);

		if (cards)
			fl_record_set_numbers(record, FL_PATH("scores", names[i], "copy"), cards,
					      named->subplans.count);
	}
	for (size_t i = 0; named && i < FL_COUNT(designs); i++)
		fl_encode_query(&encoded, &designs[i], record, named, &error);
	fl_graph_cache_free(&graphs);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct fl_arena arena = { 0 };
	struct fl_buffer line = { 0 };
	struct fl_record record;

	if (fl_record_parse(&record, (const char *)data, size, &arena, NULL)) {
		fl_record_check_format(&record, NULL);
		read_fields(&record);
		/* Whatever was read is written as a record again. */
		fl_record_write(&record, &line);
		if (!fl_record_parse(&record, line.text, line.length, &arena, NULL))
			abort();
	}
	fl_buffer_free(&line);
	fl_arena_free(&arena);
	return 0;
}
