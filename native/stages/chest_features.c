/* The spectra, the path and the levels of a window, joined with its repeats into its features. */
#include "chest_window.h"

enum { MOTIONS = ANGLES + 1, SPECTRA = 10, PATH_FEATURES = 6, MOST_ROWS = 4 * VR_CHEST_CELLS + 4 };

/* Dividing by it keeps one jerk from outweighing many breaths. */
static void local_rms(const vr_chest_maps *maps, const float *power, float *rms)
{
    float seconds[RECENT_S];
    for (size_t s = 0; s < RECENT_S; s++)
        seconds[s] = mean_of(power + s * HALF_HZ, HALF_HZ);
    vr_layer_apply(&maps->levelling, seconds, 0, 1, rms);
    for (size_t t = 0; t < RECENT_HALF; t++)
        rms[t] = sqrtf(rms[t] + EPS);
}

/* MOTIONS rows at HALF_HZ, levelled: the three angular speeds, and the change of pace. */
static void motion_of(const vr_chest_maps *maps, const chest_window *window, float *motion)
{
    float x[RECENT_HALF], rms[RECENT_HALF];
    memset(motion, 0, MOTIONS * RECENT_HALF * sizeof *motion);
    for (size_t k = 0; k < ANGLES; k++) {
        for (size_t t = 0; t < RECENT_HALF; t++)
            x[t] = window->turning[k][2 * t] + window->turning[k][2 * t + 1];
        smooth(x, RECENT_HALF, x);
        smooth(x, RECENT_HALF - 2, motion + k * RECENT_HALF + 4);
    }
    memset(x, 0, sizeof x);
    for (const chest_cell *cell = window->cells; cell < window->cells + window->count; cell++)
        for (size_t t = 0; t < RECENT_HALF; t++)
            x[t] += sqrtf(sqrtf(cell->power[t])) * cell->share;
    for (size_t t = HALF_HZ / 2; t < RECENT_HALF; t++)
        motion[ANGLES * RECENT_HALF + t] = x[t] - x[t - HALF_HZ / 2];
    for (float *row = motion; row < motion + MOTIONS * RECENT_HALF; row += RECENT_HALF) {
        for (size_t t = 0; t < RECENT_HALF; t++)
            x[t] = squared(row[t]);
        local_rms(maps, x, rms);
        for (size_t t = 0; t < RECENT_HALF; t++)
            row[t] /= rms[t];
    }
}

/* Two rows: the levelled speed along its main axis, and across it. */
static void along_axis(const vr_chest_maps *maps, const chest_cell *cell, float *rows)
{
    const kernels *run = fastest();
    float x[RECENT_HALF], y[RECENT_HALF], rms[RECENT_HALF];
    local_rms(maps, cell->power, rms);
    for (size_t t = 0; t < RECENT_HALF; t++) {
        x[t] = cell->speed[0][SPEEDS - RECENT_HALF + t] / rms[t];
        y[t] = cell->speed[1][SPEEDS - RECENT_HALF + t] / rms[t];
    }
    const float skew = run->dot(x, x, RECENT_HALF) - run->dot(y, y, RECENT_HALF) + EPS;
    const float axis = angle_of(2 * run->dot(x, y, RECENT_HALF), skew) / 2;
    const float cosine = cosf(axis), sine = sinf(axis);
    for (size_t t = 0; t < RECENT_HALF; t++) {
        rows[t] = x[t] * cosine + y[t] * sine;
        rows[RECENT_HALF + t] = y[t] * cosine - x[t] * sine;
    }
}

static void add_power(const float *amplitudes, size_t row, float weight, float *view)
{
    const float *own = amplitudes + row * 2 * GRID;
    for (size_t g = 0; g < GRID; g++)
        view[g] += weight * (squared(own[2 * g]) + squared(own[2 * g + 1]));
}

/* SPECTRA views, each against its own mean. `rows` has room for MOST_ROWS: those that both windows
 * read come first. On return the motion is its rows from 2 x cells on. */
