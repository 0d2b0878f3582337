#include "tools/model/storage.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/infer/words.h"
#include "filter/system/file.h"
#include "tools/model/recipe.h"

static const char MAGIC[] = "flowloss model ";

void fl_model_seal(struct fl_buffer *file)
{
	char word[FL_WORD_BYTES];

	fl_word_put(word, fl_checksum(file->text, file->length));
	fl_buffer_add_bytes(file, word, sizeof(word));
}

static void add_extent(struct fl_buffer *file, double low, double high)
{
	fl_buffer_add_number(file, low);
	fl_buffer_add_char(file, ',');
	fl_buffer_add_number(file, high);
	fl_buffer_add_char(file, ']');
}

static void add_header(struct fl_buffer *file, const struct fl_model *model)
{
	const struct fl_design *design = &model->design;
	const struct fl_vocabulary *vocabulary = &model->vocabulary;
	const char *separator = "";

	fl_buffer_format(
		file,
		"{\"model\":\"%s\",\"paper\":%s,\"width\":%zu,\"depth\":%zu,\"members\":%zu,\"postgres_costs\":%s,\"without\":[",
		fl_architecture_names[design->architecture],
		design->recipe == &fl_paper_recipe ? "true" : "false", design->width, design->depth,
		design->networks, design->postgres_costs ? "true" : "false");
	for (size_t group = 0; group < FL_GROUP_COUNT; group++) {
		if (design->without[group]) {
			fl_buffer_format(file, "%s\"%s\"", separator, fl_group_names[group]);
			separator = ",";
		}
	}
	fl_buffer_add(file, design->disjunctions ? "],\"disjunctions\":true" : "]");
	fl_buffer_add(file, ",\"log_counts\":[");
	add_extent(file, design->lowest, design->highest);
	fl_buffer_add(file, ",\"features\":[");
	for (size_t row = 0; row < vocabulary->names.count; row++) {
		fl_buffer_add(file, row > 0 ? ",[" : "[");
		fl_buffer_add_json_string(file, vocabulary->names.keys[row].text);
		fl_buffer_add_char(file, ',');
		add_extent(file, vocabulary->extents[row].low, vocabulary->extents[row].high);
	}
	fl_buffer_add(file, "]}\n");
}

void fl_model_encode(const struct fl_model *model, struct fl_buffer *file)
{
	fl_buffer_format(file, "%s%d\n", MAGIC, FL_MODEL_FORMAT);
	add_header(file, model);
	for (size_t i = 0; i < model->design.networks * model->layout.size; i++) {
		char word[FL_WORD_BYTES];

		fl_float_put(word, model->weights[i]);
		fl_buffer_add_bytes(file, word, sizeof(word));
	}
	fl_model_seal(file);
}

static bool find_name(const char *const *names, size_t count, const char *name, size_t *index,
		      struct fl_error *error)
{
	for (*index = 0; name && *index < count; ++*index)
		if (strcmp(names[*index], name) == 0)
			return true;
	return fl_fail(error, "\"%.100s\" is unknown", name ? name : "");
}

static bool read_size(json_int_t value, const char *name, int highest, size_t *size,
		      struct fl_error *error)
{
	*size = (size_t)value;
	return (value >= 1 && value <= highest) ||
	       fl_fail(error, "\"%s\" must be from 1 to %d", name, highest);
}

static bool read_vocabulary(struct fl_vocabulary *vocabulary, const json_t *features,
			    struct fl_error *error)
{
	for (size_t row = 0; row < json_array_size(features); row++) {
		struct fl_scale extent;
		const char *name;

		if (json_unpack(json_array_get(features, row), "[sFF!]", &name, &extent.low,
				&extent.high) != 0)
			return fl_fail(error, "feature %zu is not a name and two numbers", row + 1);
		if (!fl_vocabulary_add(vocabulary, name, extent, error))
			return false;
	}
	return true;
}

