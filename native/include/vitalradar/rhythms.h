/* A hidden semi-Markov model of beat times. The caller gives its states, such as a rhythm at a
 * tempo, and for each frame the likelihood ratio of a beat there against none. */
#ifndef VITALRADAR_RHYTHMS_H
#define VITALRADAR_RHYTHMS_H

#include "core.h"

#ifdef __cplusplus
extern "C" {
#endif

#define VR_MAX_RHYTHM_STATES 256
#define VR_MAX_RHYTHM_FRAMES 4096

typedef struct vr_rhythm_filter vr_rhythm_filter;

/* The arrays are not copied, and must outlive the filter. */
typedef struct {
    size_t states;        /* 1 to VR_MAX_RHYTHM_STATES */
    size_t longest;       /* beat, in frames; at least 1 */
    size_t history;       /* frames that a path goes back; with `longest`, VR_MAX_RHYTHM_FRAMES */
    const float *lengths; /* [longest][states]: the chance that a beat lasts index + 1 frames */
    const float *moves;   /* [states][states]: the chance of the next beat's state */
    const float *restart; /* [states]: each frame's chance that a new path begins; some over 0 */
} vr_rhythm_model;

/* Bytes for a filter. Returns 0 if a size is out of range. */
size_t vr_rhythm_filter_bytes(const vr_rhythm_model *model);

vr_status vr_rhythm_filter_init(vr_rhythm_filter **filter, void *memory, size_t bytes,
                                const vr_rhythm_model *model);

/* Ratios are held between 1e-6 and 1e6, and NaN counts as 1. `gain` gets the log likelihood ratio
 * of these frames against no beats; summed over many calls, it is right to within one beat's. */
vr_status vr_rhythm_filter_push_f32(vr_rhythm_filter *filter, const float *ratios, size_t frames,
                                    double *gain);

/* Draws `paths` series of beats from the posterior, always the same for the same input.
 * `chances` [states]: the posterior of the state of the beat under way.
 * `states` [paths]: that state on each path.
 * `ages` [paths][beats]: frames since each beat, the newest first, up to the first that is
 * `history` old or began the path; then -1. */
vr_status vr_rhythm_filter_draw(const vr_rhythm_filter *filter, size_t paths, size_t beats,
                                float *chances, int32_t *states, int32_t *ages);

#ifdef __cplusplus
}
#endif
#endif
