/* The names of a block's sub-plans, as records spell them: the aliases in bytewise order, separated
 * by spaces, and quoted if they hold a space or a quote. A set of aliases has a bit for each, in
 * that order. */
#ifndef FL_ESTIMATE_NAMES_H
#define FL_ESTIMATE_NAMES_H

#include "extension/compat.h"

struct fl_names {
	int count;
	struct fl_alias {
		const char *name;
		int relid;
	} aliases[64];
};

/* NULL if the block has too many base relations. */
const struct fl_names *fl_names_of(const PlannerInfo *root);

uint64 fl_names_in(const struct fl_names *names, Relids relids);
const char *fl_name_of(const struct fl_names *names, uint64 aliases);

/* The aliases may come in any order. Raises an error for one that the block does not have. */
uint64 fl_parse_name(const struct fl_names *names, const char *name);

#endif
