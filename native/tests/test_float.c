/* Every float kernel on every path that runs here, and the error codes. */
#include "check.h"

#include "vitalradar/beats.h"
#include "vitalradar/enhance.h"
#include "vitalradar/filter.h"
#include "vitalradar/rhythms.h"
#include "vitalradar/spectrum.h"

static float *noise(size_t count)
{
    static const float scales[] = {1, 1, 1, 30000, 0};
    const float scale = scales[between(0, 4)];
    float *x = take(count, sizeof *x);
    for (size_t i = 0; i < count; i++)
        x[i] = scale * ((float)(draw() >> 8) / 8388608.0f - 1);
    return x;
}

static number *widen(const float *x, size_t count, int is_complex)
{
    number *z = take(count, sizeof *z);
    for (size_t i = 0; i < count; i++)
        z[i] = is_complex ? x[2 * i] + I * x[2 * i + 1] : x[i];
    return z;
}

static vr_plan *make_plan(size_t n, vr_path path)
{
    vr_plan *plan = NULL;
    CHECK(vr_plan_init(&plan, take(vr_plan_bytes(n), 1), vr_plan_bytes(n), n, path) == VR_OK);
    return plan;
}

static void test_fft(size_t n, vr_path path)
{
    vr_plan *plan = make_plan(n, path);
    float *x = noise(2 * n), *out = take(2 * n + 2, sizeof *out);
    CHECK(vr_rfft_f32(plan, x, out, 1) == VR_OK);
    CHECK(close_to(widen(out, n + 1, 1), dft(widen(x, 2 * n, 0), 2 * n, 2 * n), n + 1, 1e-6, 0));
    const number *expected = dft(widen(x, n, 1), n, n);
    CHECK(vr_fft_f32(plan, x, x, 1) == VR_OK);
    CHECK(close_to(widen(x, n, 1), expected, n, 1e-6, 0));
}

static void test_range_fft(size_t n, vr_path path, int is_complex)
{
    vr_plan *plan = make_plan(n, path);
    const size_t size = is_complex ? n : 2 * n, parts = is_complex ? 2 : 1;
    const vr_chirps layout = {9, size - size / 5, is_complex};
    const size_t count = layout.samples * parts;
    float *x = noise(layout.chirps * count), *window = noise(layout.samples);
    float *out = take(2 * n * layout.chirps, sizeof *out), *last = take(2 * n, sizeof *last);
    CHECK(vr_range_fft_f32(plan, &layout, x, window, out) == (n < 4 ? VR_ERR_SIZE : VR_OK));
    for (size_t i = 0; i < 2 * n; i++)
        last[i] = i < count ? x[8 * count + i] * window[i / parts] : 0;
    const number *expected = dft(widen(last, size, is_complex), size, size);
    CHECK(n < 4 || close_to(widen(out + 16 * n, n, 1), expected, n, 1e-6, 0));
}

static void test_slow_time(size_t n, vr_path path)
{
    vr_plan *plan = make_plan(n, path);
    const vr_segments s = random_layout(n);
    const size_t values = s.frames * s.channels, map = s.bins * s.channels;
    const size_t segments = (s.frames - s.segment) / s.hop + 1;
    float *x = noise(values * (s.is_complex ? 2u : 1u)), *window = noise(s.segment);
    float *spectra = take(2 * segments * map, sizeof(float)), *welch = take(map, sizeof(float));
    const number *expected = slow_time_reference(&s, n, widen(x, values, s.is_complex),
                                                 widen(window, s.segment, 0), segments);
    CHECK(vr_spectra_f32(plan, &s, x, window, spectra) == VR_OK);
    CHECK(vr_welch_f32(plan, &s, x, window, welch) == VR_OK);
    CHECK(close_to(widen(spectra, segments * map, 1), expected, segments * map, 2e-5, 0));
    CHECK(close_to(widen(welch, map, 0), expected + segments * map, map, 4e-5, 0));
}

static void test_cyclic(size_t n, vr_path path)
{
    const vr_cyclic which = random_cyclic(n);
    float *x = noise(2 * n), *out = take(2 * n, sizeof *out);
    const number *z = widen(x, n, 1);
    const double slack = 1e-6 * pow(cabs(z[0]) + cabs(z[1]), which.order);
    CHECK(vr_cyclic_f32(make_plan(n, path), &which, x, out) == VR_OK);
    CHECK(close_to(widen(out, n, 1), cyclic_reference(&which, z, n), n, 1e-5, slack));
}

static void test_enhancers(vr_path path)
{
    const size_t columns = between(1, 300), count = 2 * between(0, 9) + 1;
    float *z = noise(2 * columns), *w = noise(count), *out = take(columns, sizeof *out);
    for (size_t q = 0; q < count; q++)
        w[q] /= 30000;
    for (int is_cc = 0; is_cc < 2; is_cc++) {
        CHECK((is_cc ? vr_cc_f32 : vr_is_f32)(path, z, 1, columns, w, count, out) == VR_OK);
        const number *expected =
            enhancer_reference(widen(z, columns, 1), columns, widen(w, count, 0), count, is_cc);
        CHECK(close_to(widen(out, columns, 0), expected, columns, 1e-5, 0));
    }
}

