/* One window of the chest model, as its features read it. Arrays end with the newest sample. */
#ifndef VR_CHEST_WINDOW_H
#define VR_CHEST_WINDOW_H

#include "chest.h"
#include "stage.h"

#define EPS 1e-14f

enum {
    HZ = VR_CHEST_HZ,
    HALF_HZ = HZ / 2,
    WINDOW = VR_CHEST_WINDOW_S * HZ,
    RECENT_S = 30,
    RECENT = RECENT_S * HZ,
    RECENT_HALF = RECENT_S * HALF_HZ,
    SPEEDS = WINDOW / 2 - 5,
    REPEAT_S = 12,
    REPEAT = REPEAT_S * HALF_HZ,
    REPEAT_LAGS = SPEEDS - REPEAT,
    PULSE_S = 10,
    PULSE = PULSE_S * HZ,
    PULSE_LAGS = 56,
    GRID = VR_CHEST_GRID,
    LEVELS = VR_CHEST_LEVELS,
    ANGLES = 3
};

/* The first index of each array is the part: I or Q. */
typedef struct {
    float z[2][WINDOW];        /* about the newest sample, and within 1 */
    float half[2][WINDOW / 2]; /* sums of pairs */
    float speed[2][SPEEDS];    /* at HALF_HZ, smoothed */
    float power[RECENT_HALF];  /* of the speed */
    float centre[2];           /* of the least-squares circle */
    float straightness;        /* 1 if the points lie on a line */
    float share;               /* of all cells' movement */
} chest_cell;

typedef struct {
    chest_cell cells[VR_CHEST_CELLS];
    size_t count;
    double age_s, size;
    /* The angle gained about the circle's centre, about the last second's mean, and by the
     * direction of travel. An angle counts less where the signal fades. */
    float turning[ANGLES][RECENT];
} chest_window;

void vr_chest_window_read(chest_window *window, const double *z, size_t cells, size_t samples);

/* The sum of each three neighbours: count - 2 values. `out` may be `x`. */
INLINE void smooth(const float *x, size_t count, float *out)
{
    for (size_t t = 0; t + 2 < count; t++)
        out[t] = x[t + 2] + x[t + 1] + x[t];
}

/* How the movement repeats as a whole: one view by rate, and REPEAT_FEATURES values. A machine
 * repeats itself down to its noise. */
#define REPEAT_FEATURES 4
void vr_chest_repeats(const vr_chest_maps *maps, const chest_window *window, float *view,
                      float *out);

/* How its quick part repeats: three views by rate, and PULSE_FEATURES values. */
#define PULSE_FEATURES 30
void vr_chest_pulse(const vr_chest_maps *maps, const chest_window *window, float *views,
                    float *out);

#endif
