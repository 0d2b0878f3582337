#include "tools/generate/draw.h"

#include <stdlib.h>
#include <string.h>

/* Draws for each row that is wanted, before the rest are searched for in order. */
#define TRIES_A_ROW 30

/* A query in the making. Its values are copies, which outlast the samples they came from. */
struct draft {
	struct fl_draw *draw;
	struct fl_choice *choices; /* by key */
	struct fl_arena arena;
	struct fl_buffer scratch;
};

/* Rows of a sample that differ from each other. */
struct picks {
	const struct fl_value **rows;
	struct fl_map seen;
};

struct fl_choice fl_rule_choice(const struct fl_rule *rule, size_t index,
				const struct fl_value *values, size_t count)
{
	if (rule->verbatim)
		return (struct fl_choice){ .verbatim = values[0].text };
	bool range = rule->comparison->kind == FL_COMPARE_RANGE;
	struct fl_choice choice = {
		.column = rule->columns[range ? 0 : index],
		.comparison = rule->comparison,
		.numeric_type = rule->numeric_type,
		.values = values,
		.value_count = range && count > 0 ? 2 : count,
	};

	if (range && rule->key_count == 2 && count > 0) {
		choice.comparison = fl_rule_operator_find(index == 0 ? ">=" : "<=");
		choice.values = &values[index];
		choice.value_count = 1;
	}
	return choice;
}

static bool pick_row(struct draft *draft, struct picks *picks, const struct fl_value *row,
		     size_t width)
{
	struct fl_buffer *key = &draft->scratch;

	fl_buffer_clear(key);
	for (size_t i = 0; i < width; i++) {
		fl_buffer_add_char(key, row[i].text ? 'v' : 'n');
		if (row[i].text)
			fl_buffer_add_bytes(key, row[i].text, strlen(row[i].text) + 1);
	}
	size_t number = key->failed ? FL_ABSENT : fl_map_add(&picks->seen, key->text, key->length);

	if (number != FL_ABSENT)
		picks->rows[number] = row;
	return number != FL_ABSENT;
}

/* A row that a sample repeats is that much likelier. There are fewer picks than the rule asks for
 * only if the quantile has no more. */
static bool pick_rows(struct draft *draft, const struct fl_rule *rule,
		      const struct fl_sampled_rows *sample, struct picks *picks)
{
	struct fl_random *random = &draft->draw->random;
	size_t wanted = rule->min_samples +
			fl_random_below(random, rule->max_samples - rule->min_samples + 1);
	size_t first = 0, end = sample->rows, row = 0;

	picks->rows = FL_ARENA_NEW(&draft->arena, const struct fl_value *, wanted);
	if (!picks->rows)
		return false;
	fl_draw_quantile(rule->quantiles, random, &first, &end);
	size_t size = end - first, tries = wanted * TRIES_A_ROW;

	for (size_t i = 0; i < tries + size && picks->seen.count < wanted; i++) {
		row = i < tries ? fl_random_below(random, size) : (row + 1) % size;
		if (!pick_row(draft, picks, &sample->values[(first + row) * rule->width],
			      rule->width))
			return false;
	}
	return true;
}

/* A LIKE pattern that matches `text` itself, between two copies of `around`. */
static const char *copy_as_pattern(struct draft *draft, const char *text, const char *around)
{
	struct fl_buffer *pattern = &draft->scratch;

	fl_buffer_clear(pattern);
	fl_buffer_add(pattern, around);
	for (; *text; text++) {
		if (strchr("%_\\", *text))
			fl_buffer_add_char(pattern, '\\');
		fl_buffer_add_char(pattern, *text);
	}
	fl_buffer_add(pattern, around);
	return pattern->failed ? NULL : fl_arena_string(&draft->arena, fl_buffer_text(pattern));
}

static int compare_values(const void *left, const void *right)
{
	const struct fl_value *a = left, *b = right;

	if (a->is_number != b->is_number)
		return a->is_number ? -1 : 1;
	double x = a->is_number ? strtod(a->text, NULL) : 0;
	double y = b->is_number ? strtod(b->text, NULL) : 0;

	return x != y ? (x < y ? -1 : 1) : strcmp(a->text, b->text);
}

/* Lists are sorted, so that two queries with the same meaning have the same text. */
static size_t sort_distinct(struct fl_value *values, size_t count)
{
	size_t kept = 0;

	qsort(values, count, sizeof(*values), compare_values);
	for (size_t i = 0; i < count; i++)
		if (kept == 0 || strcmp(values[kept - 1].text, values[i].text) != 0)
			values[kept++] = values[i];
	return kept;
}

static bool choose_column(struct draft *draft, const struct fl_rule *rule, size_t index,
			  const struct picks *picks)
{
	struct fl_value *values = FL_ARENA_NEW(&draft->arena, struct fl_value, picks->seen.count);
	/* An option is a pattern as it stands, but a sampled value is only text. */
	bool escape = rule->comparison->kind == FL_COMPARE_PATTERN && !rule->options;
	size_t count = 0;

	if (!values)
		return false;
	for (size_t i = 0; i < picks->seen.count; i++) {
		const struct fl_value *value = &picks->rows[i][index];

		if (!value->text)
			continue;
		values[count].is_number = value->is_number && !escape;
		values[count].text = escape ? copy_as_pattern(draft, value->text, "")
					    : fl_arena_string(&draft->arena, value->text);
		if (!values[count++].text)
			return false;
	}
	struct fl_choice *choice = &draft->choices[rule->keys[index]];

	*choice = fl_rule_choice(rule, index, values, sort_distinct(values, count));
	choice->has_null = count < picks->seen.count;
	return true;
}

