#include "tools/model/describer.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>

#include "core/base/utf8.h"

enum { MAX_NAME_BYTES = 400 };

void fl_describer_open_element(struct fl_describer *describer, enum fl_element_kind kind,
			       uint64_t tables, uint64_t peers)
{
	static const char *const kind_names[] = { "table", "join", "predicate" };
	struct fl_description *description = describer->description;
	const uint32_t first = (uint32_t)description->feature_count;
	struct fl_element *elements = fl_arena_grow(describer->arena, description->elements,
						    description->element_count, sizeof(*elements));

	describer->failed |= !elements;
	if (describer->failed)
		return;
	elements[description->element_count++] =
		(struct fl_element){ kind, tables, peers, first, first };
	description->elements = elements;
	fl_describer_add(describer, FL_ROLE_PLAIN, 1, "any %s", kind_names[kind]);
}

struct fl_feature *fl_describer_add(struct fl_describer *describer, enum fl_feature_role role,
				    double value, const char *format, ...)
{
	struct fl_description *description = describer->description;
	char text[MAX_NAME_BYTES];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	const char *name =
		fl_arena_copy(describer->arena, text, fl_utf8_valid_prefix(text, sizeof(text)));
	struct fl_feature *features = fl_arena_grow(describer->arena, description->features,
						    description->feature_count, sizeof(*features));
	describer->failed |= !name || !features;
	if (describer->failed)
		return NULL;
	description->features = features;
	description->elements[description->element_count - 1].end++;
	features[description->feature_count] = (struct fl_feature){ name, value, role, NULL };
	return &features[description->feature_count++];
}

const char *fl_describer_column(struct fl_describer *describer,
				const struct fl_column_reference *column)
{
	const char *name =
		fl_arena_format(describer->arena, "%s.%s",
				describer->query->tables[column->table].name, column->name);

	describer->failed |= !name;
	return name ? name : "";
}

double fl_describe_table(struct fl_describer *describer, size_t index)
{
	const double size = describer->estimates ? log(fmax(describer->estimates[index], 1)) : 0;

	fl_describer_open_element(describer, FL_ELEMENT_TABLE, fl_set_of(index), 0);
	if (describer->estimates)
		fl_describer_add(describer, FL_ROLE_PLAIN, FL_LOG_SCALE * size, "estimate");
	if (!describer->design->without[FL_GROUP_TABLES])
		fl_describer_add(describer, FL_ROLE_IDENTITY, 1, "table %s",
				 describer->query->tables[index].name);
	return size;
}
