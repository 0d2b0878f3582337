/* Model files; flowloss-model(5) gives the format. */
#ifndef FL_MODEL_STORAGE_H
#define FL_MODEL_STORAGE_H

#include "tools/model/model.h"

enum { FL_MODEL_FORMAT = 1 };

/* Adds the whole file to an empty buffer. */
void fl_model_encode(const struct fl_model *model, struct fl_buffer *file);

/* Adds the checksum of what the buffer holds. */
void fl_model_seal(struct fl_buffer *file);

/* Fills a zeroed model, which the caller frees even on failure. */
bool fl_model_decode(struct fl_model *model, const char *bytes, size_t length,
		     struct fl_error *error);

/* Writes the file of the model's recipe, atomically. The path starts any message. */
bool fl_model_save(const struct fl_model *model, const char *path, struct fl_error *error);

#endif
