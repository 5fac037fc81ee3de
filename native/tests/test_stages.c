/* The elementary functions and the matrix kernels against plain formulas; and every stage on random
 * tables and samples, so that the sanitisers and the ARM builds run all of their code. Their values
 * are checked from Python, where the tables are made. */
#include "check.h"

#include "../stages/chest.h"
#include "../stages/columns.h"
#include "../stages/heart.h"
#include "../stages/points.h"
#include "../stages/stage.h"

static float signed_unit(void) { return (float)(draw() % 20001) / 10000 - 1; }

static float *fill(float *x, size_t count, float size)
{
    for (size_t i = 0; i < count; i++)
        x[i] = size * signed_unit();
    return x;
}

static float *random_floats(size_t count) { return fill(take(count, sizeof(float)), count, 1); }

static double *random_doubles(size_t count)
{
    double *x = take(count, sizeof *x);
    for (size_t i = 0; i < count; i++)
        x[i] = signed_unit();
    return x;
}

static int are_finite(const float *x, size_t count) { return isfinite(total_of(x, count)); }

static void test_elementary_functions(void)
{
    double worst = 0;
    for (int i = 0; i < 20000; i++) {
        const float x = 80 * signed_unit() * signed_unit(), y = 80 * signed_unit() * signed_unit();
        const float large = expf(x);
        const double errors[] = {exp_of(x) / exp(x) - 1,
                                 (log_of(large) - log(large)) / (1 + fabs(x)), tanh_of(x) - tanh(x),
                                 (asinh_of(x) - asinh(x)) / (1 + fabs(asinh(x))),
                                 x || y ? sin(angle_of(y, x) - atan2(y, x)) : 0};
        for (size_t k = 0; k < COUNT(errors); k++)
            worst = fabs(errors[k]) <= worst ? worst : fabs(errors[k]);
    }
    CHECK(worst < 5e-7);
    CHECK(angle_of(0, 0) == 0 && angle_of(1, -1) > 2 && angle_of(-1, -1) < -2);
}

static void test_matrix_kernels(const kernels *run)
{
    const size_t count = between(1, 40), width = between(1, 90), rows = between(1, 13);
    const size_t columns = between(1, PANEL);
    const float *x = random_floats(count + width + rows), *w = random_floats(count * PANEL);
    const float *a[40], *b[40];
    float *sums = take(3 * width, sizeof(float)), *product = take(rows * columns, sizeof(float));
    int large = 0;
    for (size_t n = 0; n < count; n++)
        a[n] = x + n, b[n] = x + count - n;
    run->add_sliding(x, w, count, width, sums);
    run->add_rows(w, a, NULL, count, width, sums + width);
    run->add_rows(w, a, b, count, width, sums + 2 * width);
    run->add_panel(w, count, columns, x, 1, rows, product, columns);
    for (size_t n = 0; n < count; n++) {
        for (size_t i = 0; i < 3 * width; i++)
            sums[i] -= w[n] * a[n][i % width] * (i < 2 * width ? 1 : b[n][i % width]);
        for (size_t i = 0; i < rows * columns; i++)
            product[i] -= x[i / columns + n] * w[n * PANEL + i % columns];
    }
    for (size_t i = 0; i < 3 * width + rows * columns; i++)
        large += !(fabsf(i < 3 * width ? sums[i] : product[i - 3 * width]) < 1e-5f);
    CHECK(!large);
    release();
}

/* All layers read the same positive values. */
static vr_layer layer(size_t inputs, size_t outputs)
{
    static float values[600 * 192];
    static uint32_t spans[2048], *next = spans;
    const vr_layer made = {inputs, outputs, next, values, NULL};
    for (size_t i = 0; !(values[COUNT(values) - 1] > 0); i++)
        values[i] = (2 + signed_unit()) / 500;
    for (size_t at = 0; at < outputs; at += PANEL)
        *next++ = 0, *next++ = (uint32_t)inputs;
    return made;
}

