#include "loss/methods.h"

#include <assert.h>
#include <math.h>

/* What a row takes in a hash table, and the pages that it takes when spilled. Records do not say
 * how wide a row is; these are for two or three integer columns. */
static const double HASHED_ROW_BYTES = 52, SPILLED_ROW_PAGES = 40.0 / 8192;

void fl_methods_cut(struct fl_methods *methods, const struct fl_graph *graph,
		    const struct fl_postgres_constants *constants, struct fl_scratch *scratch)
{
	methods->graph = graph;
	methods->constants = constants;
	FL_SCRATCH_CUT(scratch, methods->keys, constants->equality_count);
	FL_SCRATCH_CUT(scratch, methods->probes, constants->table_count * FL_MOST_PROBES);
}

void fl_sizes_cut(struct fl_sizes *sizes, const struct fl_methods *methods,
		  struct fl_scratch *scratch)
{
	FL_SCRATCH_CUT(scratch, sizes->rows, methods->graph->node_count);
	FL_SCRATCH_CUT(scratch, sizes->probe_costs,
		       methods->constants->table_count * FL_MOST_PROBES);
	FL_SCRATCH_CUT(scratch, sizes->bucket_shares, methods->constants->column_count);
}

static uint64_t table_of(const struct fl_methods *methods, uint32_t column)
{
	return fl_set_of(methods->constants->columns[column].table);
}

static void find_keys(struct fl_methods *methods)
{
	const struct fl_postgres_equality *equalities = methods->constants->equalities;

	methods->key_count = 0;
	for (size_t i = 0; i < methods->constants->equality_count; i++) {
		if (i == 0 || equalities[i].key != equalities[i - 1].key)
			methods->keys[methods->key_count++] = (struct fl_key){ .first = i };

		struct fl_key *key = &methods->keys[methods->key_count - 1];

		key->end = i + 1;
		key->tables |= table_of(methods, equalities[i].left) |
			       table_of(methods, equalities[i].right);
	}
}

/* The tables that an equality joins to this column. */
static uint64_t partners_of(const struct fl_methods *methods, uint32_t column)
{
	uint64_t partners = 0;

	for (size_t i = 0; i < methods->constants->equality_count; i++) {
		const struct fl_postgres_equality *equality = &methods->constants->equalities[i];

		if (equality->left == column || equality->right == column)
			partners |= table_of(methods, equality->left ^ equality->right ^ column);
	}
	return partners;
}

/* Adds the probe that compares as many of the index's columns as `outer` has values for, unless it
 * is there already. Returns the tables that could supply the next column. */
static uint64_t add_probe(struct fl_methods *methods, const struct fl_postgres_index *index,
			  const uint64_t *partners, uint64_t outer)
{
	const struct fl_postgres_column *columns = methods->constants->columns;
	const size_t table = columns[index->columns[0]].table;
	struct fl_probe *probes = methods->probes + table * FL_MOST_PROBES;
	struct fl_probe probe = { .index = index, .outer = outer, .selectivity = 1 };
	size_t *count = &methods->probe_counts[table];

	for (size_t i = 0; i < *count; i++)
		if (probes[i].index == index && probes[i].outer == outer)
			return 0;
	while (probe.columns < index->column_count && (partners[probe.columns] & outer)) {
		const struct fl_postgres_column *column = &columns[index->columns[probe.columns++]];

		probe.selectivity *= column->not_null / fmax(column->distinct, 1);
	}
	probe.unique = index->unique && probe.columns == index->column_count;
	if (*count < FL_MOST_PROBES)
		probes[(*count)++] = probe;
	return probe.columns < index->column_count ? partners[probe.columns] : 0;
}

/* An index on (a, b) can be probed with a from one table, or with a and b from one or two. */
static void add_probes_of(struct fl_methods *methods, const struct fl_postgres_index *index)
{
	uint64_t partners[FL_POSTGRES_INDEX_COLUMNS] = { 0 };

	for (size_t i = 0; i < index->column_count; i++)
		partners[i] = partners_of(methods, index->columns[i]);
	FL_SET_FOREACH(first, partners[0]) {
		const uint64_t seconds = add_probe(methods, index, partners, fl_set_of(first));

		FL_SET_FOREACH(second, seconds)
			add_probe(methods, index, partners, fl_set_of(first) | fl_set_of(second));
	}
}

void fl_methods_prepare(struct fl_methods *methods)
{
	const struct fl_postgres_constants *constants = methods->constants;

	assert(constants->table_count == methods->graph->table_count);
	methods->total_pages = 0;
	for (size_t table = 0; table < constants->table_count; table++) {
		methods->table_nodes[table] = methods->graph->order[table];
		methods->total_pages += constants->tables[table].pages;
		methods->probe_counts[table] = 0;
	}
	find_keys(methods);
	for (size_t i = 0; i < constants->index_count; i++)
		add_probes_of(methods, &constants->indexes[i]);
}

