#include "tools/generate/template.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "tools/generate/check.h"
#include "tools/generate/fields.h"
#include "tools/generate/toml.h"

#define MAX_SAMPLES 10000
#define MAX_CHARS 64
#define MAX_COUNT ((size_t)1000000000000)

#define NEW(template, type, count) ((type *)fl_template_alloc(template, count, sizeof(type)))

static const char rule_fields[] =
	"name type keys columns pred_type dependencies options sql sqls replace sampling_method "
	"num_quantiles min_samples max_samples numeric_col_type thresholds min_count min_chars "
	"max_chars";

static size_t read_count(struct fl_template *template, const json_t *table, const char *name,
			 size_t least, size_t most, size_t otherwise)
{
	return fl_field_count(template, fl_field(table, name), name, least, most, otherwise);
}

/* Reads two fields that give the ends of an interval. Either end alone moves the other's default.
 */
static void read_interval(struct fl_template *template, const json_t *table, const char *low_name,
			  const char *high_name, size_t most, size_t *low, size_t *high)
{
	size_t given_high = read_count(template, table, high_name, 1, most, 0);

	*low = read_count(template, table, low_name, 1, most,
			  given_high && given_high < *low ? given_high : *low);
	*high = given_high ? given_high : *high > *low ? *high : *low;
	if (*low > *high)
		fl_template_mistake(template, fl_toml_line(fl_field(table, low_name)),
				    "%s (%zu) is greater than %s (%zu)", low_name, *low, high_name,
				    *high);
}

/* True, a number other than 0, or a list that is not empty. */
static bool is_set(const json_t *node)
{
	const json_t *value = fl_toml_value(node);

	return json_is_true(value) || json_number_value(value) != 0 || json_array_size(value) > 0 ||
	       json_string_length(value) > 0;
}

static void read_keys(struct fl_template *template, const json_t *table, struct fl_rule *rule)
{
	const json_t *keys = fl_field_required(template, table, "keys");

	rule->keys_line = fl_toml_line(keys);
	rule->keys = NEW(template, size_t, fl_toml_count(keys));
	for (size_t i = 0; rule->keys && i < fl_toml_count(keys); i++) {
		const char *name = fl_field_string(template, fl_toml_item(keys, i), "a key");
		size_t key = fl_map_add_string(&template->keys, name ? name : "");

		if (key >= FL_MAX_TEMPLATE_KEYS) {
			fl_template_mistake(template, rule->keys_line,
					    "a template may have at most %d keys",
					    FL_MAX_TEMPLATE_KEYS);
			return;
		}
		for (size_t earlier = 0; name && earlier < i; earlier++)
			if (rule->keys[earlier] == key) {
				fl_template_mistake(template, rule->keys_line,
						    "key \"%s\" is listed twice", name);
				return;
			}
		rule->keys[rule->key_count++] = key;
	}
}

static void read_columns(struct fl_template *template, const json_t *table, struct fl_rule *rule)
{
	const json_t *columns = fl_field_required(template, table, "columns");

	rule->columns_line = fl_toml_line(columns);
	rule->columns = NEW(template, const char *, fl_toml_count(columns));
	for (size_t i = 0; rule->columns && i < fl_toml_count(columns); i++)
		rule->columns[rule->column_count++] =
			fl_field_string(template, fl_toml_item(columns, i), "a column");
	if (rule->column_count == 0 || rule->key_count == 0)
		return;
	if (rule->comparison->kind != FL_COMPARE_RANGE) {
		if (rule->column_count != rule->key_count)
			fl_template_mistake(template, rule->keys_line,
					    "keys and columns differ in length (%zu and %zu)",
					    rule->key_count, rule->column_count);
	} else if (rule->column_count != 1 || rule->key_count > 2) {
		fl_template_mistake(template, rule->keys_line,
				    "a range takes one column, and one key or two");
	}
}