static void test_chest(void)
{
    static vr_chest_weights w;
    static vr_chest chest;
    static vr_chest_features seen;
    const vr_chest_maps maps = {layer(300, 172), layer(300, 172), layer(355, 86),
                                layer(56, 86),   layer(30, 300),  layer(600, 180)};
    vr_chest_chances out;
    CHECK(vr_chest_push(&w, &chest, &seen, NULL, &out) == VR_ERR_SIZE);
    w.lines = layer(56, 32), w.narrow = layer(32, 32), w.neighbours = layer(48, 32);
    w.line = layer(32, 16), w.whole = layer(156, 128), w.second = layer(192, 96);
    w.context = layer(192, 16), w.rates = layer(16, 1), w.verdicts = layer(192, 7);
    w.gru.given = w.gru.held = layer(96, 288);
    for (size_t round = 0; round < 8; round++) {
        const size_t cells = round % 4 + 1, samples = round ? between(1, 1200) : 1;
        const vr_surroundings around = {(double)(round % 2), 3, 1, 1, 0};
        CHECK(!vr_chest_features_of(&maps, random_doubles(2 * cells * samples), cells, samples,
                                    &seen));
        CHECK(are_finite(seen.shape, VR_CHEST_SHAPE));
        CHECK(!vr_chest_push(&w, &chest, &seen, &around, &out) && out.rates[0] > 0);
        release();
    }
}

static void test_views(double rate_hz)
{
    vr_view_filters *filters = calloc(1, sizeof *filters);
    vr_views *views = calloc(1, sizeof *views);
    static vr_tones tones;
    const vr_layer transform = layer(40, 80);
    float frames[VR_HEART_HZ * VR_HEART_SERIES];
    double found[20];
    size_t count = 0;
    filters->rate_hz = rate_hz;
    filters->bursts.sections = VR_VIEW_SECTIONS;
    fill(filters->bursts.coefficients, COUNT(filters->bursts.coefficients), 0.4f);
    filters->smooth = filters->bands = filters->wide = filters->bursts;
    for (size_t second = 0; second < 12; second++) {
        const size_t cells = between(1, 4),
                     samples = second < 6 ? (size_t)rate_hz : between(1, VR_HEART_SAMPLES);
        const int64_t ids[4] = {(int64_t)second % 3, 4, 5, 6};
        CHECK(!vr_views_push(filters, views, random_doubles(2 * cells * samples), samples, ids,
                             cells, frames));
        CHECK(are_finite(frames, COUNT(frames)));
        CHECK(!vr_tones_push(&transform, &tones, random_doubles(84), found, &count));
        release();
    }
    free(filters);
    free(views);
}

static vr_detector_weights detector_weights(void)
{
    vr_detector_weights w;
    w.entry = layer(192, 96), w.mix = layer(96, 48), w.verdicts[2] = layer(48, 6);
    for (size_t k = 0; k < VR_DETECTOR_BLOCKS; k++)
        w.blocks[k] = layer(144, 48);
    for (size_t k = 0; k < 2; k++) {
        w.verdicts[k] = layer(48, 4), w.trust_in[k] = layer(19, 32), w.trust_out[k] = layer(32, 27);
        w.join[k] = layer(36, 48), w.context[k] = layer(19, 48);
    }
    return w;
}

static void start_trackers(vr_hearing *heard, vr_rhythm_filter **filter, vr_rhythm_states *states)
{
    static float chances[60 * 9];
    static vr_beat_settings set = {11, 60, {1}, {0}, {0}, 0.5f, 0.9f, 0.03f, 1e-5f};
    const vr_rhythm_model model = {9, 60, 300, chances, chances, chances};
    size_t bytes = vr_rhythm_filter_bytes(&model);
    for (size_t i = 0; i < COUNT(chances); i++)
        chances[i] = 0.02f, set.spread[i % 60] = 2, states->tempos[i % 9] = 30;
    states->states = 9, states->late = 56, states->mean = 400, states->largest_ratio = 1e4f;
    CHECK(!vr_rhythm_filter_init(filter, take(bytes, 1), bytes, &model));
    bytes = vr_beat_tracker_bytes(set.longest);
    CHECK(!vr_beat_tracker_init(&heard->steady, take(bytes, 1), bytes, &set, VR_PATH_AUTO));
    bytes = vr_plan_bytes(VR_WITNESS_TRANSFORM);
    CHECK(!vr_plan_init(&heard->plan, take(bytes, 1), bytes, VR_WITNESS_TRANSFORM, VR_PATH_AUTO));
}

