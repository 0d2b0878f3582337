/* Any bytes as a server log. Whatever is kept must be a harmless query with well-formed params. */
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include <jansson.h>

#include "core/base/text.h"
#include "filter/sql/guard.h"
#include "filter/system/file.h"
#include "tools/capture/log.h"

int LLVMFuzzerTestOneInput(const char *data, size_t size);

static void check_query(const struct fl_captured_query *query)
{
	json_t *params = json_loads(query->params ? query->params : "[]", 0, NULL);
	struct fl_error error;

	if (!json_is_array(params) || query->calls == 0 || !fl_sql_guard(query->sql, &error) ||
	    !fl_text_check(query->sql, strlen(query->sql), NULL, &error))
		abort();
	json_decref(params);
}

int LLVMFuzzerTestOneInput(const char *data, size_t size)
{
	struct fl_console console = fl_console_open("fuzz", true);
	struct fl_log_source source = { .path = "log", .console = &console };
	struct fl_workload workload = { .samples = 2 };
	struct fl_error error;
	const int file = memfd_create("log", 0);

	if (file < 0 || !fl_file_write_all(file, data, size) || lseek(file, 0, SEEK_SET) != 0)
		abort();
	fl_log_read(&source, file, &workload, &error);
	fl_workload_finish(&workload);
	for (size_t i = 0; i < workload.template_count; i++)
		for (size_t j = 0; j < workload.templates[i].query_count; j++)
			check_query(&workload.templates[i].queries[j]);
	fl_workload_free(&workload);
	fl_map_free(&source.databases);
	return 0;
}
