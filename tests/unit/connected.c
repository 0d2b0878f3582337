#include "check.h"
#include "core/base/random.h"
#include "filter/sql/connected.h"

enum { TABLES = 9 };

static bool is_connected(const struct fl_query *query, uint64_t set)
{
	uint64_t reached = fl_set_of(fl_set_first(set));

	for (size_t round = 0; round < TABLES; round++)
		for (size_t i = 0; i < query->join_count; i++) {
			uint64_t ends = query->joins[i].tables;

			if (fl_set_size(ends) == 2 && fl_set_within(ends, set) && (ends & reached))
				reached |= ends;
		}
	return reached == set;
}

static void check_against_all_subsets(const struct fl_query *query)
{
	struct fl_arena arena = { 0 };
	struct fl_subplans subplans;
	struct fl_error error;
	unsigned found[1 << TABLES] = { 0 };
	bool listed = fl_connected_subplans(&arena, query, FL_COUNT(found), &subplans, &error);

	CHECK(listed == is_connected(query, fl_set_all(TABLES)));
	if (listed) {
		for (size_t i = 0; i < subplans.count; i++)
			found[subplans.sets[i]]++;
		for (uint64_t set = 1; set < FL_COUNT(found); set++)
			CHECK(found[set] == is_connected(query, set));
		CHECK(fl_connected_subplans(&arena, query, subplans.count, &subplans, &error));
		CHECK(!fl_connected_subplans(&arena, query, subplans.count - 1, &subplans, &error));
	}
	fl_arena_free(&arena);
}

static void random_graphs_give_each_connected_set_once(void)
{
	const char *aliases[TABLES] = { "a", "b", "c", "d", "e", "f", "g", "h", "i" };
	struct fl_random random = fl_random_stream(1, "graphs");
	struct fl_join *joins = calloc(40, sizeof(*joins));

	REQUIRE(joins);
	for (size_t trial = 0; trial < 300; trial++) {
		const struct fl_query query = { .table_count = TABLES,
						.aliases = aliases,
						.joins = joins,
						.join_count = 8 + fl_random_below(&random, 32) };

		for (size_t i = 0; i < query.join_count; i++) {
			joins[i].tables = 0;
			while (fl_set_size(joins[i].tables) < (i % 7 == 6 ? 3U : 2U))
				joins[i].tables |= fl_set_of(fl_random_below(&random, TABLES));
		}
		check_against_all_subsets(&query);
	}
	free(joins);
}

int main(void)
{
	RUN(random_graphs_give_each_connected_set_once);
	return check_status();
}
