/* Guesses the joins of a schema that declares no foreign keys, and that no query has used yet.
 *
 * An indexed column may refer to a unique key that holds its values. We try a few values of each
 * column against every unique key. Small integers are in many keys, so names decide where they can:
 * "owner_user_id" likely refers to "users". Failing that, the column should span most of the key's
 * range, and the best two such keys are both kept as possible. */
#include "extension/analyze/analyze.h"

#include <ctype.h>

#include "common/string.h"
#include "storage/bufmgr.h"
#include "utils/lsyscache.h"
#include "utils/rls.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

enum { PROBED_PAGES = 24, PROBES_A_PAGE = 4, MAX_PROBES = PROBED_PAGES * PROBES_A_PAGE };
enum { KEPT_GUESSES = 2, SAME_NAME = 1000, MAX_PAIRS_A_TABLE = 3 };

/* The share of a column's values that a key must hold, with and without a name that agrees. */
static const double HELD_IF_NAMED = 0.5, HELD_OTHERWISE = 0.9;
static const double LEAST_SPAN = 0.3;

struct probe {
	int64 value;
	const struct column *last_seen_in;
};

struct guess {
	const struct column *target;
	int name_score;
	double fit;
};

struct column {
	struct fl_key_name key;
	bool unique, may_refer;
	Oid family, owner;
	const char *name, *table_stem;
	struct probe *probes[MAX_PROBES];
	int probe_count;
	int64 least, most;
	struct guess guesses[KEPT_GUESSES];
};

/* Lower case, without punctuation. */
static char *plain_name(char *name)
{
	size_t length = 0;

	for (const char *at = name; *at; at++)
		if (isalnum((unsigned char)*at) || IS_HIGHBIT_SET(*at))
			name[length++] = (char)pg_ascii_tolower((unsigned char)*at);
	name[length] = '\0';
	return name;
}

/* What a table's name shares with its English singular: "user", "categor", "addres". */
static const char *stem_of(char *name)
{
	static const char *const endings[] = { "ies", "ses", "xes", "hes", "s" };
	const size_t length = strlen(name);

	for (size_t i = 0; i < lengthof(endings); i++) {
		const size_t cut = strlen(endings[i]);

		if (length >= cut + 3 && strcmp(name + length - cut, endings[i]) == 0) {
			name[length - cut] = '\0';
			break;
		}
	}
	return name;
}

static int name_score(const struct column *column, const struct column *target)
{
	if (strlen(column->name) > 2 && strcmp(column->name, target->name) == 0)
		return SAME_NAME;
	if (strlen(target->table_stem) >= 3 && strstr(column->name, target->table_stem))
		return (int)strlen(target->table_stem);
	return 0;
}

static int by_key(const ListCell *left, const ListCell *right)
{
	const struct fl_key_name *a = lfirst(left), *b = lfirst(right);

	return a->table != b->table ? (a->table < b->table ? -1 : 1)
				    : a->columns[0] - b->columns[0];
}

/* The keys that are known to be joined with a unique key, each with that key. */
static HTAB *known_references(const struct fl_analysis *analysis, const List *links)
{
	HTAB *references = fl_make_hash("flowloss references", sizeof(struct fl_key_name),
					sizeof(struct fl_link));
	ListCell *cell;

	foreach(cell, links) {
		const struct fl_link *link = lfirst(cell);
		const bool is_reversed = !fl_key_is_unique(analysis, &link->right);
		const struct fl_key_name *from = is_reversed ? &link->right : &link->left;
		const struct fl_key_name *to = is_reversed ? &link->left : &link->right;
		bool found;

		if (link->origin == FL_LINK_POSSIBLE || !fl_key_is_unique(analysis, to))
			continue;

		struct fl_link *reference = hash_search(references, from, HASH_ENTER, &found);

		if (!found)
			reference->right = *to;
	}
	return references;
}

static Oid owner_of(Oid table)
{
	HeapTuple row = SearchSysCache1(RELOID, ObjectIdGetDatum(table));
	const Oid owner = row ? ((Form_pg_class)GETSTRUCT(row))->relowner : InvalidOid;

	if (row)
		ReleaseSysCache(row);
	return owner;
}

/* A link makes each table's sample favour the values of the other. So no table is linked by a guess
 * to one whose values its owner has no right to know. */
static bool owner_may_read(const struct column *column, const struct column *other)
{
	bool is_missing = false;

	return column->owner == other->owner ||
	       (pg_class_aclcheck_ext(other->key.table, column->owner, ACL_SELECT, &is_missing) ==
			ACLCHECK_OK &&
		check_enable_rls(other->key.table, column->owner, true) != RLS_ENABLED);
}