/* CEB pastes the ends of a range into SQL as they are, so its templates quote dates themselves. */
static void unquote(struct fl_template *template, struct fl_value *value)
{
	size_t length = value->text ? strlen(value->text) : 0, kept = 0;

	if (length < 2 || value->text[0] != '\'' || value->text[length - 1] != '\'')
		return;
	char *text = NEW(template, char, length);

	for (size_t i = 1; text && i < length - 1; i += value->text[i] == '\'' ? 2 : 1)
		text[kept++] = value->text[i];
	value->text = text;
}

static void read_options(struct fl_template *template, const json_t *table, struct fl_rule *rule)
{
	const json_t *options = fl_field_required(template, table, "options");
	bool range = rule->comparison->kind == FL_COMPARE_RANGE;

	for (size_t i = 0; i < fl_toml_count(options); i++) {
		const json_t *option = fl_toml_item(options, i);

		if (fl_toml_count(option) != rule->width) {
			fl_template_mistake(template, fl_toml_line(option),
					    "each option must have %zu %s, not %zu", rule->width,
					    rule->width == 1 ? "value" : "values",
					    fl_toml_count(option));
			return;
		}
	}
	rule->options = NEW(template, struct fl_value, fl_toml_count(options) * rule->width);
	for (size_t i = 0; rule->options && i < fl_toml_count(options); i++) {
		const json_t *option = fl_toml_item(options, i);
		struct fl_value *row = &rule->options[rule->option_count++ * rule->width];

		for (size_t column = 0; column < rule->width; column++) {
			row[column] = fl_field_value(template, fl_toml_item(option, column));
			if (range)
				unquote(template, &row[column]);
		}
		if (range && row[0].is_number && row[1].is_number && !template->out_of_memory &&
		    strtod(row[0].text, NULL) > strtod(row[1].text, NULL))
			fl_template_mistake(template, fl_toml_line(option),
					    "the range from %s to %s is empty", row[0].text,
					    row[1].text);
	}
}

static void read_keyed_sql(struct fl_template *template, const json_t *node,
			   struct fl_keyed_sql *keyed)
{
	keyed->text = fl_field_string(template, node, "sql");
	keyed->line = fl_toml_line(node);
}

static void read_samplers(struct fl_template *template, const json_t *samplers,
			  struct fl_rule *rule)
{
	template->samples = true;
	rule->samplers = NEW(template, struct fl_keyed_sql, fl_toml_count(samplers));
	for (size_t i = 0; rule->samplers && i < fl_toml_count(samplers); i++)
		read_keyed_sql(template, fl_toml_item(samplers, i),
			       &rule->samplers[rule->sampler_count++]);
}

static void read_source(struct fl_template *template, const json_t *table, struct fl_rule *rule)
{
	const json_t *node = fl_field_required(template, table, "type");
	const char *type = fl_field_string(template, node, "type");

	if (!type)
		return;
	if (strcasecmp(type, "list") == 0)
		read_options(template, table, rule);
	else if (strcasecmp(type, "sql") == 0)
		read_samplers(template, fl_field_required(template, table, "sql"), rule);
	else if (strcasecmp(type, "sqls") == 0)
		read_samplers(template, fl_field_required(template, table, "sqls"), rule);
	else
		fl_template_mistake(template, fl_toml_line(node),
				    "unknown type \"%s\": use list, sql or sqls", type);
	if (rule->verbatim && rule->samplers)
		fl_template_mistake(template, fl_toml_line(node), "replace needs type \"list\"");
}

