/* The estimator's settings. flowloss-extension(7) describes them. */
#ifndef FL_EXTENSION_SETTINGS_H
#define FL_EXTENSION_SETTINGS_H

#include "extension/compat.h"

struct fl_settings {
	bool enable;
	double time_limit; /* ms */
	int sample_rows;
	int key_bins;
	int cache_size; /* kB */
	bool worker;
	int worker_naptime; /* s */
	int worker_delay;   /* ms */
	double rebuild_share;
};

extern struct fl_settings fl_settings;

void fl_settings_init(void);

/* Tells the user what to type, if new sessions of this database will not load the library. */
void fl_notice_unless_preloaded(void);

#endif
