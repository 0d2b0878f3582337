#include "tools/import/import_estimates.h"

#include <ctype.h>
#include <math.h>
#include <string.h>
#include <strings.h>

#include "filter/record/scores.h"
#include "filter/record/vectors.h"
#include "filter/sql/fields.h"
#include "filter/sql/select.h"
#include "tools/import/estimates.h"
#include "tools/import/same_query.h"

enum { MAX_SURPLUS_WARNINGS = 10 };

static const char DIGITS[] = "0123456789";

struct import {
	const struct fl_estimate_options *options;
	struct fl_estimates estimates;
	const struct fl_estimate *unused; /* the next of a file without keys */
	size_t subplan_count;		  /* of all records so far */
	struct fl_map folded_ids;
	size_t *by_folded_id;  /* the id's number, or FL_ABSENT if two ids differ only in case */
	const char **taken_by; /* by id: the id of the record that it went to, or NULL */
	bool has_unchecked_sql;
};

/* The estimates of one record. */
struct match {
	struct import *import;
	struct fl_task *task;
	struct fl_subplans subplans;
	const struct fl_estimate **chosen; /* by sub-plan */
	/* The query by its tables and joins, and by its SQL. They are read once a row has SQL. */
	struct fl_query fields, written;
	bool has_read_queries;
	struct fl_error *error;
};

static const char *fold(struct fl_arena *arena, const char *text)
{
	char *folded = fl_arena_string(arena, text);

	for (char *at = folded; at && *at; at++)
		*at = (char)tolower((unsigned char)*at);
	return folded;
}

static bool index_ids(struct import *import, struct fl_error *error)
{
	struct fl_estimates *estimates = &import->estimates;

	import->by_folded_id = FL_ARENA_NEW(&estimates->arena, size_t, estimates->ids.count);
	import->taken_by = FL_ARENA_NEW(&estimates->arena, const char *, estimates->ids.count);
	if (!import->by_folded_id || !import->taken_by)
		return fl_fail_memory(error);
	for (size_t i = 0; i < estimates->ids.count; i++) {
		const char *folded = fold(&estimates->arena, estimates->ids.keys[i].text);
		size_t count = import->folded_ids.count;
		size_t number = folded ? fl_map_add_string(&import->folded_ids, folded) : FL_ABSENT;

		if (number == FL_ABSENT)
			return fl_fail_memory(error);
		import->by_folded_id[number] = number == count ? i : FL_ABSENT;
	}
	import->unused = estimates->in_order.first;
	return true;
}

/* The 7 of q7 or queries-7, as plangraph numbers statements; NULL for an id such as 1a7. */
static const char *statement_number(const char *id)
{
	const char *dash = strrchr(id, '-');
	const char *number = dash ? dash + 1 : id + strcspn(id, DIGITS);

	return *number && !number[strspn(number, DIGITS)] ? number : NULL;
}

static size_t find_id(const struct import *import, struct fl_arena *arena, const char *id)
{
	size_t number = fl_map_find_string(&import->estimates.ids, id);

	if (number != FL_ABSENT)
		return number;

	const char *folded = fold(arena, id), *suffix = statement_number(id);

	number = folded ? fl_map_find_string(&import->folded_ids, folded) : FL_ABSENT;
	if (number != FL_ABSENT)
		return import->by_folded_id[number];
	return suffix ? fl_map_find_string(&import->estimates.ids, suffix) : FL_ABSENT;
}

/* The tables that `alias` may mean: the one so spelt, or else those that differ only in case. */
static uint64_t find_alias(const struct fl_subplans *subplans, const char *alias)
{
	uint64_t tables = 0;

	for (size_t i = 0; i < subplans->alias_count; i++) {
		if (strcmp(subplans->aliases[i], alias) == 0)
			return fl_set_of(i);
		if (strcasecmp(subplans->aliases[i], alias) == 0)
			tables |= fl_set_of(i);
	}
	return tables;
}