static void test_heart(void)
{
    static vr_detector detector;
    static vr_rhythm_states states;
    static vr_rhythm_levels levels;
    static vr_rhythms rhythms;
    static vr_witness_maps maps;
    static vr_witnesses witnesses;
    static vr_testimony told;
    static vr_judge_weights w;
    static vr_judge judge;
    static float frames[VR_HEART_HZ * VR_HEART_SERIES], chances[VR_BEAT_FRAMES],
        summary[VR_DETECTOR_SUMMARY];
    const vr_detector_weights weights = detector_weights();
    vr_hearing heard = {frames, chances, summary, &rhythms, &states, NULL, NULL, 0, 8};
    vr_rhythm_filter *filter;
    double out[VR_HEART_RATES + 3];
    size_t count;
    start_trackers(&heard, &filter, &states);
    maps.tempos = layer(9, 88), maps.lengths = layer(240, 88), maps.multiples = layer(173, 528);
    fill(maps.taper, COUNT(maps.taper), 1);
    for (size_t r = 0; r < VR_HEART_RATES; r++)
        maps.rates_bpm[r] = 28.5f * powf(2, (float)r / 30);
    w.whole = layer(47, 48), w.told = layer(48, 32), w.lines = layer(52, 32),
    w.narrow = layer(32, 24);
    w.relatives = layer(64, 32), w.second = layer(112, 48), w.line = layer(32, 32);
    w.context = layer(96, 32), w.rates = layer(32, 1), w.verdicts = layer(96, 3);
    w.gru.given = w.gru.held = layer(48, 144);
    for (size_t second = 0; second < 12; second++) {
        heard.breathing_bpm = (double)(second % 2 * 14);
        CHECK(!vr_detector_push(&weights, &detector, fill(frames, COUNT(frames), 2), chances,
                                summary));
        CHECK(!vr_rhythms_push(&states, filter, &levels, chances, &rhythms));
        CHECK(vr_beat_ages(rhythms.ages, rhythms.rates_bpm, chances, 70, out, &count) <
              VR_RHYTHM_PATHS);
        CHECK(!vr_witnesses_push(&maps, &witnesses, &heard, &told));
        CHECK(are_finite(told.whole, VR_WITNESS_WHOLE));
        CHECK(!vr_judge_push(&w, &judge, (float *)told.by_rate, told.whole, out) && out[0] > 0);
    }
    release();
}

static void test_points(void)
{
    const size_t shifts = between(2, 30), ranges = between(1, 70), room = shifts * ranges;
    const int64_t pairing[] = {0, 1, 1, 2};
    float *shape = take(shifts, sizeof(float));
    const vr_point_settings set = {shifts, ranges, 3, shape,   room / 3,         1,
                                   1e7f,   1.2f,   2, pairing, random_doubles(4)};
    vr_points points = {
        0, take(room, 8), take(room, 8), take(room, 8), take(room, 8), take(room, 8)};
    for (size_t i = 0; i < shifts; i++)
        shape[i] = 1;
    vr_points_find(&set, random_floats(6 * room), take(4 * room, 4), &points, take(ranges, 8));
    const size_t n = points.count;
    const vr_mixture mixture = {0.03, 0.04, 15, 3, shifts};
    const vr_cluster clusters[2] = {{0, 1, 0.2, 0.5, 1, 9, 0}, {1, -2, 0.2, 0.5, 2, 9, INFINITY}};
    double *shares = take(2 * n, 8);
    CHECK(n > 0 && !vr_mixture_assign(&mixture, clusters, 2, &points, random_doubles(n),
                                      take(2 * n, 8), shares, take(2 * n, 8), take(3 * shifts, 8)));
    CHECK(shares[0] >= 0 && shares[0] + shares[n] <= 1);
    release();
}

static void test_columns_and_circle(void)
{
    const size_t rows = between(1, 40), cells = between(1, 5);
    double *z = random_doubles(2 * rows * cells), *out = take(8 * cells, 8),
           *turns = take(rows - 1, 8);
    vr_circle circle;
    vr_column_extremes(z, rows, 2 * cells, out);
    CHECK(out[0] >= z[0] && out[4 * cells] >= 1);
    vr_step_power(z, rows, cells, between(0, 2), between(1, 30), out);
    vr_detrend(z, rows, 2 * cells, out, take(2 * rows * cells, 4));
    vr_block_step_power(random_floats(6 * rows * cells), rows, 3, cells, take(rows * cells, 4));
    vr_pair_moments(random_floats(4 * rows * cells), rows, cells, take(3 * rows * cells, 4));
    vr_circle_start(&circle, 0, 0);
    vr_circle_learn(&circle, z, rows, 0.5);
    vr_circle_steps(&circle, z, rows, between(1, 50), take(rows - 1, 8), turns, take(rows - 1, 8));
    vr_circle_move(&circle, z, turns, rows - 1);
    CHECK(isfinite(z[0]));
    release();
}

int main(void)
{
    test_elementary_functions();
    for (int round = 0; round < 30; round++) {
        test_matrix_kernels(kernels_for(round % 2 ? VR_PATH_AUTO : VR_PATH_PORTABLE));
        test_points();
        test_columns_and_circle();
    }
    test_chest();
    test_views(7);
    test_views(33.3);
    test_views(VR_HEART_SAMPLES);
    test_heart();
    return report();
}
