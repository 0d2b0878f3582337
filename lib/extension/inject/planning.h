/* What flowloss.rows and flowloss.plan do while the server plans one statement.
 *
 *	spec.c		parses the settings
 *	settings.c	defines them, and shows what came of them
 *	reach.c		tells a client's statement from those that it causes
 *	inject.c	answers the hooks
 *	aliases.c	matches aliases to a query block's tables and views
 *	subplans.c	finds a sub-plan's rows
 *	confine.c	searches among the listed sub-plans
 *	describe.c	writes the chosen path as a flowloss.plan
 *	pin_*.c		build the path that flowloss.plan describes; pin_tree.c explains how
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
	size_t position;
	RelOptInfo *rel; /* once the confined search has built it */
	char status;	 /* simplehash.h's */
};

/* The settings, for one query block. */
struct fl_planning {
	int block_number;
	struct fl_spec_rows rows;
	bool confine;
	bool bushy; /* whether the confined search joins two joins */
	bool is_set_operation;
	struct fl_pin pin; /* only the top block can be pinned */

	/* These are set when the planner reaches the block. */
	PlannerInfo *root;
	struct fl_block *block;
	const char **aliases; /* of the base relations, by range table index */
	uint64 *alias_bits;   /* by range table index: its bit in fl_spec_subplan.aliases, or 0 */
	int alias_sizes[FL_SPEC_MAX_ALIASES]; /* how many tables each stands for; a view has several
					       */
	struct listed_hash *subplans;
	List **scan_paths; /* by range table index: the paths that it had before any join */
};

/* The rows and cost of a listed sub-plan. Both are NaN if the planner never built it. */
struct fl_subplan_report {
	double rows;
	double cost;
};

/* settings.c */

struct fl_inject_settings {
	char *rows;
	char *plan;
	bool confine;
	bool bushy;
};

extern struct fl_inject_settings fl_inject_settings;

void fl_settings_define(void);

/* Parse values that the server has accepted. The plan is NULL if its setting is blank. */
void fl_settings_read_rows(int block, struct fl_spec_rows *rows);
const struct fl_spec_term *fl_settings_read_plan(void);

/* Empties flowloss.last_plan, and returns what flowloss.last_rows shows: `count` times NaN. */
struct fl_subplan_report *fl_settings_start_report(size_t count);

void fl_settings_report_plan(const char *plan);

/* reach.c */

/* Whether the settings apply to `query`, which the planner was given with `text`. */
bool fl_settings_reach(Query *query, const char *text);

/* aliases.c */

/* Marks the tables within each view and subquery of `query`, before the planner flattens them. */
void fl_aliases_mark_views(Query *query);

/* Matches the listed aliases to the tables of the block. */
void fl_aliases_bind(struct fl_planning *planning);

/* The base relation that the block calls `alias`. */
RelOptInfo *fl_find_table(const struct fl_planning *planning, const char *alias);

/* Whether `entry` is a table or materialized view that is read whole, from its own storage. */
bool fl_is_plain_table(const RangeTblEntry *entry);

/* Raises the error that the top block of a UNION or the like lacks the listed tables. */
_Noreturn void fl_refuse_set_operation(void);

/* The base relations among `relids`, which from PostgreSQL 16 may hold outer joins too. */
Relids fl_base_relids(const PlannerInfo *root, Relids relids);

/* The listed aliases that `rel` holds, whole or in part. Sets `exact` to whether it is just their
 * join. */
uint64 fl_aliases_of(const struct fl_planning *planning, const RelOptInfo *rel, bool *exact);

/* subplans.c */

void fl_subplans_index(struct fl_planning *planning);

/* Gives their rows to the listed tables that are arms of a UNION ALL, and so to the union. */
void fl_subplans_size_arms(const struct fl_planning *planning);

/* The listed sub-plan of exactly these aliases, or NULL. */
struct fl_listed_subplan *fl_subplan_find(const struct fl_planning *planning, uint64 aliases);

/* Fills in the block's sub-plans, each at its position. The join search must be over. */
void fl_subplans_report(const struct fl_planning *planning, struct fl_subplan_report *reports);

/* confine.c */

/* Joins `inputs` in every way that builds only listed sub-plans, and returns their join. */
RelOptInfo *fl_joins_search_confined(struct fl_planning *planning, List *inputs);

/* The planner's own search, for inputs within another search. */
RelOptInfo *fl_joins_search_freely(PlannerInfo *root, List *inputs);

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
_Noreturn void fl_pin_refuse(const struct fl_spec_term *term, const char *cause);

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

/* The scan of `rel`, a table or a member of one, that `term` describes. */
Path *fl_pin_scan(struct fl_planning *planning, RelOptInfo *rel, const struct fl_spec_term *term);

/* Whether `term` is one that fl_pin_scan() takes. */
bool fl_term_is_scan(const struct fl_spec_term *term);

/* The tables that the option using() of `term` names. */
Relids fl_pin_parameters(const struct fl_planning *planning, const struct fl_spec_term *term);

/* The considered paths on `index` that take values from just these tables and have this direction,
 * in a fixed order. There are several when, say, the arms of an OR use the same index. */
List *fl_index_variants(const struct fl_planning *planning, const IndexOptInfo *index,
			Relids tables, bool backward);

/* pin_append.c */

/* The partitions, child tables or arms of a UNION ALL that are scanned for `rel`, at any depth. */
List *fl_append_members(const PlannerInfo *root, const RelOptInfo *rel);

/* What a plan calls such a member. */
const char *fl_member_name(const PlannerInfo *root, const RelOptInfo *member);

/* The Append or MergeAppend over the members of `rel` that `term` describes. */
Path *fl_pin_append(struct fl_planning *planning, RelOptInfo *rel, const struct fl_spec_term *term);

/* pin_method.c */

/* A join that is being pinned. */
struct fl_pinned_join {
	const struct fl_spec_term *term;
	Path *outer;
	Path *inner;

	/* From the planner. */
	RelOptInfo *rel;
	JoinType type; /* JOIN_INNER if an input is made distinct */
	JoinPathExtraData *extra;

	Path *result;
};

/* The nested loop, hash join or merge join that the term of `join` names. */
Path *fl_pin_join_method(PlannerInfo *root, const struct fl_pinned_join *join);

/* pin_join.c */

/* The join that `term` describes, over the paths of its two inputs. */
Path *fl_pin_join(struct fl_planning *planning, const struct fl_spec_term *term, Path *outer,
		  Path *inner);

/* Whether `term` makes the right side of a semi join distinct. */
bool fl_term_is_distinct(const struct fl_spec_term *term);

/* The inner input of the join `term`, without any Materialize or Memoize around it. */
const struct fl_spec_term *fl_term_inner(const struct fl_spec_term *term);

/* Called each time that the planner has made paths for `pair` within fl_pin_join(). */
void fl_pin_join_visit(struct fl_planning *planning, RelOptInfo *join,
		       const struct fl_join_pair *pair, JoinType type, JoinPathExtraData *extra);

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
