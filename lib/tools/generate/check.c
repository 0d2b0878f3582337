#include "tools/generate/check.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "filter/sql/guard.h"
#include "tools/generate/draw.h"
#include "tools/generate/rewrite.h"

#define MAX_FINDINGS 100

FL_PRINTF(4, 0)
static void add_finding(struct fl_template *template, size_t line, const char *prefix,
			const char *format, va_list arguments)
{
	char message[1024];
	size_t count = template->finding_count;
	size_t length = (size_t)snprintf(message, sizeof(message), "%s", prefix);

	vsnprintf(message + length, sizeof(message) - length, format, arguments);
	for (size_t i = 0; i < count; i++)
		if (template->findings[i].line == line &&
		    strcmp(template->findings[i].message, message) == 0)
			return;
	if (count == MAX_FINDINGS)
		return;
	struct fl_finding *findings =
		fl_arena_grow(&template->arena, template->findings, count, sizeof(*findings));
	const char *copy = fl_arena_string(&template->arena, message);

	if (!findings || !copy) {
		template->out_of_memory = true;
		return;
	}
	for (; count > 0 && findings[count - 1].line > line; count--)
		findings[count] = findings[count - 1];
	findings[count] = (struct fl_finding){ line, copy };
	template->findings = findings;
	template->finding_count++;
}

void fl_template_mistake(struct fl_template *template, size_t line, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	add_finding(template, line, "", format, arguments);
	va_end(arguments);
	template->has_mistakes = true;
}

void fl_template_warning(struct fl_template *template, size_t line, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	add_finding(template, line, "warning: ", format, arguments);
	va_end(arguments);
}

static const char *key_name(const struct fl_template *template, size_t key)
{
	return template->keys.keys[key].text;
}

/* Reports what the parser said, at the line of the file instead of that of the statement. */
static void blame_sql(struct fl_template *template, const struct fl_keyed_sql *keyed,
		      struct fl_error *error)
{
	char *place = strstr(error->message, " (line ");
	size_t line = place ? strtoul(place + strlen(" (line "), NULL, 10) : 1;

	if (place)
		*place = '\0';
	fl_template_mistake(template, keyed->line + line - 1, "%s", error->message);
}

static void check_statement(struct fl_template *template, const struct fl_keyed_sql *keyed,
			    const struct fl_choice *examples)
{
	struct fl_buffer sql = { 0 };
	struct fl_error error;

	fl_placeholders_fill(keyed, examples, &sql);
	if (sql.failed)
		template->out_of_memory = true;
	else if (!fl_sql_guard(fl_buffer_text(&sql), &error))
		blame_sql(template, keyed, &error);
	fl_buffer_free(&sql);
}

/* Whether the name before the dot of `column`, if it has one, is declared somewhere in the
 * statement. */
static bool knows_alias(const struct fl_keyed_sql *keyed, const char *column)
{
	const struct fl_tokens *tokens = &keyed->tokens;
	size_t length = strcspn(column, ".(\" ");

	if (column[length] != '.')
		return true;
	for (size_t i = 0; i < tokens->count; i++) {
		const char *name = keyed->text + tokens->items[i].start;
		size_t quotes = name[0] == '"';

		if (tokens->items[i].length == length + 2 * quotes &&
		    strncasecmp(name + quotes, column, length) == 0)
			return true;
	}
	return false;
}

static bool sets_key(const struct fl_rule *rule, size_t key)
{
	for (size_t i = 0; i < rule->key_count; i++)
		if (rule->keys[i] == key)
			return true;
	return false;
}

/* Checks that what `rule` draws for its key number `index` fits the placeholder. */
static void check_fit(struct fl_template *template, const struct fl_keyed_sql *keyed,
		      const struct fl_placeholder *placeholder, const struct fl_rule *rule,
		      size_t index)
{
	const char *key = key_name(template, placeholder->key);
	bool range = rule->comparison->kind == FL_COMPARE_RANGE;

	if (rule->verbatim)
		return;
	if (placeholder->role != FL_PLACEHOLDER_PREDICATE) {
		if (!placeholder->in_list &&
		    (rule->max_samples > 1 || (range && rule->key_count == 1)))
			fl_template_mistake(
				template, placeholder->line,
				"key \"%s\" stands for one value here, but line %zu may draw several",
				key, rule->line);
		return;
	}
	const char *column = rule->columns[range ? 0 : index];

	if (!knows_alias(keyed, column))
		fl_template_mistake(
			template, keyed == &template->base ? rule->columns_line : placeholder->line,
			"key \"%s\" filters %s, but %s has no such alias", key, column,
			keyed == &template->base ? "base_sql" : "this sampling query");
}

/* What is known while the groups of a variant are checked in order. */
struct progress {
	const struct fl_rule_group *setters[FL_MAX_TEMPLATE_KEYS];
	struct fl_choice examples[FL_MAX_TEMPLATE_KEYS];
};

