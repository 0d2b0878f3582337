/* Any bytes as a pickle, and as a CEB query if they are one. */
#include <stdlib.h>

#include "filter/sql/fields.h"
#include "filter/sql/query.h"
#include "tools/import/ceb.h"

int LLVMFuzzerTestOneInput(const char *data, size_t size);

int LLVMFuzzerTestOneInput(const char *data, size_t size)
{
	struct fl_arena arena = { 0 };
	struct fl_pickle_value pickle;
	struct fl_record record;
	struct fl_query query;
	struct fl_error error;

	if (fl_pickle_read(&arena, data, size, &pickle, &error) &&
	    fl_ceb_recognise(&pickle, &error) &&
	    fl_record_parse(&record, "{}", 2, &arena, &error) &&
	    fl_ceb_convert(&pickle, &record, &error) &&
	    !fl_query_from_record(&record, &query, &error))
		abort();
	fl_arena_free(&arena);
	return 0;
}
