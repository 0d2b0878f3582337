/* Keeps the choice between a prepared statement's custom and generic plans fair.
 *
 * After five custom plans, the server makes a generic one and keeps it for good if it looks
 * cheaper. But the generic plan is costed for average values of its parameters, and the custom
 * plans for the real ones. Say that WHERE city = $1 has found 2,000 rows each time, and the average
 * city has 40. The generic plan then wins because it expects less work, and it is the very plan
 * that our estimates avoided. No plan is cheaper for the real values than their custom plan. So
 * when a generic plan claims to be, by far, we raise its cost, and the server goes on making custom
 * plans. */
#include "extension/hooks/block.h"

#include "common/hashfn.h"
#include "miscadmin.h"
#include "utils/plancache.h"

/* "By far": by this factor, and by more than it costs to plan a join. */
static const double SUSPECT_FACTOR = 2;
static const Cost SUSPECT_MARGIN = 200;

/* With each custom plan, the cost of earlier ones counts this much less. */
static const double DECAY = 0.9;

/* A statement takes the slot that its key gives. If two share one, the server's own rule applies.
 */
static struct custom_plans {
	uint64 key;
	Cost highest_cost;
} statements[1024];

void fl_prepared_weigh(PlannedStmt *plan, const char *text, ParamListInfo parameters)
{
	const bool is_custom = parameters && parameters->numParams > 0;

	if (!text || plan_cache_mode != PLAN_CACHE_MODE_AUTO)
		return;

	const uint64 key = hash_bytes_extended((const unsigned char *)text, (int)strlen(text),
					       (uint64)plan->queryId ^ GetUserId());
	struct custom_plans *seen = &statements[key % lengthof(statements)];
	Cost *cost = &plan->planTree->total_cost;

	if (is_custom)
		*seen = (struct custom_plans){
			key, Max(*cost, seen->key == key ? DECAY * seen->highest_cost : 0)
		};
	else if (seen->key == key && seen->highest_cost > SUSPECT_FACTOR * *cost &&
		 seen->highest_cost > *cost + SUSPECT_MARGIN)
		*cost = SUSPECT_FACTOR * seen->highest_cost;
}