/* `user` is the rule whose sampler this is, or NULL for the base query. */
static void check_placeholders(struct fl_template *template, const struct fl_variant *variant,
			       const struct fl_keyed_sql *keyed, const struct fl_rule *user,
			       const struct progress *progress)
{
	bool fillable = true;

	for (size_t i = 0; i < keyed->placeholder_count; i++) {
		const struct fl_placeholder *placeholder = &keyed->placeholders[i];
		const struct fl_rule_group *setter =
			placeholder->key == FL_ABSENT ? NULL : progress->setters[placeholder->key];
		int length = (int)(placeholder->end - placeholder->start);
		const char *name = keyed->text + placeholder->start;

		fillable = fillable && setter;
		if (placeholder->key == FL_ABSENT)
			fl_template_mistake(
				template, placeholder->line,
				"no predicate has the key \"%.*s\" (if it is a column, qualify it)",
				length, name);
		else if (!setter && user)
			fl_template_mistake(template, placeholder->line,
					    "key \"%.*s\" is used before a predicate sets it",
					    length, name);
		else if (!setter)
			fl_template_mistake(template, variant->line,
					    "these predicates leave key \"%.*s\" of base_sql unset",
					    length, name);
		else if (user && user->independent)
			fl_template_mistake(template, placeholder->line,
					    "key \"%.*s\" is used here, but dependencies is 0",
					    length, name);
		for (size_t r = 0; setter && r < setter->rule_count; r++)
			for (size_t k = 0; k < setter->rules[r].key_count; k++)
				if (setter->rules[r].keys[k] == placeholder->key)
					check_fit(template, keyed, placeholder, &setter->rules[r],
						  k);
	}
	if (fillable)
		check_statement(template, keyed, progress->examples);
}

static bool find_placeholders(struct fl_template *template, struct fl_keyed_sql *keyed)
{
	struct fl_error error;

	if (fl_placeholders_find(&template->arena, keyed, &template->keys, &error))
		return true;
	blame_sql(template, keyed, &error);
	return false;
}

/* A column or type that does not parse would otherwise be blamed on the query it is put into. */
static void check_predicates(struct fl_template *template, const struct fl_rule *rule,
			     struct fl_choice *examples)
{
	static const struct fl_value values[] = { { "0", true }, { "0", true } };
	struct fl_buffer sql = { 0 };
	struct fl_error error;

	for (size_t i = 0; i < rule->key_count; i++) {
		struct fl_choice *example = &examples[rule->keys[i]];

		*example = fl_rule_choice(rule, i, rule->verbatim ? rule->options : values, 1);
		if (rule->verbatim)
			continue;
		fl_buffer_clear(&sql);
		fl_buffer_add(&sql, "SELECT WHERE ");
		fl_choice_append_predicate(&sql, example, false);
		if (!sql.failed && !fl_sql_guard(sql.text, &error)) {
			fl_template_mistake(template, rule->columns_line,
					    "column %s does not make a predicate: %s",
					    example->column, error.message);
			example->column = "wrong";
			example->numeric_type = NULL;
		}
	}
	fl_buffer_free(&sql);
}

static void check_keys(struct fl_template *template, const struct fl_rule_group *group,
		       const struct fl_rule *rule, struct progress *progress)
{
	bool same_keys = rule->key_count == group->rules[0].key_count;

	for (size_t i = 0; i < rule->key_count; i++) {
		size_t key = rule->keys[i];
		const struct fl_rule_group *setter = progress->setters[key];
		bool appears = false;

		for (size_t b = 0; b < template->base.placeholder_count; b++)
			appears = appears || template->base.placeholders[b].key == key;
		if (!appears)
			fl_template_mistake(template, rule->keys_line,
					    "key \"%s\" does not appear in base_sql",
					    key_name(template, key));
		if (setter && setter != group)
			fl_template_mistake(template, rule->keys_line,
					    "key \"%s\" is already set at line %zu",
					    key_name(template, key), setter->rules[0].keys_line);
		same_keys = same_keys && sets_key(&group->rules[0], key);
		progress->setters[key] = group;
	}
	if (!same_keys)
		fl_template_mistake(template, rule->keys_line,
				    "every alternative of a multi must set the keys of line %zu",
				    group->rules[0].keys_line);
}

static void check_samplers(struct fl_template *template, const struct fl_variant *variant,
			   const struct fl_rule *rule, const struct progress *progress)
{
	for (size_t i = 0; i < rule->sampler_count; i++) {
		struct fl_keyed_sql *sampler = &rule->samplers[i];

		if (!find_placeholders(template, sampler))
			continue;
		check_placeholders(template, variant, sampler, rule, progress);
		size_t width = fl_select_width(&sampler->tokens);

		if (width < rule->width)
			fl_template_mistake(template, sampler->line,
					    "the sampling query must select %zu columns, not %zu",
					    rule->width, width);
	}
}

void fl_template_check(struct fl_template *template)
{
	struct progress *progress = FL_ARENA_NEW(&template->arena, struct progress, 1);

	template->out_of_memory |= !progress;
	if (!progress || !find_placeholders(template, &template->base))
		return;
	for (size_t v = 0; v < template->variant_count; v++) {
		const struct fl_variant *variant = &template->variants[v];

		memset(progress->setters, 0, sizeof(progress->setters));
		for (size_t g = 0; g < variant->group_count; g++) {
			const struct fl_rule_group *group = &variant->groups[g];

			for (size_t r = 0; r < group->rule_count; r++)
				check_samplers(template, variant, &group->rules[r], progress);
			for (size_t r = 0; r < group->rule_count; r++) {
				check_keys(template, group, &group->rules[r], progress);
				check_predicates(template, &group->rules[r], progress->examples);
			}
		}
		check_placeholders(template, variant, &template->base, NULL, progress);
	}
}