static List *list_columns(const struct fl_analysis *analysis, HTAB *references)
{
	HASH_SEQ_STATUS position;
	List *columns = NIL;

	hash_seq_init(&position, analysis->indexed_keys);
	for (const struct fl_indexed_key *key; (key = hash_seq_search(&position));) {
		char *name = get_attname(key->name.table, key->name.columns[0], true);
		char *table = get_rel_name(key->name.table);
		const Oid family = fl_key_family(key->name.table, key->name.columns[0]);

		if (!name || !table || !OidIsValid(family) || !fl_can_analyze(key->name.table) ||
		    get_rel_relispartition(key->name.table))
			continue;

		struct column *column = palloc(sizeof(*column));

		*column = (struct column){ key->name,
					   key->unique,
					   .family = family,
					   .owner = owner_of(key->name.table),
					   .name = plain_name(name),
					   .table_stem = stem_of(plain_name(table)),
					   .least = PG_INT64_MAX,
					   .most = PG_INT64_MIN };
		/* A table's own id refers to nothing. */
		column->may_refer = !hash_search(references, &key->name, HASH_FIND, NULL) &&
				    (!key->unique || (strlen(column->name) > 2 &&
						      !strstr(column->name, column->table_stem)));
		columns = lappend(columns, column);
	}
	list_sort(columns, by_key);
	return columns;
}

static void add_probe(struct column *column, HTAB *probes, int64 value)
{
	bool found;
	struct probe *probe = hash_search(probes, &value, HASH_ENTER, &found);

	if (!found)
		probe->last_seen_in = NULL;
	column->probes[column->probe_count++] = probe;
	column->least = Min(column->least, value);
	column->most = Max(column->most, value);
}

/* Takes a few values from pages all over the table. */
static void take_probes(struct fl_analysis *analysis, struct column *column, HTAB *probes,
			Snapshot snapshot)
{
	struct fl_open_table table;
	struct fl_key_reader reader;
	struct fl_scan scan;
	int64 value;

	if (!fl_open_table(analysis, column->key.table, &table))
		return;

	const int sources =
		fl_key_reader_init(&reader, &column->key) ? list_length(table.sources) : 0;

	for (int turn = 0; turn < PROBED_PAGES && sources > 0; turn++) {
		const double place = (turn + 0.5) / PROBED_PAGES * sources;
		Relation source = list_nth(table.sources, (int)place);
		const BlockNumber page =
			(BlockNumber)((place - (int)place) * RelationGetNumberOfBlocks(source));

		fl_scan_begin(&scan, analysis, &table, source, NULL);
		/* Each turn takes other rows, since a small table has one page for all. */
		for (int row = 0, taken = 0;
		     taken < PROBES_A_PAGE && fl_scan_next_in_page(&scan, snapshot, page, row == 0);
		     row++) {
			if ((row == 0 || (row + turn) % 7 == 0) &&
			    fl_key_read(&reader, &scan, &value)) {
				add_probe(column, probes, value);
				taken++;
			}
		}
		fl_scan_end(&scan);
	}
	fl_close_table(analysis, &table, false);
}

/* Marks the probes that the unique key `target` holds, and finds its range. */
static void mark_probes(struct fl_analysis *analysis, struct column *target, HTAB *probes,
			Snapshot snapshot)
{
	struct fl_open_table table;
	struct fl_key_reader reader;
	struct fl_scan scan;
	ListCell *cell;
	int64 value;

	if (!fl_open_table(analysis, target->key.table, &table))
		return;
	foreach(cell, fl_key_reader_init(&reader, &target->key) ? table.sources : NIL) {
		fl_scan_begin(&scan, analysis, &table, lfirst(cell), snapshot);
		while (fl_scan_next(&scan)) {
			if (!fl_key_read(&reader, &scan, &value))
				continue;

			struct probe *probe = hash_search(probes, &value, HASH_FIND, NULL);

			if (probe)
				probe->last_seen_in = target;
			target->least = Min(target->least, value);
			target->most = Max(target->most, value);
		}
		fl_scan_end(&scan);
	}
	fl_close_table(analysis, &table, false);
}

static bool could_refer(const struct column *column, const struct column *target)
{
	return column != target && column->probe_count > 0 && column->family == target->family &&
	       (!column->unique || name_score(column, target) > 0) &&
	       owner_may_read(column, target) && owner_may_read(target, column);
}

static bool is_better(struct guess a, struct guess b)
{
	return !b.target ||
	       (a.name_score != b.name_score ? a.name_score > b.name_score : a.fit > b.fit);
}

static void consider(struct column *column, const struct column *target)
{
	struct guess guess = { target, name_score(column, target), 0 };
	double held = 0, span = 1;

	for (int i = 0; i < column->probe_count; i++)
		held += column->probes[i]->last_seen_in == target;
	held /= column->probe_count;
	if (column->family == INT8OID)
		span = ((double)column->most - (double)column->least + 1) /
		       ((double)target->most - (double)target->least + 1);
	if (guess.name_score > 0 ? held < HELD_IF_NAMED
				 : held < HELD_OTHERWISE || span < LEAST_SPAN)
		return;
	guess.fit = held * Min(span, 1);
	for (int i = 0; i < KEPT_GUESSES && guess.target; i++) {
		if (is_better(guess, column->guesses[i])) {
			const struct guess displaced = column->guesses[i];

			column->guesses[i] = guess;
			guess = displaced;
		}
	}
}

