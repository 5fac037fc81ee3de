/* For each rate: how the views repeat at it, and how much of that the breath explains. */
#include "heart_grid.h"

enum {
    MARKS = VR_VIEWS, /* after the levelled views come the detector's marks, and the breath */
    BREATH,
    LATE = 34, /* frames from a beat in the views to its mark */
    HALVES = 400,
    FRAMES = 2 * HALVES + LATE,
    TRANSFORM = VR_WITNESS_TRANSFORM,
    BINS = TRANSFORM / 2,
    RELATIVES = 5,
    LOCKED = 4,
    ORDERS = 10, /* the multiples of the breathing rate that are rivals */
    STRIDE_S = 3 /* the breath changes slowly, so it is looked at only this often */
};

#define MEMORY 0.92f
#define FIRST_USUAL 0.25f
#define BIN_BPM (60.0f * HZ / 2 / TRANSFORM)

static void append(vr_periodicity *p, const vr_hearing *heard)
{
    for (size_t s = 0; s <= BREATH; s++) {
        float *fresh = advance(p->series[s], FRAMES, HZ);
        for (size_t t = 0; t < HZ; t++)
            fresh[t] = s == MARKS ? sqrtf(heard->chances[t]) - FIRST_USUAL
                                  : heard->frames[t * SERIES + smaller(s, VR_VIEWS)];
    }
    float *marks = p->series[MARKS] + FRAMES - HZ;
    p->usual += (mean_of(marks, HZ) - p->usual) / 3;
    for (size_t t = 0; t < HZ; t++)
        marks[t] -= p->usual;
}

/* A true beat repeats at the whole multiples of its length alone. The views count in pairs. */
static void repeats_of(const vr_witness_maps *maps, vr_periodicity *p, float *alike)
{
    float shares[GROUPS * LAGS];
    for (size_t g = 0; g < GROUPS; g++) {
        float *products = p->products[g];
        for (size_t k = 0; k < LAGS; k++)
            products[k] *= MEMORY;
        for (size_t s = 2 * g; s < smaller(2 * g + 2, BREATH); s++) {
            const float *last = p->series[s] + FRAMES - HZ;
            fastest()->add_sliding(last - (LAGS - 1), last, HZ, LAGS, products);
        }
        for (size_t k = 0; k < LAGS; k++)
            shares[g * LAGS + k] = products[k] / (products[LAGS - 1] + 1e-2f);
    }
    vr_layer_apply(&maps->multiples, shares, LAGS, GROUPS, alike);
    for (size_t i = 0; i < GROUPS * RATES * MULTIPLES; i++)
        alike[i] = asinh_of(6 * alike[i]);
}

/* Writes the breath's spectrum at each rate's relatives. Returns its strongest line. */
static float spectrum_of(const vr_witness_maps *maps, vr_periodicity *p, const float *spectrum)
{
    static const float divisors[RELATIVES] = {4, 3, 2, 1, 0.5f};
    float power[BINS + 1];
    size_t line = 4; /* up to bin 82: from about 4 to 95 a minute */
    for (size_t k = 1; k <= BINS; k++)
        power[k] = squared(spectrum[2 * k]) + squared(spectrum[2 * k + 1]) + 1e-9f;
    const float top = largest_of(power + 1, BINS);
    for (size_t r = 0; r < RATES; r++) {
        for (size_t i = 0; i < RELATIVES; i++) {
            const float bin = clipped(maps->rates_bpm[r] / divisors[i] / BIN_BPM, 1, BINS);
            p->breath[r][i] = 1.5f + log_of(power[(size_t)(bin + 0.5f)] / top + 1e-4f) / 3;
        }
    }
    for (size_t k = line; k <= 82; k++)
        line = power[k] / (float)k > power[line] / (float)line ? k : line;
    return (float)line * BIN_BPM;
}

/* Turns the spectrum into the breath's analytic signal about this rate, with its parts swapped. */
static void wave_of(vr_plan *plan, float rate_bpm, float *x)
{
    for (int k = 1; k <= BINS; k++) {
        const float apart = log_of((float)k * BIN_BPM / rate_bpm) / 0.3f, re = x[2 * k];
        const float weight = exp_of(-at_most(apart * apart, 60) / 2) / TRANSFORM;
        x[2 * k] = x[2 * k + 1] * weight;
        x[2 * k + 1] = re * weight;
    }
    x[0] = x[1] = 0;
    memset(x + 2 * BINS + 2, 0, (2 * BINS - 2) * sizeof *x);
    vr_fft_f32(plan, x, x, 1);
}

