/* The frame and the style of a report's page, which loads nothing and runs no script. */
#ifndef FL_REPORT_HTML_H
#define FL_REPORT_HTML_H

#include "core/base/buffer.h"

/* `title` is HTML. */
void fl_html_open(const char *title, struct fl_buffer *out);
void fl_html_close(struct fl_buffer *out);

#endif
