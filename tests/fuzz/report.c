/* A record's fields, through every form of the report. */
#include <stdlib.h>
#include <string.h>

#include "tools/report/csv.h"
#include "tools/report/estimators_page.h"
#include "tools/report/sections.h"
#include "tools/report/summary.h"
#include "tools/report/trial.h"
#include "tools/report/trial_page.h"
#include "tools/report/trial_sections.h"
#include "tools/report/worst.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void render(struct fl_tally *tally, json_t *worst)
{
	struct fl_series_table table;
	struct fl_buffer out = { 0 };
	struct fl_error error;
	json_t *summary = json_object();

	if (fl_series_table_make(&table, tally, "true", &error) &&
	    fl_summarise(summary, &table, true, &error)) {
		json_t *points = fl_scatter_points(&table);

		fl_print_estimators_page(summary, points, worst, &out);
		if (out.failed || strcasestr(fl_buffer_text(&out), "<script"))
			abort();
		fl_print_overview(summary, FL_TEXT, &out);
		fl_print_groups(summary, FL_MARKDOWN, &out);
		fl_print_summary_csv(summary, &out);
		json_decref(points);
	}
	fl_series_table_free(&table);
	fl_buffer_free(&out);
	json_decref(summary);
}

static void render_trial(struct fl_record *record)
{
	struct fl_trial trial = { .wants_plans = true };
	struct fl_buffer page = { 0 }, text = { 0 };
	struct fl_error error;
	json_t *summary = json_object();

	if (fl_trial_check(record, &error) && fl_trial_add(&trial, record, "q", "group", &error) &&
	    fl_trial_summarise(&trial, summary, &error) && json_object_get(summary, "trial")) {
		fl_print_trial_page(summary, trial.plans, &page);
		fl_print_trial(json_object_get(summary, "trial"), "query", FL_TEXT, &text);
		if (page.failed || strcasestr(page.text, "<script") || strchr(text.text, '\033'))
			abort();
	}
	fl_buffer_free(&page);
	fl_buffer_free(&text);
	fl_trial_free(&trial);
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
	if (query)
		render_trial(&record);
	json_decref(worst);
	fl_tally_free(&tally);
	fl_arena_free(&arena);
	return 0;
}
