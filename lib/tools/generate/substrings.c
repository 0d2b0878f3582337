#include "tools/generate/substrings.h"

#include <stdlib.h>
#include <string.h>

static const char separators[] = " \t\n\r,;:!?\"()[]{}";

struct tally {
	size_t rows;
	int last_row;
};

struct counter {
	const struct fl_substring_rule *rule;
	struct fl_map parts;
	struct tally *tallies; /* by a part's number */
	struct fl_arena arena;
};

static bool count_word(struct counter *counter, const char *word, size_t length, int row)
{
	size_t characters = 0;

	for (size_t end = 1; end <= length && characters < counter->rule->max_chars; end++) {
		bool inside_character = (word[end] & 0xc0) == 0x80;

		if (inside_character || ++characters < counter->rule->min_chars)
			continue;
		size_t known = counter->parts.count, part = fl_map_add(&counter->parts, word, end);

		if (part == FL_ABSENT)
			return false;
		if (part == known) {
			counter->tallies = fl_arena_grow(&counter->arena, counter->tallies, known,
							 sizeof(struct tally));
			if (!counter->tallies)
				return false;
			counter->tallies[part] = (struct tally){ 0, -1 };
		}
		counter->tallies[part].rows += counter->tallies[part].last_row != row;
		counter->tallies[part].last_row = row;
	}
	return true;
}

static bool count_rows(struct counter *counter, const PGresult *rows)
{
	struct fl_buffer text = { 0 };
	bool ok = true;

	for (int row = 0; ok && row < PQntuples(rows); row++) {
		fl_buffer_clear(&text);
		fl_buffer_add(&text, PQgetvalue(rows, row, 0));
		ok = !text.failed;
		/* Only ASCII is folded: what else ILIKE folds depends on the database's locale. */
		for (size_t i = 0; counter->rule->ignore_case && i < text.length; i++)
			if (text.text[i] >= 'A' && text.text[i] <= 'Z')
				text.text[i] = (char)(text.text[i] - 'A' + 'a');
		for (const char *word = fl_buffer_text(&text); ok && *word;) {
			size_t length = strcspn(word, separators);

			ok = count_word(counter, word, length, row);
			word += length ? length : 1;
		}
	}
	fl_buffer_free(&text);
	return ok;
}

static int compare_substrings(const void *left, const void *right)
{
	const struct fl_substring *a = left, *b = right;

	if (a->rows != b->rows)
		return a->rows < b->rows ? -1 : 1;
	return strcmp(a->text, b->text);
}

static bool keep_frequent(struct fl_arena *arena, const struct counter *counter,
			  struct fl_substrings *substrings)
{
	const struct fl_substring_rule *rule = counter->rule;
	size_t least = rule->min_count;

	if (rule->threshold_count > 0 && rule->thresholds[0] > least)
		least = rule->thresholds[0];
	for (size_t part = 0; part < counter->parts.count; part++) {
		if (counter->tallies[part].rows < least)
			continue;
		const char *text = fl_arena_string(arena, counter->parts.keys[part].text);

		substrings->items = fl_arena_grow(arena, substrings->items, substrings->count,
						  sizeof(struct fl_substring));
		if (!text || !substrings->items)
			return false;
		substrings->items[substrings->count++] =
			(struct fl_substring){ .text = text, .rows = counter->tallies[part].rows };
	}
	return true;
}

bool fl_substrings_count(struct fl_arena *arena, const PGresult *rows,
			 const struct fl_substring_rule *rule, struct fl_substrings *substrings,
			 struct fl_error *error)
{
	struct counter counter = { .rule = rule };

	*substrings = (struct fl_substrings){ 0 };
	bool ok = count_rows(&counter, rows) && keep_frequent(arena, &counter, substrings);
	struct fl_substring *items = substrings->items;

	fl_map_free(&counter.parts);
	fl_arena_free(&counter.arena);
	if (!ok)
		return fl_fail_memory(error);
	if (items)
		qsort(items, substrings->count, sizeof(*items), compare_substrings);
	for (size_t i = 1; items && i < substrings->count; i++)
		items[i].rows_before = items[i - 1].rows_before + items[i - 1].rows;
	return true;
}

/* The first item that at least `rows` rows have, or else that many rows lie before. */
static size_t search(const struct fl_substrings *substrings, size_t rows, bool cumulative)
{
	size_t low = 0, high = substrings->count;

	while (low < high) {
		size_t middle = low + (high - low) / 2;
		const struct fl_substring *item = &substrings->items[middle];

		if ((cumulative ? item->rows_before : item->rows) < rows)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

/* Draws evenly from the bands between thresholds that are not empty. */
static void draw_band(const struct fl_substrings *substrings, const struct fl_substring_rule *rule,
		      struct fl_random *random, size_t *first, size_t *end)
{
	size_t high = substrings->count, bands = 0;

	for (size_t i = rule->threshold_count; i-- > 0;) {
		size_t low = search(substrings, rule->thresholds[i], false);

		if (low < high && fl_random_below(random, ++bands) == 0) {
			*first = low;
			*end = high;
		}
		high = low;
	}
}

void fl_draw_quantile(size_t quantiles, struct fl_random *random, size_t *first, size_t *end)
{
	size_t count = *end, parts = quantiles < count ? quantiles : count;
	size_t part = fl_random_below(random, parts);

	*first = part * count / parts;
	*end = (part + 1) * count / parts;
}

const char *fl_substrings_draw(const struct fl_substrings *substrings,
			       const struct fl_substring_rule *rule, size_t quantiles,
			       struct fl_random *random)
{
	const struct fl_substring *items = substrings->items;
	size_t first = 0, end = substrings->count;

	if (rule->threshold_count > 0)
		draw_band(substrings, rule, random, &first, &end);
	else
		fl_draw_quantile(quantiles, random, &first, &end);

	/* Half of the draws favour frequent substrings, which the many rare ones would drown. */
	if (fl_random_below(random, 2) == 0)
		return items[first + fl_random_below(random, end - first)].text;
	size_t rows = items[end - 1].rows_before + items[end - 1].rows - items[first].rows_before;
	size_t row = items[first].rows_before + fl_random_below(random, rows);

	return items[search(substrings, row + 1, true) - 1].text;
}
