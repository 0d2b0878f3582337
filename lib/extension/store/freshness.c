#include "extension/store/freshness.h"

#include <math.h>

#include "access/relation.h"
#include "access/xlog.h"
#include "catalog/pg_inherits.h"
#include "optimizer/plancat.h"
#include "pgstat.h"
#include "storage/lmgr.h"
#include "utils/lsyscache.h"
#include "utils/pgstat_internal.h"

/* A synopsis is too stale when its table's size has changed by this factor, */
static const double STALE_GROWTH = 3;
/* or when this share of its rows has been updated or deleted. */
static const double STALE_REPLACED = 0.75;
/* So few writes never make it stale, or a tiny table's would seldom be in use. */
static const double FEW_WRITES = 20;

/* The planner takes a table that it has never counted to have this many pages at least. */
static const double ASSUMED_PAGES = 10;

/* The usual functions would add to the session's snapshot of the statistics, which is the user's.
 * The counts may be a moment old, so they need no lock. */
static void read_counts(Oid table, struct fl_source *state)
{
	const PgStat_EntryRef *shared =
		pgstat_get_entry_ref(PGSTAT_KIND_RELATION, MyDatabaseId, table, false, NULL);
	const PgStat_TableStatus *own = find_tabstat_entry(table);

	if (shared) {
		const PgStat_StatTabEntry *counts =
			&((const PgStatShared_Relation *)shared->shared_stats)->stats;

		state->inserted = counts->tuples_inserted;
		state->replaced = counts->tuples_updated + counts->tuples_deleted;
	}
	if (!own)
		return;
	state->inserted += FL_PENDING_COUNT(own, tuples_inserted);
	state->replaced +=
		FL_PENDING_COUNT(own, tuples_updated) + FL_PENDING_COUNT(own, tuples_deleted);
	for (const PgStat_TableXactStatus *open = own->trans; open; open = open->upper) {
		state->inserted += open->tuples_inserted;
		state->replaced += open->tuples_updated + open->tuples_deleted;
	}
}

double fl_count_writes(Oid table)
{
	struct fl_source state = { 0 };

	read_counts(table, &state);
	return (double)(state.inserted + state.replaced);
}

struct fl_source fl_source_state(Relation source, double pages, double rows)
{
	struct fl_source state = { RelationGetRelid(source), fl_table_file(source), rows, pages,
				   source->rd_rel->reltuples };

	read_counts(state.table, &state);
	return state;
}

struct fl_source fl_source_measure(Relation source)
{
	BlockNumber pages;
	double rows, visible;

	estimate_rel_size(source, NULL, &pages, &rows, &visible);
	return fl_source_state(source, pages, rows);
}

static int by_table(const void *table, const void *source)
{
	const Oid a = *(const Oid *)table, b = ((const struct fl_source *)source)->table;

	return (a > b) - (a < b);
}

/* A count that has fallen was reset. */
static double since(int64 then, int64 now)
{
	return (double)(now >= then ? now - then : now);
}

/* The counts of a session reach the server late, so they may include rows that the synopsis saw. A
 * table that has kept its size has gained about a page of rows at most. */
static double inserted_since(const struct fl_source *then, const struct fl_source *now)
{
	const double inserted = since(then->inserted, now->inserted);
	const bool is_unchanged = now->pages == then->pages &&
				  now->catalog_rows == then->catalog_rows &&
				  since(then->replaced, now->replaced) == 0 &&
				  (now->catalog_rows >= 0 || now->pages > ASSUMED_PAGES);

	return is_unchanged ? fmin(inserted, fmax(then->rows / fmax(then->pages, 1), FEW_WRITES))
			    : inserted;
}

