/* The planner model that flowloss.load_model() installed in this database. */
#ifndef FL_EXTENSION_MODEL_INSTALLED_H
#define FL_EXTENSION_MODEL_INSTALLED_H

#include "core/infer/planner_model.h"

/* The model, or NULL if there is none. It is read once and kept until flowloss.model changes. This
 * waits for no lock, and a missing or damaged table is no error. The pointer never dangles, though
 * a later call may put a newer model behind it. */
const struct fl_planner_model *fl_installed_model(void);

#endif
