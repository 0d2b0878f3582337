/* Building synopses, for flowloss.analyze() and the worker.
 *
 * First we find the links: pairs of keys that are joined. Linked keys form a domain, and each
 * domain gets a binning from one scan of each of its keys. Then one more scan of each table counts
 * its rows in the bins and draws its sample.
 *
 *	analyze.c	decides what to build, and builds it in that order
 *	links.c		gathers links: declared, planned (history.c) and guessed (guess.c)
 *	domains.c	groups linked keys
 *	bins.c		makes a domain's binning
 *	build.c		makes a table's synopsis, with columns.c
 *	scan.c		locks and reads tables
 *	keys.c		reads a key's value from a row
 *	worker.c	does all this in the background */
#ifndef FL_ANALYZE_ANALYZE_H
#define FL_ANALYZE_ANALYZE_H

#include "extension/store/store.h"

#include "access/tableam.h"
#include "storage/lock.h"
#include "utils/hsearch.h"

/* What the catalog says of a key. */
struct fl_indexed_key {
	struct fl_key_name name;
	bool unique;
};

/* Keys that are joined with each other. */
struct fl_domain {
	List *keys;    /* of struct fl_key_name */
	int64 binning; /* the id of the stored one, or 0 */
	struct fl_binning_origin origin;
};

/* A key of a table, in one of its domains. */
struct fl_planned_key {
	const struct fl_key_name *name;
	struct fl_domain *domain;
};

struct fl_planned_table {
	Oid table;
	List *keys;	 /* of struct fl_planned_key */
	bool was_joined; /* the planner has met it in a join */
	bool has_synopsis;
	struct fl_part summary;
	bool requested, to_build;
};

/* One call of flowloss.analyze(), or one transaction of the worker. */
struct fl_analysis {
	struct fl_store store;
	HTAB *indexed_keys; /* of struct fl_indexed_key: the leading columns of indexes */
	HTAB *tables;	    /* of struct fl_planned_table */
	List *domains;
	List *locked; /* OIDs */

	/* Called now and then during long work. It may sleep, or raise an error. */
	void (*pause)(const struct fl_analysis *analysis);
	double patience; /* seconds left to wait for locked tables */
};

/* analyze.c */

/* The lock by which analyses take turns. */
void fl_analysis_lock_tag(LOCKTAG *tag);

/* Returns false if there is no store, or if it or that lock is taken and `wait` is false. */
bool fl_analysis_begin(struct fl_analysis *analysis, bool wait);
void fl_analysis_end(struct fl_analysis *analysis);

/* Fills `tables` and `domains`. With `guess`, unlinked indexed columns are looked at anew. */
void fl_analysis_plan(struct fl_analysis *analysis, bool guess);

/* Builds the requested tables, and those that must keep in step. Returns how many it built. */
int fl_analysis_run(struct fl_analysis *analysis);

/* Whether a table's synopsis has the keys and binnings that a new one would. */
bool fl_has_planned_keys(const struct fl_planned_table *table, const struct fl_summary *summary);

struct fl_planned_table *fl_planned_table(const struct fl_analysis *analysis, Oid table);

/* links.c */

HTAB *fl_make_hash(const char *name, Size key_size, Size entry_size);
HTAB *fl_find_indexed_keys(void);
bool fl_key_is_unique(const struct fl_analysis *analysis, const struct fl_key_name *key);

/* A list of struct fl_link, the most trusted first. It is also stored, for later analyses. */
List *fl_gather_links(struct fl_analysis *analysis, bool guess);

struct fl_link *fl_make_link(const struct fl_key_name *left, const struct fl_key_name *right,
			     enum fl_link_origin origin);

/* guess.c: links that the indexes and their values suggest, beyond those `known`. */
List *fl_guess_links(struct fl_analysis *analysis, const List *known);

/* domains.c: fills `tables` and `domains`, and finds each domain's stored binning. */
void fl_plan_domains(struct fl_analysis *analysis, const List *links);

