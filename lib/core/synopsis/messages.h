/* The arithmetic of join.h: vectors with one number a bin, each worked out once. */
#ifndef FL_SYNOPSIS_MESSAGES_H
#define FL_SYNOPSIS_MESSAGES_H

#include "core/synopsis/join.h"

enum fl_message_kind {
	FL_MESSAGE_ROWS,  /* how many rows a value joins with */
	FL_MESSAGE_EXISTS /* the chance that it joins with any */
};

/* After the bins comes the number for a NULL key, and then the sender's own rows with a NULL key.
 */
struct fl_message {
	uint64_t id; /* a hash of how it was made */
	const float *by_bin;
};

/* Messages on one key, which are multiplied bin by bin only when the product is needed. */
struct fl_product {
	uint64_t id; /* the same in any order of the factors */
	size_t count;
	const float *factors[FL_MAX_JOIN_TABLES];
};

static inline void fl_product_multiply(struct fl_product *product, struct fl_message factor)
{
	product->id += factor.id;
	product->factors[product->count++] = factor.by_bin;
}

/* What a table's children say about one of its keys. */
struct fl_incoming {
	uint8_t key;
	struct fl_product product;
};

const struct fl_join_table *fl_messages_table(const struct fl_messages *messages, size_t table);

/* The message of a table on the key `to`, given what it is told about its other keys. */
struct fl_message fl_message_of_table(struct fl_messages *messages, enum fl_message_kind kind,
				      struct fl_join_key to, const struct fl_incoming *incoming,
				      size_t incoming_count);

/* What the right side of `special` does to each row of the left side, from the side's messages of
 * both kinds on `key`. `selectivity` takes the place of the join's own. */
struct fl_message fl_message_across(struct fl_messages *messages, enum fl_message_kind kind,
				    const struct fl_special_join *special, double selectivity,
				    struct fl_join_key key, const struct fl_product *rows,
				    const struct fl_product *exists);

/* The rows of a whole tree, from the product at its root. The root's own message must come first
 * among the factors. */
double fl_product_rows(struct fl_messages *messages, struct fl_join_key key,
		       const struct fl_product *product);

/* The share of all pairs of rows of two such trees whose keys are equal. */
double fl_product_overlap(struct fl_messages *messages, struct fl_join_key key,
			  const struct fl_product *left, const struct fl_product *right);

#endif
