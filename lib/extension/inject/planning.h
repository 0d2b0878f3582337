/* What the module knows while the server plans one statement.
 *
 *	settings.c	the settings, and which statements they reach
 *	spec.c		parses the settings
 *	subplans.c	matches aliases to the query's tables, and finds a sub-plan's rows
 *	confine.c	searches among the listed sub-plans
 *	describe.c	writes the chosen path as a flowloss.plan
 *	pin_*.c		build the path that flowloss.plan describes
 *
 * Everything lives in the planner's memory context. Failures are raised with ereport(). */
#ifndef FL_INJECT_PLANNING_H
#define FL_INJECT_PLANNING_H

#include "extension/inject/inject.h"

#include "lib/stringinfo.h"

#include "extension/inject/spec.h"

/* The planner's switches that steer grouping and sorting. */
struct fl_upper_switches {
	bool sort;
	bool incremental_sort;
	bool hash_aggregate;
	Cost disable_cost;
};

struct fl_pin {
	const struct fl_spec_term *tree; /* the scans and joins; NULL if nothing is pinned */
	List *upper_names;		 /* the nodes above them, from the bottom up */
	List *min_max;			 /* the path of MinMax(), if that is pinned */
	bool switches_changed;
	struct fl_upper_switches user_switches;
	struct fl_pinned_join *join; /* the join being built, if any */
};

struct fl_listed_subplan {
	uint64 aliases; /* the key of fl_planning.subplans */
	double rows;
	bool built;  /* by the confined search */
	char status; /* simplehash.h's */
};

struct fl_planning {
	struct fl_spec_rows rows;
	bool confine;
	bool bushy; /* whether the confined search joins two joins */
	double tuple_fraction;
	struct fl_pin pin;

	PlannerInfo *root; /* NULL until the aliases are matched */
	struct fl_block *block;
	uint64 *alias_bits; /* by range table index: its bit in fl_spec_subplan.aliases, or 0 */
	int alias_relids[FL_SPEC_MAX_ALIASES];
	struct listed_hash *subplans;
};

/* What became of a listed sub-plan. Both are NaN if the planner never built it. */
struct fl_outcome {
	double rows;
	double cost;
};

/* subplans.c */

/* Matches the listed aliases to the tables of `root` and indexes the sub-plans. */
void fl_subplans_bind(struct fl_planning *planning, PlannerInfo *root);

/* The base relation that the query calls `alias`. */
RelOptInfo *fl_find_table(PlannerInfo *root, const char *alias);

/* What `rel` is, as in "a foreign table", or NULL for a plain table or materialized view. */
const char *fl_unsupported_table_kind(PlannerInfo *root, const RelOptInfo *rel);

/* Raises an error that names `rel` and its kind, unless it is plain. */
void fl_require_plain_table(PlannerInfo *root, const RelOptInfo *rel);

/* The listed sub-plan of exactly these aliases, or NULL. */
struct fl_listed_subplan *fl_subplan_find(const struct fl_planning *planning, uint64 aliases);

/* Fills one outcome for each listed sub-plan. The join search must be over. */
void fl_subplans_report(const struct fl_planning *planning, struct fl_outcome *outcomes);

/* confine.c */

/* Joins `tables` in every way that builds only listed sub-plans. Returns the whole join. */
RelOptInfo *fl_joins_search_confined(struct fl_planning *planning, List *tables);

/* describe.c */

/* Appends `path` in the language of flowloss.plan. */
void fl_describe_path(const struct fl_planning *planning, Path *path, StringInfo text);

/* The names of the nodes of `path` above its scans and joins, from the bottom up. */
List *fl_describe_upper_names(Path *path);

/* Whether `name` is that of a node above the scans and joins. */
bool fl_is_upper_name(const char *name);

/* The number that names the sort key `key` in a plan. */
int fl_sort_key_number(const PlannerInfo *root, const PathKey *key);

/* pin_term.c */

/* Raises the error that `term` cannot be pinned because of `cause`. */
void fl_pin_refuse(const struct fl_spec_term *term, const char *cause) pg_attribute_noreturn();

bool fl_term_is(const struct fl_spec_term *term, const char *name);

/* Requires `count` arguments of `term`, followed only by options from the NULL-ended `options`. */
void fl_term_check(const struct fl_spec_term *term, int count, const char *const *options);

/* The option `name` of `term`, or NULL. */
const struct fl_spec_term *fl_term_option(const struct fl_spec_term *term, const char *name);

/* The value of `term`, which must be a small whole number. */
int fl_term_number(const struct fl_spec_term *term);

/* The value of the option `name`(N) of `term`, or `absent`. */
int fl_term_option_number(const struct fl_spec_term *term, const char *name, int absent);

/* pin_scan.c */

/* The scan that `term` describes. */
Path *fl_pin_scan(struct fl_planning *planning, const struct fl_spec_term *term);

/* pin_join.c */

/* The join that `term` describes, over the paths of its two inputs. */
Path *fl_pin_join(struct fl_planning *planning, const struct fl_spec_term *term, Path *outer,
		  Path *inner);

/* Called after the planner has joined `outer` to another relation within fl_pin_join(). */
void fl_pin_join_visit(struct fl_planning *planning, RelOptInfo *join,
		       const struct fl_join_pair *pair, JoinPathExtraData *extra);

/* pin_tree.c */

/* Splits `plan` into the nodes above the joins and the tree below them. */
void fl_pin_begin(struct fl_pin *pin, const struct fl_spec_term *plan);

/* Whether the pin dictates scans and joins. An empty result has none, and nor has a min() or
 * max() that is read from an index. */
bool fl_pin_has_tree(const struct fl_pin *pin);

/* Builds the pinned scans and joins, and returns the whole join with that as its only path. */
RelOptInfo *fl_pin_tree(struct fl_planning *planning);

/* pin_upper.c */

/* Called once `whole`, the join of all tables, has paths. Steers the stage that follows. */
void fl_pin_upper_begin(struct fl_planning *planning, RelOptInfo *whole);

/* Keeps only the pinned path of a finished stage, and steers the next one. */
void fl_pin_upper_stage(struct fl_planning *planning, UpperRelationKind stage, RelOptInfo *output);

/* Puts the planner's switches back. Must be called however planning ends. */
void fl_pin_upper_end(struct fl_pin *pin);

#endif
