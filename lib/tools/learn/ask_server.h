/* ceb-predict --server: the extension's estimates for every record. */
#ifndef FL_LEARN_ASK_SERVER_H
#define FL_LEARN_ASK_SERVER_H

#include "filter/record/filter.h"

struct fl_ask_options {
	const char *conninfo;
	const char *name; /* of the vector to write */
	bool features;	  /* also write the planner model's features */
	bool trial;	  /* set the extension up if need be, as filter/db/trial.h does */
};

/* Returns the exit status. */
int fl_ask_server_run(const struct fl_filter *filter, const struct fl_ask_options *options);

#endif
