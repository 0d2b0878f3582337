#include "check.h"
#include "filter/sql/query.h"
#include "filter/sql/quote.h"

static struct fl_arena arena;

static struct fl_predicate parse(const char *sql)
{
	struct fl_predicate predicate;
	struct fl_error error;

	if (!fl_predicate_parse(&arena, sql, &predicate, &error)) {
		printf("%s: %s\n", sql, error.message);
		exit(1);
	}
	return predicate;
}

static void a_constant_moves_to_the_right(void)
{
	struct fl_predicate predicate = parse("(0.5) <= (M.\"Info\"::float)");

	REQUIRE(predicate.kind == FL_PREDICATE_COMPARISON);
	CHECK(predicate.comparison == FL_GREATER_OR_EQUAL);
	CHECK(predicate.operands[0].kind == FL_OPERAND_COLUMN);
	CHECK_TEXT(predicate.operands[0].column.alias, "m");
	CHECK_TEXT(predicate.operands[0].column.name, "Info");
	CHECK_TEXT(predicate.operands[0].cast, "float8");
	CHECK_TEXT(predicate.operands[0].sql, "M.\"Info\"::float");
	CHECK(predicate.operands[1].constant.number == 0.5);
}

static void constants_keep_their_values(void)
{
	static const struct fl_constant expected[] = {
		{ FL_CONSTANT_INTEGER, "-5", true, -5 },
		{ FL_CONSTANT_INTEGER, "0", true, 0 },
		{ FL_CONSTANT_INTEGER, "-7", true, -7 },
		{ FL_CONSTANT_INTEGER, "3000000000", true, 3e9 },
		{ FL_CONSTANT_DECIMAL, "-1e3", true, -1000 },
		{ FL_CONSTANT_STRING, "3", true, 3 },
		{ FL_CONSTANT_STRING, "O'B\\<\"\xc3\xa9\n", false, 0 },
		{ FL_CONSTANT_STRING, "", false, 0 },
		{ FL_CONSTANT_STRING, "2020-01-01", false, 0 },
		{ FL_CONSTANT_BOOLEAN, "false", false, 0 },
		{ FL_CONSTANT_NULL, "", false, 0 },
	};
	struct fl_predicate predicate =
		parse("t.a NOT IN (-5, 0, - /* 1 */ (7), 3000000000, -1e3, '3', "
		      "'O''B\\<\"\xc3\xa9\n', '', DATE '2020-01-01', false, NULL)");

	CHECK(predicate.kind == FL_PREDICATE_IN && predicate.negated);
	REQUIRE(predicate.operand_count == 1 + FL_COUNT(expected));
	for (size_t i = 0; i < FL_COUNT(expected); i++) {
		const struct fl_constant *actual = &predicate.operands[i + 1].constant;

		CHECK_TEXT(actual->text, expected[i].text);
		CHECK(actual->kind == expected[i].kind &&
		      actual->is_number == expected[i].is_number);
		CHECK(actual->number == expected[i].number);
	}
	CHECK_TEXT(predicate.operands[3].sql, "- (7)");
	CHECK_TEXT(predicate.operands[9].sql, "DATE '2020-01-01'");
}

static void each_form_has_its_kind(void)
{
	static const struct {
		const char *sql;
		enum fl_predicate_kind kind;
		bool negated, ignores_case;
	} cases[] = {
		{ "t.a LIKE 'x'", FL_PREDICATE_LIKE, false, false },
		{ "t.a NOT ILIKE 'x'", FL_PREDICATE_LIKE, true, true },
		{ "t.a ~ 'x'", FL_PREDICATE_REGEX, false, false },
		{ "t.a !~* 'x'", FL_PREDICATE_REGEX, true, true },
		{ "t.a NOT BETWEEN 1 AND 2", FL_PREDICATE_BETWEEN, true, false },
		{ "t.a IS NULL", FL_PREDICATE_IS_NULL, false, false },
		{ "t.a NOTNULL", FL_PREDICATE_IS_NULL, true, false },
		{ "t.a != 1", FL_PREDICATE_COMPARISON, false, false },
		{ "NOT t.a", FL_PREDICATE_NOT, false, false },
		{ "t.a LIKE 'x' ESCAPE '!'", FL_PREDICATE_OTHER, false, false },
		{ "t.a SIMILAR TO 'x'", FL_PREDICATE_OTHER, false, false },
		{ "t.a BETWEEN SYMMETRIC 2 AND 1", FL_PREDICATE_OTHER, false, false },
		{ "t.a = ANY ('{1}')", FL_PREDICATE_OTHER, false, false },
		{ "t.a IS NOT DISTINCT FROM 1", FL_PREDICATE_OTHER, false, false },
		{ "t.a ~<~ 'x'", FL_PREDICATE_OTHER, false, false },
	};

	for (size_t i = 0; i < FL_COUNT(cases); i++) {
		struct fl_predicate predicate = parse(cases[i].sql);

		CHECK_TEXT(predicate.sql, cases[i].sql);
		CHECK(predicate.kind == cases[i].kind && predicate.negated == cases[i].negated);
		CHECK(predicate.ignores_case == cases[i].ignores_case &&
		      predicate.column_count == 1);
	}
}

