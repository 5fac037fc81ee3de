/* From a second of samples to the series of subject/heart/model/views.py. */
#include "heart.h"

#include "stage.h"

enum {
    HZ = VR_HEART_HZ,
    SERIES = VR_HEART_SERIES,
    MOST = VR_HEART_SAMPLES,
    BURSTS = 4,
    HALF = VR_VIEW_LEVEL_FRAMES,
    /* The columns before levelling: eight bands, two wide ones, and five logarithms. */
    WIDE = VR_VIEWS,
    LOGS = WIDE + 2,
    STRENGTH = LOGS + BURSTS
};

#define FIT_MEMORY_S 8.0
#define USUAL_S 8
/* The half width of the window for a burst's power. */
#define POWER_S 0.025
/* A log power that varies by less than this is steady. */
#define STEADY 0.2f

/* Summed over the cells. */
typedef struct {
    double speed[MOST]; /* times the echo's strength */
    double strength[MOST];
    float powers[MOST * BURSTS];
} sums;

static void filter(const vr_view_bank *bank, float *state, const float *in, size_t count,
                   float *out)
{
    fastest()->filter_bank(bank->coefficients, bank->sections, state, in, count, out);
}

static void add_bursts(const vr_view_filters *filters, vr_view_cell *cell, const float *parts,
                       size_t count, float *powers)
{
    float bands[(MOST + 1) * LANES], power[LANES];
    copy(bands, cell->last_bands, LANES);
    filter(&filters->bursts, cell->bursts, parts, count, bands + LANES);
    copy(cell->last_bands, bands + count * LANES, LANES);
    for (size_t t = 0; t < count; t++) {
        const float *before = bands + t * LANES, *now = before + LANES;
        /* A short arc puts a real signal in each band; its slope stands in for the other phase. */
        for (size_t i = 0; i < LANES; i++)
            power[i] = squared(now[i]) + squared((now[i] - before[i]) * filters->quadrature[i]);
        for (size_t i = 0; i < BURSTS; i++)
            powers[t * BURSTS + i] += power[2 * i] + power[2 * i + 1];
    }
}

static void add_cell(const vr_view_filters *filters, vr_view_cell *cell, const double *z,
                     size_t stride, size_t count, sums *total)
{
    float parts[MOST * LANES];
    double slow[2 * MOST + 2], speed[MOST], agreement = 0;
    for (size_t t = 0; t < count; t++)
        for (size_t i = 0; i < LANES; i++)
            parts[t * LANES + i] = (float)(z[t * stride + i % 2] - cell->first[i % 2]);
    add_bursts(filters, cell, parts, count, total->powers);

    filter(&filters->smooth, cell->smooth, parts, count, parts);
    memcpy(slow, cell->last_slow, sizeof cell->last_slow);
    for (size_t t = 0; t < count; t++)
        for (size_t part = 0; part < 2; part++)
            slow[2 * t + 2 + part] = parts[t * LANES + part];
    memcpy(cell->last_slow, slow + 2 * count, sizeof cell->last_slow);
    vr_circle_learn(&cell->fit, slow + 2, count, exp(-1 / FIT_MEMORY_S));
    for (size_t t = 0; t < count; t++) {
        const double *at = slow + 2 * t, dx = at[2] - at[0], dy = at[3] - at[1];
        double normal[2];
        vr_circle_normal(&cell->fit, at + 2, normal);
        speed[t] = cell->fit.is_single ? dx + dy : dy * normal[0] - dx * normal[1];
        total->strength[t] +=
            cell->fit.is_single ? 1 : normal[0] * normal[0] + normal[1] * normal[1];
    }
    /* Each cell's fit has a sign of its own. */
    for (size_t t = 1; t < count; t++)
        agreement += (speed[t] - speed[t - 1]) * (total->speed[t] - total->speed[t - 1]);
    for (size_t t = 0; t < count; t++)
        total->speed[t] += agreement < 0 ? -speed[t] : speed[t];
}

static void keep_cells(vr_views *views, const double *z, const int64_t *ids, size_t count)
{
    vr_view_cell before[VR_HEART_CELLS];
    memcpy(before, views->cells, views->count * sizeof *before);
    for (size_t c = 0; c < count; c++) {
        vr_view_cell *cell = &views->cells[c];
        memset(cell, 0, sizeof *cell);
        cell->id = ids[c];
        memcpy(cell->first, z + 2 * c, sizeof cell->first);
        vr_circle_start(&cell->fit, 0, 0);
        for (size_t k = 0; k < views->count; k++)
            if (before[k].id == ids[c])
                *cell = before[k];
    }
    views->count = count;
}

