#include "tools/learn/census.h"

#include <math.h>

/* A rarer constant would only let the network recognise single queries. */
enum { QUERIES_FOR_A_VALUE = 3, MOST_VALUES = 20000 };

struct fl_census_entry {
	enum fl_feature_role role;
	size_t queries, last_query;
	struct fl_scale extent;
};

bool fl_census_count(struct fl_census *census, const struct fl_description *description,
		     const struct fl_scale *extents, struct fl_error *error)
{
	census->queries++;
	for (size_t i = 0; i < description->feature_count; i++) {
		const struct fl_feature *feature = &description->features[i];
		const size_t known = census->names.count;
		const size_t index = fl_map_add_string(&census->names, feature->name);

		if (index == known)
			census->entries = fl_arena_grow(&census->arena, census->entries, known,
							sizeof(*census->entries));
		if (index == FL_ABSENT || !census->entries)
			return fl_fail_memory(error);
		struct fl_census_entry *entry = &census->entries[index];
		if (index == known)
			*entry = (struct fl_census_entry){ .role = feature->role,
							   .extent = extents[i] };
		entry->queries += entry->last_query != census->queries;
		entry->last_query = census->queries;
		entry->extent.low = fmin(entry->extent.low, extents[i].low);
		entry->extent.high = fmax(entry->extent.high, extents[i].high);
	}
	return true;
}

static size_t count_values(const struct fl_census *census, size_t queries)
{
	size_t count = 0;

	for (size_t i = 0; i < census->names.count; i++)
		count += census->entries[i].role == FL_ROLE_VALUE &&
			 census->entries[i].queries >= queries;
	return count;
}

bool fl_census_choose(const struct fl_census *census, struct fl_vocabulary *vocabulary,
		      struct fl_error *error)
{
	size_t queries = QUERIES_FOR_A_VALUE;

	while (count_values(census, queries) > MOST_VALUES)
		queries += queries / 2;
	for (size_t i = 0; i < census->names.count; i++) {
		const struct fl_census_entry *entry = &census->entries[i];

		if ((entry->role != FL_ROLE_VALUE || entry->queries >= queries) &&
		    !fl_vocabulary_add(vocabulary, census->names.keys[i].text, entry->extent,
				       error))
			return false;
	}
	return true;
}

void fl_census_free(struct fl_census *census)
{
	fl_map_free(&census->names);
	fl_arena_free(&census->arena);
	*census = (struct fl_census){ 0 };
}
