#include "extension/analyze/history.h"

#include "storage/ipc.h"
#include "storage/lwlock.h"
#include "storage/shmem.h"
#include "utils/hsearch.h"
#include "utils/syscache.h"

#include "extension/store/store.h"

enum { MAX_LINKS = 16384, MAX_DATABASES = 1024, KNOWN_BLOCKS = 1024 };

static const char TRANCHE[] = "flowloss";

struct shared_link {
	Oid database;
	struct fl_link link;
};

struct shared {
	LWLock *lock;
	Oid databases[MAX_DATABASES];
};

static struct shared *shared;
static HTAB *shared_links, *own_links;

/* Hashes of recorded blocks, each in the place that its low bits give. Forgetting one is harmless.
 */
static uint64 known_blocks[KNOWN_BLOCKS];

static shmem_request_hook_type next_request;
static shmem_startup_hook_type next_startup;

static void request_memory(void)
{
	if (next_request)
		next_request();
	RequestAddinShmemSpace(MAXALIGN(sizeof(struct shared)) +
			       hash_estimate_size(MAX_LINKS, sizeof(struct shared_link)));
	RequestNamedLWLockTranche(TRANCHE, 1);
}

static void attach_memory(void)
{
	HASHCTL options = { .keysize = sizeof(struct shared_link),
			    .entrysize = sizeof(struct shared_link) };
	bool found;

	if (next_startup)
		next_startup();
	LWLockAcquire(AddinShmemInitLock, LW_EXCLUSIVE);
	shared = ShmemInitStruct("flowloss", sizeof(*shared), &found);
	if (!found)
		*shared = (struct shared){ .lock = &GetNamedLWLockTranche(TRANCHE)->lock };
	shared_links = ShmemInitHash("flowloss joins", MAX_LINKS, MAX_LINKS, &options,
				     HASH_ELEM | HASH_BLOBS | HASH_FIXED_SIZE);
	LWLockRelease(AddinShmemInitLock);
}

void fl_history_share(void)
{
	next_request = shmem_request_hook;
	shmem_request_hook = request_memory;
	next_startup = shmem_startup_hook;
	shmem_startup_hook = attach_memory;
}

/* A block is recorded anew once the extension has been created, since only then is it shared. */
static uint64 with_store(uint64 hash)
{
	return (hash + (shared ? fl_own_table("synopsis") : 0)) | UINT64CONST(1) << 63;
}

bool fl_history_knows(uint64 hash)
{
	return known_blocks[hash % KNOWN_BLOCKS] == with_store(hash);
}

/* The caller holds the lock. */
static void add_database(void)
{
	Oid *free_place = NULL;

	for (Oid *place = shared->databases; place < shared->databases + MAX_DATABASES; place++) {
		if (*place == MyDatabaseId)
			return;
		if (!free_place && !OidIsValid(*place))
			free_place = place;
	}
	if (free_place)
		*free_place = MyDatabaseId;
}

static bool share_links(const List *links)
{
	ListCell *cell;

	if (!shared || !OidIsValid(fl_own_table("synopsis")))
		return true;
	if (!LWLockConditionalAcquire(shared->lock, LW_EXCLUSIVE))
		return false;
	foreach(cell, links) {
		const struct shared_link link = { MyDatabaseId, *(struct fl_link *)lfirst(cell) };

		hash_search(shared_links, &link, HASH_ENTER_NULL, NULL);
	}
	add_database();
	LWLockRelease(shared->lock);
	return true;
}

void fl_history_record(uint64 hash, const List *links)
{
	ListCell *cell;

	if (!own_links) {
		HASHCTL options = { .keysize = sizeof(struct fl_link),
				    .entrysize = sizeof(struct fl_link) };

		own_links = hash_create("flowloss joins", 32, &options, HASH_ELEM | HASH_BLOBS);
	}
	foreach(cell, links)
		if (hash_get_num_entries(own_links) < MAX_LINKS)
			hash_search(own_links, lfirst(cell), HASH_ENTER, NULL);
	if (share_links(links))
		known_blocks[hash % KNOWN_BLOCKS] = with_store(hash);
}

static List *add_copy(List *links, const struct fl_link *link)
{
	return lappend(links, memcpy(palloc(sizeof(*link)), link, sizeof(*link)));
}

static bool is_dropped(const struct fl_link *link)
{
	return !SearchSysCacheExists1(RELOID, ObjectIdGetDatum(link->left.table)) ||
	       !SearchSysCacheExists1(RELOID, ObjectIdGetDatum(link->right.table));
}

/* Makes room. The catalog must not be read under the lock. */
static void forget_dropped(const List *links)
{
	ListCell *cell;

	foreach(cell, links) {
		const struct shared_link link = { MyDatabaseId, *(struct fl_link *)lfirst(cell) };

		if (!is_dropped(&link.link))
			continue;
		LWLockAcquire(shared->lock, LW_EXCLUSIVE);
		hash_search(shared_links, &link, HASH_REMOVE, NULL);
		LWLockRelease(shared->lock);
	}
}

List *fl_history_links(void)
{
	HASH_SEQ_STATUS position;
	List *links = NIL;

	if (shared) {
		LWLockAcquire(shared->lock, LW_SHARED);
		hash_seq_init(&position, shared_links);
		for (const struct shared_link *link; (link = hash_seq_search(&position));)
			if (link->database == MyDatabaseId)
				links = add_copy(links, &link->link);
		LWLockRelease(shared->lock);
		/* A table that seems dropped may be one whose creation is not yet committed. */
		if (hash_get_num_entries(shared_links) > MAX_LINKS / 2)
			forget_dropped(links);
	}
	if (own_links) {
		hash_seq_init(&position, own_links);
		for (const struct fl_link *link; (link = hash_seq_search(&position));)
			links = add_copy(links, link);
	}
	return links;
}

void fl_history_note_database(void)
{
	if (!shared)
		return;
	LWLockAcquire(shared->lock, LW_EXCLUSIVE);
	add_database();
	LWLockRelease(shared->lock);
}

List *fl_history_databases(void)
{
	List *databases = NIL;

	LWLockAcquire(shared->lock, LW_SHARED);
	for (int i = 0; i < MAX_DATABASES; i++)
		if (OidIsValid(shared->databases[i]))
			databases = lappend_oid(databases, shared->databases[i]);
	LWLockRelease(shared->lock);
	return databases;
}

void fl_history_forget_database(Oid database)
{
	HASH_SEQ_STATUS position;

	LWLockAcquire(shared->lock, LW_EXCLUSIVE);
	for (int i = 0; i < MAX_DATABASES; i++)
		if (shared->databases[i] == database)
			shared->databases[i] = InvalidOid;
	hash_seq_init(&position, shared_links);
	for (const struct shared_link *link; (link = hash_seq_search(&position));)
		if (link->database == database)
			hash_search(shared_links, link, HASH_REMOVE, NULL);
	LWLockRelease(shared->lock);
}
