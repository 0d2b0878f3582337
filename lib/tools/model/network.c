#include "tools/model/network.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "tools/model/layer.h"
#include "tools/model/recipe.h"

static size_t layer_size(size_t width)
{
	return (width + 1) * width;
}

static size_t take(size_t *used, size_t count)
{
	*used += count;
	return *used - count;
}

struct fl_layout fl_network_layout(const struct fl_design *design, size_t rows)
{
	const size_t width = design->width;
	struct fl_layout layout = { .shape = design->recipe->shape(design),
				    .width = width,
				    .rows = rows,
				    .size = rows * width };

	for (size_t kind = 0; kind < layout.shape.encoded_kinds; kind++) {
		layout.element_layers[kind] = take(&layout.size, layer_size(width));
		layout.projections[kind] = take(&layout.size, width * width);
	}
	layout.context = take(&layout.size, layout.shape.context_width * width);
	layout.head_layers = take(&layout.size, (design->depth - 1) * layer_size(width));
	layout.shortcut = take(&layout.size, layout.shape.has_shortcut ? width : 0);
	layout.output = take(&layout.size, width + 1);
	return layout;
}

static void fill_random(struct fl_random *random, float *weights, size_t count, double deviation)
{
	for (size_t i = 0; i < count; i++)
		weights[i] = (float)(deviation * sqrt(3) * (2 * fl_random_unit(random) - 1));
}

void fl_network_initialise(const struct fl_design *design, const struct fl_layout *layout,
			   struct fl_random *random, float *weights)
{
	const size_t width = layout->width;
	const double deviation = sqrt(2 / (double)width); /* keeps the scale through a ReLU */
	const bool summed = layout->shape.pooling != FL_POOL_MEAN;

	memset(weights, 0, layout->size * sizeof(*weights));
	fill_random(random, weights, layout->rows * width,
		    design->architecture == FL_FCNN ? 0.03 : 0.1);
	for (size_t kind = 0; kind < layout->shape.encoded_kinds; kind++) {
		fill_random(random, weights + layout->element_layers[kind], width * width,
			    deviation);
		fill_random(random, weights + layout->projections[kind], width * width,
			    summed ? deviation / 4 : deviation);
	}
	fill_random(random, weights + layout->context, layout->shape.context_width * width, 0.2);
	for (size_t i = 0; i + 1 < design->depth; i++)
		fill_random(random, weights + layout->head_layers + i * layer_size(width),
			    width * width, deviation);
	fill_random(random, weights + layout->output, width, deviation / 4);
}

static bool make_room(struct fl_pass *pass, struct fl_error *error)
{
	const size_t width = pass->layout->width;
	const size_t by_input = pass->inputs * width, by_node = pass->nodes * width;
	const size_t spare = by_input > by_node ? by_input : by_node;
	const struct {
		float **array;
		size_t count;
	} parts[] = { { &pass->embedded, by_input },
		      { &pass->hidden, by_input },
		      { &pass->encoded, by_input },
		      { &pass->projected, by_input },
		      { &pass->pooled, by_node },
		      { &pass->head, by_node * pass->design->depth },
		      { &pass->spare[0], spare },
		      { &pass->spare[1], spare },
		      { &pass->membership, pass->nodes * pass->inputs },
		      { &pass->output, pass->nodes } };
	size_t needed = 0, used = 0;

	for (size_t i = 0; i < FL_COUNT(parts); i++)
		needed += parts[i].count;
	if (needed > pass->capacity) {
		free(pass->memory);
		pass->memory = aligned_alloc(64, (needed / 16 + 1) * 64);
		pass->capacity = pass->memory ? needed : 0;
	}
	if (!pass->memory)
		return fl_fail_memory(error);
	for (size_t i = 0; i < FL_COUNT(parts); i++)
		*parts[i].array = pass->memory + take(&used, parts[i].count);
	return true;
}

/* The tables whose features an element also sees. */
static uint64_t inherited_tables(const struct fl_pass *pass, const struct fl_element *element)
{
	return pass->layout->shape.joins_see_tables && element->kind == FL_ELEMENT_JOIN
		       ? element->tables
		       : 0;
}

/* The first element of `kind` or a later one. */
static size_t kind_start(const struct fl_description *description, size_t kind)
{
	size_t index = 0;

	while (index < description->element_count && description->elements[index].kind < kind)
		index++;
	return index;
}

static void embed_elements(struct fl_pass *pass, float *embedded)
{
	const struct fl_description *description = &pass->query->description;
	const size_t width = pass->layout->width;

	memset(embedded, 0, description->element_count * width * sizeof(float));
	for (size_t i = 0; i < description->element_count; i++) {
		const struct fl_element *element = &description->elements[i];

		for (uint32_t k = element->first; k < element->end; k++) {
			const struct fl_input_value *input = &pass->query->inputs[k];

			if (input->row != FL_NO_ROW)
				fl_add_scaled(embedded + i * width,
					      pass->weights + input->row * width, input->value,
					      width);
		}
		FL_SET_FOREACH(table, inherited_tables(pass, element))
			fl_add_scaled(embedded + i * width, embedded + table * width, 1, width);
	}
	pass->input_products += description->feature_count * width;
}

