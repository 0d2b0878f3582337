/* Groups linked keys into domains, by union-find.
 *
 * A wrong guess must not merge two true domains. So a likely link joins two groups only if that
 * leaves one unique key between them, and a merely possible link joins none: it adds a second
 * binning of the key instead. */
#include "extension/analyze/analyze.h"

struct node {
	struct fl_key_name name;
	struct node *parent; /* NULL at the head of a group */
	int size;	     /* of the group, at its head */
	bool has_unique;     /* likewise */
	struct fl_domain *domain;
};

struct grouping {
	struct fl_analysis *analysis;
	HTAB *by_name;
	List *nodes;
	HTAB *tables; /* of struct table_keys */
};

struct table_keys {
	Oid table;
	List *nodes;
};

static struct node *head_of(struct node *node)
{
	while (node->parent)
		node = node->parent;
	return node;
}

static struct table_keys *keys_of(const struct grouping *grouping, Oid table)
{
	bool found;
	struct table_keys *keys = hash_search(grouping->tables, &table, HASH_ENTER, &found);

	if (!found)
		keys->nodes = NIL;
	return keys;
}

static struct node *node_of(struct grouping *grouping, const struct fl_key_name *name)
{
	bool found;
	struct node *node = hash_search(grouping->by_name, name, HASH_ENTER, &found);

	if (!found) {
		struct table_keys *keys = keys_of(grouping, name->table);

		*node = (struct node){ *name, NULL, 1, fl_key_is_unique(grouping->analysis, name),
				       NULL };
		grouping->nodes = lappend(grouping->nodes, node);
		keys->nodes = lappend(keys->nodes, node);
	}
	return node;
}

/* If `key` is known with its columns in another order, puts it and its `partner` in that order. */
static bool follow_known_order(const struct grouping *grouping, struct fl_key_name *key,
			       struct fl_key_name *partner)
{
	const int width = fl_key_width(key);
	ListCell *cell;

	foreach(cell, keys_of(grouping, key->table)->nodes) {
		const struct fl_key_name *known = lfirst(cell);
		struct fl_key_name reordered = { partner->table };

		for (int i = 0; i < width; i++)
			for (int j = 0; j < width; j++)
				if (known->columns[i] == key->columns[j])
					reordered.columns[i] = partner->columns[j];
		if (fl_key_width(known) == width && fl_key_width(&reordered) == width) {
			*key = *known;
			*partner = reordered;
			return true;
		}
	}
	return false;
}

static void join_groups(struct grouping *grouping, struct fl_link link)
{
	if (!follow_known_order(grouping, &link.left, &link.right))
		follow_known_order(grouping, &link.right, &link.left);

	struct node *left = node_of(grouping, &link.left);
	struct node *a = head_of(left), *b = head_of(node_of(grouping, &link.right));

	if (a == b ||
	    (link.origin == FL_LINK_LIKELY && a->has_unique && b->has_unique && a->size > 1))
		return;

	struct node *larger = a->size > b->size ? a : b, *smaller = larger == a ? b : a;

	smaller->parent = larger;
	larger->size += smaller->size;
	larger->has_unique |= smaller->has_unique;
}

struct fl_planned_table *fl_planned_table(const struct fl_analysis *analysis, Oid table)
{
	bool found;
	struct fl_planned_table *planned =
		hash_search(analysis->tables, &table, HASH_ENTER, &found);

	if (!found)
		*planned = (struct fl_planned_table){ .table = table };
	return planned;
}

static void add_key(struct fl_analysis *analysis, struct node *head, struct fl_key_name *name)
{
	struct fl_planned_table *table = fl_planned_table(analysis, name->table);
	struct fl_planned_key *key = palloc(sizeof(*key));

	if (list_length(table->keys) == FL_MAX_KEYS)
		return;
	if (!head->domain) {
		head->domain = palloc0(sizeof(*head->domain));
		analysis->domains = lappend(analysis->domains, head->domain);
	}
	*key = (struct fl_planned_key){ name, head->domain };
	head->domain->keys = lappend(head->domain->keys, name);
	table->keys = lappend(table->keys, key);
}

