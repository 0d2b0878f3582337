/* Finding a template's mistakes. */
#ifndef FL_GENERATE_CHECK_H
#define FL_GENERATE_CHECK_H

#include "tools/generate/template.h"

/* Each adds a finding, unless the template has the same one, or a hundred, already. */
void fl_template_mistake(struct fl_template *template, size_t line, const char *format, ...)
	FL_PRINTF(3, 4);
void fl_template_warning(struct fl_template *template, size_t line, const char *format, ...)
	FL_PRINTF(3, 4);

/* Finds the placeholders of a template whose fields were read without a mistake, and checks that
 * its keys, columns and SQL fit together. */
void fl_template_check(struct fl_template *template);

#endif
