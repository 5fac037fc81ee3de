/* The chest model: the features of a window, its levels against the past, and the network. */
#ifndef VR_CHEST_H
#define VR_CHEST_H

#include "layer.h"

#define VR_CHEST_HZ 20
#define VR_CHEST_WINDOW_S 48
#define VR_CHEST_CELLS 4
#define VR_CHEST_RATES 55
#define VR_CHEST_GRID 86
#define VR_CHEST_VIEWS 14
#define VR_CHEST_SHAPE 65
#define VR_CHEST_LEVELS 9
#define VR_CHEST_COMPARED 91
#define VR_CHEST_CLASSES 5
#define VR_CHEST_STRIDE_S 2

/* The fixed linear maps of subject/model/kernels.py. */
typedef struct {
    vr_layer long_rates, short_rates, periods, pulse_periods, levelling, levels;
} vr_chest_maps;

typedef struct {
    /* How strongly each view of the movement shows each rate of the grid. */
    float by_rate[VR_CHEST_GRID][VR_CHEST_VIEWS];
    /* How the signal looks, whatever its size. */
    float shape[VR_CHEST_SHAPE];
    /* The power in each band and swing; then the angle's. */
    double log_levels[2 * VR_CHEST_LEVELS];
} vr_chest_features;

/* A pure function of one window, so a place may change its cells from second to second. Nothing
 * but the levels depends on scale or carrier. `z` is complex, [cells][samples] at VR_CHEST_HZ, with
 * the liveliest cell first. A window under VR_CHEST_WINDOW_S repeats its first sample before it. */
vr_status vr_chest_features_of(const vr_chest_maps *maps, const double *z, size_t cells,
                               size_t samples, vr_chest_features *out);

/* As `Surroundings` in subject/model/model.py. */
typedef struct {
    double noise, demanded, vibration_m_s2, removed, expects_clutter;
} vr_surroundings;

typedef struct {
    double usual[2 * VR_CHEST_LEVELS]; /* the log levels of the person's own breathing */
    double usual_s;                    /* for how long that has been seen, up to VR_USUAL_S */
    double means[2][2 * VR_CHEST_LEVELS];
    double quietest[VR_CHEST_LEVELS], loudest[VR_CHEST_LEVELS];
    double age_s;
} vr_levels;

#define VR_USUAL_S 30

/* Gives VR_CHEST_COMPARED inputs of the network: this second's levels against the place's past,
 * the scene's noise and a vehicle's shaking. */
void vr_levels_push(vr_levels *levels, const double *logs, const vr_surroundings *around,
                    float *out);

/* `breathes` is the chance of regular breathing. */
void vr_levels_learn(vr_levels *levels, const double *logs, double breathes);

/* Both in turn, for each of many seconds. */
void vr_levels_run(vr_levels *levels, const double *logs, const vr_surroundings *around,
                   const double *breathes, size_t seconds, float *out);

/* training/network.py is this network's twin. */
typedef struct {
    vr_layer lines, narrow, neighbours, line, whole, second, context, rates, verdicts;
    vr_recurrence gru;
    float prior[VR_CHEST_RATES * 32], kept[16];
} vr_chest_weights;

typedef struct {
    vr_levels levels;
    float lasting[VR_CHEST_RATES][16], lines[VR_CHEST_RATES][16], pooled[64], state[96];
    unsigned phase_s;
} vr_chest;

typedef struct {
    double classes[VR_CHEST_CLASSES], folded, regular, rates[VR_CHEST_RATES];
} vr_chest_chances;

vr_status vr_chest_push(const vr_chest_weights *weights, vr_chest *chest,
                        const vr_chest_features *seen, const vr_surroundings *around,
                        vr_chest_chances *out);

#endif
