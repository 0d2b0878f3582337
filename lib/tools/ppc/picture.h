/* A plan as a picture, for ppc --dot. */
#ifndef FL_PPC_PICTURE_H
#define FL_PPC_PICTURE_H

#include "tools/ppc/case.h"

/* Adds a Graphviz picture of the first contender's plan: estimated and true rows at each node,
 * its share of the cost, and the costliest node filled. */
void fl_ppc_add_picture(struct fl_buffer *dot, const struct fl_ppc_case *trial, const char *id);

#endif
