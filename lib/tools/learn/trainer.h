/* Trains one network of the ensemble. Its threads share each batch; which thread gets which query
 * does not depend on timing, so a run repeats exactly with the same number of threads. */
#ifndef FL_LEARN_TRAINER_H
#define FL_LEARN_TRAINER_H

#include <pthread.h>

#include "tools/learn/objective.h"

struct fl_trainer_thread {
	struct fl_workspace workspace;
	float *gradient;
	bool *touched; /* by vocabulary row */
	double loss, squared_norm;
	bool failed;
	struct fl_error error;
};

/* A zeroed trainer may be closed. */
struct fl_trainer {
	const struct fl_settings *settings;
	const struct fl_model *model;
	const struct fl_examples *examples;
	float *published; /* its part of the model: `weights`, or their average */
	float *weights, *momentum, *variance;
	struct fl_random random;
	size_t *order, *pairs; /* this epoch's examples; scratch for arranging them */
	size_t step, total_steps;
	struct fl_trainer_thread *threads;
	size_t thread_count;
	pthread_barrier_t barrier;
	struct fl_arena arena;
};

/* Also gives network `index` of the model its first weights. */
bool fl_trainer_open(struct fl_trainer *trainer, size_t index, size_t threads, size_t epochs,
		     const struct fl_settings *settings, const struct fl_dataset *dataset,
		     struct fl_model *model, struct fl_error *error);

/* One pass over the training queries or, given running totals of their priorities, over as many
 * drawn by those. `*loss` is the mean over the pass. */
bool fl_trainer_epoch(struct fl_trainer *trainer, const double *priorities, double *loss,
		      struct fl_error *error);

void fl_trainer_close(struct fl_trainer *trainer);

#endif