static void add_possible_link(struct grouping *grouping, const struct fl_link *link)
{
	struct node *key = hash_search(grouping->by_name, &link->left, HASH_FIND, NULL);
	struct node *target = node_of(grouping, &link->right);

	if (key && head_of(key)->has_unique)
		return;
	if (!head_of(target)->domain)
		add_key(grouping->analysis, target, &target->name);
	add_key(grouping->analysis, head_of(target), unconstify(struct fl_key_name *, &link->left));
}

/* How many keys of a stored binning are in `domain`. */
static int shared_keys(const struct fl_analysis *analysis, const struct fl_binning_origin *origin,
		       const struct fl_domain *domain)
{
	int count = 0;
	ListCell *cell;

	for (size_t i = 0; i < origin->head.key_count; i++) {
		foreach(cell, fl_planned_table(analysis, origin->keys[i].table)->keys) {
			const struct fl_planned_key *key = lfirst(cell);

			count += key->domain == domain &&
				 memcmp(key->name, &origin->keys[i], sizeof(*key->name)) == 0;
		}
	}
	return count;
}

/* Offers a stored binning to the domain that has most of its keys. Returns the id of the binning
 * that is left without a domain, or 0. */
static int64 adopt_binning(struct fl_analysis *analysis, const struct fl_owned_part *stored)
{
	struct fl_binning_origin origin;
	struct fl_domain *best = NULL;
	List *tried = NIL;
	ListCell *cell;
	int most = 0;

	if (!fl_origin_read(&origin, stored->part, NULL))
		return stored->owner;
	for (size_t i = 0; i < origin.head.key_count && most < (int)origin.head.key_count; i++) {
		foreach(cell, fl_planned_table(analysis, origin.keys[i].table)->keys) {
			struct fl_domain *domain = ((struct fl_planned_key *)lfirst(cell))->domain;

			if (list_member_ptr(tried, domain))
				continue;
			tried = lappend(tried, domain);

			const int count = shared_keys(analysis, &origin, domain);

			if (count > most &&
			    (domain->binning == 0 ||
			     count > shared_keys(analysis, &domain->origin, domain))) {
				most = count;
				best = domain;
			}
		}
	}
	if (!best)
		return stored->owner;

	const int64 displaced = best->binning;

	best->binning = stored->owner;
	best->origin = origin;
	return displaced;
}

void fl_plan_domains(struct fl_analysis *analysis, const List *links)
{
	struct grouping grouping = {
		analysis,
		fl_make_hash("flowloss keys", sizeof(struct fl_key_name), sizeof(struct node)),
		NIL,
		fl_make_hash("flowloss keys by table", sizeof(Oid), sizeof(struct table_keys)),
	};
	ListCell *cell;

	foreach(cell, links) {
		const struct fl_link *link = lfirst(cell);

		if (link->origin != FL_LINK_POSSIBLE)
			join_groups(&grouping, *link);
		if (link->origin == FL_LINK_PLANNED) {
			fl_planned_table(analysis, link->left.table)->was_joined = true;
			fl_planned_table(analysis, link->right.table)->was_joined = true;
		}
	}
	foreach(cell, grouping.nodes)
		add_key(analysis, head_of(lfirst(cell)), lfirst(cell));
	foreach(cell, links)
		if (((struct fl_link *)lfirst(cell))->origin == FL_LINK_POSSIBLE)
			add_possible_link(&grouping, lfirst(cell));
	foreach(cell, fl_store_read_all(&analysis->store, FL_PART_ORIGIN)) {
		const int64 unused = adopt_binning(analysis, lfirst(cell));

		if (unused != 0)
			fl_store_remove(&analysis->store, unused, FL_ALL_PARTS);
	}
}
