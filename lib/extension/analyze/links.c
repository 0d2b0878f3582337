/* Links come from foreign keys, from the joins that the planner has met, and from guesses. The last
 * two are stored, so that they outlast the session and the server. */
#include "extension/analyze/analyze.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_index.h"

#include "extension/analyze/history.h"

HTAB *fl_make_hash(const char *name, Size key_size, Size entry_size)
{
	HASHCTL options = { .keysize = key_size,
			    .entrysize = entry_size,
			    .hcxt = CurrentMemoryContext };

	return hash_create(name, 64, &options, HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
}

struct fl_link *fl_make_link(const struct fl_key_name *left, const struct fl_key_name *right,
			     enum fl_link_origin origin)
{
	struct fl_link *link = palloc(sizeof(*link));

	*link = (struct fl_link){ *left, *right, origin };
	return link;
}

static void note_index(HTAB *keys, HeapTuple row)
{
	const FormData_pg_index *index = (Form_pg_index)GETSTRUCT(row);
	const struct fl_key_name name = { index->indrelid, { index->indkey.values[0] } };
	bool found;

	if (index->indrelid < FirstNormalObjectId || !index->indisvalid || name.columns[0] <= 0)
		return;

	struct fl_indexed_key *key = hash_search(keys, &name, HASH_ENTER, &found);

	key->unique = (found && key->unique) || (index->indisunique && index->indnkeyatts == 1 &&
						 heap_attisnull(row, Anum_pg_index_indpred, NULL));
}

HTAB *fl_find_indexed_keys(void)
{
	HTAB *keys = fl_make_hash("flowloss indexed keys", sizeof(struct fl_key_name),
				  sizeof(struct fl_indexed_key));
	Relation indexes = table_open(IndexRelationId, AccessShareLock);
	SysScanDesc scan = systable_beginscan(indexes, InvalidOid, false, NULL, 0, NULL);

	for (HeapTuple row; (row = systable_getnext(scan));)
		note_index(keys, row);
	systable_endscan(scan);
	table_close(indexes, AccessShareLock);
	return keys;
}

bool fl_key_is_unique(const struct fl_analysis *analysis, const struct fl_key_name *key)
{
	const struct fl_indexed_key *indexed =
		hash_search(analysis->indexed_keys, key, HASH_FIND, NULL);

	return indexed && indexed->unique;
}

/* A foreign key of several columns also links each of them alone. */
static List *add_foreign_key(List *links, HeapTuple row)
{
	const FormData_pg_constraint *constraint = (Form_pg_constraint)GETSTRUCT(row);
	struct fl_key_name left = { constraint->conrelid }, right = { constraint->confrelid };
	AttrNumber from[INDEX_MAX_KEYS], to[INDEX_MAX_KEYS];
	int width;

	if (constraint->contype != CONSTRAINT_FOREIGN || OidIsValid(constraint->conparentid))
		return links;
	DeconstructFkConstraintRow(row, &width, from, to, NULL, NULL, NULL, NULL, NULL);
	for (int i = 0; i < width; i++) {
		const struct fl_key_name a = { left.table, { from[i] } },
					 b = { right.table, { to[i] } };

		links = lappend(links, fl_make_link(&a, &b, FL_LINK_DECLARED));
	}
	if (width == 1 || width > FL_MAX_KEY_COLUMNS)
		return links;
	memcpy(left.columns, from, width * sizeof(*from));
	memcpy(right.columns, to, width * sizeof(*to));
	return lappend(links, fl_make_link(&left, &right, FL_LINK_DECLARED));
}

static List *declared_links(void)
{
	Relation constraints = table_open(ConstraintRelationId, AccessShareLock);
	SysScanDesc scan = systable_beginscan(constraints, InvalidOid, false, NULL, 0, NULL);
	List *links = NIL;

	for (HeapTuple row; (row = systable_getnext(scan));)
		links = add_foreign_key(links, row);
	systable_endscan(scan);
	table_close(constraints, AccessShareLock);
	return links;
}

static bool is_usable(const struct fl_link *link)
{
	if (fl_unfit_table(link->left.table) || fl_unfit_table(link->right.table))
		return false;
	for (int i = 0; i < fl_key_width(&link->left); i++) {
		const Oid family = fl_key_family(link->left.table, link->left.columns[i]);

		if (!OidIsValid(family) ||
		    family != fl_key_family(link->right.table, link->right.columns[i]))
			return false;
	}
	return true;
}

static int in_order_of_trust(const ListCell *left, const ListCell *right)
{
	const struct fl_link *a = lfirst(left), *b = lfirst(right);

	if (a->origin != b->origin)
		return a->origin < b->origin ? -1 : 1;
	if (fl_key_width(&a->left) != fl_key_width(&b->left))
		return fl_key_width(&a->left) - fl_key_width(&b->left);
	return memcmp(a, b, sizeof(*a));
}

/* Sorts them, and leaves out repeats and those whose tables or columns have changed. */
static List *tidy(List *links)
{
	List *kept = NIL;
	ListCell *cell;

	list_sort(links, in_order_of_trust);
	foreach(cell, links) {
		CHECK_FOR_INTERRUPTS();
		if ((!kept || memcmp(llast(kept), lfirst(cell), sizeof(struct fl_link)) != 0) &&
		    is_usable(lfirst(cell)))
			kept = lappend(kept, lfirst(cell));
	}
	return kept;
}

static List *add_stored_links(List *links, struct fl_part part, bool guesses_anew)
{
	struct fl_links stored;
	struct fl_error error;

	if (!part.bytes)
		return links;
	if (!fl_links_read(&stored, part, &error)) {
		fl_store_report_damage(FL_OWNER_DATABASE, &error);
		return links;
	}
	for (size_t i = 0; i < stored.count; i++) {
		const struct fl_link *link = &stored.links[i];

		if (!guesses_anew || link->origin == FL_LINK_PLANNED ||
		    !fl_can_analyze(link->left.table) || !fl_can_analyze(link->right.table))
			links = lappend(links,
					fl_make_link(&link->left, &link->right, link->origin));
	}
	return links;
}

static void store_links(const struct fl_store *store, const List *links, struct fl_part old)
{
	struct fl_link *kept = palloc((list_length(links) + 1) * sizeof(*kept));
	struct fl_links stored = { 0, kept };
	ListCell *cell;

	foreach(cell, links)
		if (((struct fl_link *)lfirst(cell))->origin != FL_LINK_DECLARED)
			kept[stored.count++] = *(struct fl_link *)lfirst(cell);

	const struct fl_part part = fl_links_write(&stored, &fl_palloc);

	if ((part.length != old.length || memcmp(part.bytes, old.bytes, part.length) != 0) &&
	    fl_store_remove(store, FL_OWNER_DATABASE, FL_PART_LINKS))
		fl_store_write(store, FL_OWNER_DATABASE, FL_PART_LINKS, part);
}

List *fl_gather_links(struct fl_analysis *analysis, bool guess)
{
	const struct fl_part stored =
		fl_store_read(&analysis->store, FL_OWNER_DATABASE, FL_PART_LINKS);
	List *links = tidy(
		add_stored_links(list_concat(declared_links(), fl_history_links()), stored, guess));

	if (guess)
		links = tidy(list_concat(links, fl_guess_links(analysis, links)));
	store_links(&analysis->store, links, stored);
	return links;
}
