#include "filter/record/params.h"

#include "filter/record/scan.h"

enum { MOST_PARAMS = 65535 }; /* the protocol's limit */

static bool read_value(struct fl_record *record, struct fl_span token, const char **value,
		       struct fl_error *error)
{
	if (*token.text == '[' || *token.text == '{')
		return fl_fail(error, "write an array or an object as a string, such as \"{1,2}\"");
	if (*token.text == 'n') {
		*value = NULL;
		return true;
	}
	*value = *token.text == '"' ? fl_record_decode(record, token)
				    : fl_arena_copy(record->arena, token.text, token.length);
	return *value || fl_fail(error, "a value must be text without a NUL");
}

static bool read_values(struct fl_record *record, const char *array, struct fl_params *params,
			struct fl_error *error)
{
	if (*array != '[')
		return fl_fail(error, "must be an array");
	for (const char *at = array + 1; *at != ']'; at += *at == ',') {
		const char *end = fl_scan_skip(at);

		if (params->count == MOST_PARAMS)
			return fl_fail(error, "has more than %d values", MOST_PARAMS);
		params->values = fl_arena_grow(record->arena, params->values, (size_t)params->count,
					       sizeof *params->values);
		if (!params->values)
			return fl_fail_memory(error);
		if (!read_value(record, (struct fl_span){ at, (size_t)(end - at) },
				&params->values[params->count++], error))
			return fl_fail_at(error, "$%d", params->count);
		at = end;
	}
	return true;
}

bool fl_record_params(struct fl_record *record, const char *const *path, struct fl_params *params,
		      struct fl_error *error)
{
	const struct fl_span array = fl_record_raw(record, path);

	*params = (struct fl_params){ 0 };
	return !array.text || read_values(record, array.text, params, error) ||
	       fl_record_blame(path, error);
}
