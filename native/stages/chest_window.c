/* Scales a window, and finds each cell's speed, circle and angles. */
#include "chest_window.h"

static double size_of(const double *z, size_t samples, size_t kept)
{
    const double *last = z + 2 * (samples - 1);
    double size[2] = {0, 0};
    for (size_t t = samples - kept; t < samples; t++) {
        for (size_t part = 0; part < 2; part++) {
            const double apart = fabs(z[2 * t + part] - last[part]);
            size[part] = apart > size[part] ? apart : size[part];
        }
    }
    return size[0] > size[1] ? size[0] : size[1];
}

static void read_cell(chest_cell *cell, const double *z, size_t kept, double size)
{
    const double scale = 1 / size;
    for (size_t part = 0; part < 2; part++) {
        float *x = cell->z[part], *half = cell->half[part], steps[WINDOW / 2 - 3];
        for (size_t t = 0; t < kept; t++)
            x[WINDOW - kept + t] = (float)((z[2 * t + part] - z[2 * kept - 2 + part]) * scale);
        for (size_t t = 0; t < WINDOW - kept; t++)
            x[t] = x[WINDOW - kept];
        for (size_t t = 0; t < WINDOW / 2; t++)
            half[t] = x[2 * t] + x[2 * t + 1];
        for (size_t t = 0; t < COUNT(steps); t++)
            steps[t] = half[t + 3] - half[t];
        smooth(steps, COUNT(steps), cell->speed[part]);
    }
    for (size_t t = 0, at = SPEEDS - RECENT_HALF; t < RECENT_HALF; t++, at++)
        cell->power[t] = squared(cell->speed[0][at]) + squared(cell->speed[1][at]);
    cell->share = sqrtf(total_of(cell->power + RECENT_HALF - REPEAT, REPEAT) + EPS);
}

static void fit_circle(chest_cell *cell, const double *weights)
{
    const float *xs = cell->half[0] + WINDOW / 2 - RECENT_HALF;
    const float *ys = cell->half[1] + WINDOW / 2 - RECENT_HALF;
    double mean_x = 0, mean_y = 0, spread = EPS, skew[2] = {0, 0}, pull[2] = {0, 0};
    for (size_t t = 0; t < RECENT_HALF; t++) {
        mean_x += weights[t] * xs[t] / 2;
        mean_y += weights[t] * ys[t] / 2;
    }
    for (size_t t = 0; t < RECENT_HALF; t++) {
        const double x = xs[t] / 2 - mean_x, y = ys[t] / 2 - mean_y;
        const double weighed = weights[t] * (x * x + y * y);
        spread += weighed;
        skew[0] += weights[t] * (x * x - y * y);
        skew[1] += weights[t] * 2 * x * y;
        pull[0] += weighed * x;
        pull[1] += weighed * y;
    }
    const double skewed = skew[0] * skew[0] + skew[1] * skew[1];
    const double room = fmax(spread * spread - skewed, 1e-4 * spread * spread);
    cell->centre[0] = (float)(mean_x + ((spread - skew[0]) * pull[0] - skew[1] * pull[1]) / room);
    cell->centre[1] = (float)(mean_y + ((spread + skew[0]) * pull[1] - skew[1] * pull[0]) / room);
    cell->straightness = (float)(sqrt(skewed) / spread);
}

/* x and y have RECENT + 1 values. */
static void add_turning(const float *x, const float *y, float doubt_share, float share,
                        float *restrict out)
{
    float strength[RECENT], angle[RECENT];
    for (size_t t = 0; t < RECENT; t++) {
        const float re = x[t + 1] * x[t] + y[t + 1] * y[t], im = y[t + 1] * x[t] - x[t + 1] * y[t];
        strength[t] = sqrtf(re * re + im * im);
        angle[t] = angle_of(im, re);
    }
    for (size_t start = 0; start < RECENT; start += HZ) {
        const float doubt = mean_of(strength + start, HZ) * doubt_share + EPS;
        for (size_t t = start; t < start + HZ; t++)
            out[t] += angle[t] * strength[t] / (strength[t] + doubt) * share;
    }
}

static void turn(chest_window *window, const chest_cell *cell)
{
    static const float doubt_shares[ANGLES] = {0.1f, 1, 1};
    float arms[ANGLES][2][RECENT + 1], sums[RECENT + 1 + HZ];
    for (size_t part = 0; part < 2; part++) {
        const float *now = cell->z[part] + WINDOW - RECENT - 1, *before = now - 2,
                    *early = now - HZ;
        float sum = 0;
        for (size_t t = 0; t < COUNT(sums); t++)
            sums[t] = sum += early[t];
        for (size_t t = 0; t <= RECENT; t++) {
            arms[0][part][t] = now[t] - cell->centre[part];
            arms[1][part][t] = now[t] - (sums[t + HZ] - sums[t]) * (1.0f / HZ);
            arms[2][part][t] = now[t] - before[t];
        }
    }
    for (size_t k = 0; k < ANGLES; k++)
        add_turning(arms[k][0], arms[k][1], doubt_shares[k], cell->share, window->turning[k]);
}

void vr_chest_window_read(chest_window *window, const double *z, size_t cells, size_t samples)
{
    const size_t kept = smaller(samples, WINDOW), heard = smaller((kept + 1) / 2, RECENT_HALF);
    window->count = cells;
    window->age_s = (double)kept / HZ;
    window->size = 0;
    for (size_t c = 0; c < cells; c++)
        window->size = fmax(window->size, size_of(z + 2 * c * samples, samples, kept));
    window->size += TINY;

    const double fading = exp(-1.0 / REPEAT);
    double weights[RECENT_HALF] = {0}, weight = (1 - fading) / (1 - pow(fading, (double)heard));
    for (size_t ago = 0; ago < heard; ago++, weight *= fading)
        weights[RECENT_HALF - 1 - ago] = weight;

    float shares = 0;
    for (size_t c = 0; c < cells; c++) {
        read_cell(&window->cells[c], z + 2 * ((c + 1) * samples - kept), kept, window->size);
        fit_circle(&window->cells[c], weights);
        shares += window->cells[c].share;
    }
    memset(window->turning, 0, sizeof window->turning);
    for (size_t c = 0; c < cells; c++) {
        window->cells[c].share /= shares;
        turn(window, &window->cells[c]);
    }
}