static void test_autocorrelation(vr_path path)
{
    const size_t count = between(1, 200), lags = between(1, count);
    float *x = noise(count), *out = take(lags, sizeof *out);
    number *expected = take(lags, sizeof *expected);
    for (size_t lag = 0; lag < lags; lag++)
        for (size_t t = 0; t + lag < count; t++)
            expected[lag] += (double)x[t] * x[t + lag];
    CHECK(vr_autocorrelation_f32(path, x, count, out, lags) == VR_OK);
    CHECK(close_to(widen(out, lags, 0), expected, lags, 1e-5, 0));
}

static void test_mixer(vr_path path)
{
    const size_t count = 1500, taps = between(1, 70), factor = between(5, 30);
    const size_t outputs = count / factor, cut = between(0, count), bytes = vr_mixer_bytes(taps);
    const double frequency = (double)between(0, 1000) / 1000 - 0.5;
    float *x = noise(2 * count), *h = noise(taps), *out = take(2 * outputs, sizeof *out);
    number *z = widen(x, count, 1), *expected = take(outputs, sizeof *expected);
    vr_mixer *mixer = NULL;
    size_t first = 0, second = 0;
    for (size_t t = 0; t < count; t++)
        z[t] *= turn(frequency * (double)t);
    for (size_t m = 0; m < outputs; m++)
        for (size_t k = 0; k < taps && k < (m + 1) * factor; k++)
            expected[m] += h[k] * z[(m + 1) * factor - 1 - k];
    CHECK(vr_mixer_init(&mixer, take(bytes, 1), bytes, h, taps, factor, frequency, path) == VR_OK);
    CHECK(vr_mixer_push_f32(mixer, x, cut, out, &first) == VR_OK);
    CHECK(vr_mixer_push_f32(mixer, x + 2 * cut, count - cut, out + 2 * first, &second) == VR_OK);
    CHECK(first + second == outputs);
    CHECK(close_to(widen(out, outputs, 1), expected, outputs, 1e-5, 0));
}

static void test_errors(void)
{
    vr_plan *plan = make_plan(16, VR_PATH_AUTO), *other;
    const vr_path foreign = vr_best_path() == VR_PATH_NEON ? VR_PATH_AVX2 : VR_PATH_NEON;
    const size_t bytes = vr_plan_bytes(16);
    const uint32_t twice[] = {3, 3};
    const vr_cyclic repeated = {2, 0, twice, 2}, fourth = {4, 0, NULL, 0};
    const vr_segments too_long = {32, 1, 17, 1, 1, 0, 0}, no_hop = {32, 1, 16, 0, 1, 0, 0};
    float *x = noise(64);
    void *memory = take(bytes, 1);
    CHECK(!vr_plan_bytes(0) && !vr_plan_bytes(24) && !vr_plan_bytes(2 * VR_MAX_FFT));
    CHECK(vr_plan_init(&other, memory, bytes, 24, VR_PATH_AUTO) == VR_ERR_SIZE);
    CHECK(vr_plan_init(&other, memory, bytes - 1, 16, VR_PATH_AUTO) == VR_ERR_MEMORY);
    CHECK(vr_plan_init(&other, NULL, bytes, 16, VR_PATH_AUTO) == VR_ERR_NULL);
    CHECK(vr_plan_init(&other, memory, bytes, 16, foreign) == VR_ERR_PATH);
    CHECK(vr_fft_f32(plan, NULL, x, 1) == VR_ERR_NULL);
    CHECK(vr_welch_f32(plan, &too_long, x, x, x) == VR_ERR_SIZE);
    CHECK(vr_spectra_f32(plan, &no_hop, x, x, x) == VR_ERR_SIZE);
    CHECK(vr_cyclic_f32(plan, &repeated, x, x) == VR_ERR_SIZE);
    CHECK(vr_cyclic_f32(plan, &fourth, x, x) == VR_ERR_SIZE);
    CHECK(vr_cc_f32(VR_PATH_AUTO, x, 1, 4, x, 2, x) == VR_ERR_SIZE);
    CHECK(vr_autocorrelation_f32(VR_PATH_AUTO, x, 4, x, 5) == VR_ERR_SIZE);
    CHECK(!vr_mixer_bytes(0));
}

static void test_filter_bank(vr_path path)
{
    const size_t frames = between(1, 200);
    float c[5 * VR_VIEWS], state[2 * VR_VIEWS] = {0};
    float *x = noise(frames * VR_VIEWS), *out = take(frames * VR_VIEWS, sizeof *out);
    number *expected = take(frames * VR_VIEWS, sizeof *expected);
    for (size_t i = 0; i < 5 * VR_VIEWS; i++)
        c[i] = (float)between(0, 80) / 100 - 0.4f;
    for (size_t i = 0; i < frames * VR_VIEWS; i++) {
        const float *own = c + i % VR_VIEWS;
        expected[i] = own[0] * x[i];
        for (size_t k = 1; k <= 2 && k * VR_VIEWS <= i; k++)
            expected[i] += own[k * VR_VIEWS] * x[i - k * VR_VIEWS] -
                           own[(k + 2) * VR_VIEWS] * expected[i - k * VR_VIEWS];
    }
    CHECK(vr_filter_bank_f32(path, c, 1, state, x, frames, out) == VR_OK);
    CHECK(close_to(widen(out, frames * VR_VIEWS, 0), expected, frames * VR_VIEWS, 1e-5, 0));
    CHECK(vr_filter_bank_f32(path, c, 0, state, x, frames, out) == VR_ERR_SIZE);
}

