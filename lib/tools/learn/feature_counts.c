#include "tools/learn/feature_counts.h"

#include <math.h>

/* A rarer constant would only let the network recognise single queries. */
enum { QUERIES_FOR_A_VALUE = 3, MOST_VALUES = 20000 };

struct fl_feature_count {
	enum fl_feature_role role;
	size_t queries, last_query;
	struct fl_scale extent;
};

bool fl_feature_counts_add(struct fl_feature_counts *counts,
			   const struct fl_description *description, const struct fl_scale *extents,
			   struct fl_error *error)
{
	counts->queries++;
	for (size_t i = 0; i < description->feature_count; i++) {
		const struct fl_feature *feature = &description->features[i];
		const size_t known = counts->names.count;
		const size_t index = fl_map_add_string(&counts->names, feature->name);

		if (index == known)
			counts->entries = fl_arena_grow(&counts->arena, counts->entries, known,
							sizeof(*counts->entries));
		if (index == FL_ABSENT || !counts->entries)
			return fl_fail_memory(error);
		struct fl_feature_count *entry = &counts->entries[index];
		if (index == known)
			*entry = (struct fl_feature_count){ .role = feature->role,
							    .extent = extents[i] };
		entry->queries += entry->last_query != counts->queries;
		entry->last_query = counts->queries;
		entry->extent.low = fmin(entry->extent.low, extents[i].low);
		entry->extent.high = fmax(entry->extent.high, extents[i].high);
	}
	return true;
}

static size_t count_values(const struct fl_feature_counts *counts, size_t queries)
{
	size_t count = 0;

	for (size_t i = 0; i < counts->names.count; i++)
		count += counts->entries[i].role == FL_ROLE_VALUE &&
			 counts->entries[i].queries >= queries;
	return count;
}

bool fl_feature_counts_choose(const struct fl_feature_counts *counts,
			      struct fl_vocabulary *vocabulary, struct fl_error *error)
{
	size_t queries = QUERIES_FOR_A_VALUE;

	while (count_values(counts, queries) > MOST_VALUES)
		queries += queries / 2;
	for (size_t i = 0; i < counts->names.count; i++) {
		const struct fl_feature_count *entry = &counts->entries[i];

		if ((entry->role != FL_ROLE_VALUE || entry->queries >= queries) &&
		    !fl_vocabulary_add(vocabulary, counts->names.keys[i].text, entry->extent,
				       error))
			return false;
	}
	return true;
}

void fl_feature_counts_free(struct fl_feature_counts *counts)
{
	fl_map_free(&counts->names);
	fl_arena_free(&counts->arena);
	*counts = (struct fl_feature_counts){ 0 };
}
