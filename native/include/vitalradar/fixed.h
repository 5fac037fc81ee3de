/* The integer kernels: no float, no libm. Results are bit-identical on every path and processor.
 *
 * Scaling is block floating point. A function shifts its input until the largest value fills the
 * word, computes in 32 bits with 64-bit products and sums, and returns one exponent per block:
 *
 *     out * 2^exponent = what the _f32 function gives for the same input integers
 *
 * So a small input is as accurate as a large one. Windows and weights are fractions (value / 2^15
 * or value / 2^31) and do not enter the exponent.
 *
 * Saturation: none. Every stage keeps the headroom for its worst case, so no input, not even
 * full-scale negative, overflows or clips. Rounding is to nearest, ties upward. The code assumes
 * that >> on a negative integer is arithmetic, as it is with GCC and Clang.
 */
#ifndef VITALRADAR_FIXED_H
#define VITALRADAR_FIXED_H

#include "core.h"

#ifdef __cplusplus
extern "C" {
#endif

/* One plan serves both Q15 and Q31. Sizes are those of vr_plan. */
typedef struct vr_fixed_plan vr_fixed_plan;

size_t vr_fixed_plan_bytes(size_t n);

vr_status vr_fixed_plan_init(vr_fixed_plan **plan, void *memory, size_t bytes, size_t n,
                             vr_path path);

/* As vr_fft_f32, with one exponent per row. `out` may be `in`.
 * Q31: the input is scaled to 30 bits and the transform divides by n, or by n / 8 where
 * that cannot overflow.
 * Q15: the same in 32 bits; the result is then scaled until its largest part fills 15 bits. */
vr_status vr_fft_q15(vr_fixed_plan *plan, const int16_t *in, int16_t *out, size_t batch,
                     int *exponents);
vr_status vr_fft_q31(vr_fixed_plan *plan, const int32_t *in, int32_t *out, size_t batch,
                     int *exponents);

/* As vr_spectra_f32. The input is scaled to 29 bits and the transform divides by n. The output
 * is 32 bits wide in both formats, with one exponent. */
vr_status vr_spectra_q15(vr_fixed_plan *plan, const vr_segments *layout, const int16_t *in,
                         const int16_t *window, int32_t *out, int *exponent);
vr_status vr_spectra_q31(vr_fixed_plan *plan, const vr_segments *layout, const int32_t *in,
                         const int32_t *window, int32_t *out, int *exponent);

/* As vr_welch_f32: the spectra above, squared and summed in 64 bits, with one exponent. */
vr_status vr_welch_q15(vr_fixed_plan *plan, const vr_segments *layout, const int16_t *in,
                       const int16_t *window, uint64_t *out, int *exponent);
vr_status vr_welch_q31(vr_fixed_plan *plan, const vr_segments *layout, const int32_t *in,
                       const int32_t *window, uint64_t *out, int *exponent);

/* As vr_cyclic_f32. The input is scaled to a magnitude below 0.71 and every term is kept in Q28,
 * which leaves room for all the partitions' sum. The output is 32 bits wide in both formats. */
vr_status vr_cyclic_q15(vr_fixed_plan *plan, const vr_cyclic *which, const int16_t *z, int32_t *out,
                        int *exponent);
vr_status vr_cyclic_q31(vr_fixed_plan *plan, const vr_cyclic *which, const int32_t *z, int32_t *out,
                        int *exponent);

/* As vr_cc_f32, with one exponent per row. The three sums are 64 bits wide and are cut to 31 bits
 * before they are squared, so a row resolves echoes down to 70 dB below its strongest. */
vr_status vr_cc_q15(const int16_t *z, size_t rows, size_t columns, const int16_t *weights,
                    size_t count, uint64_t *out, int *exponents);
vr_status vr_cc_q31(const int32_t *z, size_t rows, size_t columns, const int32_t *weights,
                    size_t count, uint64_t *out, int *exponents);

#ifdef __cplusplus
}
#endif
#endif