static void encode_elements(struct fl_pass *pass)
{
	const struct fl_description *description = &pass->query->description;
	const struct fl_layout *layout = pass->layout;
	const size_t width = layout->width;

	embed_elements(pass, layout->shape.encoded_kinds ? pass->embedded : pass->projected);
	for (size_t kind = 0; kind < layout->shape.encoded_kinds; kind++) {
		const size_t first = kind_start(description, kind), at = first * width;
		const size_t count = kind_start(description, kind + 1) - first;

		fl_relu(pass->embedded + at, pass->hidden + at, count * width);
		fl_layer_forward(pass->weights + layout->element_layers[kind], width, count,
				 pass->hidden + at, pass->encoded + at);
		fl_multiply(count, width, width, pass->encoded + at, false,
			    pass->weights + layout->projections[kind], false, 0,
			    pass->projected + at);
		pass->inner_products += 2 * count * width * width;
	}
	memcpy(pass->projected + description->element_count * width,
	       pass->weights + layout->context,
	       layout->shape.context_width * width * sizeof(float));
}

/* Fills in how much each element counts in one sub-plan, and returns how many count at all. */
static size_t weigh_elements(const struct fl_pass *pass, const size_t *starts, uint64_t set,
			     float *weights)
{
	const struct fl_element *elements = pass->query->description.elements;
	const bool averaged = pass->layout->shape.pooling == FL_POOL_MEAN;
	size_t total = 0;

	for (size_t kind = 0; kind < FL_ELEMENT_KINDS; kind++) {
		const bool shared = kind == FL_ELEMENT_JOIN &&
				    pass->layout->shape.pooling == FL_POOL_SUM_BY_KEY;
		size_t present = 0;

		for (size_t i = starts[kind]; i < starts[kind + 1]; i++) {
			const bool within = fl_set_within(elements[i].tables, set);

			weights[i] = (float)within;
			present += within;
			if (shared && within && elements[i].peers != elements[i].tables)
				weights[i] = 2 / (float)fl_set_size(elements[i].peers & set);
		}
		const float share = 1 / (float)(present + (present == 0));
		for (size_t i = starts[kind]; averaged && i < starts[kind + 1]; i++)
			weights[i] *= share;
		total += present;
	}
	return total;
}

static void pool_elements(struct fl_pass *pass, size_t first)
{
	const struct fl_encoded_query *query = pass->query;
	const size_t context_width = pass->layout->shape.context_width;
	size_t starts[FL_ELEMENT_KINDS + 1], terms = pass->nodes * context_width;

	for (size_t kind = 0; kind <= FL_ELEMENT_KINDS; kind++)
		starts[kind] = kind_start(&query->description, kind);
	for (size_t i = 0; i < pass->nodes; i++) {
		float *row = pass->membership + i * pass->inputs;

		terms += weigh_elements(pass, starts, query->graph->sets[first + i], row);
		memcpy(row + query->description.element_count,
		       query->context + (first + i) * context_width, context_width * sizeof(float));
	}
	fl_multiply(pass->nodes, pass->layout->width, pass->inputs, pass->membership, false,
		    pass->projected, false, 0, pass->pooled);
	pass->input_products += terms * pass->layout->width;
}

static float *head_output(const struct fl_pass *pass, size_t layer)
{
	return pass->head + layer * pass->nodes * pass->layout->width;
}

static void run_head(struct fl_pass *pass)
{
	const struct fl_layout *layout = pass->layout;
	const size_t width = layout->width, depth = pass->design->depth;
	const float *output = pass->weights + layout->output;

	fl_relu(pass->pooled, pass->head, pass->nodes * width);
	for (size_t i = 1; i < depth; i++)
		fl_layer_forward(pass->weights + layout->head_layers + (i - 1) * layer_size(width),
				 width, pass->nodes, head_output(pass, i - 1),
				 head_output(pass, i));
	for (size_t i = 0; i < pass->nodes; i++) {
		pass->output[i] = output[width] +
				  fl_dot(head_output(pass, depth - 1) + i * width, output, width);
		if (layout->shape.has_shortcut)
			pass->output[i] += fl_dot(pass->pooled + i * width,
						  pass->weights + layout->shortcut, width);
	}
	pass->inner_products += pass->nodes * width * ((depth - 1) * width + 1);
}

bool fl_network_forward(struct fl_pass *pass, const struct fl_design *design,
			const struct fl_layout *layout, const float *weights,
			const struct fl_encoded_query *query, size_t first, size_t count,
			double *logarithms, struct fl_error *error)
{
	pass->design = design;
	pass->layout = layout;
	pass->weights = weights;
	pass->query = query;
	pass->nodes = count;
	pass->input_products = pass->inner_products = 0;
	pass->inputs = query->description.element_count + layout->shape.context_width;
	if (!make_room(pass, error))
		return false;
	encode_elements(pass);
	pool_elements(pass, first);
	run_head(pass);
	for (size_t i = 0; i < count; i++) {
		if (!isfinite(pass->output[i]))
			return fl_fail(
				error,
				"the network's output is not a number: its weights have diverged");
		logarithms[i] = layout->shape.output->value(design, pass->output[i]);
		if (layout->shape.output->corrects)
			logarithms[i] += log(fmax(query->baseline[first + i], 1));
	}
	return true;
}

