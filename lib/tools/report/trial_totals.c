#include "tools/report/trial_totals.h"

#include <string.h>

#include "tools/report/lookup.h"

enum fl_verdict fl_trial_verdict(const json_t *object)
{
	for (enum fl_verdict verdict = 0; verdict < FL_VERDICTS; verdict++)
		if (strcmp(fl_summary_text(object, "verdict"), fl_verdict_name(verdict)) == 0)
			return verdict;
	return FL_SAME;
}

double fl_trial_total_ms(const json_t *query, enum fl_side side)
{
	return fl_summary_real(query, "calls") *
	       fl_summary_real(json_object_get(query, fl_side_name(side)), "runtime_ms");
}

json_t *fl_trial_totals(const json_t *queries)
{
	double ms[FL_SIDES] = { 0 }, calls = 0, noise = 0;
	json_int_t verdicts[FL_VERDICTS] = { 0 }, timed_out[FL_SIDES] = { 0 }, rows_differ = 0;

	for (size_t i = 0; i < json_array_size(queries); i++) {
		const json_t *query = json_array_get(queries, i);

		for (enum fl_side side = 0; side < FL_SIDES; side++) {
			ms[side] += fl_trial_total_ms(query, side);
			timed_out[side] += json_is_true(json_object_get(
				json_object_get(query, fl_side_name(side)), "timed_out"));
		}
		calls += fl_summary_real(query, "calls");
		/* Independent errors add up as the sides of a right triangle do. */
		noise = hypot(noise,
			      fl_summary_real(query, "calls") * fl_summary_real(query, "noise_ms"));
		verdicts[fl_trial_verdict(query)]++;
		rows_differ += strcmp(fl_summary_text(query, "rows"), "differ") == 0;
	}

	const double saved = ms[FL_STOCK] - ms[FL_EXTENDED];
	const enum fl_verdict leaning = saved > 0 ? FL_FASTER : FL_SLOWER;
	const bool clear = verdicts[leaning] > 0 && fabs(saved) > noise &&
			   fabs(saved) > fl_least_difference_ms(ms[FL_STOCK], ms[FL_EXTENDED]);

	return json_pack("{sssfsfsfsfsfsIsIsIsIs{sIsI}}", "verdict",
			 fl_verdict_name(clear ? leaning : FL_SAME), "calls", calls, "postgres_ms",
			 ms[FL_STOCK], "flowloss_ms", ms[FL_EXTENDED], "saved_ms", saved,
			 "noise_ms", noise, "faster", verdicts[FL_FASTER], "slower",
			 verdicts[FL_SLOWER], "same", verdicts[FL_SAME], "rows_differ", rows_differ,
			 "timed_out", "postgres", timed_out[FL_STOCK], "flowloss",
			 timed_out[FL_EXTENDED]);
}

json_t *fl_trial_totals_by(const json_t *queries, const char *key)
{
	json_t *groups = json_object(), *members;
	const char *name;
	int failed = groups ? 0 : -1;

	for (size_t i = 0; i < json_array_size(queries); i++) {
		name = fl_summary_text(json_array_get(queries, i), key);
		if (!json_object_get(groups, name))
			json_object_set_new(groups, name, json_array());
		failed |= json_array_append(json_object_get(groups, name),
					    json_array_get(queries, i));
	}
	json_object_foreach(groups, name, members)
		failed |= json_object_iter_set_new(groups, json_object_key_to_iter(name),
						   fl_trial_totals(members));
	if (!failed)
		return groups;
	json_decref(groups);
	return NULL;
}

json_t *fl_trial_exceptions(const json_t *queries)
{
	json_t *by_id = fl_trial_totals_by(queries, "query_id"), *totals;
	const char *id;
	void *next;

	json_object_foreach_safe(
		by_id, next, id,
		totals) if (*id == '\0' || fl_summary_count(totals, "slower") == 0 ||
			    fl_summary_real(totals, "saved_ms") >= 0) json_object_del(by_id, id);
	return by_id;
}