static bool choose_range(struct draft *draft, const struct fl_rule *rule,
			 const struct fl_value row[static 2])
{
	struct fl_value *ends = FL_ARENA_NEW(&draft->arena, struct fl_value, 2);
	bool has_null = !row[0].text || !row[1].text;

	if (!ends)
		return false;
	for (size_t i = 0; i < 2 && !has_null; i++) {
		ends[i] = (struct fl_value){ fl_arena_string(&draft->arena, row[i].text),
					     row[i].is_number };
		if (!ends[i].text)
			return false;
	}
	for (size_t i = 0; i < rule->key_count; i++) {
		draft->choices[rule->keys[i]] = fl_rule_choice(rule, i, ends, has_null ? 0 : 2);
		draft->choices[rule->keys[i]].has_null = has_null;
	}
	return true;
}

static bool choose_substring(struct draft *draft, const struct fl_rule *rule,
			     const struct fl_substrings *substrings)
{
	const char *text = fl_substrings_draw(substrings, rule->substrings, rule->quantiles,
					      &draft->draw->random);
	struct fl_value *value = FL_ARENA_NEW(&draft->arena, struct fl_value, 1);

	if (!value)
		return false;
	value->text = copy_as_pattern(draft, text, "%");
	draft->choices[rule->keys[0]] = fl_rule_choice(rule, 0, value, 1);
	return value->text;
}

/* Sets the choices of the rule's keys. Fails only when memory runs out. */
static bool choose(struct draft *draft, const struct fl_rule *rule,
		   const struct fl_sampled_rows *sample)
{
	if (rule->substrings)
		return choose_substring(draft, rule, &sample->substrings);
	struct picks picks = { 0 };
	bool ok = pick_rows(draft, rule, sample, &picks);

	if (rule->comparison->kind == FL_COMPARE_RANGE)
		ok = ok && picks.rows[0] && choose_range(draft, rule, picks.rows[0]);
	else
		for (size_t i = 0; ok && i < rule->key_count; i++)
			ok = choose_column(draft, rule, i, &picks);
	fl_map_free(&picks.seen);
	return ok;
}

/* Replaces the draw's SQL with the statement, filled from the choices so far. */
static bool fill_placeholders(struct draft *draft, const struct fl_keyed_sql *keyed,
			      struct fl_error *error)
{
	struct fl_draw *draw = draft->draw;

	fl_buffer_clear(&draw->sql);
	if (!fl_placeholders_fill(keyed, draft->choices, &draw->sql))
		draw->dead_end = keyed->line;
	return fl_buffer_check(&draw->sql, error);
}

static bool follow_rule(struct draft *draft, const struct fl_rule *rule, struct fl_error *error)
{
	struct fl_draw *draw = draft->draw;

	if (rule->options) {
		struct fl_sampled_rows options = { .values = rule->options,
						   .rows = rule->option_count };

		return choose(draft, rule, &options) || fl_fail_memory(error);
	}
	const struct fl_keyed_sql *keyed =
		&rule->samplers[fl_random_below(&draw->random, rule->sampler_count)];

	if (!fill_placeholders(draft, keyed, error))
		return false;
	if (draw->dead_end)
		return true;
	struct fl_sampled_rows *sample =
		fl_sampler_take(draw->sampler, draw->db, rule, draw->sql.text, error);

	if (!sample) {
		draw->failed_line = keyed->line;
		return fl_fail_at(error, "the sampling query failed");
	}
	if ((rule->substrings ? sample->substrings.count : sample->rows) == 0)
		draw->dead_end = keyed->line;
	bool ok = draw->dead_end || choose(draft, rule, sample);

	fl_sampler_release(draw->sampler, sample);
	return ok || fl_fail_memory(error);
}

bool fl_draw_query(struct fl_draw *draw, const struct fl_variant *variant, struct fl_error *error)
{
	const struct fl_template *template = draw->template;
	struct draft draft = { .draw = draw };

	draw->dead_end = 0;
	draw->failed_line = template->base.line;
	draft.choices = FL_ARENA_NEW(&draft.arena, struct fl_choice, template->keys.count);
	bool ok = draft.choices || fl_fail_memory(error);

	for (size_t i = 0; ok && !draw->dead_end && i < variant->group_count; i++) {
		const struct fl_rule_group *group = &variant->groups[i];

		ok = follow_rule(&draft,
				 &group->rules[fl_random_below(&draw->random, group->rule_count)],
				 error);
	}
	if (ok && !draw->dead_end)
		ok = fill_placeholders(&draft, &template->base, error);
	fl_buffer_free(&draft.scratch);
	fl_arena_free(&draft.arena);
	return ok;
}
