/* The points of range and Doppler in one frame, and each cluster's share of them. See
 * scene/points.py and people/mixture.py. */
#ifndef VR_POINTS_H
#define VR_POINTS_H

#include "vitalradar/core.h"

typedef struct {
    size_t shifts, ranges, receivers;
    const float *noise_shape; /* [shifts]: the spectrum of noise */
    size_t quiet_rank;        /* among all powers, of the one that the noise is judged by */
    float noise_per_quiet, dynamic_range, threshold;
    size_t pairs;           /* of receivers side by side; 0 without an array */
    const int64_t *pairing; /* [2][pairs] */
    const double *offsets;  /* [pairs], complex: what each pair's product is multiplied by */
} vr_point_settings;

/* Each array has room for shifts x ranges points. */
typedef struct {
    size_t count;
    int64_t *shift, *cell;
    double *power, *phase, *purity;
} vr_points;

/* `spectra` is complex, [shifts][ranges][receivers]. `scratch` has room for 4 x shifts x ranges
 * values, and `blur` for the ranges. */
void vr_points_find(const vr_point_settings *settings, const float *spectra, float *scratch,
                    vr_points *out, double *blur);

/* A cluster, as the mixture sees it in one frame. */
typedef struct {
    double range_m, phase;  /* where it is looked for */
    double along_m, across; /* the standard deviations of a deep body's points */
    double shallowness;     /* a deep body's depth over its own */
    double expected, cover; /* its power; and what others put at its spot, or infinity */
} vr_cluster;

#define VR_MAX_CLUSTERS 16

typedef struct {
    double stray, background, audible;
    size_t iterations, shifts;
} vr_mixture;

/* Expectation-maximisation of each cluster's spectrum. For [clusters][count] it gives `shares`, and
 * `cores`: how near each point is, from 1 to 0. `spectra` is [clusters + 1][shifts], with the
 * background last; `fits` is scratch as large as `shares`. */
vr_status vr_mixture_assign(const vr_mixture *mixture, const vr_cluster *clusters, size_t count,
                            const vr_points *points, const double *ranges_m, double *fits,
                            double *shares, double *cores, double *spectra);

#endif
