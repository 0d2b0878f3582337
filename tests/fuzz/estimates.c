/* Any bytes as a file of estimates. What is accepted must be unknown or a possible cardinality. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "filter/system/file.h"
#include "tools/import/estimates.h"

int LLVMFuzzerTestOneInput(const char *data, size_t size);

static void check_list(const struct fl_estimate_list *list)
{
	size_t count = 0;

	for (const struct fl_estimate *item = list->first; item; item = item->next, count++)
		if (item->value < 0 || isinf(item->value) || (item->fault && !isnan(item->value)))
			abort();
	if (count != list->count)
		abort();
}

int LLVMFuzzerTestOneInput(const char *data, size_t size)
{
	int descriptor = memfd_create("estimates", 0);
	struct fl_estimates estimates;
	struct fl_error error;
	char path[64];

	if (descriptor < 0 || !fl_file_write_all(descriptor, data, size))
		abort();
	snprintf(path, sizeof(path), "/proc/self/fd/%d", descriptor);
	if (fl_estimates_read(&estimates, path, NULL, "x", FL_DECIMAL_UNKNOWN, &error)) {
		check_list(&estimates.in_order);
		for (size_t i = 0; i < estimates.ids.count; i++)
			check_list(&estimates.by_id[i]);
	}
	fl_estimates_free(&estimates);
	close(descriptor);
	return 0;
}