/* A Hann window along rows of `width`, which uses up 2 x half of them. */
static void smooth_rows(const float *x, size_t rows, size_t width, size_t half, float *out)
{
    float taps[2 * HALF + 1];
    const float *shifted[2 * HALF + 1];
    const double step = PI / (double)(half + 1), twice_cosine = 2 * cos(step);
    double cosine = cos(step), before = 1;
    for (size_t k = 0; k <= 2 * half; k++) {
        const double next = twice_cosine * cosine - before;
        taps[k] = (float)((1 - cosine) / (double)(2 * half + 2));
        shifted[k] = x + k * width;
        before = cosine, cosine = next;
    }
    memset(out, 0, rows * width * sizeof *out);
    fastest()->add_rows(taps, shifted, NULL, 2 * half + 1, rows * width, out);
}

static float median_of(const float *x, size_t stride, size_t count)
{
    float sorted[MOST];
    for (size_t t = 0, i; t < count; t++) {
        for (i = t; i > 0 && sorted[i - 1] > x[t * stride]; i--)
            sorted[i] = sorted[i - 1];
        sorted[i] = x[t * stride];
    }
    return (sorted[(count - 1) / 2] + sorted[count / 2]) / 2;
}

static void log_powers(vr_views *views, const float *powers, size_t count, size_t half, float *logs)
{
    float rows[(MOST + 2 * VR_VIEW_POWER_SAMPLES) * BURSTS], least[BURSTS] = {0};
    copy(rows, views->powers, 2 * half * BURSTS);
    copy(rows + 2 * half * BURSTS, powers, count * BURSTS);
    copy(views->powers, rows + count * BURSTS, 2 * half * BURSTS);
    smooth_rows(rows, count, BURSTS, half, logs);
    for (size_t t = 0; t < count; t++)
        add_to_rows(least, 1, logs + t * BURSTS, BURSTS);
    for (size_t i = 0; i < BURSTS; i++)
        least[i] = 1e-6f * least[i] / (float)count + (float)TINY;
    add_to_rows(logs, count, least, BURSTS);
    for (size_t i = 0; i < count * BURSTS; i++)
        logs[i] = log_of(logs[i]);
    for (size_t i = 0; !views->seconds && i < BURSTS; i++)
        views->log_offsets[i] = median_of(logs + i, BURSTS, count);
}

/* One row of SERIES for each sample. */
static void columns_of(const vr_view_filters *filters, vr_views *views, const sums *total,
                       size_t count, float *rows)
{
    float x[MOST * LANES], wide[MOST * LANES], logs[MOST * BURSTS];
    log_powers(views, total->powers, count, (size_t)rint(POWER_S * filters->rate_hz), logs);
    for (size_t t = 0; t < count; t++) {
        for (size_t i = 0; i < BURSTS; i++) {
            x[t * LANES + i] = (float)total->speed[t];
            x[t * LANES + BURSTS + i] = logs[t * BURSTS + i] - views->log_offsets[i];
        }
    }
    filter(&filters->wide, views->wide, x, count, wide);
    filter(&filters->bands, views->bands, x, count, x);
    for (size_t t = 0; t < count; t++, rows += SERIES) {
        copy(rows, x + t * LANES, LANES);
        copy(rows + WIDE, wide + t * LANES, 2);
        copy(rows + LOGS, logs + t * BURSTS, BURSTS);
        rows[STRENGTH] = log_of((float)total->strength[t] + 1e-3f);
        rows[STRENGTH + 1] = 0;
    }
}

/* `rows` begins with the last one of the second before. At a rate such as 12.5 Hz the seconds
 * differ by a sample, so a few frames may wait for the next. */
static void resample(vr_views *views, const float *rows, size_t count, double step, float *out)
{
    float frames[(HZ + VR_VIEW_SPARE_FRAMES) * SERIES];
    const size_t fresh = (size_t)fmax(ceil(((double)count - 1e-6 - views->next) / step), 0);
    const size_t spare = views->spare_frames, missing = HZ - smaller(spare + fresh, HZ);
    const size_t total = smaller(spare + missing + fresh, HZ + VR_VIEW_SPARE_FRAMES);
    copy(frames, views->spare, spare * SERIES);
    for (size_t f = spare; f < total; f++) {
        const size_t k = f < spare + missing ? 0 : f - spare - missing;
        const double place = views->next + (double)k * step;
        const size_t index = smaller(place > 0 ? (size_t)place : 0, count - 1);
        const float *row = rows + index * SERIES, share = (float)(place - (double)index);
        for (size_t i = 0; i < SERIES; i++)
            frames[f * SERIES + i] = row[i] + (row[SERIES + i] - row[i]) * share;
    }
    views->next += (double)fresh * step - (double)count;
    views->spare_frames = total - HZ;
    copy(views->spare, frames + HZ * SERIES, views->spare_frames * SERIES);
    copy(out, frames, HZ * SERIES);
}

