#include "tools/capture/workload.h"

#include <assert.h>
#include <math.h>
#include <stdio.h>

#include "core/base/random.h"
#include "filter/sql/guard.h"
#include "tools/capture/message.h"
#include "tools/capture/shape.h"

enum { MAX_TEMPLATES = 10000, MAX_BYTES = 64 << 20 };

/* A query without its parameters' values cannot be run, so any other takes its place. */
static const uint64_t WORST_PRIORITY = UINT64_MAX;

static uint64_t calls_of(const struct fl_call_counts *counts)
{
	uint64_t most = 0;

	for (enum fl_mention mention = 0; mention < FL_MENTIONS; mention++)
		most = counts->calls[mention] > most ? counts->calls[mention] : most;
	return most;
}

static void count_call(struct fl_call_counts *counts, const struct fl_call *call)
{
	counts->calls[call->mention] += call->count;
	if (isfinite(call->duration_ms) && call->duration_ms >= 0) {
		counts->timed_calls += call->count;
		counts->total_ms += call->duration_ms;
	}
}

static size_t bytes_of(const struct fl_captured_query *query)
{
	return sizeof(*query) + strlen(query->sql) + (query->params ? strlen(query->params) : 0);
}

static void free_query(struct fl_workload *workload, struct fl_captured_query *query)
{
	assert(workload->bytes >= bytes_of(query));
	workload->bytes -= bytes_of(query);
	free(query->sql);
	free(query->params);
}

static void free_template(struct fl_workload *workload, struct fl_captured_template *template)
{
	for (size_t i = 0; i < template->query_count; i++)
		free_query(workload, &template->queries[i]);
	free(template->queries);
}

static void skip_query(struct fl_workload *workload, const struct fl_captured_query *query,
		       uint64_t calls, const char *cause)
{
	const struct fl_call call = { .count = calls, .path = query->path, .line = query->line };

	fl_skipped_add(&workload->skipped, &call, cause);
}

/* By logged time, then by calls. */
static int compare_templates(const void *first, const void *second)
{
	const struct fl_captured_template *left = first, *right = second;
	const uint64_t left_calls = calls_of(&left->counts), right_calls = calls_of(&right->counts);

	if (left->counts.total_ms != right->counts.total_ms)
		return left->counts.total_ms > right->counts.total_ms ? -1 : 1;
	if (left_calls != right_calls)
		return left_calls > right_calls ? -1 : 1;
	return (left->hash > right->hash) - (left->hash < right->hash);
}

static void sort_templates(struct fl_workload *workload)
{
	if (workload->template_count > 0)
		qsort(workload->templates, workload->template_count, sizeof(*workload->templates),
		      compare_templates);
	fl_map_free(&workload->numbers);
}

/* Halves the workload by forgetting the templates that matter least. */
static bool make_room(struct fl_workload *workload, struct fl_error *error)
{
	sort_templates(workload);
	while (workload->template_count > MAX_TEMPLATES / 2 || workload->bytes > MAX_BYTES / 2) {
		struct fl_captured_template *last =
			&workload->templates[--workload->template_count];

		skip_query(workload, &last->queries[0], calls_of(&last->counts),
			   "too many kinds of query to hold; these took the least time");
		free_template(workload, last);
	}
	for (size_t i = 0; i < workload->template_count; i++)
		if (fl_map_add(&workload->numbers, &workload->templates[i].hash,
			       sizeof(uint64_t)) != i)
			return fl_fail_memory(error);
	return true;
}

static struct fl_captured_template *find_template(struct fl_workload *workload, uint64_t hash)
{
	if (!workload->templates)
		workload->templates = calloc(MAX_TEMPLATES, sizeof(*workload->templates));

	const size_t number = fl_map_add(&workload->numbers, &hash, sizeof(hash));