/* Leaves `*set` empty if the aliases are not the query's. */
static bool read_set(const struct match *match, const char *aliases, struct fl_buffer *alias,
		     uint64_t *set)
{
	*set = 0;
	while (*aliases) {
		if (!fl_subplans_next_alias(&aliases, alias, match->error))
			return false;

		uint64_t table = find_alias(&match->subplans, fl_buffer_text(alias));

		if (fl_set_size(table) > 1)
			return fl_fail(
				match->error,
				"\"%s\" is ambiguous: the query has aliases that differ only in letter case",
				fl_buffer_text(alias));
		if (!table || (*set & table)) {
			*set = 0;
			break;
		}
		*set |= table;
	}
	return true;
}

static bool fail_at_line(const struct match *match, const struct fl_estimate *estimate)
{
	return fl_fail_at(match->error, "%s:%zu", match->import->options->path, estimate->line);
}

static bool choose(struct match *match, size_t subplan, const struct fl_estimate *estimate)
{
	const struct fl_estimate *earlier = match->chosen[subplan];

	if (earlier && !isnan(earlier->value) && !isnan(estimate->value) &&
	    earlier->value != estimate->value)
		return fl_fail(
			match->error,
			"sub-plan \"%s\" has another estimate on line %zu (do two queries share this id?)",
			estimate->aliases, earlier->line);
	if (!earlier || isnan(earlier->value))
		match->chosen[subplan] = estimate;
	return true;
}

/* Reports every bad value, the first as the error. */
static bool check_values(const struct match *match, const struct fl_estimate *estimate,
			 size_t count)
{
	bool sound = true;

	for (; estimate && count > 0; estimate = estimate->next, count--) {
		const char *path = match->import->options->path;

		if (estimate->fault && sound)
			sound = fl_fail(match->error, "%s:%zu: %s", path, estimate->line,
					estimate->fault);
		else if (estimate->fault)
			fl_task_warn(match->task, false, "%s:%zu: %s", path, estimate->line,
				     estimate->fault);
	}
	return sound;
}

/* Leaves `query` without tables unless it was read, and has the aliases of the sub-plans. */
static void keep_if_usable(const struct match *match, bool read, struct fl_query *query)
{
	read = read && query->table_count == match->subplans.alias_count;
	for (size_t i = 0; read && i < query->table_count; i++)
		read = strcmp(query->aliases[i], match->subplans.aliases[i]) == 0;
	if (!read)
		query->table_count = 0;
}

/* A row may agree with the record's tables and joins, or with its SQL. The two are spelled apart
 * when the former come from the server, which writes LIKE as ~~, for example. */
static enum fl_query_match compare_with_record(struct match *match, const char *row, uint64_t set,
					       struct fl_error *reason)
{
	struct fl_record *record = match->task->record;
	const char *sql = fl_record_string(record, FL_PATH("sql"));
	const struct fl_select_options options = { 0 };
	enum fl_query_match verdict = FL_QUERY_UNREADABLE;

	if (!match->has_read_queries) {
		keep_if_usable(match, fl_query_from_record(record, &match->fields, NULL),
			       &match->fields);
		keep_if_usable(match,
			       sql && fl_select_analyse(record->arena, sql, &options,
							&match->written, NULL),
			       &match->written);
		match->has_read_queries = true;
	}
	if (match->fields.table_count == 0 && match->written.table_count == 0)
		return FL_QUERY_SAME; /* there is nothing to contradict the row */
	if (match->fields.table_count > 0)
		verdict = fl_same_query(&match->fields, set, row, reason);
	if (verdict == FL_QUERY_SAME || match->written.table_count == 0)
		return verdict;
	return fl_same_query(&match->written, set, row, reason);
}

/* Whether the text has one of the combining accents U+0300 to U+033F, as decomposed text does. */
static bool has_combining_accent(const char *text)
{
	return text && strchr(text, '\xcc');
}

