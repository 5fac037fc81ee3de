/* Enhancers: gather an echo that spreads over neighbouring range bins.
 *
 * `z` is complex, rows x columns: one spectrum per range bin, with range along the columns.
 * `weights` has `count` values, an odd number up to VR_MAX_WEIGHTS, centred on the output column.
 * Columns beyond the edges count as zero. `out` is real, rows x columns. Below, a + jb = w_q z_q.
 */
#ifndef VITALRADAR_ENHANCE_H
#define VITALRADAR_ENHANCE_H

#include "core.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Incoherent sum: sum(a^2 + b^2). */
vr_status vr_is_f32(vr_path path, const float *z, size_t rows, size_t columns, const float *weights,
                    size_t count, float *out);

/* Cross-correlation: sum(a^2)^2 + sum(b^2)^2 + 2 sum(ab)^2, which is the sum over all pairs of
 * bins of the squared real part of their product, one conjugated. It is of fourth order, so keep
 * |z| between about 1e-9 and 1e9. */
vr_status vr_cc_f32(vr_path path, const float *z, size_t rows, size_t columns, const float *weights,
                    size_t count, float *out);

#ifdef __cplusplus
}
#endif
#endif
