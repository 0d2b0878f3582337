/* A model file. The input is also tried with a right checksum, to reach what lies behind it. */
#include <stdlib.h>

#include "core/infer/planner_model.h"
#include "tools/model/storage.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void run_planner_model(const char *bytes, size_t length)
{
	static float weights[FL_PLANNER_MAX_WEIGHTS];
	const float features[FL_PLANNER_FEATURES] = { 1, -2, 3 };
	struct fl_planner_model model = { .weights = weights };

	if (!fl_planner_model_check(&model, bytes, length, NULL))
		return;
	fl_planner_model_read(&model, bytes);
	if (!(fl_planner_model_estimate(&model, features) >= 1))
		abort();
}

static void decode(const char *bytes, size_t length)
{
	struct fl_model model = { 0 };
	struct fl_error error;

	fl_model_decode(&model, bytes, length, &error);
	fl_model_free(&model);
	run_planner_model(bytes, length);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct fl_buffer file = { 0 };

	decode((const char *)data, size);
	fl_buffer_add_bytes(&file, (const char *)data, size < 4 ? size : size - 4);
	fl_model_seal(&file);
	decode(file.text, file.length);
	fl_buffer_free(&file);
	return 0;
}