/* Fails if the row's own SQL shows that it was made for another query. */
static bool check_sql(struct match *match, const struct fl_estimate *estimate, uint64_t set)
{
	const char *whole =
		estimate->sql ? fl_record_string(match->task->record, FL_PATH("sql")) : NULL;
	struct fl_error reason;

	if (!estimate->sql || (whole && strcmp(whole, estimate->sql) == 0))
		return true;

	const enum fl_query_match verdict = compare_with_record(match, estimate->sql, set, &reason);

	if (verdict == FL_QUERY_UNREADABLE && !match->import->has_unchecked_sql) {
		match->import->has_unchecked_sql = true;
		fl_task_warn(
			match->task, false,
			"%s:%zu: the row's SQL cannot be compared with the record's, so its id is trusted: %s",
			match->import->options->path, estimate->line, reason.message);
	}
	return verdict != FL_QUERY_DIFFERENT ||
	       fl_fail(match->error,
		       "the row's SQL belongs to another query than the record with its id: %s%s",
		       reason.message,
		       has_combining_accent(estimate->sql) == has_combining_accent(whole)
			       ? ""
			       : " (only one has its accents as separate characters: convert it to Unicode form NFC)");
}

static bool match_by_aliases(struct match *match, const struct fl_estimate *estimate)
{
	const struct fl_subplans *subplans = &match->subplans;
	struct fl_map positions = { 0 };
	struct fl_buffer alias = { 0 };
	bool matched = true;

	for (size_t i = 0; matched && i < subplans->count; i++)
		matched = fl_map_add(&positions, &subplans->sets[i], sizeof(uint64_t)) == i ||
			  fl_fail_memory(match->error);
	for (; matched && estimate; estimate = estimate->next) {
		uint64_t set;

		matched = read_set(match, estimate->aliases, &alias, &set);

		size_t subplan = fl_map_find(&positions, &set, sizeof(set));

		if (matched && subplan == FL_ABSENT)
			fl_task_warn(match->task, false,
				     "%s:%zu: surplus estimate: the query has no sub-plan \"%s\"",
				     match->import->options->path, estimate->line,
				     estimate->aliases);
		else if (!matched || !check_sql(match, estimate, set) ||
			 !choose(match, subplan, estimate))
			matched = fail_at_line(match, estimate);
	}
	fl_map_free(&positions);
	fl_buffer_free(&alias);
	return matched;
}

static bool match_by_key(struct match *match)
{
	struct import *import = match->import;
	const char *id = fl_record_label(match->task->record, "id", NULL);
	const char *path = import->options->path;

	if (!id)
		return fl_fail(match->error, "the record has no \"id\" to find its estimates by");

	size_t number = find_id(import, match->task->arena, id);

	if (number == FL_ABSENT)
		return import->options->fill ||
		       fl_fail(match->error, "%s has no estimates for this id", path);

	const char *key = import->estimates.ids.keys[number].text,
		   *taker = import->taken_by[number];
	const struct fl_estimate_list *list = &import->estimates.by_id[number];

	if (taker && strcmp(taker, id) != 0 && strcmp(key, id) != 0)
		return fl_fail(match->error,
			       "%s:%zu: the id \"%s\" is ambiguous: it also fits \"%s\"", path,
			       list->first->line, key, taker);
	if (!taker && !(import->taken_by[number] = fl_arena_string(&import->estimates.arena, id)))
		return fl_fail_memory(match->error);
	return check_values(match, list->first, list->count) &&
	       match_by_aliases(match, list->first);
}

static bool match_by_order(struct match *match)
{
	struct import *import = match->import;
	size_t count = match->subplans.count, found = 0;

	for (; found < count && import->unused; import->unused = import->unused->next)
		match->chosen[found++] = import->unused;
	if (found < count)
		return fl_fail(
			match->error,
			"%s ends after %zu numbers, but the sub-plans up to this record's last are %zu",
			import->options->path, import->estimates.in_order.count,
			import->subplan_count);
	return check_values(match, match->chosen[0], count);
}

static void warn_of_missing(const struct match *match, size_t count, size_t first)
{
	struct fl_buffer name = { 0 };

	fl_subplans_add_name(&name, match->subplans.aliases, match->subplans.sets[first]);
	fl_task_warn(
		match->task, false,
		"%s: missing estimates for %zu of %zu sub-plans, first \"%s\": they are null (see --fill)",
		match->import->options->path, count, match->subplans.count, fl_buffer_text(&name));
	fl_buffer_free(&name);
}

