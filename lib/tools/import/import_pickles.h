/* ceb-import of CEB's own files. */
#ifndef FL_IMPORT_IMPORT_PICKLES_H
#define FL_IMPORT_IMPORT_PICKLES_H

#include "filter/record/filter.h"

/* Writes a record for each CEB query in the files and folders of `filter->paths`. Returns the exit
 * status. */
int fl_import_pickles(struct fl_filter *filter);

#endif