	if (!workload->templates || number == FL_ABSENT)
		return NULL;
	assert(number <= workload->template_count && number < MAX_TEMPLATES);
	if (number == workload->template_count)
		workload->templates[workload->template_count++] =
			(struct fl_captured_template){ .hash = hash };
	return &workload->templates[number];
}

/* Gives `query`, which has its hash and priority, its text and its parameters. */
static bool copy_query(struct fl_captured_query *query, const struct fl_shape *shape,
		       const struct fl_call *call)
{
	struct fl_buffer params = { 0 };
	const size_t values =
		call->parameters ? fl_log_parameters_to_json(call->parameters, &params) : 0;
	const bool failed = params.failed;

	query->missing_params = values < shape->parameter_count;
	if (query->missing_params)
		query->priority = WORST_PRIORITY;
	if (query->missing_params || shape->parameter_count == 0 || failed)
		fl_buffer_free(&params);
	query->params = params.text;
	query->sql = strndup(shape->text, shape->length);
	query->path = call->path;
	query->line = call->line;
	if (query->sql && !failed)
		return true;
	free(query->sql);
	free(query->params);
	return false;
}

/* Sets `*kept` to the template's copy of the query, or to NULL if it is not in the sample. */
static bool sample_query(struct fl_workload *workload, struct fl_captured_template *template,
			 const struct fl_shape *shape, const struct fl_call *call,
			 struct fl_captured_query **kept)
{
	struct fl_captured_query query = {
		.hash = fl_hash(shape->text, shape->length,
				call->parameters ? fl_hash_string(call->parameters, 0) : 0),
		.priority = fl_mix(fl_mix(template->hash + workload->seed) +
				   template->counts.calls[call->mention]),
	};
	struct fl_captured_query *worst = template->queries;

	for (size_t i = 0; i < template->query_count; i++) {
		*kept = &template->queries[i];
		if ((*kept)->hash == query.hash) {
			if (!(*kept)->missing_params && query.priority < (*kept)->priority)
				(*kept)->priority = query.priority;
			return true;
		}
		worst = (*kept)->priority > worst->priority ? *kept : worst;
	}
	*kept = NULL;

	const bool full = template->query_count == workload->samples;

	if (full && query.priority >= worst->priority)
		return true;
	if (!copy_query(&query, shape, call))
		return false;
	workload->bytes += bytes_of(&query);
	if (full && query.missing_params) {
		free_query(workload, &query);
		return true;
	}
	if (full) {
		free_query(workload, worst);
		*kept = worst;
	} else {
		struct fl_captured_query *queries =
			reallocarray(template->queries, template->query_count + 1, sizeof(query));

		if (!queries) {
			free_query(workload, &query);
			return false;
		}
		template->queries = queries;
		*kept = &queries[template->query_count++];
	}
	**kept = query;
	return true;
}

static bool add_query(struct fl_workload *workload, const struct fl_shape *shape,
		      const struct fl_call *call, struct fl_error *error)
{
	struct fl_captured_query *query = NULL;

	if ((workload->template_count == MAX_TEMPLATES || workload->bytes > MAX_BYTES) &&
	    !make_room(workload, error))
		return false;

	struct fl_captured_template *template = find_template(workload, shape->hash);

	if (!template)
		return fl_fail_memory(error);
	count_call(&template->counts, call);
	if (!sample_query(workload, template, shape, call, &query))
		return fl_fail_memory(error);
	if (query)
		count_call(&query->counts, call);
	if (query && call->query_id)
		query->query_id = strtoll(call->query_id, NULL, 10);
	return true;
}

static void skip_command(struct fl_workload *workload, const struct fl_shape *shape,
			 const struct fl_call *call)
{
	static const char ending[] = " is not a query";
	char cause[16 + sizeof(ending)];
	size_t length = 0;

	for (; length < 16 && isalpha((unsigned char)shape->text[length]); length++)
		cause[length] = (char)toupper((unsigned char)shape->text[length]);
	memcpy(cause + length, ending, sizeof(ending));
	fl_skipped_add(&workload->skipped, call, length > 0 ? cause : "the text is not SQL");
}

