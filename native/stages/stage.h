/* What the stages' source files share. */
#ifndef VR_STAGE_H
#define VR_STAGE_H

#include "../src/elementary.h"
#include "layer.h"

#include <string.h>

/* Keeps a division or a logarithm finite. */
#define TINY 1e-30
#define COUNT(array) (sizeof(array) / sizeof *(array))

INLINE const kernels *fastest(void) { return kernels_for(VR_PATH_AUTO); }

INLINE int is_sized(const vr_layer *layer, size_t inputs, size_t outputs)
{
    return layer->inputs == inputs && layer->outputs == outputs;
}

INLINE int recurs(const vr_recurrence *unit, size_t width)
{
    return is_sized(&unit->given, width, 3 * width) && is_sized(&unit->held, width, 3 * width);
}

INLINE void copy(float *to, const float *from, size_t count)
{
    memcpy(to, from, count * sizeof *to);
}

/* Drops the oldest `fresh` of `count` values, and returns the room for the new ones. */
INLINE float *advance(float *held, size_t count, size_t fresh)
{
    memmove(held, held + fresh, (count - fresh) * sizeof *held);
    return held + count - fresh;
}

/* `out` may be `x`. */
INLINE void rectify(const float *x, size_t count, float *out)
{
    for (size_t i = 0; i < count; i++)
        out[i] = at_least(x[i], 0);
}

/* Adds `row` to each row of x. */
INLINE void add_to_rows(float *x, size_t rows, const float *row, size_t width)
{
    for (size_t r = 0; r < rows; r++)
        for (size_t i = 0; i < width; i++)
            x[r * width + i] += row[i];
}

/* `out` gets the largest of each column, and then the mean of each. */
void vr_pool(const float *x, size_t rows, size_t width, float *out);

#define WIDEST_STATE 96

/* The next state. The input is as wide as the state, which has up to WIDEST_STATE values. */
void vr_recur(const vr_recurrence *unit, const float *x, float *state);

void vr_softmax(const float *logits, size_t count, double *chances);

#endif
