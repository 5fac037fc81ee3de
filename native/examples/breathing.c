/* Finds a breathing rate in a minute of 16-bit samples, with integers and static memory only. */
#include <stdio.h>

#include "vitalradar/fixed.h"

enum { RATE_HZ = 10, FRAMES = 600, SEGMENT = 256, N = 512, BINS = 52, PERIOD = 40 };

static unsigned char memory[100000];
static int16_t samples[FRAMES], window[SEGMENT];
static uint64_t power[BINS];

static int16_t triangle(int t, int period, int height)
{
    const int phase = t % period;
    return (int16_t)(2 * height * (2 * phase < period ? phase : period - phase) / period);
}

int main(void)
{
    const vr_segments layout = {FRAMES, 1, SEGMENT, SEGMENT / 2, BINS, 0, 1};
    vr_fixed_plan *plan;
    int exponent, peak = 1;

    for (int t = 0; t < FRAMES; t++)
        samples[t] = triangle(t, PERIOD, 300);
    for (int t = 0; t < SEGMENT; t++)
        window[t] = triangle(t, SEGMENT, INT16_MAX);

    vr_status status = vr_fixed_plan_init(&plan, memory, sizeof memory, N, VR_PATH_AUTO);
    if (status == VR_OK)
        status = vr_welch_q15(plan, &layout, samples, window, power, &exponent);
    if (status != VR_OK) {
        fprintf(stderr, "%s\n", vr_status_text(status));
        return 1;
    }
    for (int k = 1; k < BINS; k++)
        peak = power[k] > power[peak] ? k : peak;
    printf("%d breaths a minute\n", (60 * RATE_HZ * peak + N / 2) / N);
    return 0;
}