/* As flowloss's programs and pg_dump send around their work. No application's join starts so. */
static bool is_housekeeping(const struct fl_shape *shape)
{
	static const char *const starts[] = { "SELECT pg_catalog.", "SELECT flowloss." };

	for (size_t i = 0; i < FL_COUNT(starts); i++)
		if (strncmp(shape->text, starts[i], strlen(starts[i])) == 0)
			return true;
	return false;
}

bool fl_workload_add(struct fl_workload *workload, const struct fl_call *call,
		     struct fl_error *error)
{
	struct fl_cursor cursor = { .token = call->sql };
	struct fl_call part = *call;
	struct fl_shape next;

	for (bool more = fl_shape_next(&cursor, &next); more;) {
		const struct fl_shape shape = next;

		more = fl_shape_next(&cursor, &next);
		/* The id is that of one of several statements, and nothing says which. */
		if (more)
			part.query_id = NULL;
		if (!shape.is_query)
			skip_command(workload, &shape, call);
		else if (is_housekeeping(&shape))
			fl_skipped_add(&workload->skipped, call,
				       "it is a tool's call of a system function");
		else if (shape.unfinished)
			fl_skipped_add(&workload->skipped, call,
				       "the statement ends inside a quote or a comment");
		else if (!add_query(workload, &shape, &part, error))
			return false;
	}
	return true;
}

static int compare_queries(const void *first, const void *second)
{
	const struct fl_captured_query *left = first, *right = second;

	return (left->priority > right->priority) - (left->priority < right->priority);
}

/* Each query stands for its own calls and an equal share of those of the queries that were not
 * kept. With 100 calls, of which the two kept queries had 60 and 10, they stand for 75 and 25. */
static void share_calls(struct fl_workload *workload, struct fl_captured_template *template)
{
	struct fl_captured_query *queries = template->queries;
	const uint64_t total = calls_of(&template->counts);
	uint64_t own = 0;

	assert(template->query_count > 0);
	qsort(queries, template->query_count, sizeof(*queries), compare_queries);
	while (template->query_count > 1 && queries[template->query_count - 1].missing_params)
		free_query(workload, &queries[--template->query_count]);
	for (size_t i = 0; i < template->query_count; i++)
		own += queries[i].calls = calls_of(&queries[i].counts);

	const uint64_t rest = total > own ? total - own : 0;

	for (size_t i = 0; i < template->query_count; i++)
		queries[i].calls +=
			rest / template->query_count + (i < rest % template->query_count);
}

static void keep_reads(struct fl_workload *workload, struct fl_captured_template *template)
{
	size_t kept = 0;

	for (size_t i = 0; i < template->query_count; i++) {
		struct fl_captured_query *query = &template->queries[i];
		struct fl_error refusal;

		if (fl_sql_guard(query->sql, &refusal)) {
			template->queries[kept++] = *query;
			continue;
		}
		skip_query(workload, query, query->calls, refusal.message);
		free_query(workload, query);
	}
	template->query_count = kept;
}

void fl_workload_finish(struct fl_workload *workload)
{
	size_t kept = 0;

	sort_templates(workload);
	for (size_t i = 0; i < workload->template_count; i++) {
		struct fl_captured_template *template = &workload->templates[i];

		share_calls(workload, template);
		keep_reads(workload, template);
		if (template->query_count > 0)
			workload->templates[kept++] = *template;
		else
			free_template(workload, template);
	}
	workload->template_count = kept;
}

void fl_workload_free(struct fl_workload *workload)
{
	for (size_t i = 0; i < workload->template_count; i++)
		free_template(workload, &workload->templates[i]);
	free(workload->templates);
	fl_map_free(&workload->numbers);
	fl_map_free(&workload->skipped.causes);
}