static void spectra_of(const vr_chest_maps *maps, const chest_window *window, float *rows,
                       float *views)
{
    const size_t cells = window->count, motions = 2 * cells, speeds = motions + MOTIONS;
    float amplitudes[MOST_ROWS * 2 * GRID];
    motion_of(maps, window, rows + motions * RECENT_HALF);
    for (size_t c = 0; c < cells; c++) {
        along_axis(maps, &window->cells[c], rows + 2 * c * RECENT_HALF);
        for (size_t part = 0; part < 2; part++)
            copy(rows + (speeds + 2 * c + part) * RECENT_HALF,
                 window->cells[c].speed[part] + SPEEDS - RECENT_HALF, RECENT_HALF);
    }
    memset(views, 0, SPECTRA * GRID * sizeof *views);
    vr_layer_apply(&maps->long_rates, rows, RECENT_HALF, speeds + 2 * cells, amplitudes);
    for (size_t row = 0; row < 2 * cells; row++) {
        add_power(amplitudes, row, window->cells[row / 2].share, views + row % 2 * GRID);
        add_power(amplitudes, speeds + row, 1, views + 2 * GRID);
    }
    for (size_t k = 0; k < MOTIONS; k++)
        add_power(amplitudes, motions + k, 1, views + (3 + k) * GRID);
    vr_layer_apply(&maps->short_rates, rows, RECENT_HALF, motions + 2, amplitudes);
    for (size_t row = 0; row < 2 * cells; row++)
        add_power(amplitudes, row, window->cells[row / 2].share, views + 7 * GRID);
    for (size_t k = 0; k < 2; k++)
        add_power(amplitudes, motions + k, 1, views + (8 + k) * GRID);
    for (float *view = views; view < views + SPECTRA * GRID; view += GRID) {
        const float mean = mean_of(view, GRID) + EPS * EPS;
        for (size_t g = 0; g < GRID; g++)
            view[g] = log_of(view[g] / mean + 1e-3f) / 2 + 1;
    }
}

/* Whether the signal turns back, keeps to its circle, or jumps. */
static void path_of(const chest_window *window, float *out)
{
    const chest_cell *first = window->cells;
    float onward[3] = {0}, moved[4] = {0}, radius[PULSE / 2], jumps[2 * HZ];
    for (size_t row = 0; row < 2 * window->count; row++) {
        const float *half = window->cells[row / 2].half[row % 2] + WINDOW / 2 - 4 * HALF_HZ - 1;
        const float last = half[4 * HALF_HZ] - half[3 * HALF_HZ];
        for (size_t s = 0; s < 4; s++)
            moved[s] += squared(half[(s + 1) * HALF_HZ] - half[s * HALF_HZ]);
        for (size_t s = 0; s < 3; s++)
            onward[s] += (half[(s + 1) * HALF_HZ] - half[s * HALF_HZ]) * last;
    }
    for (size_t t = 0, at = WINDOW - PULSE; t < COUNT(radius); t++, at += 2)
        radius[t] = sqrtf(squared(first->z[0][at] - first->centre[0]) +
                          squared(first->z[1][at] - first->centre[1]));
    for (size_t t = 0, at = WINDOW - COUNT(jumps); t < COUNT(jumps); t++, at++)
        jumps[t] = squared(first->z[0][at] - first->z[0][at - 1]) +
                   squared(first->z[1][at] - first->z[1][at - 1]);
    const float mean = mean_of(radius, COUNT(radius));
    for (size_t t = 0; t < COUNT(radius); t++)
        radius[t] = squared(radius[t] - mean);
    const float sizes[3] = {mean_of(radius, COUNT(radius)), mean_of(moved, 4),
                            largest_of(jumps, COUNT(jumps))};
    const float units[3] = {squared(mean), squared(mean), mean_of(jumps, COUNT(jumps))};
    for (size_t k = 0; k < 3; k++) {
        out[k] = 2 * onward[k] / (moved[k] + moved[3] + EPS);
        out[3 + k] = log_of((sizes[k] + EPS) / (units[k] + EPS) + 1e-5f) / 4;
    }
}

