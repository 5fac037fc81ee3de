/* Puts each second's levels beside the place's past, the scene's noise and a vehicle's shaking. */
#include "chest.h"

#include "stage.h"

enum { LEVELS = VR_CHEST_LEVELS };

static const double memories_s[2] = {3, 15};
/* Each second the quietest level on record rises, and the loudest falls, by this much of its log.
 */
#define CREEP 0.01

static void follow(vr_levels *levels, const double *logs)
{
    const double age_s = levels->age_s += 1, *lately = levels->means[0];
    for (size_t m = 0; m < COUNT(memories_s); m++)
        for (size_t k = 0; k < 2 * LEVELS; k++)
            levels->means[m][k] += (logs[k] - levels->means[m][k]) / fmin(age_s, memories_s[m]);
    for (size_t k = 0; k < LEVELS; k++) {
        const double quietest = levels->quietest[k] + CREEP, loudest = levels->loudest[k] - CREEP;
        levels->quietest[k] = age_s <= memories_s[0] || lately[k] < quietest ? lately[k] : quietest;
        levels->loudest[k] = age_s <= 1 || lately[k] > loudest ? lately[k] : loudest;
    }
}

void vr_levels_push(vr_levels *levels, const double *logs, const vr_surroundings *around,
                    float *out)
{
    const double *lately = levels->means[0], trust = 1 - exp(-levels->usual_s / memories_s[0]);
    const double noise = log(around->noise + TINY), demanded = log(around->demanded + TINY);
    const double removed = log(around->removed + TINY);
    const int has_noise = around->noise > 0, has_vibration = around->vibration_m_s2 > 0;
    double inputs[VR_CHEST_COMPARED], *next = inputs, mean = 0;
    follow(levels, logs);
    for (size_t k = 0; k < LEVELS; k++)
        mean += logs[k] / LEVELS;
    for (size_t k = 0; k < 2 * LEVELS; k++)
        *next++ = k < LEVELS ? logs[k] - mean : logs[k] / 2 + 2;
    for (size_t k = 0; k < 2 * LEVELS; k++)
        *next++ = 2 * (logs[k] - levels->means[1][k]);
    for (size_t k = 0; k < 2 * LEVELS; k++)
        *next++ = 2 * (logs[k] - levels->usual[k]) * trust;
    for (size_t k = 0; k < LEVELS; k++)
        *next++ = lately[k] - levels->quietest[k];
    for (size_t k = 0; k < LEVELS; k++)
        *next++ = lately[k] - levels->loudest[k];
    for (size_t k = 0; k < LEVELS; k++)
        *next++ = has_noise ? lately[k] - noise : 0;
    for (size_t k = 1; k < 3; k++) /* the breath's bands */
        *next++ = has_noise && around->demanded > 0 ? 2 * (lately[k] - noise - demanded + 3) : 0;
    *next++ = has_vibration ? 2 * (log(around->vibration_m_s2 + TINY) + 4) : 0;
    for (size_t k = 2; k < 5; k++) /* the road's */
        *next++ = has_vibration && around->removed > 0 ? fmin(logs[k] - removed, 8) : 0;
    *next++ = 4 * trust;
    *next++ = 4 * has_noise;
    *next++ = 4 * has_vibration;
    *next++ = 4 * around->expects_clutter;
    for (size_t i = 0; i < VR_CHEST_COMPARED; i++)
        out[i] = clipped((float)inputs[i] / 4, -5, 5);
}

void vr_levels_learn(vr_levels *levels, const double *logs, double breathes)
{
    const double weight = breathes * breathes * breathes * breathes;
    levels->usual_s = fmin(levels->usual_s + weight, VR_USUAL_S);
    for (size_t k = 0; k < 2 * LEVELS; k++)
        levels->usual[k] += (logs[k] - levels->usual[k]) * (weight / (levels->usual_s + TINY));
}

void vr_levels_run(vr_levels *levels, const double *logs, const vr_surroundings *around,
                   const double *breathes, size_t seconds, float *out)
{
    for (size_t s = 0; s < seconds; s++, logs += 2 * LEVELS, out += VR_CHEST_COMPARED) {
        vr_levels_push(levels, logs, around + s, out);
        vr_levels_learn(levels, logs, breathes[s]);
    }
}
