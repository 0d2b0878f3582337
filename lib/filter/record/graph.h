/* A record's plan graph. */
#ifndef FL_RECORD_GRAPH_H
#define FL_RECORD_GRAPH_H

#include "filter/record/record.h"
#include "loss/cache.h"

/* The graph of the record's "subplans", built only if `cache` does not have it; NULL on failure. */
const struct fl_named_graph *fl_record_graph(struct fl_record *record, struct fl_graph_cache *cache,
					     struct fl_error *error);

#endif