/* The planner takes a probe to be repeated for each row of the smallest table that feeds it. */
static struct fl_dependent cost_probe(const struct fl_methods *methods, size_t table,
				      const struct fl_probe *probe, const double *rows)
{
	uint32_t smallest = methods->table_nodes[fl_set_first(probe->outer)];

	FL_SET_FOREACH(outer, probe->outer)
		if (rows[methods->table_nodes[outer]] < rows[smallest])
			smallest = methods->table_nodes[outer];

	struct fl_dependent cost = fl_probe_cost(methods, table, probe, rows[smallest]);

	cost.node = smallest;
	return cost;
}

/* The planner expects filters to thin out a column's values as much as its rows, and every key to
 * be as frequent as the most common one. */
static struct fl_dependent bucket_share(const struct fl_methods *methods,
					const struct fl_postgres_column *column, const double *rows)
{
	const uint32_t node = methods->table_nodes[column->table];
	const double values = column->distinct * rows[node] /
			      fmax(methods->constants->tables[column->table].rows, 1);
	const double share = fmax(column->skew, 1) / values;

	return share < 1 ? (struct fl_dependent){ share, -share, node }
			 : (struct fl_dependent){ 1, 0, node };
}

void fl_sizes_complete(struct fl_sizes *sizes, const struct fl_methods *methods)
{
	const struct fl_postgres_constants *constants = methods->constants;

	for (size_t table = 0; table < constants->table_count; table++) {
		for (size_t i = 0; i < methods->probe_counts[table]; i++) {
			const size_t at = table * FL_MOST_PROBES + i;

			sizes->probe_costs[at] =
				cost_probe(methods, table, &methods->probes[at], sizes->rows);
		}
	}
	for (size_t i = 0; i < constants->column_count; i++)
		sizes->bucket_shares[i] =
			bucket_share(methods, &constants->columns[i], sizes->rows);
}

struct fl_clauses fl_methods_clauses(const struct fl_methods *methods, struct fl_bipartition split)
{
	const uint64_t larger = methods->graph->sets[split.larger];
	const uint64_t smaller = methods->graph->sets[split.smaller];
	struct fl_clauses clauses = { .selectivity = 1 };

	for (const struct fl_key *key = methods->keys; key < methods->keys + methods->key_count;
	     key++) {
		if (!(key->tables & larger) || !(key->tables & smaller))
			continue;
		for (size_t i = key->first; i < key->end; i++) {
			const struct fl_postgres_equality *equality =
				&methods->constants->equalities[i];
			const uint64_t left = table_of(methods, equality->left);
			const uint64_t both = left | table_of(methods, equality->right);

			if (!(both & larger) || !(both & smaller))
				continue;
			if (clauses.count < FL_POSTGRES_INDEX_COLUMNS) {
				clauses.columns[!(left & larger)][clauses.count] = equality->left;
				clauses.columns[!(left & smaller)][clauses.count] = equality->right;
			}
			clauses.count++;
			clauses.selectivity *= equality->selectivity;
			break;
		}
	}
	return clauses;
}

/* Each outer row is compared with half of its bucket, and each match costs a tuple. The planner
 * takes the matches from the inputs and its own statistics, not from the join's rows. */
static void add_bucket_search(struct fl_join_cost *hash, const struct fl_methods *methods,
			      const struct fl_join_method *join, const struct fl_sizes *sizes)
{
	const struct fl_postgres_settings *settings = &methods->constants->settings;
	const struct fl_clauses *clauses = join->clauses;
	const double outer = sizes->rows[join->outer], inner = sizes->rows[join->inner];
	const struct fl_dependent *share = &sizes->bucket_shares[join->inner_columns[0]];

	for (size_t i = 1; i < clauses->count && i < FL_POSTGRES_INDEX_COLUMNS; i++)
		if (sizes->bucket_shares[join->inner_columns[i]].value < share->value)
			share = &sizes->bucket_shares[join->inner_columns[i]];

	const double per_bucket_row =
		0.5 * settings->cpu_operator_cost * (double)clauses->count * outer;
	const bool crowded = inner * share->value > 1;
	const double search = per_bucket_row * (crowded ? inner * share->value : 1);
	const double matches = settings->cpu_tuple_cost * outer * inner * clauses->selectivity;

	hash->cost += search + matches;
	hash->by_outer += search + matches;
	hash->by_inner += (crowded ? search : 0) + matches;
	hash->by_table = crowded ? per_bucket_row * inner * share->by_rows : 0;
	hash->table = share->node;
}

