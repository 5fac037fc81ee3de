/* The features that compare the movement with its own past. */
#include "chest_window.h"

/* At a lag longer than the place has been heard, a machine's repeat is not ruled out yet. */
#define UNHEARD_MISMATCH 0.01f

/* For each lag: how the last seconds differ from earlier ones. 0 is alike, 1 unrelated. */
static void mismatch_of(const chest_window *window, float *mismatch)
{
    float alike[REPEAT_LAGS] = {0}, power[SPEEDS] = {0};
    double sums[SPEEDS], sum = 0;
    for (size_t c = 0; c < window->count; c++) {
        for (size_t part = 0; part < 2; part++) {
            const float *speed = window->cells[c].speed[part];
            fastest()->add_sliding(speed + 1, speed + REPEAT_LAGS, REPEAT, REPEAT_LAGS, alike);
            for (size_t t = 0; t < SPEEDS; t++)
                power[t] += squared(speed[t]);
        }
    }
    for (size_t t = 0; t < SPEEDS; t++)
        sums[t] = sum += power[t];
    const double newest = sums[SPEEDS - 1] - sums[REPEAT_LAGS - 1] + EPS;
    for (size_t at = 0; at < REPEAT_LAGS; at++) {
        const float both = (float)(sums[at + REPEAT] - sums[at] + newest);
        mismatch[REPEAT_LAGS - 1 - at] = clipped(1 - 2 * alike[at] / both, 0, 2);
    }
}

void vr_chest_repeats(const vr_chest_maps *maps, const chest_window *window, float *view,
                      float *out)
{
    /* Lags from 0.6, 3, 10 and 22 s on. */
    static const size_t edges[REPEAT_FEATURES + 1] = {6, 30, 100, 220, REPEAT_LAGS - 2};
    float mismatch[REPEAT_LAGS], lowest[REPEAT_LAGS - 2];
    mismatch_of(window, mismatch);
    for (size_t t = 0; t < COUNT(lowest); t++) {
        const float here = mismatch[t + 1], fall = mismatch[t] - here,
                    rise = mismatch[t + 2] - here;
        const float dip = squared(fall - rise) / (8 * fabsf(fall + rise) + EPS);
        lowest[t] = at_most(fall, rise) >= 0 ? here - dip : here;
    }
    for (size_t t = (size_t)(window->age_s * HALF_HZ); t < COUNT(lowest); t++)
        lowest[t] = UNHEARD_MISMATCH;
    for (size_t k = 0; k < REPEAT_FEATURES; k++) {
        const float best = least_of(lowest + edges[k], edges[k + 1] - edges[k]);
        out[k] = log_of(at_least(best, 0) + 1e-4f) / 3 + 1;
    }
    for (size_t t = 0; t < REPEAT_LAGS; t++)
        mismatch[t] = 2 - 2 * mismatch[t];
    vr_layer_apply(&maps->periods, mismatch, 0, 1, view);
}

enum { PATH = PULSE + HZ, PADDED = PULSE + PULSE_LAGS, SERIES = 5 };

/* A beat shows in the acceleration where the echo is clean. */
static void bends_of(const float *path, float *out)
{
    path += PATH - PULSE - 4;
    for (size_t t = 0; t < PULSE; t++)
        out[t] = path[t + 4] - 2 * path[t + 2] + path[t];
}

/* Where it is not, a beat shows as a burst of power. */
static void bursts_of(const float *paths, size_t parts, float *out)
{
    float logs[PULSE + 10] = {0};
    for (size_t part = 0; part < parts; part++) {
        const float *x = paths + (part + 1) * PATH - COUNT(logs) - 3;
        for (size_t t = 0; t < COUNT(logs); t++) {
            const float first = x[t + 1] - x[t], second = x[t + 2] - x[t + 1];
            logs[t] += squared((x[t + 3] - x[t + 2] - second) - (second - first));
        }
    }
    smooth(logs, COUNT(logs), logs);
    for (size_t t = 0; t < PULSE + 8; t++)
        logs[t] = log_of(logs[t] + EPS);
    for (size_t t = 0; t < PULSE; t++)
        out[t] = logs[t + 4] - (logs[t] + logs[t + 8]) / 2;
}

/* Levels the series second by second, and gives its autocorrelation and six features. */
static void judge_series(float *x, size_t parts, float *alike, float *out)
{
    enum { SHORTEST = 6, LONGEST = 36 }; /* beats of 0.3 to 1.8 s */
    float power[PULSE] = {0};
    for (size_t part = 0; part < parts; part++)
        for (size_t t = 0; t < PULSE; t++)
            power[t] += squared(x[part * PADDED + t]);
    for (size_t start = 0; start < PULSE; start += HZ) {
        const float local = mean_of(power + start, HZ) + EPS * EPS, scale = 1 / sqrtf(local);
        for (size_t t = start; t < start + HZ; t++)
            power[t] /= local;
        for (size_t part = 0; part < parts; part++)
            for (size_t t = start; t < start + HZ; t++)
                x[part * PADDED + t] *= scale;
    }
    memset(alike, 0, PULSE_LAGS * sizeof *alike);
    for (size_t part = 0; part < parts; part++)
        fastest()->add_sliding(x + part * PADDED, x + part * PADDED, PULSE, PULSE_LAGS, alike);
    for (size_t lag = 0; lag < PULSE_LAGS; lag++)
        alike[lag] /= PULSE;
    out[0] = 2 * largest_of(alike + SHORTEST, LONGEST - SHORTEST);
    out[1] = 2 * largest_of(alike + LONGEST, PULSE_LAGS - LONGEST);
    out[2] = 2 * least_of(alike + SHORTEST, LONGEST - SHORTEST);
    out[3] = alike[1];
    out[4] = alike[2];
    out[5] = log_of(fastest()->dot(power, power, PULSE) / PULSE + 1);
}

void vr_chest_pulse(const vr_chest_maps *maps, const chest_window *window, float *views, float *out)
{
    /* I and Q, and two angles. The first series is complex, so it has two rows. */
    float paths[4 * PATH], x[(SERIES + 1) * PADDED] = {0};
    float alike[SERIES][PULSE_LAGS], pairs[3 * PULSE_LAGS];
    for (size_t k = 0; k < 2; k++) {
        float sum = 0;
        copy(paths + k * PATH, window->cells[0].z[k] + WINDOW - PATH, PATH);
        for (size_t t = 0; t < PATH; t++)
            paths[(2 + k) * PATH + t] = sum += window->turning[k][RECENT - PATH + t];
    }
    for (size_t k = 0; k < 4; k++)
        bends_of(paths + k * PATH, x + k * PADDED);
    bursts_of(paths, 2, x + 4 * PADDED);
    bursts_of(paths + 2 * PATH, 1, x + 5 * PADDED);
    for (size_t k = 0; k < SERIES; k++)
        judge_series(x + (k ? k + 1 : 0) * PADDED, k ? 1 : 2, alike[k],
                     out + k * PULSE_FEATURES / SERIES);
    for (size_t lag = 0; lag < PULSE_LAGS; lag++) {
        pairs[lag] = 4 * alike[0][lag];
        pairs[PULSE_LAGS + lag] = 2 * (alike[1][lag] + alike[2][lag]);
        pairs[2 * PULSE_LAGS + lag] = 2 * (alike[3][lag] + alike[4][lag]);
    }
    vr_layer_apply(&maps->pulse_periods, pairs, PULSE_LAGS, 3, views);
}