/* Returns the gradient by the pooled sums, in one of the spare arrays. Overwrites the outputs. */
static float *head_backward(struct fl_pass *pass, const double *by_logarithm, float *gradient)
{
	const struct fl_design *design = pass->design;
	const struct fl_layout *layout = pass->layout;
	const size_t width = layout->width;
	float *current = pass->spare[0], *other = pass->spare[1];

	memset(current, 0, pass->nodes * width * sizeof(float));
	for (size_t i = 0; i < pass->nodes; i++) {
		const double derivative =
			by_logarithm[i] * layout->shape.output->derivative(design, pass->output[i]);

		pass->output[i] = (float)derivative;
		gradient[layout->output + width] += (float)derivative;
		fl_add_scaled(gradient + layout->output,
			      head_output(pass, design->depth - 1) + i * width, (float)derivative,
			      width);
		fl_add_scaled(current + i * width, pass->weights + layout->output,
			      (float)derivative, width);
	}
	for (size_t i = design->depth - 1; i > 0; i--) {
		const size_t at = layout->head_layers + (i - 1) * layer_size(width);
		float *filled = other;

		fl_layer_backward(pass->weights + at, width, pass->nodes, head_output(pass, i - 1),
				  head_output(pass, i), current, filled, gradient + at);
		other = current;
		current = filled;
	}
	fl_relu_backward(pass->head, current, pass->nodes * width);
	for (size_t i = 0; layout->shape.has_shortcut && i < pass->nodes; i++) {
		fl_add_scaled(gradient + layout->shortcut, pass->pooled + i * width,
			      pass->output[i], width);
		fl_add_scaled(current + i * width, pass->weights + layout->shortcut,
			      pass->output[i], width);
	}
	return current;
}

/* Turns the gradient by the projected elements into that by the embedded ones, in place. */
static void encoding_backward(struct fl_pass *pass, float *by_element, float *gradient)
{
	const struct fl_description *description = &pass->query->description;
	const struct fl_layout *layout = pass->layout;
	const size_t width = layout->width;

	for (size_t kind = 0; kind < layout->shape.encoded_kinds; kind++) {
		const size_t first = kind_start(description, kind), at = first * width;
		const size_t count = kind_start(description, kind + 1) - first;
		const size_t projection = layout->projections[kind],
			     layer = layout->element_layers[kind];

		fl_multiply(width, width, count, pass->encoded + at, true, by_element + at, false,
			    1, gradient + projection);
		fl_multiply(count, width, width, by_element + at, false, pass->weights + projection,
			    true, 0, pass->spare[0]);
		fl_layer_backward(pass->weights + layer, width, count, pass->hidden + at,
				  pass->encoded + at, pass->spare[0], by_element + at,
				  gradient + layer);
		fl_relu_backward(pass->hidden + at, by_element + at, count * width);
	}
}

static void embedding_backward(struct fl_pass *pass, float *by_element, float *gradient,
			       bool *touched)
{
	const struct fl_description *description = &pass->query->description;
	const size_t width = pass->layout->width;

	for (size_t i = description->element_count; i-- > 0;) {
		const struct fl_element *element = &description->elements[i];

		FL_SET_FOREACH(table, inherited_tables(pass, element))
			fl_add_scaled(by_element + table * width, by_element + i * width, 1, width);
		for (uint32_t k = element->first; k < element->end; k++) {
			const struct fl_input_value *input = &pass->query->inputs[k];

			if (input->row == FL_NO_ROW)
				continue;
			fl_add_scaled(gradient + input->row * width, by_element + i * width,
				      input->value, width);
			touched[input->row] = true;
		}
	}
}

void fl_network_backward(struct fl_pass *pass, const double *by_logarithm, float *gradient,
			 bool *touched)
{
	const struct fl_layout *layout = pass->layout;
	const size_t width = layout->width;
	const float *by_pooled = head_backward(pass, by_logarithm, gradient);
	float *by_element = pass->projected; /* whose values are no longer needed */

	fl_multiply(pass->inputs, width, pass->nodes, pass->membership, true, by_pooled, false, 0,
		    by_element);
	fl_add_scaled(gradient + layout->context,
		      by_element + pass->query->description.element_count * width, 1,
		      layout->shape.context_width * width);
	encoding_backward(pass, by_element, gradient);
	embedding_backward(pass, by_element, gradient, touched);
	/* Each product has two derivatives, unless one factor is an input. */
	pass->multiply_adds += 2 * pass->input_products + 3 * pass->inner_products;
}

void fl_pass_free(struct fl_pass *pass)
{
	free(pass->memory);
	*pass = (struct fl_pass){ 0 };
}
