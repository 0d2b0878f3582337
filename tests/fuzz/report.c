/* A record's fields, through every form of the report. */
#include <stdlib.h>
#include <string.h>

#include "tools/report/csv.h"
#include "tools/report/page.h"
#include "tools/report/sections.h"
#include "tools/report/summary.h"
#include "tools/report/worst.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void render(struct fl_tally *tally, json_t *worst)
{
	struct fl_comparison comparison;
	struct fl_buffer out = { 0 };
	struct fl_error error;
	json_t *summary = json_object();

	if (fl_comparison_make(&comparison, tally, "true", &error) &&
	    fl_summarise(summary, &comparison, true, &error)) {
		json_t *points = fl_scatter_points(&comparison);

		fl_print_page(summary, points, worst, &out);
		if (out.failed || strcasestr(fl_buffer_text(&out), "<script"))
			abort();
		fl_print_overview(summary, FL_TEXT, &out);
		fl_print_groups(summary, FL_MARKDOWN, &out);
		fl_print_summary_csv(summary, &out);
		json_decref(points);
	}
	fl_comparison_free(&comparison);
	fl_buffer_free(&out);
	json_decref(summary);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	const struct fl_estimators estimators = { .truth = "true" };
	struct fl_arena arena = { 0 };
	struct fl_tally tally = { 0 };
	struct fl_record record;
	struct fl_error error;
	json_t *worst = json_object();
	const struct fl_measurement *query =
		fl_record_parse(&record, (const char *)data, size, &arena, &error)
			? fl_measure(&record, &estimators, &error)
			: NULL;

	if (query && fl_tally_add(&tally, 0, query->template, query, &error) &&
	    fl_tally_add(&tally, 1, query->template, query, &error) &&
	    fl_worst_consider(worst, &record, query, "true", &error))
		render(&tally, worst);
	json_decref(worst);
	fl_tally_free(&tally);
	fl_arena_free(&arena);
	return 0;
}
