/* The functions of spectrum.h. */
#include "vitalradar/spectrum.h"

#include "internal.h"

#include <math.h>
#include <string.h>

static void unit_root(size_t k, size_t n, float *out)
{
    const double angle = -6.283185307179586476925 * (double)k / (double)n;
    out[0] = (float)cos(angle);
    out[1] = (float)sin(angle);
}

#include "plan.h"

static input floats(const float *data)
{
    input in = {data, 0, 0};
    return in;
}

size_t vr_plan_bytes(size_t n) { return plan_bytes(n); }

vr_status vr_plan_init(vr_plan **p, void *memory, size_t bytes, size_t n, vr_path path)
{
    return plan_init(p, memory, bytes, n, path);
}

vr_status vr_fft_f32(vr_plan *p, const float *in, float *out, size_t batch)
{
    if (!p || !in || !out)
        return VR_ERR_NULL;
    for (size_t row = 0; row < batch; row++)
        p->run->fft(p, in + 2 * p->n * row, out + 2 * p->n * row);
    return VR_OK;
}

/* Even and odd samples went through one complex transform; this parts and recombines them. */
static void unpack_real(const vr_plan *p, const float *restrict z, float *restrict out)
{
    const size_t n = p->n;
    const float *restrict w = p->half_twiddles;
    out[0] = z[0] + z[1];
    out[2 * n] = z[0] - z[1];
    out[1] = out[2 * n + 1] = 0;
    for (size_t k = 2; k <= n; k += 2) {
        const size_t m = 2 * n - k;
        const float even_re = 0.5f * (z[k] + z[m]), even_im = 0.5f * (z[k + 1] - z[m + 1]);
        const float odd_re = 0.5f * (z[k + 1] + z[m + 1]), odd_im = 0.5f * (z[m] - z[k]);
        const float re = odd_re * w[k] - odd_im * w[k + 1], im = odd_re * w[k + 1] + odd_im * w[k];
        out[k] = even_re + re;
        out[k + 1] = even_im + im;
        out[m] = even_re - re;
        out[m + 1] = im - even_im;
    }
}

vr_status vr_rfft_f32(vr_plan *p, const float *in, float *out, size_t batch)
{
    if (!p || !in || !out)
        return VR_ERR_NULL;
    for (size_t row = 0; row < batch; row++) {
        p->run->fft(p, in + 2 * p->n * row, p->staging);
        unpack_real(p, p->staging, out + 2 * (p->n + 1) * row);
    }
    return VR_OK;
}

vr_status vr_range_fft_f32(vr_plan *p, const vr_chirps *layout, const float *in,
                           const float *window, float *out)
{
    if (!p || !layout || !in || !window || !out)
        return VR_ERR_NULL;
    if (p->n < 4 || layout->samples < 1 || layout->samples > (layout->is_complex ? 1 : 2) * p->n)
        return VR_ERR_SIZE;
    p->run->range_fft(p, layout, in, window, out);
    return VR_OK;
}

/* One segment of a lone channel, to the plan's staging area. The strips of `slow_time` would carry
 * it in one lane of eight. */
static const float *lone_spectrum(vr_plan *p, const vr_segments *layout, const float *in,
                                  const float *restrict window)
{
    const size_t count = layout->segment, parts = layout->is_complex ? 2 : 1;
    float *restrict z = p->staging, mean[2] = {0, 0};
    for (size_t part = 0; layout->detrend && part < parts; part++) {
        double sum = 0;
        for (size_t t = 0; t < count; t++)
            sum += in[parts * t + part];
        mean[part] = (float)(sum / (double)count);
    }
    for (size_t t = 0; parts == 2 && t < count; t++) {
        z[2 * t] = (in[2 * t] - mean[0]) * window[t];
        z[2 * t + 1] = (in[2 * t + 1] - mean[1]) * window[t];
    }
    for (size_t t = 0; parts == 1 && t < count; t++) {
        z[2 * t] = (in[t] - mean[0]) * window[t];
        z[2 * t + 1] = 0;
    }
    memset(z + 2 * count, 0, 2 * (p->n - count) * sizeof *z);
    p->run->fft(p, z, z);
    return z;
}

/* Exactly one of `spectra` and `welch` is not NULL. */
static void slow_time(vr_plan *p, const vr_segments *layout, const float *in, const float *window,
                      float *spectra, float *restrict welch)
{
    const size_t segments = segment_count(layout), bins = layout->bins;
    const float share = 1 / (float)segments;
    if (layout->channels > 1) {
        p->run->slow_time(p, layout, floats(in), floats(window), spectra, welch);
        return;
    }
    if (welch)
        memset(welch, 0, bins * sizeof *welch);
    for (size_t s = 0; s < segments; s++) {
        const float *z =
            lone_spectrum(p, layout, in + s * layout->hop * (layout->is_complex ? 2 : 1), window);
        for (size_t k = 0; welch && k < bins; k++)
            welch[k] += (z[2 * k] * z[2 * k] + z[2 * k + 1] * z[2 * k + 1]) * share;
        if (spectra)
            memcpy(spectra + 2 * s * bins, z, 2 * bins * sizeof *z);
    }
}

vr_status vr_spectra_f32(vr_plan *p, const vr_segments *layout, const float *in,
                         const float *window, float *out)
{
    const vr_status status = check_segments(p, layout, in, window, out);
    if (status == VR_OK)
        slow_time(p, layout, in, window, out, NULL);
    return status;
}

vr_status vr_welch_f32(vr_plan *p, const vr_segments *layout, const float *in, const float *window,
                       float *out)
{
    const vr_status status = check_segments(p, layout, in, window, out);
    if (status == VR_OK)
        slow_time(p, layout, in, window, NULL, out);
    return status;
}

vr_status vr_cyclic_f32(vr_plan *p, const vr_cyclic *which, const float *z, float *out)
{
    const vr_status status = check_cyclic(p, which, z, out);
    if (status == VR_OK)
        p->run->cyclic(p, which, floats(z), out);
    return status;
}
