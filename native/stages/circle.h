/* A running fit to the curve along which a reflector moves in the I/Q plane; see intake/circle.py.
 * Samples are complex. */
#ifndef VR_CIRCLE_H
#define VR_CIRCLE_H

#include "vitalradar/core.h"

/* The curve a |w|^2 + Re(conj(b) w) = constant about the mean, with gradients of unit RMS. */
typedef struct {
    double origin[2], sums[10];
    double mean[2], a, b[2];
    double size;    /* the RMS distance from the mean */
    double scatter; /* radial, over the radius */
    int is_single;  /* I or Q never changes */
} vr_circle;

void vr_circle_start(vr_circle *circle, double x, double y);

/* Taubin's fit. `kept` is the weight that the earlier samples keep. */
void vr_circle_learn(vr_circle *circle, const double *z, size_t count, double kept);

/* The normal across the curve at z. On a circle it points to or from the centre. */
void vr_circle_normal(const vr_circle *circle, const double *z, double *normal);

/* From each sample to the next: the distance along the curve, and the echo's strength. */
void vr_circle_turns(const vr_circle *circle, const double *z, size_t count, double *turns,
                     double *strengths);

/* The same turns, and steps in which an angle counts less near a disc's centre, where it is mostly
 * noise. The strength is compared with its mean over `smoothing` steps, at least 1. */
void vr_circle_steps(const vr_circle *circle, const double *z, size_t count, size_t smoothing,
                     double *steps, double *turns, double *scratch);

/* Takes each sample this much further along the curve, in place. */
void vr_circle_move(const vr_circle *circle, double *z, const double *distances, size_t count);

#endif
