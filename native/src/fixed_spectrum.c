/* The transforms of fixed.h. */
#define VR_FIXED
#include "vitalradar/fixed.h"

#include "internal.h"

#define ONE ((uint64_t)1 << 32)
#define TWO_PI_Q40 6908435304715u

/* 1 - x^2 / (k (k + 1)) (1 - x^2 / ((k + 2) (k + 3)) (...)) in Q32: cos x for k = 1, and
 * sin x / x for k = 2. Six terms are exact to the last bit for x up to pi / 4. */
static uint64_t taylor(uint64_t x, unsigned first)
{
    const uint64_t square = (x * x + ONE / 2) >> 32;
    uint64_t sum = ONE;
    for (int term = 5; term >= 0; term--) {
        const uint64_t k = first + 2 * (unsigned)term;
        sum = ONE - ((square * sum / (k * (k + 1)) + ONE / 2) >> 32);
    }
    return sum;
}

static int32_t to_q31(uint64_t q32)
{
    return q32 >= ONE - 1 ? INT32_MAX : (int32_t)((q32 + 1) / 2);
}

/* The angle is folded into the first octant, and the result unfolded. */
static void unit_root(size_t k, size_t n, int32_t *out)
{
    const size_t quadrant = 4 * k / n, within = 4 * k % n;
    const int upper = 2 * within > n;
    const uint64_t x = (TWO_PI_Q40 * (upper ? n - within : within) / n + 512) >> 10;
    const int32_t near = to_q31(taylor(x, 1)), far = to_q31((x * taylor(x, 2) + ONE / 2) >> 32);
    const int32_t c = upper ? far : near, s = upper ? near : far;
    const int32_t cosines[4] = {c, -s, -c, s};
    out[0] = cosines[quadrant];
    out[1] = cosines[(quadrant + 1) % 4];
}

#include "plan.h"

size_t vr_fixed_plan_bytes(size_t n) { return plan_bytes(n); }

vr_status vr_fixed_plan_init(vr_fixed_plan **p, void *memory, size_t bytes, size_t n, vr_path path)
{
    return plan_init(p, memory, bytes, n, path);
}

static vr_status fft(plan *p, const void *in, void *out, int is_q15, size_t batch, int *exponents)
{
    if (!p || !in || !out || !exponents)
        return VR_ERR_NULL;
    const size_t row_bytes = 2 * p->n * (is_q15 ? sizeof(int16_t) : sizeof(int32_t));
    for (size_t row = 0; row < batch; row++) {
        const input x = {(const char *)in + row * row_bytes, is_q15, 0};
        exponents[row] = p->run->fft_scaled(p, x, (char *)out + row * row_bytes);
    }
    return VR_OK;
}

static vr_status slow_time(plan *p, const vr_segments *layout, const void *in, const void *window,
                           int is_q15, int32_t *spectra, uint64_t *welch, int *exponent)
{
    const vr_status status =
        exponent ? check_segments(p, layout, in, window, spectra ? (void *)spectra : (void *)welch)
                 : VR_ERR_NULL;
    if (status != VR_OK)
        return status;
    input x = {in, is_q15, 0};
    const size_t values = layout->frames * layout->channels * (layout->is_complex ? 2u : 1u);
    x.shift = p->run->headroom(x, values) - 1; /* taking the mean off can double a value */
    p->run->slow_time(p, layout, x, fraction(window, is_q15), spectra, welch);
    *exponent = bits_for(p->n) - x.shift;
    if (welch)
        *exponent = 2 * *exponent + bits_for(segment_count(layout));
    return VR_OK;
}

static vr_status cyclic(plan *p, const vr_cyclic *which, const void *z, int is_q15, int32_t *out,
                        int *exponent)
{
    const vr_status status = exponent ? check_cyclic(p, which, z, out) : VR_ERR_NULL;
    if (status != VR_OK)
        return status;
    input x = {z, is_q15, 0};
    x.shift = p->run->headroom(x, 2 * p->n);
    p->run->cyclic(p, which, x, out);
    *exponent = (int)which->order * (31 - x.shift) - 28;
    return VR_OK;
}

vr_status vr_fft_q15(plan *p, const int16_t *in, int16_t *out, size_t batch, int *exponents)
{
    return fft(p, in, out, 1, batch, exponents);
}

vr_status vr_fft_q31(plan *p, const int32_t *in, int32_t *out, size_t batch, int *exponents)
{
    return fft(p, in, out, 0, batch, exponents);
}

vr_status vr_spectra_q15(plan *p, const vr_segments *layout, const int16_t *in,
                         const int16_t *window, int32_t *out, int *exponent)
{
    return slow_time(p, layout, in, window, 1, out, NULL, exponent);
}

vr_status vr_spectra_q31(plan *p, const vr_segments *layout, const int32_t *in,
                         const int32_t *window, int32_t *out, int *exponent)
{
    return slow_time(p, layout, in, window, 0, out, NULL, exponent);
}

vr_status vr_welch_q15(plan *p, const vr_segments *layout, const int16_t *in, const int16_t *window,
                       uint64_t *out, int *exponent)
{
    return slow_time(p, layout, in, window, 1, NULL, out, exponent);
}

vr_status vr_welch_q31(plan *p, const vr_segments *layout, const int32_t *in, const int32_t *window,
                       uint64_t *out, int *exponent)
{
    return slow_time(p, layout, in, window, 0, NULL, out, exponent);
}

vr_status vr_cyclic_q15(plan *p, const vr_cyclic *which, const int16_t *z, int32_t *out,
                        int *exponent)
{
    return cyclic(p, which, z, 1, out, exponent);
}

vr_status vr_cyclic_q31(plan *p, const vr_cyclic *which, const int32_t *z, int32_t *out,
                        int *exponent)
{
    return cyclic(p, which, z, 0, out, exponent);
}