/* bins.c */

/* Whether the domain's keys or their rows have changed much since its binning was made. */
bool fl_binning_is_outdated(const struct fl_domain *domain);

/* Makes and stores a new binning. Returns false, and keeps the old, if no table could be read. */
bool fl_rebin(struct fl_analysis *analysis, struct fl_domain *domain);

/* build.c: returns false if the table could not be read. */
bool fl_build_synopsis(struct fl_analysis *analysis, const struct fl_planned_table *planned);

/* columns.c */

/* Wider values are not sampled, and filters on them are estimated from the other rows. */
enum { FL_MAX_VALUE_BYTES = 512 };

/* One column of the sampled rows. */
struct fl_column_values {
	const FormData_pg_attribute *attribute;
	Datum *values;
	uint16 *codes; /* FL_CODE_NULL, FL_CODE_WIDE, or else 0 */
};

bool fl_column_can_be_sampled(const FormData_pg_attribute *attribute);

/* Sets one row from `value`, which is copied. */
void fl_column_set(struct fl_column_values *column, size_t row, Datum value, bool is_null);

/* Fills `parts`, by column, within `budget` bytes in all. A column that is left out gets none. */
void fl_encode_columns(const struct fl_column_values *columns, int count,
		       const struct fl_summary *summary, size_t budget, struct fl_part *parts);

/* scan.c */

/* A table with its partitions or children, locked against DDL. */
struct fl_open_table {
	Relation relation;
	List *sources; /* the Relations that hold rows, in order of OID */
};

/* One of those sources, being read. */
struct fl_scan {
	struct fl_analysis *analysis;
	Relation source;
	TableScanDesc scan;
	TupleTableSlot *row;
	AttrNumber *numbers;   /* the source's number for each column of the table, from index 1 */
	MemoryContext scratch; /* for what one row needs; emptied now and then */
	uint64 count;
};

/* Why a table can have no synopsis, or NULL. It says nothing of privileges. */
const char *fl_unfit_table(Oid table);

/* Whether it can have one, and the current user may build it. */
bool fl_can_analyze(Oid table);

/* Returns false if the table stays locked, is gone, or has a partition that we cannot read. Closing
 * may keep the locks until the transaction ends. */
bool fl_open_table(struct fl_analysis *analysis, Oid table, struct fl_open_table *open);
void fl_close_table(struct fl_analysis *analysis, struct fl_open_table *open, bool keep_locks);

void fl_scan_begin(struct fl_scan *scan, struct fl_analysis *analysis,
		   const struct fl_open_table *table, Relation source, Snapshot snapshot);
/* These fill `row`. The first two read all rows, or those of one page. */
bool fl_scan_next(struct fl_scan *scan);
bool fl_scan_next_in_page(struct fl_scan *scan, Snapshot snapshot, BlockNumber page, bool is_first);
bool fl_scan_fetch(struct fl_scan *scan, Snapshot snapshot, ItemPointer place);
void fl_scan_end(struct fl_scan *scan);

/* keys.c */

/* Reads a key as one number: an integer as itself, anything else as a hash. */
struct fl_key_reader {
	int width;
	bool ordered; /* it is an integer or a date */
	struct fl_key_column {
		AttrNumber number;
		int16 integer_bytes; /* 0 if it is hashed */
		Oid type, collation;
		FmgrInfo hash;
	} columns[FL_MAX_KEY_COLUMNS];
};

/* Two columns can be linked if this is the same for both. InvalidOid if one can be in no key. */
Oid fl_key_family(Oid table, AttrNumber column);

bool fl_key_reader_init(struct fl_key_reader *reader, const struct fl_key_name *key);

/* Returns false if any of the key's columns is NULL in the scan's row. */
bool fl_key_read(struct fl_key_reader *reader, const struct fl_scan *scan, int64 *value);

#endif
