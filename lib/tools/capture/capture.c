#include "tools/capture/capture.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <math.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

#include "filter/record/paths.h"
#include "tools/capture/log.h"
#include "tools/capture/stat_statements.h"

struct capture {
	const struct fl_filter *filter;
	const struct fl_capture_options *options;
	struct fl_console console;
	struct fl_file_list files;
	struct fl_workload workload;
};

static const char *plural(uint64_t count)
{
	return count == 1 ? "" : "s";
}

static bool read_log(struct capture *capture, struct fl_log_source *source, struct fl_error *error)
{
	const int descriptor = strcmp(source->path, "-") == 0
				       ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, STDERR_FILENO + 1)
				       : open(source->path, O_RDONLY | O_CLOEXEC);

	if (descriptor < 0)
		return fl_fail(error, "cannot be read: %s", strerror(errno));
	if (!fl_log_read(source, descriptor, &capture->workload, error))
		return false;
	if (source->truncated_archive)
		fl_filter_warn(capture->filter,
			       "%s: the gzip file is cut short; what it holds was read",
			       source->path);
	return true;
}

static void warn_of_databases(const struct capture *capture, const struct fl_map *databases)
{
	const char *wanted = capture->options->database;
	struct fl_buffer names = { 0 };

	for (size_t i = 0; i < databases->count; i++)
		fl_buffer_format(&names, "%s%s", i > 0 ? ", " : "", databases->keys[i].text);
	if (!wanted && databases->count > 1)
		fl_filter_warn(capture->filter,
			       "the log covers several databases (%s): choose one with --database",
			       fl_buffer_text(&names));
	else if (wanted && databases->count == 0)
		fl_filter_warn(capture->filter,
			       "the log names no database, so all its queries are kept");
	else if (wanted && capture->workload.template_count == 0)
		fl_filter_warn(capture->filter, "no query ran in \"%s\"; the log covers %s", wanted,
			       fl_buffer_text(&names));
	fl_buffer_free(&names);
}

/* Goes on after a file that fails. Returns the exit status. */
static int read_logs(struct capture *capture)
{
	struct fl_log_source source = { .encoding = capture->options->encoding,
					.database = capture->options->database,
					.console = &capture->console };
	int status = FL_EXIT_OK;

	for (size_t i = 0; i < capture->files.count; i++) {
		struct fl_error error;

		source.path = capture->files.files[i].path;
		if (capture->files.files[i].foreign || read_log(capture, &source, &error))
			continue;
		fl_console_say(&capture->console, (struct fl_place){ .path = source.path }, "",
			       error.message);
		status = FL_EXIT_FAILED;
	}
	fl_console_erase_progress(&capture->console);
	warn_of_databases(capture, &source.databases);
	fl_map_free(&source.databases);
	return status;
}

static void write_record(const struct fl_captured_query *query, size_t template, size_t rank,
			 struct fl_buffer *out)
{
	fl_buffer_format(out, "{\"format\":1,\"id\":\"t%zu-%zu\",\"template\":\"t%zu\",\"sql\":",
			 template + 1, rank + 1, template + 1);
	fl_buffer_add_json_string(out, query->sql);
	if (query->params)
		fl_buffer_format(out, ",\"params\":%s", query->params);
	if (query->missing_params)
		fl_buffer_add(out, ",\"missing_params\":true");
	fl_buffer_format(out, ",\"calls\":%" PRIu64, query->calls);
	if (query->counts.timed_calls > 0)
		fl_buffer_format(
			out, ",\"logged_ms\":%.3f",
			fmin(query->counts.total_ms / (double)query->counts.timed_calls, 1e15));
	if (query->query_id != 0)
		fl_buffer_format(out, ",\"query_id\":\"%" PRId64 "\"", query->query_id);
	fl_buffer_add(out, "}\n");
}

/* Every template's first query, then every template's second, and so on: whoever stops early has
 * still seen each kind of query, the most time-consuming first. Returns the exit status. */
