/* One query as the networks take it. It holds nothing of the truth. */
#ifndef FL_MODEL_ENCODING_H
#define FL_MODEL_ENCODING_H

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

struct fl_encoded_query {
	const struct fl_graph *graph;
	const double *baseline; /* by node: the estimates that a model corrects, or NULL */
	const float *context;	/* by node: the plan-graph vector */
	bool has_costs;		/* the context uses costs.postgres */
	struct fl_description description;
	struct fl_input_value *inputs; /* parallel to the features */
	size_t unseen_elements; /* those with a feature, other than a constant, that has no row */
};

/* Reads what the design's recipe needs of a record, into the record's arena. The inputs are not
 * yet filled. */
bool fl_encode_query(struct fl_encoded_query *encoded, const struct fl_design *design,
		     struct fl_record *record, const struct fl_named_graph *named,
		     struct fl_error *error);

struct fl_feature_style;

/* For recipes that describe the query's SQL. Reads "tables", "joins" and cards.postgres, and
 * costs.postgres if it is there and the design uses it. */
bool fl_encode_sql(struct fl_encoded_query *encoded, const struct fl_feature_style *style,
		   const struct fl_design *design, struct fl_record *record,
		   const struct fl_named_graph *named, struct fl_error *error);

/* Fills the inputs from the features, and counts the unseen elements. */
void fl_encoded_query_bind(struct fl_encoded_query *encoded,
			   const struct fl_vocabulary *vocabulary);

#endif
