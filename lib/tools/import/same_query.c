/* Each side is reduced to its equivalence classes and a set of fingerprints, one for each other
 * condition. Everything that the row says must hold in the query, and everything that the query
 * says of the row's tables must hold in the row, but for what may have been implied. */
#include "tools/import/same_query.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "core/base/random.h"
#include "filter/sql/compose.h"
#include "filter/sql/equivalence.h"
#include "filter/sql/select.h"

struct side {
	const struct fl_query *query;
	int table[FL_MAX_TABLES]; /* each table's index in the record's query */
	struct fl_equivalence classes;
	struct fl_map fingerprints;
};

struct comparison {
	struct fl_arena arena;
	struct side record, row;
	uint64_t tables; /* those of the record that the row has */
	bool out_of_memory;
	struct fl_error *reason;
};

/* One condition of a side, from a visitor of them all. Returns false to stop. */
typedef bool visitor(struct comparison *comparison, struct side *side,
		     const struct fl_predicate *condition, bool implied);

static bool visit_conditions(struct comparison *comparison, struct side *side, uint64_t tables,
			     visitor *visit)
{
	const struct fl_query *query = side->query;

	for (size_t i = 0; i < query->join_count; i++)
		if (fl_set_within(query->joins[i].tables, tables) &&
		    !visit(comparison, side, &query->joins[i].predicate, query->joins[i].implied))
			return false;
	FL_SET_FOREACH(table, tables)
		for (size_t i = 0; i < query->tables[table].filter_count; i++)
			if (!visit(comparison, side, &query->tables[table].filters[i], false))
				return false;
	return true;
}

/* The column as the record's query numbers its table. */
static struct fl_column_reference column_of(const struct side *side,
					    const struct fl_column_reference *column)
{
	return (struct fl_column_reference){ NULL, column->name, side->table[column->table] };
}

static uint64_t hash_column(struct fl_column_reference column)
{
	return fl_hash_string(column.name, (uint64_t)column.table);
}

/* For SQL that has no typed form: its tokens, without parentheses and the columns' aliases. */
static uint64_t hash_text(const char *sql)
{
	uint64_t hash = 0;

	for (size_t length; *sql; sql += length) {
		enum fl_token_kind kind;

		length = fl_token_scan(sql, &kind);
		if (kind == FL_TOKEN_SPACE || *sql == '(' || *sql == ')' ||
		    (kind != FL_TOKEN_NUMBER && sql[length] == '.'))
			continue;
		for (size_t i = 0; i < length; i++)
			hash = fl_mix(hash + (uint64_t)(kind == FL_TOKEN_WORD
								? tolower((unsigned char)sql[i])
								: (unsigned char)sql[i]));
	}
	return hash;
}

static uint64_t hash_operand(const struct side *side, const struct fl_operand *operand)
{
	if (operand->kind == FL_OPERAND_COLUMN)
		return hash_column(column_of(side, &operand->column));
	if (operand->kind == FL_OPERAND_EXPRESSION)
		return hash_text(operand->sql);
	/* 5 and 5.0 are the same, but a double cannot tell long ids apart. */
	if (operand->constant.is_number && strlen(operand->constant.text) < 16)
		return fl_hash(&operand->constant.number, sizeof(operand->constant.number), 0);
	return fl_hash_string(operand->constant.text, 0);
}

static uint64_t hash_comparison(uint64_t left, enum fl_comparator comparator, uint64_t right)
{
	if (comparator == FL_GREATER)
		return hash_comparison(right, FL_LESS, left);
	if (comparator == FL_GREATER_OR_EQUAL)
		return hash_comparison(right, FL_LESS_OR_EQUAL, left);
	if (comparator == FL_EQUAL || comparator == FL_NOT_EQUAL)
		return fl_mix(fl_mix(left) + fl_mix(right) + comparator);
	return fl_mix(fl_mix(left + comparator) + right);
}

/* Sums make the order of an OR's branches and of an IN's values irrelevant. */
static uint64_t hash_predicate(const struct side *side, const struct fl_predicate *predicate)
{
	const struct fl_operand *operands = predicate->operands;
	uint64_t hash = fl_mix((uint64_t)predicate->kind << 2 | (uint64_t)predicate->negated << 1 |
			       predicate->ignores_case);

	if (predicate->kind == FL_PREDICATE_OTHER)
		return hash_text(predicate->sql);
	if (predicate->kind == FL_PREDICATE_COMPARISON)
		return hash_comparison(hash_operand(side, &operands[0]), predicate->comparison,
				       hash_operand(side, &operands[1]));
	for (size_t i = 0; i < predicate->child_count; i++)
		hash += hash_predicate(side, &predicate->children[i]);
	for (size_t i = 0; i < predicate->operand_count; i++)
		hash += fl_mix(hash_operand(side, &operands[i]) + (i == 0));
	return fl_mix(hash);
}

