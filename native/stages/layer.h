/* The stages of the daemon's pipeline that run in C, and the matrices that they share.
 *
 * Nothing in this folder is public: it changes with the models' weights. A stage is a struct that
 * begins as all zeros, and a function that pushes one second through it. Its tables and weights
 * are made in Python, and are only read. A stage takes the fastest vector path, and up to 128 kB
 * of stack. It returns VR_ERR_SIZE if a table or the block has a size that it cannot use. */
#ifndef VR_LAYER_H
#define VR_LAYER_H

#include "vitalradar/core.h"

#define VR_PANEL 16

/* y = x W + bias. W is cut into panels of VR_PANEL columns, and each panel keeps only its rows
 * from the first to the last that are not all zero. */
typedef struct {
    size_t inputs, outputs;
    const uint32_t *spans; /* for each panel: its first row, and how many it has */
    const float *panels;   /* one after another, row by row */
    const float *bias;     /* or NULL */
} vr_layer;

/* A gated recurrent unit, with its gates in PyTorch's order. */
typedef struct {
    vr_layer given, held;
} vr_recurrence;

/* For `rows` rows of x, which begin `stride` floats apart and may overlap. */
void vr_layer_apply(const vr_layer *layer, const float *x, size_t stride, size_t rows, float *y);

/* The same, added to what y holds. */
void vr_layer_add(const vr_layer *layer, const float *x, size_t stride, size_t rows, float *y);

#endif
