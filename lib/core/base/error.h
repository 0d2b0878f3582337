/* Errors travel up as text; each caller adds the place it knows. */
#ifndef FL_BASE_ERROR_H
#define FL_BASE_ERROR_H

#include <stdbool.h>

#define FL_PRINTF(text, first) __attribute__((format(printf, text, first)))
#define FL_COUNT(array) (sizeof(array) / sizeof((array)[0]))

struct fl_error {
	char message[1024];
};

/* Sets the message. Its arguments may include the old message. A NULL `error` is allowed. */
void fl_error_set(struct fl_error *error, const char *format, ...) FL_PRINTF(2, 3);

/* Puts "PREFIX: " before the message. */
void fl_error_prefix(struct fl_error *error, const char *format, ...) FL_PRINTF(2, 3);

static inline bool fl_false(void)
{
	return false;
}

/* For `return fl_fail(error, ...)`. They are macros so that analysers see the false. */
#define fl_fail(error, ...) (fl_error_set(error, __VA_ARGS__), fl_false())
#define fl_fail_at(error, ...) (fl_error_prefix(error, __VA_ARGS__), fl_false())
#define fl_fail_memory(error) fl_fail(error, "out of memory")

#endif