/* How three views and the marks keep to each multiple of the breath's phase. */
static void locks_of(const vr_periodicity *p, const float *wave, float *locks)
{
    static const size_t views[LOCKED] = {0, 1, 4, MARKS};
    float series[LOCKED][HALVES], turn[2][HALVES], re[HALVES], im[HALVES];
    for (size_t t = 0; t < HALVES; t++) {
        const float size = sqrtf(squared(wave[2 * t]) + squared(wave[2 * t + 1])) + 1e-12f;
        re[t] = turn[0][t] = wave[2 * t + 1] / size;
        im[t] = turn[1][t] = wave[2 * t] / size;
    }
    for (size_t s = 0; s < LOCKED; s++)
        for (size_t t = 0; t < HALVES; t++)
            series[s][t] =
                views[s] == MARKS ? 4 * p->series[MARKS][2 * t + LATE] : p->series[views[s]][2 * t];
    for (size_t order = 0; order < ORDERS; order++) {
        for (size_t s = 0; s < LOCKED; s++) {
            const float x = fastest()->dot(re, series[s], HALVES);
            const float y = fastest()->dot(im, series[s], HALVES);
            *locks++ = asinh_of(sqrtf(x * x + y * y) * 6 / HALVES);
        }
        *locks++ = 2 / (float)(order + 1);
        for (size_t t = 0; t < HALVES; t++) {
            const float next = re[t] * turn[0][t] - im[t] * turn[1][t];
            im[t] = re[t] * turn[1][t] + im[t] * turn[0][t];
            re[t] = next;
        }
    }
}

static void look_at_breath(const vr_witness_maps *maps, vr_periodicity *p, const vr_hearing *heard)
{
    const float told_bpm = (float)heard->breathing_bpm;
    float x[2 * TRANSFORM] = {0}, locks[ORDERS * (LOCKED + 1)], nearness[RATES];
    double re = 0, im = 0;
    /* The breath alone reaches up to the newest frame. */
    for (size_t t = 0; t < FRAMES / 2; t++)
        x[2 * t] = p->series[BREATH][2 * t] * maps->taper[t];
    vr_fft_f32(heard->plan, x, x, 1);
    const float line_bpm = spectrum_of(maps, p, x);
    wave_of(heard->plan, told_bpm > 0 ? told_bpm : line_bpm, x);
    for (const float *at = x; at < x + 2 * HALVES - 2; at += 2) {
        re += (double)at[3] * at[1] + (double)at[2] * at[0];
        im += (double)at[2] * at[1] - (double)at[3] * at[0];
    }
    p->breathing_bpm = atan2(im, re) * 15 * HZ / PI;
    locks_of(p, x, locks);
    for (size_t r = 0; r < RATES; r++)
        memset(p->breath[r] + RELATIVES, 0, (LOCKED + 1) * sizeof(float));
    for (size_t order = 0; order < ORDERS; order++) {
        const float rate_bpm = told_bpm > 0 ? told_bpm : (float)p->breathing_bpm;
        near(maps, (float)(order + 1) * rate_bpm, 0.06f, nearness);
        for (size_t r = 0; r < RATES; r++)
            for (size_t i = 0; i <= LOCKED; i++)
                p->breath[r][RELATIVES + i] += nearness[r] * locks[order * (LOCKED + 1) + i];
    }
}

void vr_periodicity_push(const vr_witness_maps *maps, vr_periodicity *p, const vr_hearing *heard,
                         vr_testimony *out)
{
    float alike[GROUPS * RATES * MULTIPLES];
    append(p, heard);
    if (!p->phase_s)
        look_at_breath(maps, p, heard);
    p->phase_s = (p->phase_s + 1) % STRIDE_S;
    repeats_of(maps, p, alike);
    for (size_t r = 0; r < RATES; r++) {
        float *next = out->by_rate[r] + VR_WITNESS_LINE - GROUPS * MULTIPLES - BREATH_COLUMNS;
        for (size_t g = 0; g < GROUPS; g++)
            for (size_t m = 0; m < MULTIPLES; m++)
                *next++ = alike[(g * MULTIPLES + m) * RATES + r];
        copy(next, p->breath[r], BREATH_COLUMNS);
    }
}
