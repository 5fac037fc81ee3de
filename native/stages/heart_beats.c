/* The times of single beats, from the series that the rhythms propose. */
#include "heart.h"

#include "stage.h"

enum { PATHS = VR_RHYTHM_PATHS, BEATS = VR_RHYTHM_BEATS, KEPT = VR_BEAT_FRAMES };

/* A beat counts if half the series have one within this many frames. */
#define SAME 2
/* A series loses as much for this difference of rate as for a beat that half of them lack. */
#define RATE_SCALE_BPM 10
#define AROUND 3

static int is_kept(int32_t age) { return age >= 0 && age < KEPT; }

/* The centre of mass of the squared chances about it. */
static double centre_of(const float *chances, double age)
{
    double sum = 0, total = 0;
    for (int k = -AROUND; k <= AROUND; k++) {
        const int at = (int)clipped((float)rint(age + k), 0, KEPT - 1);
        const double weight = squared(chances[KEPT - 1 - at]) + 1e-9f;
        sum += weight * at;
        total += weight;
    }
    return sum / total;
}

size_t vr_beat_ages(const int32_t *ages, const double *rates_bpm, const float *chances,
                    double rate_bpm, double *out, size_t *count)
{
    int votes[KEPT + 2 * SAME] = {0};
    size_t best = 0;
    double most = -INFINITY;
    for (size_t i = 0; i < PATHS * BEATS; i++)
        for (int k = 0; is_kept(ages[i]) && k <= 2 * SAME; k++)
            votes[ages[i] + k]++;
    for (size_t path = 0; path < PATHS; path++) {
        int lead = 0;
        for (const int32_t *age = ages + path * BEATS; age < ages + (path + 1) * BEATS; age++)
            lead += is_kept(*age) ? 2 * votes[*age + SAME] - PATHS : 0;
        const double merit =
            (double)lead / PATHS - fabs(rates_bpm[path] - rate_bpm) / RATE_SCALE_BPM;
        if (merit > most)
            best = path, most = merit;
    }
    *count = 0;
    for (const int32_t *age = ages + best * BEATS; age < ages + (best + 1) * BEATS; age++)
        if (is_kept(*age))
            out[(*count)++] =
                2 * votes[*age + SAME] < PATHS ? NAN : centre_of(chances, centre_of(chances, *age));
    return best;
}