static void test_beat_tracker(size_t length, size_t longest, vr_path path)
{
    vr_beat_settings set = {VR_MIN_BEAT, longest, {0}, {0}, {0}, 0.6f, 0.9f, 0.03f, 1e-5f};
    vr_beat_tracker *tracker = NULL;
    vr_beat_estimate *found = take(1, sizeof *found);
    float *beat = take(length * VR_VIEWS, sizeof *beat);
    const size_t bytes = vr_beat_tracker_bytes(longest);
    void *memory = take(bytes, 1);
    for (size_t i = 0; i < VR_MAX_BEAT; i++) {
        set.weights[i % VR_VIEWS] = 0.075f;
        set.spread[i] = 0.7f;
        set.cost[i] = i + 1 < 2 * length - 2 ? 0 : 50; /* twice the length fits as well */
    }
    for (size_t i = 0; i < length * VR_VIEWS; i++)
        beat[i] = (float)between(0, 400) / 100 - 2;
    CHECK(vr_beat_tracker_init(&tracker, memory, bytes - 1, &set, path) == VR_ERR_MEMORY);
    CHECK(vr_beat_tracker_init(&tracker, memory, bytes, &set, path) == VR_OK);
    for (size_t i = 0; i < 14; i++)
        CHECK(vr_beat_tracker_push_f32(tracker, beat, length) == VR_OK);
    CHECK(vr_beat_tracker_estimate(tracker, found) == VR_OK);
    CHECK(found->beats > 8 && found->intervals[2] == length && found->gains[0] > 0);
    CHECK(found->lengths[2 * length - 1] > 0.9 && found->no_heartbeat < 0.01);
}

/* One state knows only beats of 5 frames, and the other takes any length. */
static void test_rhythm_filter(size_t first, size_t second)
{
    enum { LONGEST = 8, PATHS = 3, BEATS = 12 };
    float lengths[LONGEST * 2], *chances = take(2, sizeof *chances);
    const float moves[] = {0.99f, 0.01f, 0.01f, 0.99f}, restart[] = {1e-6f, 1e-6f};
    const vr_rhythm_model model = {2, LONGEST, 30, lengths, moves, restart};
    const size_t bytes = vr_rhythm_filter_bytes(&model);
    int32_t *states = take(PATHS, sizeof *states), *ages = take(PATHS * BEATS, sizeof *ages);
    void *memory = take(bytes, 1);
    vr_rhythm_filter *filter = NULL;
    double gain;
    for (size_t n = 0; n < LONGEST; n++) {
        lengths[2 * n] = n == 4;
        lengths[2 * n + 1] = 1.0f / LONGEST;
    }
    CHECK(vr_rhythm_filter_init(&filter, memory, bytes - 1, &model) == VR_ERR_MEMORY);
    CHECK(vr_rhythm_filter_init(&filter, memory, bytes, &model) == VR_OK);
    for (size_t t = 0, pair = first + second; t < 20 * pair; t++) {
        const float ratio = t % pair == first - 1 || t % pair == pair - 1 ? 1e4f : 1e-4f;
        vr_rhythm_filter_push_f32(filter, &ratio, 1, &gain);
    }
    CHECK(vr_rhythm_filter_draw(filter, PATHS, BEATS, chances, states, ages) == VR_OK);
    CHECK(chances[first != second] > 0.95f && states[1] == (first != second));
    CHECK(ages[0] == 0 && ages[1] == (int32_t)second && ages[6] == 30 && ages[7] == -1);
}

/* The argument is the vector path that this processor must have chosen, if any. */
int main(int argc, char **argv)
{
    CHECK(argc < 2 || (int)vr_best_path() == atoi(argv[1]));
    for (vr_path path = VR_PATH_PORTABLE; path <= VR_PATH_NEON; path++) {
        for (size_t round = 0; round < 33 && vr_path_available(path); round++) {
            test_fft((size_t)2 << (round < 11 ? round : round % 8), path);
            test_range_fft((size_t)2 << round % 8, path, round / 8 % 2);
            test_slow_time((size_t)2 << round % 7, path);
            test_enhancers(path);
            release();
            test_cyclic((size_t)2 << round % 8, path);
            test_autocorrelation(path);
            test_mixer(path);
            test_filter_bank(path);
            if (round < 2)
                test_beat_tracker(round ? VR_MAX_BEAT : 25, round ? VR_MAX_BEAT : 60, path);
            release();
        }
    }
    test_rhythm_filter(5, 5);
    test_rhythm_filter(3, 7);
    test_errors();
    release();
    return report();
}