/* The first column of the class that the record's query has `column` in. */
static struct fl_column_reference representative(const struct comparison *comparison,
						 struct fl_column_reference column)
{
	const struct fl_equivalence *classes = &comparison->record.classes;
	const size_t number = fl_equivalence_find(classes, &column);

	return number == FL_ABSENT ? column
				   : classes->columns[fl_equivalence_class(classes, number)];
}

/* Returns how many fingerprints the condition has: BETWEEN is two comparisons. */
static size_t fingerprint(const struct comparison *comparison, const struct side *side,
			  const struct fl_predicate *condition, uint64_t prints[static 2])
{
	const struct fl_operand *operands = condition->operands;
	const struct fl_operand *constant = fl_predicate_equated_constant(condition);

	if (condition->kind == FL_PREDICATE_BETWEEN && !condition->negated) {
		const uint64_t subject = hash_operand(side, &operands[0]);

		prints[0] = hash_comparison(subject, FL_GREATER_OR_EQUAL,
					    hash_operand(side, &operands[1]));
		prints[1] = hash_comparison(subject, FL_LESS_OR_EQUAL,
					    hash_operand(side, &operands[2]));
		return 2;
	}
	prints[0] = constant ? hash_comparison(
				       hash_column(representative(
					       comparison, column_of(side, &operands[0].column))),
				       FL_EQUAL, hash_operand(side, constant))
			     : hash_predicate(side, condition);
	return 1;
}

static bool note_equality(struct comparison *comparison, struct side *side,
			  const struct fl_predicate *condition, bool implied)
{
	(void)implied;
	if (!fl_predicate_equates_columns(condition))
		return true;

	const struct fl_column_reference left = column_of(side, &condition->operands[0].column);
	const struct fl_column_reference right = column_of(side, &condition->operands[1].column);

	comparison->out_of_memory |=
		!fl_equivalence_merge(&comparison->arena, &side->classes, &left, &right);
	return true;
}

static bool note_fingerprints(struct comparison *comparison, struct side *side,
			      const struct fl_predicate *condition, bool implied)
{
	uint64_t prints[2];

	(void)implied;
	for (size_t i = fingerprint(comparison, side, condition, prints); i-- > 0;)
		comparison->out_of_memory |=
			fl_map_add(&side->fingerprints, &prints[i], sizeof(*prints)) == FL_ABSENT;
	return true;
}

static bool are_equal(const struct fl_equivalence *classes, struct fl_column_reference left,
		      struct fl_column_reference right)
{
	const size_t one = fl_equivalence_find(classes, &left);
	const size_t other = fl_equivalence_find(classes, &right);

	return one != FL_ABSENT && other != FL_ABSENT &&
	       fl_equivalence_class(classes, one) == fl_equivalence_class(classes, other);
}

/* A record does not mark implied filters. They are equalities on a column that is joined, and may
 * come from a table that the row lacks. */
static bool may_be_implied(const struct comparison *comparison, const struct fl_predicate *filter)
{
	const struct side *record = &comparison->record;

	if (comparison->tables == fl_set_all(record->query->table_count))
		return false;
	if (fl_predicate_equates_columns(filter))
		return filter->operands[0].column.table == filter->operands[1].column.table;
	return fl_predicate_equated_constant(filter) &&
	       fl_equivalence_find(&record->classes, &filter->operands[0].column) != FL_ABSENT;
}

static bool check_other_side(struct comparison *comparison, struct side *side,
			     const struct fl_predicate *condition, bool implied)
{
	const bool is_record = side == &comparison->record;
	const struct side *other = is_record ? &comparison->row : &comparison->record;
	bool holds = true;
	uint64_t prints[2];

	if (is_record && (implied || may_be_implied(comparison, condition)))
		return true;
	if (fl_predicate_equates_columns(condition))
		holds = are_equal(&other->classes, column_of(side, &condition->operands[0].column),
				  column_of(side, &condition->operands[1].column));
	else
		for (size_t i = fingerprint(comparison, side, condition, prints); i-- > 0;)
			holds &= fl_map_find(&other->fingerprints, &prints[i], sizeof(*prints)) !=
				 FL_ABSENT;
	return holds || fl_fail(comparison->reason, "only the %s has %.200s",
				is_record ? "record" : "row", condition->sql);
}

