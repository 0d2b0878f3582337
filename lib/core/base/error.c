#include "core/base/error.h"

#include <stdarg.h>
#include <stdio.h>

void fl_error_set(struct fl_error *error, const char *format, ...)
{
	struct fl_error fresh;
	va_list arguments;

	if (!error)
		return;
	va_start(arguments, format);
	vsnprintf(fresh.message, sizeof(fresh.message), format, arguments);
	va_end(arguments);
	*error = fresh;
}

void fl_error_prefix(struct fl_error *error, const char *format, ...)
{
	char prefix[sizeof(error->message)];
	va_list arguments;

	if (!error)
		return;
	va_start(arguments, format);
	vsnprintf(prefix, sizeof(prefix), format, arguments);
	va_end(arguments);
	fl_error_set(error, "%s: %s", prefix, error->message);
}