static bool write_vector(const struct match *match)
{
	const struct fl_estimate_options *options = match->import->options;
	struct fl_record *record = match->task->record;
	size_t count = match->subplans.count, missing = 0, first_missing = 0;
	long double *values = options->fill
				      ? fl_record_counts(record, FL_PATH("cards", options->fill),
							 count, match->error)
				      : FL_ARENA_NEW(record->arena, long double, count);

	if (!values)
		return options->fill ? fl_fail_at(match->error, "--fill")
				     : fl_fail_memory(match->error);
	for (size_t i = 0; i < count; i++) {
		if (match->chosen[i] && !isnan(match->chosen[i]->value)) {
			values[i] = match->chosen[i]->value;
		} else if (!options->fill) {
			values[i] = NAN;
			first_missing = missing++ ? first_missing : i;
		}
	}
	if (missing > 0)
		warn_of_missing(match, missing, first_missing);
	if (strcmp(options->name, "true") == 0 && fl_record_has(record, FL_PATH("cards", "true")))
		fl_task_warn(match->task, true, "--as true replaces the counts in cards.true");
	fl_record_set_counts(record, FL_PATH("cards", options->name), values, count);
	fl_scores_outdate(record, options->name);
	return true;
}

static bool import_record(struct fl_task *task, struct fl_error *error)
{
	struct match match = { task->context, task, .error = error };

	if (!fl_record_subplans(task->record, &match.subplans, error))
		return false;
	match.chosen = FL_ARENA_NEW(task->arena, const struct fl_estimate *, match.subplans.count);
	if (!match.chosen)
		return fl_fail_memory(error);
	match.import->subplan_count += match.subplans.count;
	return (match.import->estimates.in_order.count > 0 ? match_by_order(&match)
							   : match_by_key(&match)) &&
	       write_vector(&match);
}

/* Estimates with keys may be for other shards. Without keys, a surplus means that every number
 * may have gone to the wrong sub-plan. */
static bool report_surplus(const struct import *import, const struct fl_filter *filter,
			   struct fl_error *error)
{
	const struct fl_estimates *estimates = &import->estimates;
	const char *path = import->options->path;
	size_t surplus = 0;

	if (import->unused)
		return fl_fail(
			error,
			"%s:%zu: surplus estimates: the file has %zu numbers for %zu sub-plans, so none can be trusted",
			path, import->unused->line, estimates->in_order.count,
			import->subplan_count);
	for (size_t i = 0; i < estimates->ids.count; i++)
		if (!import->taken_by[i] && ++surplus <= MAX_SURPLUS_WARNINGS)
			fl_filter_warn(
				filter, "%s:%zu: surplus estimate: no record has the id \"%s\"",
				path, estimates->by_id[i].first->line, estimates->ids.keys[i].text);
	if (surplus > MAX_SURPLUS_WARNINGS)
		fl_filter_warn(filter, "%s: %zu more ids have no record", path,
			       surplus - MAX_SURPLUS_WARNINGS);
	return surplus == 0 || surplus < estimates->ids.count || import->subplan_count == 0 ||
	       fl_fail(error, "%s: none of its ids is a record's", path);
}

static int run(struct import *import, struct fl_filter *filter)
{
	const struct fl_estimate_options *options = import->options;
	struct fl_error error;

	if (!fl_estimates_read(&import->estimates, options->path, options->column, options->name,
			       options->mark, &error) ||
	    !index_ids(import, &error))
		return fl_filter_give_up(filter, &error);
	if (import->estimates.doubtful)
		fl_filter_warn(
			filter,
			"%s:%zu: \"%s\" is read with a decimal point, but nothing in the file shows "
			"that the point does not separate thousands: say which with --decimal",
			options->path, import->estimates.doubtful->line,
			import->estimates.doubtful->text);

	int status = fl_filter_run(filter);

	if (status == FL_EXIT_CANNOT_START || report_surplus(import, filter, &error))
		return status;
	fl_filter_give_up(filter, &error);
	return FL_EXIT_FAILED;
}

int fl_import_estimates(struct fl_filter *filter, const struct fl_estimate_options *options)
{
	struct import import = { .options = options };

	filter->context = &import;
	filter->work = import_record;
	/* Which estimates a record gets depends on the records before it. */
	filter->jobs = 1;

	int status = run(&import, filter);

	filter->context = NULL;
	fl_map_free(&import.folded_ids);
	fl_estimates_free(&import.estimates);
	return status;
}