/* The record's table with this one's name and alias, or else the one of `preferred` or of all with
 * its name. */
static uint64_t find_table(const struct fl_query *query, const struct fl_table *table,
			   uint64_t preferred)
{
	uint64_t namesakes = 0;

	for (size_t i = 0; i < query->table_count; i++)
		if (strcasecmp(query->tables[i].name, table->name) == 0)
			namesakes |= fl_set_of(i);
	FL_SET_FOREACH(i, namesakes)
		if (strcmp(query->aliases[i], table->alias) == 0)
			return fl_set_of(i);
	return namesakes & preferred ? namesakes & preferred : namesakes;
}

static enum fl_query_match match_tables(struct comparison *comparison, uint64_t subplan)
{
	const struct fl_query *query = comparison->record.query, *row = comparison->row.query;

	for (size_t i = 0; i < query->table_count; i++)
		comparison->record.table[i] = (int)i;
	for (size_t i = 0; i < row->table_count; i++) {
		const uint64_t found = find_table(query, &row->tables[i], subplan);

		if (fl_set_size(found) != 1) {
			fl_error_set(comparison->reason,
				     found ? "the record has \"%s\" under other aliases"
					   : "only the row has the table \"%s\"",
				     row->tables[i].name);
			return found ? FL_QUERY_UNREADABLE : FL_QUERY_DIFFERENT;
		}
		comparison->row.table[i] = (int)fl_set_first(found);
		comparison->tables |= found;
	}
	if (fl_set_size(comparison->tables) == row->table_count &&
	    (comparison->tables == subplan || row->table_count == query->table_count))
		return FL_QUERY_SAME;
	fl_error_set(comparison->reason, "its tables are neither the sub-plan's nor the query's");
	return FL_QUERY_DIFFERENT;
}

static enum fl_query_match match_conditions(struct comparison *comparison)
{
	struct side *record = &comparison->record, *row = &comparison->row;
	const uint64_t all_of_record = fl_set_all(record->query->table_count);
	const uint64_t all_of_row = fl_set_all(row->query->table_count);

	visit_conditions(comparison, record, all_of_record, note_equality);
	visit_conditions(comparison, row, all_of_row, note_equality);
	visit_conditions(comparison, record, all_of_record, note_fingerprints);
	visit_conditions(comparison, row, all_of_row, note_fingerprints);
	if (comparison->out_of_memory) {
		fl_error_set(comparison->reason, "out of memory");
		return FL_QUERY_UNREADABLE;
	}
	return visit_conditions(comparison, row, all_of_row, check_other_side) &&
			       visit_conditions(comparison, record, comparison->tables,
						check_other_side)
		       ? FL_QUERY_SAME
		       : FL_QUERY_DIFFERENT;
}

/* The usual case, and the quick one: the text that ceb-export wrote. */
static bool is_exported_text(const struct fl_query *query, uint64_t tables, const char *sql)
{
	struct fl_buffer exported = { 0 };

	fl_query_append_subplan_sql(&exported, query, tables, "count(*)");

	const bool same = strcmp(fl_buffer_text(&exported), sql) == 0;

	fl_buffer_free(&exported);
	return same;
}

enum fl_query_match fl_same_query(const struct fl_query *query, uint64_t tables, const char *sql,
				  struct fl_error *reason)
{
	if (is_exported_text(query, tables, sql))
		return FL_QUERY_SAME;

	const struct fl_select_options options = { 0 };
	struct fl_query row;
	struct comparison comparison = { .record.query = query,
					 .row.query = &row,
					 .reason = reason };
	enum fl_query_match match = FL_QUERY_UNREADABLE;

	if (fl_select_analyse(&comparison.arena, sql, &options, &row, reason))
		match = match_tables(&comparison, tables);
	if (match == FL_QUERY_SAME && fl_query_has_special_join(query, comparison.tables)) {
		fl_error_set(reason, "only the record has an outer, semi or anti join");
		match = FL_QUERY_DIFFERENT;
	}
	if (match == FL_QUERY_SAME)
		match = match_conditions(&comparison);
	fl_map_free(&comparison.record.fingerprints);
	fl_map_free(&comparison.row.fingerprints);
	fl_arena_free(&comparison.arena);
	return match;
}