/* The log powers, and how nearly each of the signal's keeps to one line. `rows` is scratch. */
static void levels_of(const vr_chest_maps *maps, const chest_window *window, float *rows,
                      double *logs, float *flatness)
{
    const kernels *run = fastest();
    const size_t parts = 2 * window->count;
    float out[(2 * VR_CHEST_CELLS + 1) * LEVELS * HZ];
    for (size_t row = 0; row < parts; row++) {
        const float *z = window->cells[row / 2].z[row % 2] + WINDOW - RECENT - 1;
        for (size_t t = 0; t < RECENT; t++)
            rows[row * RECENT + t] = z[t + 1] - z[t];
    }
    copy(rows + parts * RECENT, window->turning[0], RECENT);
    vr_layer_apply(&maps->levels, rows, RECENT, parts + 1, out);
    for (size_t k = 0; k < LEVELS; k++) {
        const float *angle = out + (parts * LEVELS + k) * HZ;
        double power = 0, flat = 0;
        for (size_t row = 0; row < parts; row += 2) {
            const float *x = out + (row * LEVELS + k) * HZ, *y = x + LEVELS * HZ;
            const double xx = run->dot(x, x, HZ), yy = run->dot(y, y, HZ), xy = run->dot(x, y, HZ);
            power += xx + yy;
            flat += sqrt((xx - yy) * (xx - yy) + 4 * xy * xy);
        }
        flatness[k] = (float)(flat / (power + EPS));
        logs[k] = power / HZ;
        logs[LEVELS + k] = run->dot(angle, angle, HZ) / HZ;
    }
    for (double *group = logs; group < logs + 2 * LEVELS; group += LEVELS) {
        const double unit = group == logs ? 2 * log(window->size) : 0;
        double least = EPS;
        for (size_t k = 0; k < LEVELS; k++)
            least += 1e-9 * group[k];
        for (size_t k = 0; k < LEVELS; k++)
            group[k] = log(group[k] + least) + unit;
    }
}

static int are_sized(const vr_chest_maps *maps)
{
    return is_sized(&maps->long_rates, RECENT_HALF, 2 * GRID) &&
           is_sized(&maps->short_rates, RECENT_HALF, 2 * GRID) &&
           is_sized(&maps->periods, REPEAT_LAGS, GRID) &&
           is_sized(&maps->pulse_periods, PULSE_LAGS, GRID) &&
           is_sized(&maps->levelling, RECENT_S, RECENT_HALF) &&
           is_sized(&maps->levels, RECENT, LEVELS * HZ);
}

vr_status vr_chest_features_of(const vr_chest_maps *maps, const double *z, size_t cells,
                               size_t samples, vr_chest_features *out)
{
    static const double ages_s[] = {4, 12, 36};
    chest_window window;
    float rows[MOST_ROWS * RECENT_HALF], views[VR_CHEST_VIEWS * GRID], *shape = out->shape;
    if (cells < 1 || cells > VR_CHEST_CELLS || samples < 1 || !are_sized(maps))
        return VR_ERR_SIZE;
    vr_chest_window_read(&window, z, cells, samples);

    levels_of(maps, &window, rows, out->log_levels, shape);
    shape[LEVELS] = 0;
    for (size_t c = 0; c < cells; c++)
        shape[LEVELS] += window.cells[c].straightness * window.cells[c].share;
    for (size_t k = 0; k <= LEVELS; k++, shape++)
        *shape = -log_of(1.001f - at_most(*shape, 1)) / 3;
    vr_chest_repeats(maps, &window, views + SPECTRA * GRID, shape);
    vr_chest_pulse(maps, &window, views + (SPECTRA + 1) * GRID, shape += REPEAT_FEATURES);
    path_of(&window, shape += PULSE_FEATURES);
    shape += PATH_FEATURES;
    spectra_of(maps, &window, rows, views);
    /* Each angular speed, in the last four half seconds. */
    for (size_t k = 0; k < ANGLES; k++)
        for (size_t t = RECENT_HALF - 2 * HALF_HZ; t < RECENT_HALF; t += HALF_HZ / 2)
            *shape++ = mean_of(rows + (2 * cells + k) * RECENT_HALF + t, HALF_HZ / 2);
    for (size_t k = 0; k < COUNT(ages_s); k++)
        *shape++ = samples < WINDOW ? (float)exp(-window.age_s / ages_s[k]) : 0;

    for (size_t g = 0; g < GRID; g++)
        for (size_t view = 0; view < VR_CHEST_VIEWS; view++)
            out->by_rate[g][view] = views[view * GRID + g];
    return VR_OK;
}
