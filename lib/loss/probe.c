/* The cost of one look-up in a B-tree, as an index scan or a bitmap scan. Repeated look-ups find
 * more and more of their pages in the cache, so each costs less the more of them there are. */
#include <math.h>

#include "loss/methods.h"

/* The planner charges this many operators for each level of the tree. */
static const double OPERATORS_A_LEVEL = 50, KEYS_A_PAGE = 300;

/* The pages that each of `loops` look-ups reads from a file of `pages`, if each wants `wanted` at
 * random: Mackert and Lohman's formula, with the file's share of the cache. */
static struct fl_dependent pages_read(double wanted, double loops, double pages,
				      double cached_share)
{
	const double cache = pages * cached_share, fetches = wanted * loops;
	const double limit = cache < pages ? 2 * pages * cache / (2 * pages - cache) : 2 * pages;
	double total = 2 * pages * fetches / (2 * pages + fetches);
	double by_loops = total * 2 * pages / (2 * pages + fetches);

	if (fetches > limit) {
		const double missed = fmax(1 - cached_share, 0);

		total = fmin(cache, pages) + (fetches - limit) * missed;
		by_loops = fetches * missed;
	}
	return (struct fl_dependent){ .value = total / loops,
				      .by_rows = (by_loops - total) / loops };
}

static void add_scaled(struct fl_dependent *sum, struct fl_dependent term, double factor)
{
	sum->value += factor * term.value;
	sum->by_rows += factor * term.by_rows;
}

/* A bitmap scan reads its pages in order, so a page costs less the more of the table it reads. */
static struct fl_dependent cost_bitmap_pages(const struct fl_postgres_settings *settings,
					     struct fl_dependent read, double pages)
{
	if (read.value >= pages)
		read = (struct fl_dependent){ .value = pages };

	const double saving = (settings->random_page_cost - settings->seq_page_cost) / sqrt(pages);
	const double root = read.value > 1 ? sqrt(read.value) : 1;
	const double per_page = settings->random_page_cost - saving * (root - 1);

	return (struct fl_dependent){
		.value = read.value * per_page,
		.by_rows = read.by_rows * (per_page - (read.value > 1 ? saving * root / 2 : 0))
	};
}

struct fl_dependent fl_probe_cost(const struct fl_methods *methods, size_t table,
				  const struct fl_probe *probe, double loops)
{
	const struct fl_postgres_settings *settings = &methods->constants->settings;
	const struct fl_postgres_table *heap = &methods->constants->tables[table];
	const struct fl_postgres_index *index = probe->index;
	const double rows = fmax(heap->rows, 1), pages = fmax(heap->pages, 1);
	const double index_pages = fmax(index->pages, 1);
	const double cached = settings->cache_pages / (methods->total_pages + index_pages);
	const double tuples = probe->unique ? 1 : fmax(round(rows * probe->selectivity), 1);
	const double levels = 1 + (index_pages > 2 ? ceil(log(index_pages) / log(KEYS_A_PAGE)) : 0);
	const double operators = ceil(log2(rows)) + levels * OPERATORS_A_LEVEL +
				 tuples * ((double)probe->columns + heap->filter_operators);
	struct fl_dependent scan = { .value = settings->cpu_operator_cost * operators +
					      tuples * (settings->cpu_index_tuple_cost +
							settings->cpu_tuple_cost) };

	add_scaled(&scan, pages_read(ceil(tuples * index_pages / rows), loops, index_pages, cached),
		   settings->random_page_cost);

	const struct fl_dependent scattered = pages_read(tuples, loops, pages, cached);
	const struct fl_dependent clustered =
		pages_read(ceil(tuples * pages / rows), loops, pages, cached);
	const double order = index->correlation * index->correlation;
	const double per_page =
		settings->random_page_cost * (index->covering ? 1 - heap->all_visible : 1);
	struct fl_dependent bitmap = scan;

	add_scaled(&scan, scattered, per_page * (1 - order));
	add_scaled(&scan, clustered, per_page * order);
	add_scaled(&bitmap, cost_bitmap_pages(settings, scattered, pages), 1);
	bitmap.value += settings->cpu_operator_cost * tuples * (double)probe->columns;
	return bitmap.value < scan.value ? bitmap : scan;
}
