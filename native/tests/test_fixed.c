/* Every integer kernel in both formats. Each path's output bits go into a digest that is printed;
 * the Makefile compares it between processors. */
#include "check.h"

#include "vitalradar/fixed.h"

static int is_q15;
static uint32_t digest;

#define EITHER(name, ...) (is_q15 ? name##_q15(__VA_ARGS__) : name##_q31(__VA_ARGS__))

/* Loud, quiet, on the rails, all at the lowest value, or zero. */
static void *noise(size_t count)
{
    const size_t kind = between(0, 4);
    void *x = take(count, is_q15 ? 2 : 4);
    for (size_t i = 0; i < count; i++) {
        const int32_t any = (int32_t)draw(), rail = any < 0 ? INT32_MIN : INT32_MAX;
        const int32_t values[] = {any, any / 100, rail, INT32_MIN, 0};
        if (is_q15)
            ((int16_t *)x)[i] = (int16_t)(values[kind] >> 16);
        else
            ((int32_t *)x)[i] = values[kind];
    }
    return x;
}

/* `bytes` is 2 or 4 for signed words, and 8 for unsigned ones. */
static number *widen(const void *x, size_t bytes, size_t count, int is_complex, int exponent)
{
    number *z = take(count, sizeof *z);
    for (size_t i = 0; i < count << is_complex; i++) {
        const double part = bytes == 2   ? ((const int16_t *)x)[i]
                            : bytes == 4 ? ((const int32_t *)x)[i]
                                         : (double)((const uint64_t *)x)[i];
        z[i >> is_complex] += ldexp(part, exponent) * (is_complex && i % 2 ? I : 1);
    }
    for (size_t i = 0; i < bytes * count << is_complex; i++)
        digest = (digest ^ ((const unsigned char *)x)[i]) * 16777619u + (uint32_t)exponent;
    return z;
}

static number *values(const void *x, size_t count, int is_complex)
{
    return widen(x, is_q15 ? 2 : 4, count, is_complex, 0);
}

static number *fractions(const void *x, size_t count)
{
    return widen(x, is_q15 ? 2 : 4, count, 0, is_q15 ? -15 : -31);
}

static double largest(const number *z, size_t count)
{
    double size = 0;
    for (size_t i = 0; i < count; i++)
        size = fmax(size, cabs(z[i]));
    return size;
}

static vr_fixed_plan *make_plan(size_t n, vr_path path)
{
    const size_t bytes = vr_fixed_plan_bytes(n);
    vr_fixed_plan *plan = NULL;
    CHECK(vr_fixed_plan_init(&plan, take(bytes, 1), bytes, n, path) == VR_OK);
    return plan;
}

static void test_fft(size_t n, vr_path path)
{
    void *x = noise(2 * n);
    const number *expected = dft(values(x, n, 1), n, n);
    int exponent = 0;
    vr_fixed_plan *plan = make_plan(n, path);
    CHECK(EITHER(vr_fft, plan, x, x, 1, &exponent) == VR_OK);
    CHECK(close_to(widen(x, is_q15 ? 2 : 4, n, 1, exponent), expected, n, is_q15 ? 1e-4 : 1e-7, 0));
    CHECK(EITHER(vr_fft, plan, x, x, 1, NULL) == VR_ERR_NULL);
}

static void test_slow_time(size_t n, vr_path path)
{
    vr_fixed_plan *plan = make_plan(n, path);
    const vr_segments s = random_layout(n);
    const size_t count = s.frames * s.channels, map = s.bins * s.channels;
    const size_t segments = (s.frames - s.segment) / s.hop + 1;
    const void *x = noise(count << s.is_complex), *window = noise(s.segment);
    int32_t *spectra = take(2 * segments * map, sizeof *spectra);
    uint64_t *welch = take(map, sizeof *welch);
    const number *z = values(x, count, s.is_complex);
    const number *expected = slow_time_reference(&s, n, z, fractions(window, s.segment), segments);
    const double full = (double)n * largest(z, count);
    int exponent = 0;
    CHECK(EITHER(vr_spectra, plan, &s, x, window, spectra, &exponent) == VR_OK);
    const number *got = widen(spectra, 4, segments * map, 1, exponent);
    CHECK(close_to(got, expected, segments * map, 0, 1e-7 * full));
    CHECK(EITHER(vr_welch, plan, &s, x, window, welch, &exponent) == VR_OK);
    got = widen(welch, 8, map, 0, exponent);
    CHECK(close_to(got, expected + segments * map, map, 0, 1e-7 * full * full));
}

static void test_cyclic(size_t n, vr_path path)
{
    const vr_cyclic which = random_cyclic(n);
    const void *x = noise(2 * n);
    const number *z = values(x, n, 1);
    int32_t *out = take(2 * n, sizeof *out);
    int exponent = 0;
    CHECK(EITHER(vr_cyclic, make_plan(n, path), &which, x, out, &exponent) == VR_OK);
    const double slack = 1e-5 * pow(largest(z, n), which.order);
    CHECK(close_to(widen(out, 4, n, 1, exponent), cyclic_reference(&which, z, n), n, 0, slack));
}

static void test_cc(size_t count)
{
    const size_t columns = count > 99 ? 140 : between(1, 40);
    const void *z = noise(2 * columns), *w = noise(count);
    uint64_t *out = take(columns, sizeof *out);
    int exponent = 0;
    CHECK(EITHER(vr_cc, z, 1, columns, w, count, out, &exponent) == VR_OK);
    const number *weights = fractions(w, count);
    const number *expected = enhancer_reference(values(z, columns, 1), columns, weights, count, 1);
    CHECK(close_to(widen(out, 8, columns, 0, exponent), expected, columns, 1e-5, 0));
}

int main(void)
{
    uint32_t portable = 0;
    for (vr_path path = VR_PATH_PORTABLE; path <= VR_PATH_NEON; path++) {
        if (!vr_path_available(path))
            continue;
        seed = digest = 1;
        for (size_t round = 0; round < 88; round++) {
            is_q15 = (int)(round % 2);
            test_fft((size_t)2 << (round < 22 ? round / 2 : round / 2 % 9), path);
            test_slow_time((size_t)2 << round % 7, path);
            test_cc(round < 2 ? VR_MAX_WEIGHTS : 2 * (round % 7) + 1);
            release();
            test_cyclic((size_t)2 << round / 2 % 8, path);
            release();
        }
        portable = portable ? portable : digest;
        CHECK(digest == portable);
    }
    printf("digest %08lx\n", (unsigned long)portable);
    return report();
}
