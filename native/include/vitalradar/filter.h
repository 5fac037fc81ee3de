/* Time-domain kernels: autocorrelation, and the mixer with its decimating filter. */
#ifndef VITALRADAR_FILTER_H
#define VITALRADAR_FILTER_H

#include "core.h"

#ifdef __cplusplus
extern "C" {
#endif

/* out[k] = sum over t of x[t] x[t + k], unscaled, for k from 0 to lags - 1; 1 <= lags <= count. */
vr_status vr_autocorrelation_f32(vr_path path, const float *x, size_t count, float *out,
                                 size_t lags);

typedef struct vr_mixer vr_mixer;

#define VR_MAX_TAPS 1048576

/* Bytes for a mixer. Returns 0 unless there are 1 to VR_MAX_TAPS taps. */
size_t vr_mixer_bytes(size_t tap_count);

/* A stream's stage that multiplies sample t by exp(-2 pi j frequency t), applies the FIR filter
 * `taps`, and keeps samples factor - 1, 2 factor - 1, and so on. `frequency` is in cycles per
 * sample, from -0.5 to 0.5; 0 gives a plain decimator. Samples before the first count as zero.
 * The oscillator's phase is a 64-bit integer, so it loses no precision in a long run. */
vr_status vr_mixer_init(vr_mixer **mixer, void *memory, size_t bytes, const float *taps,
                        size_t tap_count, size_t factor, double frequency, vr_path path);

/* Feeds `count` complex samples. `out` needs room for count / factor + 1 complex values; their
 * number goes to `*written`. The output does not depend on how the stream is cut into blocks. */
vr_status vr_mixer_push_f32(vr_mixer *mixer, const float *in, size_t count, float *out,
                            size_t *written);

#ifdef __cplusplus
}
#endif
#endif
