/* A set of a query's tables is a uint64_t: bit i stands for the i-th alias in bytewise order. */
#ifndef FL_BASE_SET_H
#define FL_BASE_SET_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { FL_MAX_TABLES = 64 };

static inline uint64_t fl_set_of(size_t table)
{
	return UINT64_C(1) << (table % FL_MAX_TABLES);
}

/* Tables 0 to count - 1. */
static inline uint64_t fl_set_all(size_t count)
{
	return count >= FL_MAX_TABLES ? UINT64_MAX : fl_set_of(count) - 1;
}

static inline size_t fl_set_size(uint64_t set)
{
	return (size_t)__builtin_popcountll(set);
}

/* The lowest table, or FL_MAX_TABLES for the empty set. */
static inline size_t fl_set_first(uint64_t set)
{
	return set ? (size_t)__builtin_ctzll(set) : FL_MAX_TABLES;
}

static inline bool fl_set_has(uint64_t set, size_t table)
{
	return (set & fl_set_of(table)) != 0;
}

static inline bool fl_set_within(uint64_t part, uint64_t whole)
{
	return (part & ~whole) == 0;
}

/* The lowest table above `table`, or FL_MAX_TABLES. */
static inline size_t fl_set_next(uint64_t set, size_t table)
{
	return fl_set_first(set & ~fl_set_all(table + 1));
}

/* Declares `table` and runs it over the set's tables, lowest first. */
#define FL_SET_FOREACH(table, set)                                                                 \
	for (size_t table = fl_set_first(set); (table) < FL_MAX_TABLES;                            \
	     (table) = fl_set_next(set, table))

#endif
