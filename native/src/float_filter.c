/* The functions of filter.h. */
#include "vitalradar/filter.h"

#include "internal.h"

#include <math.h>
#include <string.h>

vr_status vr_autocorrelation_f32(vr_path path, const float *x, size_t count, float *out,
                                 size_t lags)
{
    const kernels *run = kernels_for(path);
    if (!x || !out)
        return VR_ERR_NULL;
    if (lags < 1 || lags > count)
        return VR_ERR_SIZE;
    if (!run)
        return VR_ERR_PATH;
    for (size_t lag = 0; lag < lags; lag++)
        out[lag] = run->dot(x, x + lag, count - lag);
    return VR_OK;
}

/* The filter is shifted up to the tone instead of the signal down, so the oscillator runs at the
 * output rate only. */
struct vr_mixer {
    const kernels *run;
    size_t taps, factor;
    size_t held, capacity; /* samples in `history`, and its room */
    size_t due;            /* samples until the next output */
    uint64_t phase, step;  /* of the next output, and per output, in turns times 2^64 */
    float *to_re, *to_im;  /* the reversed taps whose dot products give the output's two parts */
    float *history;
};

#define TWO_PI 6.283185307179586476925
#define TURN 18446744073709551616.0
#define SPARE_SAMPLES 1024

static uintptr_t lay_out(vr_mixer *m, uintptr_t start, size_t taps)
{
    m->capacity = 2 * taps + SPARE_SAMPLES;
    m->to_re = carve(&start, 2 * taps * sizeof(float));
    m->to_im = carve(&start, 2 * taps * sizeof(float));
    m->history = carve(&start, 2 * m->capacity * sizeof(float));
    return start;
}

size_t vr_mixer_bytes(size_t tap_count)
{
    vr_mixer sized;
    if (tap_count < 1 || tap_count > VR_MAX_TAPS)
        return 0;
    return (size_t)lay_out(&sized, sizeof sized, tap_count) + CACHE_LINE;
}

vr_status vr_mixer_init(vr_mixer **mixer, void *memory, size_t bytes, const float *taps,
                        size_t tap_count, size_t factor, double frequency, vr_path path)
{
    uintptr_t cursor = (uintptr_t)memory;
    if (!mixer || !memory || !taps)
        return VR_ERR_NULL;
    if (!vr_mixer_bytes(tap_count) || factor < 1 || !(fabs(frequency) <= 0.5))
        return VR_ERR_SIZE;
    if (bytes < vr_mixer_bytes(tap_count))
        return VR_ERR_MEMORY;
    if (!kernels_for(path))
        return VR_ERR_PATH;

    const uint64_t magnitude = (uint64_t)(fabs(frequency) * TURN);
    const uint64_t per_sample = frequency < 0 ? 0 - magnitude : magnitude;
    vr_mixer *m = carve(&cursor, sizeof *m);
    lay_out(m, cursor, tap_count);
    m->run = kernels_for(path);
    m->taps = m->held = tap_count;
    m->factor = m->due = factor;
    m->phase = per_sample * (factor - 1);
    m->step = per_sample * factor;
    memset(m->history, 0, 2 * tap_count * sizeof(float));
    for (size_t k = 0; k < tap_count; k++) {
        const size_t at = 2 * (tap_count - 1 - k);
        const double angle = TWO_PI * frequency * (double)k;
        m->to_re[at] = m->to_im[at + 1] = (float)(taps[k] * cos(angle));
        m->to_im[at] = (float)(taps[k] * sin(angle));
        m->to_re[at + 1] = -m->to_im[at];
    }
    *mixer = m;
    return VR_OK;
}

static void emit(vr_mixer *m, float *out)
{
    const float *recent = m->history + 2 * (m->held - m->taps);
    const double re = m->run->dot(recent, m->to_re, 2 * m->taps);
    const double im = m->run->dot(recent, m->to_im, 2 * m->taps);
    const double angle = TWO_PI / TURN * (double)m->phase, c = cos(angle), s = sin(angle);
    out[0] = (float)(re * c + im * s);
    out[1] = (float)(im * c - re * s);
    m->phase += m->step;
    m->due = m->factor;
}

vr_status vr_mixer_push_f32(vr_mixer *m, const float *in, size_t count, float *out, size_t *written)
{
    if (!m || !in || !out || !written)
        return VR_ERR_NULL;
    *written = 0;
    while (count > 0) {
        if (m->held == m->capacity) {
            memmove(m->history, m->history + 2 * (m->held - m->taps), 2 * m->taps * sizeof(float));
            m->held = m->taps;
        }
        const size_t taken = smaller(smaller(count, m->due), m->capacity - m->held);
        memcpy(m->history + 2 * m->held, in, 2 * taken * sizeof(float));
        in += 2 * taken;
        count -= taken;
        m->held += taken;
        m->due -= taken;
        if (m->due == 0)
            emit(m, out + 2 * (*written)++);
    }
    return VR_OK;
}