static List *add_guesses(List *links, const struct column *column)
{
	const struct guess *best = column->guesses;

	if (best->target && (best->name_score > 0 || column->family != INT8OID))
		return lappend(links,
			       fl_make_link(&column->key, &best->target->key, FL_LINK_LIKELY));
	for (int i = 0; i < KEPT_GUESSES && best[i].target; i++)
		links = lappend(links,
				fl_make_link(&column->key, &best[i].target->key, FL_LINK_POSSIBLE));
	return links;
}

/* Columns of one name that refer to nothing, such as a tenant's id, may be joined with each other.
 */
static List *add_namesakes(List *links, List *columns)
{
	for (int i = 0; i < list_length(columns); i++) {
		const struct column *column = list_nth(columns, i);

		if (column->unique || column->guesses[0].name_score > 0 ||
		    column->probe_count == 0 || !pg_str_endswith(column->name, "id"))
			continue;
		for (int j = 0; j < i; j++) {
			const struct column *other = list_nth(columns, j);

			if (other->probe_count > 0 && other->guesses[0].name_score == 0 &&
			    other->family == column->family &&
			    name_score(column, other) == SAME_NAME &&
			    owner_may_read(column, other) && owner_may_read(other, column) &&
			    other->least <= column->most && column->least <= other->most) {
				links = lappend(links, fl_make_link(&column->key, &other->key,
								    FL_LINK_LIKELY));
				break;
			}
		}
	}
	return links;
}

static List *guess_references(struct fl_analysis *analysis, List *columns)
{
	HTAB *probes = fl_make_hash("flowloss probes", sizeof(int64), sizeof(struct probe));
	Snapshot snapshot = RegisterSnapshot(GetLatestSnapshot());
	ListCell *cell, *other;
	List *links = NIL;

	foreach(cell, columns)
		if (((struct column *)lfirst(cell))->may_refer)
			take_probes(analysis, lfirst(cell), probes, snapshot);
	foreach(cell, columns) {
		struct column *target = lfirst(cell);
		bool is_marked = false;

		foreach(other, target->unique ? columns : NIL) {
			if (!could_refer(lfirst(other), target))
				continue;
			if (!is_marked)
				mark_probes(analysis, target, probes, snapshot);
			is_marked = true;
			consider(lfirst(other), target);
		}
	}
	UnregisterSnapshot(snapshot);
	foreach(cell, columns)
		links = add_guesses(links, lfirst(cell));
	return add_namesakes(links, columns);
}

/* The first table that was seen to refer to both of two keys. */
struct pair {
	struct fl_key_name targets[2];
	struct fl_key_name key;
};

static List *add_pair(List *links, HTAB *pairs, const struct fl_link *a, const struct fl_link *b)
{
	if (memcmp(&a->right, &b->right, sizeof(a->right)) > 0)
		return add_pair(links, pairs, b, a);

	const struct fl_key_name targets[2] = { a->right, b->right };
	const struct fl_key_name key = { a->left.table,
					 { a->left.columns[0], b->left.columns[0] } };
	bool found;
	struct pair *pair = hash_search(pairs, targets, HASH_ENTER, &found);

	if (!found)
		pair->key = key;
	return found && pair->key.table != key.table
		       ? lappend(links, fl_make_link(&key, &pair->key, FL_LINK_LIKELY))
		       : links;
}

/* Two tables that refer to the same two keys are often joined on both, as laps and results are on
 * the race and the driver. */
static List *guess_pairs(HTAB *references)
{
	HTAB *pairs =
		fl_make_hash("flowloss pairs", 2 * sizeof(struct fl_key_name), sizeof(struct pair));
	List *sorted = NIL, *links = NIL;
	HASH_SEQ_STATUS position;
	int added = 0;

	hash_seq_init(&position, references);
	for (struct fl_link *reference; (reference = hash_seq_search(&position));)
		if (fl_key_width(&reference->left) == 1 && fl_can_analyze(reference->left.table))
			sorted = lappend(sorted, reference);
	list_sort(sorted, by_key);
	for (int i = 0; i < list_length(sorted); i++) {
		const struct fl_link *a = list_nth(sorted, i);

		if (i > 0 &&
		    ((struct fl_link *)list_nth(sorted, i - 1))->left.table != a->left.table)
			added = 0;
		for (int j = i + 1; j < list_length(sorted) && added < MAX_PAIRS_A_TABLE; j++) {
			const struct fl_link *b = list_nth(sorted, j);
			const int before = list_length(links);

			if (b->left.table != a->left.table)
				break;
			if (memcmp(&a->right, &b->right, sizeof(a->right)) != 0)
				links = add_pair(links, pairs, a, b);
			added += list_length(links) - before;
		}
	}
	return links;
}

List *fl_guess_links(struct fl_analysis *analysis, const List *known)
{
	List *links = guess_references(analysis,
				       list_columns(analysis, known_references(analysis, known)));

	return list_concat(links,
			   guess_pairs(known_references(analysis, list_concat_copy(known, links))));
}