/* ILIKE always takes substrings of what it samples, and LIKE does when it says how. */
static void read_substrings(struct fl_template *template, const json_t *table, struct fl_rule *rule)
{
	const json_t *thresholds = fl_field(table, "thresholds");
	bool ignore_case = strstr(rule->comparison->name, "ILIKE");

	if (rule->comparison->kind != FL_COMPARE_PATTERN || !rule->samplers ||
	    !(ignore_case || thresholds || fl_field(table, "min_count") ||
	      fl_field(table, "min_chars") || fl_field(table, "max_chars")))
		return;
	if (rule->key_count > 1)
		fl_template_mistake(template, rule->keys_line, "substrings are drawn for one key");
	struct fl_substring_rule *substrings = NEW(template, struct fl_substring_rule, 1);
	size_t *levels = NEW(template, size_t, fl_toml_count(thresholds));

	if (!substrings || !levels)
		return;
	*substrings = (struct fl_substring_rule){
		.ignore_case = ignore_case,
		.min_chars = 2,
		.max_chars = 6,
		.min_count = read_count(template, table, "min_count", 0, MAX_COUNT, 1),
		.thresholds = levels,
		.threshold_count = fl_toml_count(thresholds),
	};
	read_interval(template, table, "min_chars", "max_chars", MAX_CHARS, &substrings->min_chars,
		      &substrings->max_chars);
	for (size_t i = 0; i < substrings->threshold_count; i++) {
		levels[i] = fl_field_count(template, fl_toml_item(thresholds, i), "a threshold", 0,
					   MAX_COUNT, i > 0 ? levels[i - 1] + 1 : 0);
		if (i > 0 && levels[i] <= levels[i - 1])
			fl_template_mistake(template, fl_toml_line(thresholds),
					    "thresholds must increase");
	}
	rule->substrings = substrings;
}

static void read_sampling(struct fl_template *template, const json_t *table, struct fl_rule *rule)
{
	const json_t *node = fl_field(table, "sampling_method");
	const char *method = fl_field_string(template, node, "sampling_method");
	size_t quantiles = read_count(template, table, "num_quantiles", 1, MAX_COUNT, 1);
	bool by_quantile = method && strcasecmp(method, "quantile") == 0;

	if (method && *method && !by_quantile && strcasecmp(method, "uniform") != 0 &&
	    strcasecmp(method, "random") != 0)
		fl_template_mistake(
			template, fl_toml_line(node),
			"unknown sampling_method \"%s\": use uniform, random or quantile", method);
	if (by_quantile && !rule->substrings && !fl_field(table, "num_quantiles"))
		fl_template_mistake(template, fl_toml_line(node),
				    "quantile sampling needs num_quantiles");
	rule->quantiles = by_quantile || rule->substrings ? quantiles : 1;
	rule->min_samples = rule->max_samples = 1;
	read_interval(template, table, "min_samples", "max_samples", MAX_SAMPLES,
		      &rule->min_samples, &rule->max_samples);
	if (rule->comparison->kind != FL_COMPARE_LIST || rule->verbatim)
		rule->min_samples = rule->max_samples = 1;
}

static void read_comparison(struct fl_template *template, const json_t *table, struct fl_rule *rule)
{
	const json_t *node =
		rule->verbatim ? NULL : fl_field_required(template, table, "pred_type");
	const char *name = fl_field_string(template, node, "pred_type");

	rule->comparison = fl_rule_operator_find(rule->verbatim ? "=" : name ? name : "");
	if (name && !rule->comparison)
		fl_template_mistake(
			template, fl_toml_line(node),
			"unknown pred_type \"%s\": use =, <>, <, <=, >, >=, range, or IN, LIKE or ILIKE with or without NOT",
			name);
}

static void read_rule(struct fl_template *template, const json_t *table, struct fl_rule *rule)
{
	if (!fl_field_table(template, table, "a predicate", rule_fields))
		return;
	const json_t *dependencies = fl_field(table, "dependencies");

	rule->line = fl_toml_line(table);
	rule->verbatim = is_set(fl_field(table, "replace"));
	rule->independent = dependencies && !is_set(dependencies);
	rule->numeric_type =
		fl_field_string(template, fl_field(table, "numeric_col_type"), "numeric_col_type");
	read_keys(template, table, rule);
	read_comparison(template, table, rule);
	if (!rule->comparison || rule->key_count == 0)
		return;
	rule->width = rule->comparison->kind == FL_COMPARE_RANGE ? 2 : rule->key_count;
	if (!rule->verbatim)
		read_columns(template, table, rule);
	read_source(template, table, rule);
	read_substrings(template, table, rule);
	read_sampling(template, table, rule);
}

