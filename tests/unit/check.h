/* Checks for the C tests. A test is a function; main RUNs each and returns check_status(). */
#ifndef FL_TESTS_CHECK_H
#define FL_TESTS_CHECK_H

#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int check_failures;

static inline bool check_that(bool holds, const char *file, int line, const char *text)
{
	if (!holds && ++check_failures <= 20)
		printf("%s:%d: failed: %s\n", file, line, text);
	return holds;
}

static inline bool check_near(double actual, double expected, double tolerance, const char *file,
			      int line)
{
	char text[128];

	if (fabs(actual - expected) <= tolerance)
		return true;
	snprintf(text, sizeof(text), "%.17g is not within %g of %.17g", actual, tolerance,
		 expected);
	return check_that(false, file, line, text);
}

static inline bool check_text(const char *actual, const char *expected, const char *file, int line)
{
	if (actual && strcmp(actual, expected) == 0)
		return true;
	printf("got:      %s\nexpected: %s\n", actual ? actual : "NULL", expected);
	return check_that(false, file, line, "the texts differ");
}

static inline int check_status(void)
{
	return check_failures > 0;
}

#define CHECK(condition) check_that(condition, __FILE__, __LINE__, #condition)
#define CHECK_NEAR(actual, expected, tolerance)                                                    \
	check_near(actual, expected, tolerance, __FILE__, __LINE__)
#define CHECK_TEXT(actual, expected) check_text(actual, expected, __FILE__, __LINE__)

/* For what the rest of a test cannot do without. */
#define REQUIRE(condition)                                                                         \
	((condition) ? (void)0 : (check_that(false, __FILE__, __LINE__, #condition), exit(1)))

#define RUN(test) (puts(#test), fflush(stdout), test())

#endif
