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

/* The same on files, whose path starts any message. Saving is atomic. */
bool fl_model_save(const struct fl_model *model, const char *path, struct fl_error *error);
bool fl_model_load(struct fl_model *model, const char *path, struct fl_error *error);

#endif