static int write_records(const struct capture *capture)
{
	const struct fl_workload *workload = &capture->workload;
	struct fl_buffer out = { 0 };
	int status = FL_EXIT_OK;

	for (size_t rank = 0; status == FL_EXIT_OK; rank++) {
		fl_buffer_clear(&out);
		for (size_t i = 0; i < workload->template_count; i++)
			if (rank < workload->templates[i].query_count)
				write_record(&workload->templates[i].queries[rank], i, rank, &out);
		if (out.length == 0 && !out.failed)
			break;
		status = fl_filter_print(capture->filter, &out);
	}
	fl_buffer_free(&out);
	return status;
}

static void say_skipped(struct capture *capture)
{
	const struct fl_skipped *skipped = &capture->workload.skipped;

	for (size_t i = 0; i < skipped->causes.count; i++) {
		const struct fl_skip_count *count = &skipped->counts[i];
		struct fl_error text;

		fl_error_set(&text, "skipped %" PRIu64 " statement%s%s: %s", count->calls,
			     plural(count->calls),
			     count->calls > 1 && count->line > 0 ? ", the first here" : "",
			     skipped->causes.keys[i].text);
		fl_console_say(&capture->console,
			       (struct fl_place){ .path = count->path, .line = count->line }, "",
			       text.message);
	}
}

static void say_kept(struct capture *capture)
{
	const struct fl_workload *workload = &capture->workload;
	size_t queries = 0, without_values = 0;
	uint64_t calls = 0;
	struct fl_error text;

	for (size_t i = 0; i < workload->template_count; i++) {
		for (size_t j = 0; j < workload->templates[i].query_count; j++, queries++) {
			calls += workload->templates[i].queries[j].calls;
			without_values += workload->templates[i].queries[j].missing_params;
		}
	}
	if (queries == 0 && workload->skipped.causes.count == 0 &&
	    !capture->options->stat_statements)
		fl_filter_warn(
			capture->filter,
			"found no statement: have the server log them with log_min_duration_statement, and in English (lc_messages = 'C')");
	fl_error_set(&text, "kept %zu quer%s of %zu template%s, for %" PRIu64 " call%s", queries,
		     queries == 1 ? "y" : "ies", workload->template_count,
		     plural(workload->template_count), calls, plural(calls));
	fl_console_say(&capture->console, (struct fl_place){ 0 }, "", text.message);
	if (without_values > 0)
		fl_filter_warn(
			capture->filter, "%zu of them lack%s parameter values: %s", without_values,
			without_values == 1 ? "s" : "",
			capture->options->stat_statements
				? "pg_stat_statements keeps none, but a server log does"
				: "log them whole with log_min_duration_statement, log_parameter_max_length = -1 and log_error_verbosity = default");
}

int fl_capture_run(const struct fl_filter *filter, const struct fl_capture_options *options)
{
	struct capture capture = {
		.filter = filter,
		.options = options,
		.console = fl_console_open(filter->name, filter->quiet),
		.workload = { .samples = options->samples, .seed = options->seed },
	};
	struct fl_error error;
	int status = FL_EXIT_OK;

	signal(SIGXFSZ, SIG_IGN); /* so that the failed write is reported */
	if (options->stat_statements
		    ? !fl_read_stat_statements(options->conninfo, filter->name, &capture.workload,
					       &error)
		    : !fl_list_files(&capture.files, filter->paths, filter->path_count, "", &error))
		status = fl_filter_give_up(filter, &error);
	else if (!options->stat_statements)
		status = read_logs(&capture);
	if (status != FL_EXIT_CANNOT_START) {
		fl_workload_finish(&capture.workload);
		if (!filter->quiet &&
		    (status == FL_EXIT_OK || capture.workload.template_count > 0)) {
			say_skipped(&capture);
			say_kept(&capture);
		}
		if (write_records(&capture) != FL_EXIT_OK)
			status = FL_EXIT_FAILED;
	}
	fl_workload_free(&capture.workload);
	fl_arena_free(&capture.files.arena);
	return status;
}
