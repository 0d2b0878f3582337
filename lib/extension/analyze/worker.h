/* Keeps synopses current in the background, under shared_preload_libraries. */
#ifndef FL_ANALYZE_WORKER_H
#define FL_ANALYZE_WORKER_H

#include "extension/compat.h"

void fl_worker_register(void);

/* The server finds these by name. */
PGDLLEXPORT void fl_launcher_main(Datum unused);
PGDLLEXPORT void fl_worker_main(Datum database);

#endif
