/* The detector's chances through the filter of rhythms, and a mean rate for each drawn series. */
#include "heart.h"

#include "stage.h"

enum { HZ = VR_HEART_HZ, PATHS = VR_RHYTHM_PATHS, BEATS = VR_RHYTHM_BEATS };

/* How far the detector is believed. The higher its peaks, the less may a rhythm overrule them. */
#define LEAST_CHANCE 3e-4f
#define MOST_CHANCE 0.9f
#define USUAL_ODDS 1.07f
#define SHARPNESS 4
#define USUAL_S 4

/* Chances count against their own recent mean, so that doubt favours no rate. */
static void ratios_of(vr_rhythm_levels *levels, const float *chances, float largest, float *ratios)
{
    const double sums[2] = {total_of(chances, HZ), fastest()->dot(chances, chances, HZ)};
    levels->seconds = fmin(levels->seconds + 1, USUAL_S);
    for (size_t i = 0; i < 2; i++)
        levels->usual[i] += (sums[i] / HZ - levels->usual[i]) / levels->seconds;
    const float usual = (float)levels->usual[0] + LEAST_CHANCE;
    const float exponent = 1 + SHARPNESS * squared((float)levels->usual[1] / usual);
    for (size_t t = 0; t < HZ; t++) {
        const float odds = (chances[t] + LEAST_CHANCE) / (1 - MOST_CHANCE * chances[t]);
        const float ratio = exp_of(exponent * log_of(odds / (USUAL_ODDS * usual)));
        ratios[t] = ratio / (1 + ratio / largest);
    }
}

/* The time since the last known beat is taken to hold beats of the usual length. */
static double rate_of(const vr_rhythm_states *states, const int32_t *ages, double tempo)
{
    int count = 0;
    while (count + 1 < BEATS && ages[count + 1] >= 0)
        count++;
    const double usual = ((ages[count] - ages[0] + tempo) / (count + 1) + tempo) / 2;
    const double outside = ages[count] + states->late - states->mean;
    const double length = outside > 0 && count ? ages[count] - ages[count - 1] : usual;
    return 60 * HZ / states->mean * (count + (ages[0] + states->late) / usual - outside / length);
}

vr_status vr_rhythms_push(const vr_rhythm_states *states, vr_rhythm_filter *filter,
                          vr_rhythm_levels *levels, const float *chances, vr_rhythms *out)
{
    float ratios[HZ];
    int32_t last[PATHS] = {0};
    ratios_of(levels, chances, states->largest_ratio, ratios);
    vr_status status = vr_rhythm_filter_push_f32(filter, ratios, HZ, &out->gain);
    if (status == VR_OK)
        status = vr_rhythm_filter_draw(filter, PATHS, BEATS, out->chances, last, out->ages);
    for (size_t path = 0; status == VR_OK && path < PATHS; path++)
        out->rates_bpm[path] =
            rate_of(states, out->ages + path * BEATS, states->tempos[last[path]]);
    return status;
}
