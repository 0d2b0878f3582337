/* The joins that the planner has met. A session remembers its own. Under shared_preload_libraries
 * they also go into shared memory, for other sessions and the worker. */
#ifndef FL_ANALYZE_HISTORY_H
#define FL_ANALYZE_HISTORY_H

#include "extension/compat.h"

#include "core/synopsis/format.h"

/* Asks for the shared memory, while the server starts. */
void fl_history_share(void);

/* Whether a block with this hash of its equalities has been recorded. If not, call
 * fl_history_record() with its links, of struct fl_link. Neither waits for a lock. */
bool fl_history_knows(uint64 hash);
void fl_history_record(uint64 hash, const List *links);

/* A list of struct fl_link: all that were met in this database. It may have repeats. */
List *fl_history_links(void);

/* The databases that have been seen to have the extension, which the worker visits. */
void fl_history_note_database(void);
List *fl_history_databases(void);
void fl_history_forget_database(Oid database);

#endif
