/* Finds the steady tones that subject/heart/model/notches.py takes out. */
#include "heart.h"

#include "stage.h"

#define LOWEST_HZ 7
#define MEMORY_S 4
/* A tone has this many times the power of the bins at its sides. A bin is 1 Hz wide, so the
 * harmonics of the fastest heart lie at each other's sides, and are no tones. */
#define PROMINENCE 30
static const size_t sides[] = {3, 4};

/* Of the steps, so that the breath's power does not leak: n real parts, then n imaginary ones. */
static void spectrum_of(const vr_layer *transform, const double *z, float *out)
{
    const size_t n = transform->inputs;
    float steps[2 * VR_HEART_SAMPLES] = {0}, sums[4 * VR_HEART_SAMPLES];
    for (size_t t = 0; t < n; t++) {
        steps[t] = (float)(z[2 * t + 2] - z[2 * t]);
        steps[n + t] = (float)(z[2 * t + 3] - z[2 * t + 1]);
    }
    vr_layer_apply(transform, steps, n, 2, sums);
    for (size_t k = 0; k < n; k++) {
        out[k] = sums[k] - sums[3 * n + k];
        out[n + k] = sums[n + k] + sums[2 * n + k];
    }
}

static int is_tone(const float *both, size_t bin, size_t n)
{
    float around = 0;
    for (size_t i = 0; i < COUNT(sides); i++) {
        around = at_least(both[bin - sides[i]], around);
        if (2 * (bin + sides[i]) <= n) /* beyond lies the tone's own mirror image */
            around = at_least(both[bin + sides[i]], around);
    }
    return both[bin] >= at_least(both[bin - 1], both[bin + 1]) && both[bin] > PROMINENCE * around;
}

vr_status vr_tones_push(const vr_layer *transform, vr_tones *tones, const double *z, double *found,
                        size_t *count)
{
    const size_t n = transform->inputs;
    float now[2 * VR_HEART_SAMPLES], before[2 * VR_HEART_SAMPLES], both[VR_HEART_SAMPLES];
    if (n > VR_HEART_SAMPLES || transform->outputs != 2 * n)
        return VR_ERR_SIZE;
    spectrum_of(transform, z + 2, now);
    for (size_t k = 0; k < n; k++)
        tones->power[k] += (squared(now[k]) + squared(now[n + k]) - tones->power[k]) / MEMORY_S;
    for (size_t k = 1; k < n; k++)
        both[k] = tones->power[k] + tones->power[n - k];
    *count = 0;
    for (size_t bin = LOWEST_HZ; bin <= n / 2; bin++) {
        if (!is_tone(both, bin, n))
            continue;
        if (!*count)
            spectrum_of(transform, z, before);
        /* How far the tone turns in one sample; its mirror image turns the other way. */
        double re = 0, im = 0;
        for (size_t side = 0; side < 2; side++) {
            const size_t k = side ? n - bin : bin;
            const double cross = (double)now[n + k] * before[k] - (double)now[k] * before[n + k];
            re += (double)now[k] * before[k] + (double)now[n + k] * before[n + k];
            im += side ? -cross : cross;
        }
        found[(*count)++] = atan2(im, re);
    }
    return VR_OK;
}
