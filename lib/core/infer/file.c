/* The planner model's file: a line that names it, five words, the weights and a checksum. */
#include <math.h>

#include "core/infer/planner_model.h"
#include "core/infer/words.h"

static const char FIRST_LINE[] = "flowloss planner model\n";
static const char OTHER_MODELS[] = "flowloss model ";

enum header_word { FORMAT, FEATURES, WIDTH, DEPTH, NETWORKS, HEADER_WORDS };

enum {
	CURRENT_FORMAT = 1,
	HEADER_START = sizeof(FIRST_LINE) - 1,
	WEIGHTS_START = HEADER_START + HEADER_WORDS * FL_WORD_BYTES
};

static bool starts_with(const char *bytes, size_t length, const char *prefix)
{
	return length >= strlen(prefix) && memcmp(bytes, prefix, strlen(prefix)) == 0;
}

static size_t header_offset(enum header_word word)
{
	return HEADER_START + (size_t)word * FL_WORD_BYTES;
}

static size_t weight_offset(size_t weight)
{
	return WEIGHTS_START + weight * FL_WORD_BYTES;
}

bool fl_planner_model_recognise(const char *bytes, size_t length)
{
	return starts_with(bytes, length, FIRST_LINE);
}

size_t fl_planner_model_file_size(const struct fl_planner_model *model)
{
	return weight_offset(fl_planner_model_weights(model)) + FL_WORD_BYTES;
}

static bool read_size(const char *bytes, enum header_word word, const char *name, unsigned highest,
		      size_t *size, struct fl_error *error)
{
	*size = fl_word_at(bytes + header_offset(word));
	return (*size >= 1 && *size <= highest) ||
	       fl_fail(error, "the model is damaged: its %s is %zu, not from 1 to %u", name, *size,
		       highest);
}

static bool read_header(struct fl_planner_model *model, const char *bytes, struct fl_error *error)
{
	const unsigned format = fl_word_at(bytes + header_offset(FORMAT));
	const unsigned features = fl_word_at(bytes + header_offset(FEATURES));

	if (format != CURRENT_FORMAT)
		return fl_fail(
			error,
			"the planner model has format %u, and this release reads %d: upgrade flowloss, or train it again",
			format, CURRENT_FORMAT);
	if (features != FL_PLANNER_FEATURES)
		return fl_fail(error, "the model is damaged: it takes %u features, not %d",
			       features, FL_PLANNER_FEATURES);
	return read_size(bytes, WIDTH, "width", FL_PLANNER_MAX_WIDTH, &model->width, error) &&
	       read_size(bytes, DEPTH, "depth", FL_PLANNER_MAX_DEPTH, &model->depth, error) &&
	       read_size(bytes, NETWORKS, "number of networks", FL_PLANNER_MAX_NETWORKS,
			 &model->networks, error);
}

bool fl_planner_model_check(struct fl_planner_model *model, const char *bytes, size_t length,
			    struct fl_error *error)
{
	if (starts_with(bytes, length, OTHER_MODELS))
		return fl_fail(
			error,
			"this model runs only in ceb-predict: the planner needs one from ceb-train --model planner");
	if (!fl_planner_model_recognise(bytes, length))
		return fl_fail(error,
			       "not a planner model: make one with ceb-train --model planner");
	if (length < WEIGHTS_START)
		return fl_fail(error, "the model is cut off in its header: copy it again");
	if (!read_header(model, bytes, error))
		return false;

	const size_t size = fl_planner_model_file_size(model);

	if (length != size)
		return fl_fail(error, "the model %s: it has %zu bytes where its header needs %zu",
			       length < size ? "is cut off" : "is too long", length, size);
	if (fl_checksum(bytes, size - FL_WORD_BYTES) != fl_word_at(bytes + size - FL_WORD_BYTES))
		return fl_fail(
			error,
			"the model is damaged (its checksum is wrong): copy or train it again");
	for (size_t i = 0; i < fl_planner_model_weights(model); i++)
		if (!isfinite(fl_float_at(bytes + weight_offset(i))))
			return fl_fail(error, "the model's weight %zu is not a finite number",
				       i + 1);
	return true;
}

void fl_planner_model_read(struct fl_planner_model *model, const char *bytes)
{
	for (size_t i = 0; i < fl_planner_model_weights(model); i++)
		model->weights[i] = fl_float_at(bytes + weight_offset(i));
}

void fl_planner_model_write(const struct fl_planner_model *model, char *bytes)
{
	const size_t end = fl_planner_model_file_size(model) - FL_WORD_BYTES;
	const size_t header[HEADER_WORDS] = { [FORMAT] = CURRENT_FORMAT,
					      [FEATURES] = FL_PLANNER_FEATURES,
					      [WIDTH] = model->width,
					      [DEPTH] = model->depth,
					      [NETWORKS] = model->networks };

	memcpy(bytes, FIRST_LINE, HEADER_START);
	for (enum header_word word = FORMAT; word < HEADER_WORDS; word++)
		fl_word_put(bytes + header_offset(word), (uint32_t)header[word]);
	for (size_t i = 0; i < fl_planner_model_weights(model); i++)
		fl_float_put(bytes + weight_offset(i), model->weights[i]);
	fl_word_put(bytes + end, fl_checksum(bytes, end));
}