/* Past the memory limit, both inputs are written out and read back. The planner charges all of
 * that at once; here it grows over the first quarter beyond the limit, to keep the cost continuous.
 */
static void add_spill(struct fl_join_cost *hash, const struct fl_postgres_settings *settings,
		      double outer, double inner)
{
	if (inner * HASHED_ROW_BYTES <= settings->hash_bytes)
		return;

	const double filled = inner * HASHED_ROW_BYTES / settings->hash_bytes;
	const double per_row = 2 * settings->seq_page_cost * SPILLED_ROW_PAGES;
	const double share = fmin(4 * (filled - 1), 1);

	hash->cost += share * per_row * (outer + inner);
	hash->by_outer += share * per_row * outer;
	hash->by_inner +=
		share * per_row * inner + (share < 1 ? 4 * filled * per_row * (outer + inner) : 0);
}

static struct fl_join_cost cost_hash_join(const struct fl_methods *methods,
					  const struct fl_join_method *join,
					  const struct fl_sizes *sizes)
{
	const struct fl_postgres_settings *settings = &methods->constants->settings;
	const double outer = sizes->rows[join->outer], inner = sizes->rows[join->inner];
	const double hashing = settings->cpu_operator_cost * (double)join->clauses->count;
	const double build = (hashing + settings->cpu_tuple_cost) * inner;
	/* With a unique inner key, the planner expects next to no row to match or to be compared.
	 */
	const double look_up = (join->inner_is_unique ? 1.05 : 1) * hashing * outer;
	struct fl_join_cost hash = {
		.cost = build + look_up, .inner_runs = 1, .by_outer = look_up, .by_inner = build
	};

	assert(join->clauses->count > 0);
	if (!join->inner_is_unique)
		add_bucket_search(&hash, methods, join, sizes);
	add_spill(&hash, settings, outer, inner);
	return hash;
}

static struct fl_join_cost cost_nested_loop(const struct fl_methods *methods,
					    const struct fl_join_method *join,
					    const struct fl_sizes *sizes)
{
	const struct fl_postgres_settings *settings = &methods->constants->settings;
	const double outer = sizes->rows[join->outer];
	const double operators = join->clauses->count > 0 ? (double)join->clauses->count : 1;
	const double pairs = (settings->cpu_tuple_cost + settings->cpu_operator_cost * operators) *
			     outer * sizes->rows[join->inner];

	return (struct fl_join_cost){
		.cost = pairs, .inner_runs = outer, .by_outer = pairs, .by_inner = pairs
	};
}

/* By the cheapest of the probes that the outer input can make. */
static struct fl_join_cost cost_index_loop(const struct fl_methods *methods,
					   const struct fl_join_method *join,
					   const struct fl_sizes *sizes)
{
	const size_t first = fl_set_first(methods->graph->sets[join->inner]) * FL_MOST_PROBES;
	const double outer = sizes->rows[join->outer];
	const double per_tuple = methods->constants->settings.cpu_tuple_cost * outer;
	struct fl_join_cost best = { .cost = INFINITY };

	assert(join->probes != 0);
	FL_SET_FOREACH(number, join->probes) {
		const struct fl_probe *probe = &methods->probes[first + number];
		const struct fl_dependent *look_up = &sizes->probe_costs[first + number];
		const double found = sizes->rows[join->inner] * probe->selectivity;
		const double tuples = probe->unique ? 0 : per_tuple * (found > 1 ? found : 1);
		const double cost = outer * look_up->value + tuples;

		if (cost < best.cost)
			best = (struct fl_join_cost){ .cost = cost,
						      .by_outer = cost,
						      .by_inner = found > 1 ? tuples : 0,
						      .by_table = outer * look_up->by_rows,
						      .table = look_up->node };
	}
	return best;
}

void fl_methods_find_probes(const struct fl_methods *methods, struct fl_join_method *join)
{
	const uint64_t inner = methods->graph->sets[join->inner];
	const size_t table = fl_set_first(inner);

	for (size_t i = 0; inner == fl_set_of(table) && i < methods->probe_counts[table]; i++) {
		const struct fl_probe *probe = &methods->probes[table * FL_MOST_PROBES + i];

		if (fl_set_within(probe->outer, methods->graph->sets[join->outer])) {
			join->probes |= fl_set_of(i);
			join->inner_is_unique |= probe->unique;
		}
	}
}

struct fl_join_cost fl_method_cost(const struct fl_methods *methods,
				   const struct fl_join_method *join, const struct fl_sizes *sizes)
{
	switch (join->method) {
	case FL_HASH_JOIN:
		return cost_hash_join(methods, join, sizes);
	case FL_NESTED_LOOP:
		return cost_nested_loop(methods, join, sizes);
	default:
		return cost_index_loop(methods, join, sizes);
	}
}
