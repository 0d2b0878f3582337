/* Text in a CSV file, such that a spreadsheet takes none of it for a formula. */
#ifndef FL_BASE_CSV_H
#define FL_BASE_CSV_H

#include "core/base/buffer.h"

/* Quotes the text if need be. What would start a formula gets an apostrophe before it. */
void fl_csv_add_cell(struct fl_buffer *out, const char *text);

/* An unquoted cell without that apostrophe. */
const char *fl_csv_text(const char *cell);

#endif
