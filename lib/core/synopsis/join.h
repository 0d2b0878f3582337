/* The size of a join, from the synopses of its tables.
 *
 * The tables are arranged in a tree. Each sends its parent a message with one number a bin: how
 * many rows of its subtree one value of that bin joins with. Take users JOIN posts JOIN links.
 * Links tell posts how many links a post of each bin has. Each sampled post that passes its filters
 * looks up that number, multiplies it by its weight, and adds it to the bin of its author. That is
 * the message of posts to users. At the root, the products of the messages are added up.
 *
 * A message depends only on its subtree, so the sub-plans of a query share most of the work. An
 * equality that would close a cycle is left out of the tree, and applied as a selectivity.
 *
 * Outer, semi and anti joins also need the chance that a value has any partner. That is a second
 * kind of message. The side that is joined in this way is always a subtree. */
#ifndef FL_SYNOPSIS_JOIN_H
#define FL_SYNOPSIS_JOIN_H

#include "core/synopsis/passing.h"

/* Sets of tables are words, with a bit for each. */
enum { FL_MAX_JOIN_TABLES = 64, FL_MAX_JOIN_COLUMNS = 256 };

/* How a key's sampled rows say what its bins hold. It depends on no query, so it is worth keeping.
 * A bin's unsampled rows are taken to be like its sampled rows if it has many of those, and
 * otherwise more like the whole table's. */
struct fl_key_blend {
	const float *from_bin;	 /* by bin: the factor for what its own sampled rows stand for */
	const float *from_table; /* by bin: the share that it gets of what all stand for */
	const float *share;	 /* by bin: its share of the table's unsampled rows */
};

struct fl_key_blend fl_key_blend(const struct fl_summary *summary,
				 const struct fl_table_sample *sample, size_t key,
				 const struct fl_allocator *allocator);

struct fl_join_table {
	const struct fl_summary *summary; /* NULL for a table without a synopsis */
	const struct fl_table_sample *sample;
	const struct fl_key_blend *blends; /* by key */
	struct fl_passing passing;
	double growth;
};

/* A key of one of the tables, by their indexes. */
struct fl_join_key {
	uint8_t table, key;
};

enum fl_join_kind { FL_JOIN_LEFT, FL_JOIN_SEMI, FL_JOIN_ANTI };

/* A join that is not an inner join. It counts from when it is `ready`. */
struct fl_special_join {
	bool ready;
	enum fl_join_kind kind;
	uint64_t right;	    /* the tables of the side that is not preserved */
	double selectivity; /* of all that the edges leave out, among matches on the key */
	double matched;	    /* of a left join's rows with a partner, the share that is kept */
	double unmatched;   /* and of those without one */
};

/* An equality of two keys that have the same binning. */
struct fl_join_edge {
	struct fl_join_key left, right;
	const struct fl_special_join
		*special; /* NULL, or the join whose right side `right` is in */
	/* The equated columns, numbered by the caller. They show which edges imply others. */
	uint8_t width;
	uint8_t left_columns[FL_MAX_KEY_COLUMNS], right_columns[FL_MAX_KEY_COLUMNS];
};

/* The tables of a query, and the messages that have been worked out for them. */
struct fl_messages;

/* `tables` must outlast the result. */
struct fl_messages *fl_messages_start(const struct fl_join_table *tables, size_t count,
				      const struct fl_allocator *allocator);

/* Several graphs may share their messages. */
struct fl_join_graph {
	struct fl_messages *messages;
	struct fl_join_edge *edges; /* in the order of fl_join_sort_edges() */
	size_t edge_count;
};

/* Puts first the edges that are best kept in a tree. */
void fl_join_sort_edges(struct fl_join_graph *graph);

struct fl_join_size {
	double rows;	    /* not finite if it is beyond the range of the messages */
	unsigned keys;	    /* in the tree */
	unsigned wide_keys; /* those of several columns */
	unsigned cycles;    /* edges applied as selectivities */
};

/* The join of those of `tables` that have a synopsis. Tables that no edge links are multiplied. */
struct fl_join_size fl_join_size(const struct fl_join_graph *graph, uint64_t tables);

/* Those of `tables` that edges among them link with `table`, and itself. */
uint64_t fl_join_component(const struct fl_join_graph *graph, uint64_t tables, size_t table);

/* The rows of the right side of `edge`, within `tables`, that have no partner on its left side. */
double fl_join_unmatched_right(const struct fl_join_graph *graph, uint64_t tables,
			       const struct fl_join_edge *edge);

/* The share of all pairs of the two tables' passing rows whose keys are equal. */
double fl_join_selectivity(struct fl_messages *messages, struct fl_join_key left,
			   struct fl_join_key right);

#endif
