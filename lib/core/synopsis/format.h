/* The stored form of synopses. flowloss-extension(7) describes it under STORAGE.
 *
 * A synopsis is kept in parts, so that a query loads only the columns that it filters. A part has
 * a header with the format's version and a checksum, and then arrays in the machine's byte order.
 * Reading checks the part and points into its bytes, which must be aligned to 8 and must outlast
 * the result. */
#ifndef FL_SYNOPSIS_FORMAT_H
#define FL_SYNOPSIS_FORMAT_H

#include "core/base/error.h"
#include "core/synopsis/binning.h"

enum { FL_SYNOPSIS_FORMAT = 1 };

struct fl_part {
	const char *bytes;
	size_t length;
};

/* What a binning was made from. */
struct fl_binning_origin {
	struct fl_binning_origin_head {
		double rows;	/* of its keys' tables */
		double changes; /* the server's running count of writes to them */
		uint32_t max_bins;
		uint32_t key_count;
	} head;
	const struct fl_key_name *keys;
	const uint8_t *counters; /* by key: its counter of degrees, or FL_MAX_DEGREES for none */
};

/* Two keys that are joined, column by column. */
struct fl_link {
	struct fl_key_name left, right;
	uint32_t origin; /* enum fl_link_origin */
};

/* In the order of trust. */
enum fl_link_origin { FL_LINK_DECLARED, FL_LINK_PLANNED, FL_LINK_LIKELY, FL_LINK_POSSIBLE };

struct fl_links {
	uint64_t count;
	const struct fl_link *links;
};

/* The parts of one synopsis all bear the time of its summary, so that a part of a later synopsis
 * is never read with an earlier summary. */
struct fl_part fl_summary_write(const struct fl_summary *summary,
				const struct fl_allocator *allocator);
struct fl_part fl_sample_write(const struct fl_table_sample *sample,
			       const struct fl_summary *summary,
			       const struct fl_allocator *allocator);
struct fl_part fl_column_write(const struct fl_column *column, const struct fl_summary *summary,
			       const struct fl_allocator *allocator);
struct fl_part fl_binning_write(const struct fl_binning *binning,
				const struct fl_allocator *allocator);
struct fl_part fl_origin_write(const struct fl_binning_origin *origin,
			       const struct fl_allocator *allocator);
struct fl_part fl_links_write(const struct fl_links *links, const struct fl_allocator *allocator);

/* After success, every count and index in the result is within bounds. */
bool fl_summary_read(struct fl_summary *summary, struct fl_part part, struct fl_error *error);
bool fl_sample_read(struct fl_table_sample *sample, const struct fl_summary *summary,
		    struct fl_part part, struct fl_error *error);
bool fl_column_read(struct fl_column *column, const struct fl_summary *summary, struct fl_part part,
		    struct fl_error *error);
bool fl_binning_read(struct fl_binning *binning, struct fl_part part, struct fl_error *error);
bool fl_origin_read(struct fl_binning_origin *origin, struct fl_part part, struct fl_error *error);
bool fl_links_read(struct fl_links *links, struct fl_part part, struct fl_error *error);

/* Whether `part` belongs to another synopsis than `summary`: it is no damage if reading fails. */
bool fl_part_is_of_another_build(struct fl_part part, const struct fl_summary *summary);

/* Sets the checksum of a part to match its bytes. */
void fl_part_seal(char *bytes, size_t length);

#endif
