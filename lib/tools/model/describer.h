/* The state that the two halves of fl_describe_query share. Running out of memory sets `failed`
 * and makes later calls do nothing. */
#ifndef FL_MODEL_DESCRIBER_H
#define FL_MODEL_DESCRIBER_H

#include "core/base/buffer.h"
#include "tools/model/features.h"

struct fl_describer {
	const struct fl_design *design;
	const struct fl_query *query;
	struct fl_description *description;
	struct fl_arena *arena;
	bool failed;
};

void fl_describer_open_element(struct fl_describer *describer, enum fl_element_kind kind,
			       uint64_t tables, uint64_t peers);

/* Adds a feature to the last element; NULL on failure. */
struct fl_feature *fl_describer_add(struct fl_describer *describer, enum fl_feature_role role,
				    double value, const char *format, ...) FL_PRINTF(4, 5);

/* "table.column", by the table's name and not its alias; "" on failure. */
const char *fl_describer_column(struct fl_describer *describer,
				const struct fl_column_reference *column);

/* Adds the features of one filter to the last element. */
void fl_describe_filter(struct fl_describer *describer, const struct fl_predicate *filter);

#endif