static void read_group(struct fl_template *template, const json_t *table,
		       struct fl_rule_group *group)
{
	const json_t *rules = table;

	if (fl_field(table, "multi")) {
		fl_field_table(template, table, "a predicate that has multi", "name multi");
		rules = fl_field_required(template, table, "multi");
	} else if (!json_is_object(fl_toml_value(table))) {
		fl_field_table(template, table, "a predicate", "");
		return;
	}
	group->rules = NEW(template, struct fl_rule, fl_toml_count(rules));
	for (size_t i = 0; group->rules && i < fl_toml_count(rules); i++)
		read_rule(template, fl_toml_item(rules, i), &group->rules[group->rule_count++]);
}

static void read_variant(struct fl_template *template, const json_t *table,
			 struct fl_variant *variant)
{
	const json_t *groups = fl_field(table, "predicates");

	variant->line = fl_toml_line(table);
	variant->groups = NEW(template, struct fl_rule_group, fl_toml_count(groups));
	for (size_t i = 0; variant->groups && i < fl_toml_count(groups); i++)
		read_group(template, fl_toml_item(groups, i),
			   &variant->groups[variant->group_count++]);
}

static void read_document(struct fl_template *template, const json_t *root)
{
	const json_t *base = fl_field_required(template, root, "base_sql");
	bool has_variants = fl_field(root, "templates");
	/* Without [[templates]], the document itself is the only one. */
	const json_t *variants =
		has_variants ? fl_field_required(template, root, "templates") : root;

	fl_field_table(template, root, "the top level",
		       has_variants ? "title base_sql templates" : "title base_sql predicates");
	if (json_is_string(fl_toml_value(base)))
		read_keyed_sql(template, base, &template->base);
	else if (base && fl_field_table(template, base, "base_sql", "sql"))
		read_keyed_sql(template, fl_field_required(template, base, "sql"), &template->base);
	template->variants = NEW(template, struct fl_variant, fl_toml_count(variants));
	for (size_t i = 0; template->variants && i < fl_toml_count(variants); i++) {
		const json_t *table = fl_toml_item(variants, i);

		if (!has_variants ||
		    fl_field_table(template, table, "templates", "name predicates"))
			read_variant(template, table,
				     &template->variants[template->variant_count++]);
	}
}

static const char *name_of_file(struct fl_arena *arena, const char *path)
{
	const char *slash = strrchr(path, '/'), *name = slash ? slash + 1 : path;
	const char *dot = strrchr(name, '.');

	if (dot && dot > name && strcasecmp(dot, ".toml") == 0)
		return fl_arena_copy(arena, name, (size_t)(dot - name));
	return strcmp(path, "-") == 0 ? "stdin" : fl_arena_string(arena, name);
}

bool fl_template_parse(struct fl_template *template, const char *path, const char *text,
		       size_t length, struct fl_error *error)
{
	struct fl_error fault = { "a template may take at most 1 MiB" };
	size_t line = 1;

	template->path = fl_arena_string(&template->arena, path);
	template->name = name_of_file(&template->arena, path);
	if (!template->path || !template->name)
		return fl_fail_memory(error);
	json_t *root =
		length > FL_MAX_TEMPLATE_BYTES ? NULL : fl_toml_parse(text, length, &line, &fault);

	if (root)
		read_document(template, root);
	else
		fl_template_mistake(template, line, "%s", fault.message);
	json_decref(root);
	if (!template->has_mistakes)
		fl_template_check(template);
	return !template->out_of_memory || fl_fail_memory(error);
}

void fl_template_free(struct fl_template *template)
{
	fl_map_free(&template->keys);
	fl_arena_free(&template->arena);
}