/* Our own count is better than the planner's, until the server has counted again. */
static double current_rows(const struct fl_source *then, const struct fl_source *now)
{
	if (now->pages == then->pages && since(then->replaced, now->replaced) == 0 &&
	    now->catalog_rows == then->catalog_rows)
		return then->rows + inserted_since(then, now);
	if (now->catalog_rows == then->catalog_rows && then->catalog_rows >= 0 && then->pages > 0)
		return then->rows * now->pages / then->pages;
	if (now->catalog_rows < 0 && then->rows > 0)
		return then->rows * now->pages / Max(then->pages, 1);
	return now->rows;
}

int fl_freshness_add(struct fl_freshness *freshness, const struct fl_summary *summary,
		     const struct fl_source *now)
{
	const struct fl_source *then = bsearch(&now->table, summary->sources,
					       summary->head.source_count, sizeof(*then), by_table);

	if (!then || then->file != now->file) {
		freshness->rows_now += now->rows;
		freshness->inserted += now->rows;
		freshness->rows_lost += then ? then->rows : 0;
		return -1;
	}

	const double rows = current_rows(then, now);
	const double inserted = inserted_since(then, now),
		     replaced = since(then->replaced, now->replaced);
	const bool were_reset = now->inserted < then->inserted || now->replaced < then->replaced;

	freshness->rows_then += then->rows;
	freshness->rows_now += rows;
	/* Updates make a table larger too, and they add no new values. */
	freshness->inserted +=
		replaced == 0 || were_reset ? fmax(inserted, rows - then->rows) : inserted;
	freshness->replaced += replaced;
	return (int)(then - summary->sources);
}

/* We hold no locks, and find_all_inheritors() fails on a table that has just been dropped. */
List *fl_table_family(Oid table)
{
	List *family = list_make1_oid(table);

	for (int i = 0; i < list_length(family); i++) {
		const Oid parent = list_nth_oid(family, i);

		if (get_rel_relkind(parent) != '\0')
			family = list_concat_unique_oid(family,
							find_inheritance_children(parent, NoLock));
	}
	return family;
}

bool fl_freshness_of_table(struct fl_freshness *freshness, const struct fl_summary *summary,
			   Oid table)
{
	ListCell *cell;

	foreach(cell, fl_table_family(table)) {
		if (!ConditionalLockRelationOid(lfirst_oid(cell), AccessShareLock))
			return false;

		Relation source = try_relation_open(lfirst_oid(cell), NoLock);

		if (source && RELKIND_HAS_TABLE_AM(source->rd_rel->relkind) &&
		    !RELATION_IS_OTHER_TEMP(source) &&
		    (RelationIsPermanent(source) || !RecoveryInProgress())) {
			const struct fl_source now = fl_source_measure(source);

			fl_freshness_add(freshness, summary, &now);
		}
		if (source)
			relation_close(source, NoLock);
		UnlockRelationOid(lfirst_oid(cell), AccessShareLock);
		if (!source)
			return false;
	}
	/* That includes partitions that have been detached. */
	freshness->rows_lost = fmax(summary->head.rows - freshness->rows_then, 0);
	return true;
}

double fl_freshness_changed(const struct fl_freshness *freshness)
{
	const double written = fmax(freshness->inserted + freshness->replaced,
				    freshness->rows_then - freshness->rows_now);

	return (written + freshness->rows_lost) /
	       fmax(freshness->rows_then + freshness->rows_lost, 1);
}

const char *fl_freshness_problem(const struct fl_freshness *freshness)
{
	if (freshness->rows_then == 0)
		return freshness->rows_lost > 0 ? "stale: the table was truncated or rewritten"
		       : freshness->rows_now > 0 && freshness->inserted > 0
			       ? "stale: none of these rows were there when it was built"
			       : "the table was empty";
	if (freshness->rows_now > STALE_GROWTH * freshness->rows_then)
		return "stale: the table has more than tripled";
	if (freshness->rows_now * STALE_GROWTH < freshness->rows_then)
		return "stale: the table has lost most of its rows";
	if (freshness->replaced > fmax(STALE_REPLACED * freshness->rows_then, FEW_WRITES))
		return "stale: most rows have been updated or deleted";
	return NULL;
}
