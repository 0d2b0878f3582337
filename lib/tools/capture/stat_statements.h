/* The queries that the pg_stat_statements extension has counted. */
#ifndef FL_CAPTURE_STAT_STATEMENTS_H
#define FL_CAPTURE_STAT_STATEMENTS_H

#include "tools/capture/workload.h"

/* Adds those that clients ran in the database that `conninfo` names. */
bool fl_read_stat_statements(const char *conninfo, const char *program,
			     struct fl_workload *workload, struct fl_error *error);

#endif