/* The last six series: how loud each moment is against the last seconds, in two pairs of bands and
 * two of bursts and in the echo; and the pulse's band against the breath's. */
static void loudness_of(const vr_view_filters *filters, const float *logs, const float *usual,
                        float *out)
{
    for (size_t pair = 0; pair < 4; pair++) {
        out[pair] = 0;
        for (size_t i = 2 * pair; i < 2 * pair + 2; i++) {
            const size_t column = pair < 2 ? i : LOGS + i - BURSTS;
            out[pair] += filters->is_used[i] ? (logs[column] - usual[column]) / 2 : 0;
        }
    }
    out[4] = (logs[STRENGTH] - usual[STRENGTH]) / 2;
    out[5] = logs[WIDE + 1] - logs[WIDE];
}

static void level(const vr_view_filters *filters, vr_views *views, float *out)
{
    const float *late = views->frames + HALF * SERIES;
    float squares[COUNT(views->frames)], power[HZ * SERIES], logs[HZ * SERIES];
    float sum[SERIES] = {0}, loudness[HZ * 6], wide[HZ * 2];
    for (size_t i = 0; i < COUNT(squares); i++)
        squares[i] = squared(views->frames[i]);
    smooth_rows(squares, HZ, SERIES, HALF, power);
    for (size_t i = 0; i < COUNT(logs); i++)
        logs[i] = log_of(power[i] + (float)TINY);
    for (size_t t = 0; t < HZ; t++) {
        copy(logs + t * SERIES + LOGS, late + t * SERIES + LOGS, SERIES - LOGS);
        add_to_rows(sum, 1, logs + t * SERIES, SERIES);
    }
    /* The first second is the filters' settling. */
    const float memory_s = (float)smaller(views->seconds ? views->seconds : 1, USUAL_S);
    for (size_t i = 0; i < SERIES; i++)
        views->usual[i] += (sum[i] / HZ - views->usual[i]) / memory_s;

    const float scales[2] = {expf(-views->usual[WIDE] / 2), expf(-views->usual[WIDE + 1] / 2)};
    for (size_t t = 0; t < HZ; t++) {
        for (size_t i = t * SERIES; i < t * SERIES + VR_VIEWS; i++)
            out[i] =
                late[i] / sqrtf(power[i] + (i % SERIES < BURSTS ? (float)TINY : STEADY * STEADY));
        for (size_t i = 0; i < 2; i++)
            wide[2 * t + i] = clipped(late[t * SERIES + WIDE + i] * scales[i] / 3, -1e18f, 1e18f);
        loudness_of(filters, logs + t * SERIES, views->usual, loudness + 6 * t);
    }
    for (size_t i = 0; i < COUNT(wide); i++)
        wide[i] = 2 * asinh_of(wide[i]);
    for (size_t i = 0; i < COUNT(loudness); i++)
        loudness[i] = 2 * tanh_of(loudness[i] / 4);
    for (size_t t = 0; t < HZ; t++) {
        copy(out + t * SERIES + WIDE, wide + 2 * t, 2);
        copy(out + t * SERIES + LOGS, loudness + 6 * t, 6);
    }
    if (!views->seconds)
        memset(out, 0, HZ * SERIES * sizeof *out);
}

static int are_usable(const vr_view_filters *filters)
{
    const vr_view_bank *banks[] = {&filters->bursts, &filters->smooth, &filters->bands,
                                   &filters->wide};
    for (size_t i = 0; i < COUNT(banks); i++)
        if (banks[i]->sections > VR_VIEW_SECTIONS)
            return 0;
    return filters->rate_hz >= 1 && filters->rate_hz <= MOST;
}

vr_status vr_views_push(const vr_view_filters *filters, vr_views *views, const double *z,
                        size_t samples, const int64_t *ids, size_t cells, float *out)
{
    sums total;
    float rows[(MOST + 1) * SERIES];
    if (samples < 1 || samples > MOST || cells < 1 || cells > VR_HEART_CELLS ||
        !are_usable(filters))
        return VR_ERR_SIZE;
    memset(&total, 0, sizeof total);
    keep_cells(views, z, ids, cells);
    for (size_t c = 0; c < cells; c++)
        add_cell(filters, &views->cells[c], z + 2 * c, 2 * cells, samples, &total);
    copy(rows, views->last, SERIES);
    columns_of(filters, views, &total, samples, rows + SERIES);
    copy(views->last, rows + samples * SERIES, SERIES);
    resample(views, rows, samples, filters->rate_hz / HZ,
             advance(views->frames, COUNT(views->frames), HZ * SERIES));
    level(filters, views, out);
    views->seconds = smaller(views->seconds + 1, USUAL_S);
    return VR_OK;
}