static void every_node_has_its_own_text(void)
{
	struct fl_predicate either =
		parse("((a.x + 1) * 2 > (b.y)) OR -- or\n"
		      "((a.x, a.z) = (1, 2) AND a.or BETWEEN (1) AND 2 + b.y) AND NOT (a.z)");

	CHECK_TEXT(either.sql,
		   "(((a.x + 1) * 2 > (b.y)) OR "
		   "((a.x, a.z) = (1, 2) AND a.or BETWEEN (1) AND 2 + b.y) AND NOT (a.z))");
	CHECK(either.column_count == 4);
	REQUIRE(either.child_count == 2 && either.children[1].child_count == 3);
	CHECK_TEXT(either.children[0].operands[0].sql, "(a.x + 1) * 2");
	CHECK_TEXT(either.children[0].operands[1].sql, "b.y");

	const struct fl_predicate *all = either.children[1].children;

	CHECK_TEXT(all[0].operands[0].sql, "(a.x, a.z)");
	CHECK_TEXT(all[1].sql, "a.or BETWEEN (1) AND 2 + b.y");
	CHECK_TEXT(all[1].operands[2].sql, "2 + b.y");
	CHECK_TEXT(all[2].children[0].sql, "a.z");
}

static void anything_but_one_expression_is_refused(void)
{
	static const char *const texts[] = {
		"",
		"t.a) OR (t.b",
		"t.a; SELECT 1",
		"t.a;",
		"t.a UNION SELECT",
		"t.a GROUP BY 1",
		"t.a LIMIT ALL",
		"t.a FOR READ ONLY",
		"t.a FOR UPDATE",
		"t.a /*",
		"t.a = 'x",
		"t.a IN (SELECT 1)",
		"t.a = $1",
		"lo_unlink(t.a) = 1",
		"t.a ORDER BY 1",
		"t.a, t.b",
	};
	struct fl_predicate predicate;
	struct fl_error error;

	for (size_t i = 0; i < FL_COUNT(texts); i++)
		if (!CHECK(!fl_predicate_parse(&arena, texts[i], &predicate, &error)))
			printf("accepted: %s\n", texts[i]);
	CHECK_TEXT(parse("t.a -- hides what follows").sql, "t.a");
}

static void quoted_names_and_values_read_back(void)
{
	static const char *const texts[] = { "a",	"order", "user",     "Aa", "a b",
					     "a\"'\\b", "1a",	 "\xc3\xa9", "int" };

	for (size_t i = 0; i < FL_COUNT(texts); i++) {
		struct fl_buffer sql = { 0 };

		fl_sql_append_qualified(&sql, texts[i], texts[i]);
		fl_buffer_add(&sql, " = ");
		fl_sql_append_literal(&sql, texts[i]);

		struct fl_predicate predicate = parse(fl_buffer_text(&sql));

		CHECK_TEXT(predicate.operands[0].column.alias, texts[i]);
		CHECK_TEXT(predicate.operands[0].column.name, texts[i]);
		CHECK_TEXT(predicate.operands[1].constant.text, texts[i]);
		fl_buffer_free(&sql);
	}
}

int main(void)
{
	RUN(a_constant_moves_to_the_right);
	RUN(constants_keep_their_values);
	RUN(each_form_has_its_kind);
	RUN(every_node_has_its_own_text);
	RUN(anything_but_one_expression_is_refused);
	RUN(quoted_names_and_values_read_back);
	fl_arena_free(&arena);
	return check_status();
}
