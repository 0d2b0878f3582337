#include "filter/record/graph.h"

#include "filter/record/vectors.h"

const struct fl_named_graph *fl_record_graph(struct fl_record *record, struct fl_graph_cache *cache,
					     struct fl_error *error)
{
	const struct fl_span key = fl_record_raw(record, FL_PATH("subplans"));
	const struct fl_named_graph *found =
		key.text ? fl_graph_cache_find(cache, key.text, key.length) : NULL;
	const char *const *names = NULL;
	size_t count = 0;

	if (found || !fl_record_subplan_names(record, &names, &count, error))
		return found;
	return fl_graph_cache_add(cache, key.text, key.length, names, count, error);
}
