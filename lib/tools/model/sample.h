/* One query as the networks take it. It holds nothing of the truth. */
#ifndef FL_MODEL_SAMPLE_H
#define FL_MODEL_SAMPLE_H

#include "filter/record/record.h"
#include "loss/cache.h"
#include "tools/model/context.h"
#include "tools/model/features.h"
#include "tools/model/vocabulary.h"

struct fl_input_value {
	uint32_t row; /* in the vocabulary; FL_NO_ROW if it is not there */
	float value;
};
#define FL_NO_ROW UINT32_MAX

struct fl_sample {
	const struct fl_graph *graph;
	const double *postgres; /* by node, with no unknowns; NULL if the design uses none */
	const float *context;	/* by node */
	bool has_costs;		/* the context uses costs.postgres */
	struct fl_description description;
	struct fl_input_value *inputs; /* parallel to the features */
	size_t strangers; /* elements with a feature, other than a constant, that has no row */
};

/* Reads "tables", "joins" and cards.postgres, and costs.postgres if it is there and the design uses
 * it. The sample lives in the record's arena. Its inputs are not yet filled. */
bool fl_sample_read(struct fl_sample *sample, const struct fl_design *design,
		    struct fl_record *record, const struct fl_named_graph *named,
		    struct fl_error *error);

/* Fills the inputs from the features, and counts the strangers. */
void fl_sample_bind(struct fl_sample *sample, const struct fl_vocabulary *vocabulary);

#endif
