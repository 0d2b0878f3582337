/* Who may use a synopsis: only a role that could read the same rows and columns with SELECT.
 *
 * A sample is user data. The query's own functions are run on it, and can pass on what they see.
 * And planning comes before the executor's check of privileges, so we make our own. */
#ifndef FL_STORE_PRIVACY_H
#define FL_STORE_PRIVACY_H

#include "extension/compat.h"

/* Why the current user must not use the sample of the base relation `rel`, or NULL. */
const char *fl_privacy_problem(const PlannerInfo *root, const RelOptInfo *rel);

/* Whether the current user may see a table's line in flowloss.status. */
bool fl_may_see_status(Oid table);

#endif
