/* The synopses that this backend has used lately, up to flowloss.cache_size.
 *
 * One is dropped when its table's relcache entry is invalidated. Building a synopsis does that, as
 * does any DDL on the table, and it also makes cached plans that read the table be planned again.
 */
#ifndef FL_STORE_CACHE_H
#define FL_STORE_CACHE_H

#include "extension/store/store.h"

#include "core/synopsis/join.h"

struct fl_synopsis {
	Oid table;
	struct fl_summary summary;
	struct fl_table_sample sample;
	struct fl_key_blend blends[FL_MAX_KEYS];
};

struct fl_sampled_column {
	struct fl_column column;
	int16 length; /* of its type */
	bool by_value;
};

void fl_cache_init(void);

/* Bracket all use of the cache. Nothing is freed in between, and brackets may nest. */
void fl_cache_enter(void);
void fl_cache_leave(void);

/* NULL if the table has no synopsis that can be read now. `problem` then says why. */
const struct fl_synopsis *fl_cache_synopsis(Oid table, const char **problem);

/* NULL if the column was not sampled, or was not of this type then. */
const struct fl_sampled_column *fl_cache_column(const struct fl_synopsis *synopsis,
						AttrNumber number, Oid type);

static inline Datum fl_sampled_value(const struct fl_sampled_column *sampled, uint32 code)
{
	return fetch_att(sampled->column.bytes + sampled->column.offsets[code], sampled->by_value,
			 sampled->length);
}

#endif
