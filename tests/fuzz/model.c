/* A model file. The input is also tried with a right checksum, to reach what lies behind it. */
#include "tools/model/storage.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void decode(const char *bytes, size_t length)
{
	struct fl_model model = { 0 };
	struct fl_error error;

	fl_model_decode(&model, bytes, length, &error);
	fl_model_free(&model);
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