static bool read_header(struct fl_model *model, json_t *header, struct fl_error *error)
{
	struct fl_design *design = &model->design;
	json_int_t width, depth, members;
	json_t *without, *features;
	const char *architecture;
	json_error_t fault;
	int paper, costs;
	size_t index;

	if (json_unpack_ex(header, &fault, 0, "{s:s,s:b,s:I,s:I,s:I,s:b,s:o,s:[FF!],s:o}", "model",
			   &architecture, "paper", &paper, "width", &width, "depth", &depth,
			   "members", &members, "postgres_costs", &costs, "without", &without,
			   "log_counts", &design->lowest, &design->highest, "features",
			   &features) != 0)
		return fl_fail(error, "%s", fault.text);
	design->recipe = paper ? &fl_paper_recipe : &fl_default_recipe;
	design->disjunctions = json_is_true(json_object_get(header, "disjunctions"));
	design->postgres_costs = costs;
	if (!json_is_array(without) || !json_is_array(features))
		return fl_fail(error, "\"without\" and \"features\" must be arrays");
	if (!(design->lowest >= 0 && design->highest >= design->lowest))
		return fl_fail(error, "\"log_counts\" must rise from 0 or more");
	for (size_t i = 0; i < json_array_size(without); i++) {
		if (!find_name(fl_group_names, FL_GROUP_COUNT,
			       json_string_value(json_array_get(without, i)), &index, error))
			return false;
		design->without[index] = true;
	}
	if (!find_name(fl_architecture_names, FL_COUNT(fl_architecture_names), architecture, &index,
		       error))
		return false;
	design->architecture = (enum fl_architecture)index;
	return read_size(width, "width", FL_MAX_WIDTH, &design->width, error) &&
	       read_size(depth, "depth", FL_MAX_DEPTH, &design->depth, error) &&
	       read_size(members, "members", FL_MAX_NETWORKS, &design->networks, error) &&
	       read_vocabulary(&model->vocabulary, features, error);
}

static bool read_weights(struct fl_model *model, const char *bytes, size_t length,
			 struct fl_error *error)
{
	const size_t count = model->design.networks *
			     fl_network_layout(&model->design, model->vocabulary.names.count).size;

	if (length != count * sizeof(float))
		return fl_fail(error, "it has %zu bytes of weights where its header needs %zu",
			       length, count * sizeof(float));
	if (!fl_model_allocate(model, error))
		return false;
	for (size_t i = 0; i < count; i++) {
		model->weights[i] = fl_float_at(bytes + i * FL_WORD_BYTES);
		if (!isfinite(model->weights[i]))
			return fl_fail(error, "weight %zu is not a finite number", i + 1);
	}
	return true;
}

/* `bytes` runs from the header to the last weight. */
static bool read_body(struct fl_model *model, const char *bytes, size_t length,
		      struct fl_error *error)
{
	const char *newline = memchr(bytes, '\n', length);
	json_error_t fault = { .text = "it has no end" };
	json_t *header = newline ? json_loadb(bytes, (size_t)(newline - bytes),
					      JSON_REJECT_DUPLICATES, &fault)
				 : NULL;
	const bool ok =
		header ? read_header(model, header, error) : fl_fail(error, "%s", fault.text);

	json_decref(header);
	if (!ok)
		return fl_fail_at(error, "the model's header is not valid");
	return read_weights(model, newline + 1, length - (size_t)(newline + 1 - bytes), error);
}

bool fl_model_decode(struct fl_model *model, const char *bytes, size_t length,
		     struct fl_error *error)
{
	char first_line[32] = "", *end;

	if (length < strlen(MAGIC) || memcmp(bytes, MAGIC, strlen(MAGIC)) != 0)
		return fl_fail(error, "not a flowloss model: make one with ceb-train");
	memcpy(first_line, bytes, length < sizeof(first_line) ? length : sizeof(first_line) - 1);
	const unsigned long format = strtoul(first_line + strlen(MAGIC), &end, 10);
	if (*end == '\n' && format > FL_MODEL_FORMAT)
		return fl_fail(
			error,
			"model format %lu is newer than this release reads (%d): upgrade flowloss",
			format, FL_MODEL_FORMAT);
	const size_t start = (size_t)(end - first_line) + 1, tail = sizeof(uint32_t);
	if (*end != '\n' || format != FL_MODEL_FORMAT || length < start + tail ||
	    fl_checksum(bytes, length - tail) != fl_word_at(bytes + length - tail))
		return fl_fail(
			error,
			"the model is cut off or damaged (its checksum is wrong): copy or train it again");
	return read_body(model, bytes + start, length - start - tail, error);
}

bool fl_model_save(const struct fl_model *model, const char *path, struct fl_error *error)
{
	struct fl_buffer file = { 0 };

	model->design.recipe->write(model, &file);
	const bool ok = file.length <= FL_MAX_MODEL_BYTES
				? fl_file_replace(path, &file, error)
				: fl_fail(error, "%s: the model is past the limit of %zu MiB", path,
					  FL_MAX_MODEL_BYTES >> 20);
	fl_buffer_free(&file);
	return ok;
}
