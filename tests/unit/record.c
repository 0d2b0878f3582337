/* The record's own JSON scanner, with jansson as the judge. */
#include "check.h"
#include "core/base/random.h"
#include "filter/record/scan.h"
#include "filter/record/vectors.h"

static const char SAMPLE[] =
	"{ \"id\" : \"q\\\"1\\u00e9\", \"x\":[1,-0.5e+3,true,false,null,{\"y\":[[],{},\"]}\\\\\"]}],\n"
	"\"cards\":{\"true\":[0,12,null,1E2]},\"\xc3\xa9\":\"\" }";

static void compare_with_jansson(const char *text, size_t *accepted)
{
	struct fl_arena arena = { 0 };
	struct fl_buffer written = { 0 };
	struct fl_record record;
	json_error_t fault;
	json_t *expected = json_loads(text, 0, &fault);
	const bool ok = fl_record_parse(&record, text, strlen(text), &arena, NULL);

	if (expected || json_error_code(&fault) != json_error_numeric_overflow)
		CHECK(ok == json_is_object(expected));
	if (ok && expected) {
		fl_record_write(&record, &written);
		json_t *again = json_loads(written.text, 0, NULL);
		CHECK(json_equal(again, expected));
		CHECK(strchr(written.text, '\n') == written.text + written.length - 1);
		json_decref(again);
		++*accepted;
	}
	json_decref(expected);
	fl_buffer_free(&written);
	fl_arena_free(&arena);
}

static void damaged_records_are_accepted_exactly_when_they_are_json(void)
{
	static const char BYTES[] = "{}[]\",:\\ 01-.eEn\n\t\xc3\xa9\xff";
	struct fl_random random = fl_random_stream(1, "damage");
	size_t accepted = 0;

	for (int trial = 0; trial < 20000; trial++) {
		char text[sizeof(SAMPLE)];

		memcpy(text, SAMPLE, sizeof(text));
		for (int change = 0; change <= trial % 2; change++)
			text[fl_random_below(&random, sizeof(text) - 1)] =
				BYTES[fl_random_below(&random, sizeof(BYTES))];
		compare_with_jansson(text, &accepted);
	}
	CHECK(accepted > 1000);
}

static void numbers_read_back_as_they_were_written(void)
{
	enum { COUNT = 5000 };
	static double values[COUNT];
	const long double counts[] = { 0, 9007199254740993.0L, 9223372036854775807.0L, 0x1p70L,
				       NAN };
	struct fl_random random = fl_random_stream(1, "numbers");
	struct fl_arena arena = { 0 };
	struct fl_record record;

	for (size_t i = 0; i < COUNT; i++)
		values[i] = i % 2 ? exp(100 * fl_random_unit(&random) - 30)
				  : (double)(fl_random_next(&random) >> i % 64);
	REQUIRE(fl_record_parse(&record, "{}", 2, &arena, NULL));
	fl_record_set_numbers(&record, FL_PATH("a", "b"), values, COUNT);
	const double *read = fl_record_numbers(&record, FL_PATH("a", "b"), COUNT, NULL);
	REQUIRE(read);
	for (size_t i = 0; i < COUNT; i++)
		CHECK(read[i] == values[i]);
	fl_record_set_counts(&record, FL_PATH("c"), counts, FL_COUNT(counts));
	CHECK_TEXT(fl_record_raw(&record, FL_PATH("c")).text,
		   "[0,9007199254740993,9223372036854775807,1.1805916207174113e+21,null]");
	const long double *exact = fl_record_counts(&record, FL_PATH("c"), FL_COUNT(counts), NULL);
	CHECK(exact && exact[1] == counts[1] && exact[2] == counts[2] && isnan(exact[4]));
	fl_arena_free(&arena);
}

static void odd_aliases_are_quoted_and_sorted_by_name(void)
{
	static const char TEXT[] =
		"{\"subplans\":[\"b \\\"x \\\"\\\"y\\\"\",\"b\",\"\\\"x \\\"\\\"y\\\"\",\"a\",\"b  a\"]}";
	struct fl_arena arena = { 0 };
	struct fl_subplans subplans;
	struct fl_record record;

	REQUIRE(fl_record_parse(&record, TEXT, strlen(TEXT), &arena, NULL));
	REQUIRE(fl_record_subplans(&record, &subplans, NULL));
	CHECK_TEXT(subplans.aliases[2], "x \"y");
	CHECK(subplans.sets[0] == 6 && subplans.sets[4] == 3);
	REQUIRE(fl_subplans_sort(&subplans, NULL));
	fl_record_set_subplans(&record, FL_PATH("subplans"), &subplans);
	CHECK_TEXT(fl_record_raw(&record, FL_PATH("subplans")).text,
		   "[\"\\\"x \\\"\\\"y\\\"\",\"a\",\"b\",\"a b\",\"b \\\"x \\\"\\\"y\\\"\"]");
	fl_arena_free(&arena);
}

int main(void)
{
	RUN(damaged_records_are_accepted_exactly_when_they_are_json);
	RUN(numbers_read_back_as_they_were_written);
	RUN(odd_aliases_are_quoted_and_sorted_by_name);
	return check_status();
}
