#include "tools/report/lookup.h"

#include <math.h>

double fl_summary_number(const json_t *part, const char *section, const char *estimator,
			 enum fl_metric metric, const char *statistic)
{
	const json_t *metrics = json_object_get(json_object_get(part, section), estimator);
	const json_t *number =
		json_object_get(json_object_get(metrics, fl_metrics[metric].key), statistic);

	return json_is_number(number) ? json_number_value(number) : NAN;
}

bool fl_summary_has(const json_t *part, enum fl_metric metric)
{
	const char *name;
	json_t *metrics;

	json_object_foreach(json_object_get(part, "estimators"), name, metrics)
		if (json_object_get(metrics, fl_metrics[metric].key))
			return true;
	return false;
}

long long fl_summary_count(const json_t *object, const char *key)
{
	return json_integer_value(json_object_get(object, key));
}

double fl_summary_real(const json_t *object, const char *key)
{
	return json_number_value(json_object_get(object, key));
}

const char *fl_summary_text(const json_t *object, const char *key)
{
	const char *text = json_string_value(json_object_get(object, key));

	return text ? text : "";
}
