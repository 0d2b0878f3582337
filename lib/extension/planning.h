/* What the module knows while the server plans one statement.
 *
 *	module.c	the settings, and the hooks that call everything else
 *	spec.c		parses the settings
 *	subplans.c	matches aliases to the query's tables, and finds a sub-plan's rows
 *	scans.c		injects the rows of tables, and collects their index paths
 *	joins.c		injects the rows of joins, and searches among the listed sub-plans
 *	describe.c	writes the chosen path as a flowloss.plan
 *	pin_*.c		build the path that flowloss.plan describes
 *
 * Everything lives in the planner's memory context. Failures are raised with ereport(). */
#ifndef FL_EXTENSION_PLANNING_H
#define FL_EXTENSION_PLANNING_H

#include "postgres.h"

#include "access/amapi.h"
#include "lib/stringinfo.h"
#include "nodes/pathnodes.h"

#include "extension/spec.h"

#if PG_VERSION_NUM < 150000 || PG_VERSION_NUM >= 160000
#error "the flowloss module needs PostgreSQL 15: point PG_CONFIG at its pg_config"
#endif

/* One entry of the range table. */
struct fl_scanned_table {
	uint64 alias_bit;	/* its bit in fl_spec_subplan.aliases; 0 if it is not listed */
	bool rows_changed;	/* the injected rows differ from the planner's own */
	int scaled_param_count; /* how much of ppilist follows the injected rows */
	amcostestimate_function *index_costers; /* parallel to indexlist, while we stand in */
	List *index_paths; /* every IndexPath that was considered, in order, pruned or not */
};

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

	PlannerInfo *root;		 /* NULL until the aliases are matched */
	struct fl_scanned_table *tables; /* by range table index */
	int alias_relids[FL_SPEC_MAX_ALIASES];
	struct listed_hash *subplans;
	bool joins_are_sized; /* they get their rows before their paths, so no hook need do it */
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

/* Gives `rel` its listed rows, if it has any. Returns whether that changed them. */
bool fl_inject_rows(const struct fl_planning *planning, RelOptInfo *rel);

/* Fills one outcome for each listed sub-plan. The join search must be over. */
void fl_subplans_report(const struct fl_planning *planning, struct fl_outcome *outcomes);

/* scans.c */

/* Injects the rows of all tables, and has the planner cost their indexes through `coster`, which
 * must call fl_scans_cost_index(). `planned` is the one relation that has paths already. */
void fl_scans_begin(struct fl_planning *planning, RelOptInfo *planned,
		    amcostestimate_function coster);

/* Notes and sizes `path`, and returns the access method's own cost function for it. */
amcostestimate_function fl_scans_cost_index(struct fl_planning *planning, IndexPath *path);

/* Sizes the remaining parameterised paths of `rel`, and gives its indexes back. */
void fl_scans_finish(struct fl_planning *planning, RelOptInfo *rel);

/* Brings the rows of any new parameterisation of `rel` in line with its injected rows. */
void fl_scans_scale_parameterized(struct fl_planning *planning, RelOptInfo *rel);

/* The considered paths on `index` with these parameters and this direction, in a fixed order.
 * There are several when, say, the arms of an OR use the same index. */
List *fl_scans_index_variants(const struct fl_planning *planning, const IndexOptInfo *index,
			      Relids parameters, bool backward);

/* joins.c */

/* Called after the planner has joined `outer` to `inner`. If `join` has just got its rows, makes
 * those paths again, which re-enters the hooks, and returns true. */
bool fl_joins_inject(struct fl_planning *planning, RelOptInfo *join, RelOptInfo *outer,
		     RelOptInfo *inner, JoinType type, const JoinPathExtraData *extra);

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
void fl_pin_join_visit(struct fl_planning *planning, RelOptInfo *join, const RelOptInfo *outer,
		       JoinPathExtraData *extra);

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
