/* What the heart's witnesses share: the grid of rates, and their columns of the testimony. */
#ifndef VR_HEART_GRID_H
#define VR_HEART_GRID_H

#include "heart.h"
#include "stage.h"

enum { HZ = VR_HEART_HZ, SERIES = VR_HEART_SERIES, RATES = VR_HEART_RATES };

/* From one rate to the next, in the logarithm. */
#define STEP ((float)LN2 / 30)

/* For each rate: 1 at `rate_bpm`, and falling off by `spread` in the logarithm. */
static inline void near(const vr_witness_maps *maps, float rate_bpm, float spread, float *out)
{
    const float above_first = logf(at_least(rate_bpm, 1) / maps->rates_bpm[0]);
    for (int r = 0; r < RATES; r++)
        out[r] = exp_of(-at_most(squared((above_first - (float)r * STEP) / spread), 60) / 2);
}

enum { GROUPS = 5, MULTIPLES = 6, LAGS = 173, BREATH_COLUMNS = 10 };

/* Writes the last GROUPS x MULTIPLES + BREATH_COLUMNS columns. */
void vr_periodicity_push(const vr_witness_maps *maps, vr_periodicity *periodicity,
                         const vr_hearing *heard, vr_testimony *out);

#endif
