/* What the C tests share: assertions, seeded input, and the references in double precision. */
#include <complex.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#include "vitalradar/core.h"

static int passed, failed;

#define CHECK(condition) record((condition), #condition, __FILE__, __LINE__)

static inline void record(int holds, const char *text, const char *file, int line)
{
    if (!holds)
        printf("%s:%d: not true: %s\n", file, line, text);
    *(holds ? &passed : &failed) += 1;
}

static inline int report(void)
{
    printf("%d passed, %d failed\n", passed, failed);
    return failed > 0;
}

static uint32_t seed = 1;

/* Marsaglia's xorshift, so that every platform draws the same numbers. */
static inline uint32_t draw(void)
{
    seed ^= seed << 13;
    seed ^= seed >> 17;
    seed ^= seed << 5;
    return seed;
}

static inline size_t between(size_t low, size_t high) { return low + draw() % (high - low + 1); }

/* Exactly as large as asked, so that the sanitiser sees any overrun, and on no special boundary. */
static void *blocks[64];
static size_t block_count;

static inline void *take(size_t count, size_t size)
{
    const size_t offset = size * between(0, 3);
    blocks[block_count] = calloc(offset + count * size, 1);
    return (char *)blocks[block_count++] + offset;
}

static inline void release(void)
{
    while (block_count)
        free(blocks[--block_count]);
}

typedef double complex number;

static inline number turn(double turns) { return cexp(-2 * I * acos(-1.0) * turns); }

/* Whether the largest error is within `share` of the largest expected value, plus `slack`. */
static inline int close_to(const number *got, const number *expected, size_t count, double share,
                           double slack)
{
    double error = 0, size = 0;
    for (size_t i = 0; i < count; i++) {
        if (!(cabs(got[i] - expected[i]) <= error))
            error = cabs(got[i] - expected[i]);
        size = fmax(size, cabs(expected[i]));
    }
    return error <= share * size + slack;
}

static inline number *dft(const number *x, size_t count, size_t n)
{
    number *out = take(n, sizeof *out), *roots = malloc(n * sizeof *roots);
    for (size_t k = 0; k < n; k++)
        roots[k] = turn((double)k / (double)n);
    for (size_t k = 0; k < n; k++)
        for (size_t t = 0; t < count; t++)
            out[k] += x[t] * roots[k * t % n];
    free(roots);
    return out;
}

static inline vr_segments random_layout(size_t n)
{
    vr_segments layout;
    layout.segment = between(1, n);
    layout.hop = between(1, n);
    layout.frames = layout.segment + between(0, 3 * layout.hop);
    layout.channels = between(1, 19);
    layout.bins = between(1, n);
    layout.is_complex = (int)between(0, 1);
    layout.detrend = (int)between(0, 1);
    return layout;
}

/* The spectra, followed by their mean power. */
static inline number *slow_time_reference(const vr_segments *s, size_t n, const number *x,
                                          const number *window, size_t segments)
{
    const size_t map = s->bins * s->channels;
    number *out = take((segments + 1) * map, sizeof *out);
    for (size_t i = 0; i < segments * map; i++) {
        const number *first = x + i / map * s->hop * s->channels + i % s->channels;
        const number step = turn((double)(i % map / s->channels) / (double)n);
        number mean = 0, root = 1;
        for (size_t t = 0; s->detrend && t < s->segment; t++)
            mean += first[t * s->channels] / (double)s->segment;
        for (size_t t = 0; t < s->segment; t++, root *= step)
            out[i] += (first[t * s->channels] - mean) * window[t] * root;
        out[segments * map + i % map] += out[i] * conj(out[i]) / (double)segments;
    }
    return out;
}

/* The product of the factors in the bit set `chosen`; if `only_lines`, its lines at the cycles. */
static inline number *product(const vr_cyclic *which, const number *z, size_t n, unsigned chosen,
                              int only_lines)
{
    number *x = take(n, sizeof *x), *lines = take(n, sizeof *lines);
    for (size_t t = 0; t < n; t++) {
        x[t] = 1;
        for (unsigned f = 0; f < which->order; f++)
            if (chosen >> f & 1)
                x[t] *= f < which->conjugates ? conj(z[t]) : z[t];
    }
    const number *spectrum = dft(x, n, n);
    for (size_t i = 0; i < which->cycle_count * n; i++) {
        const size_t k = which->cycles[i / n], t = i % n;
        lines[t] += spectrum[k] / (double)n * conj(turn((double)(k * t % n) / (double)n));
    }
    return only_lines ? lines : x;
}

static inline number *cyclic_reference(const vr_cyclic *which, const number *z, size_t n)
{
    number *total = product(which, z, n, 7, 0), *m[7];
    for (unsigned chosen = 1; chosen < 7; chosen++)
        m[chosen] = product(which, z, n, chosen, 1);
    for (size_t t = 0; t < n; t++) {
        if (which->order == 2)
            total[t] -= m[1][t] * m[2][t];
        if (which->order == 3)
            total[t] += 2 * m[1][t] * m[2][t] * m[4][t] - m[3][t] * m[4][t] - m[5][t] * m[2][t] -
                        m[6][t] * m[1][t];
        total[t] /= (double)n;
    }
    return dft(total, n, n);
}

static inline vr_cyclic random_cyclic(size_t n)
{
    uint32_t *cycles = take(5, sizeof *cycles);
    vr_cyclic which = {0, 0, cycles, 0};
    which.order = (unsigned)between(1, 3);
    which.conjugates = (unsigned)between(0, which.order);
    which.cycle_count = between(0, n < 5 ? n : 5);
    for (size_t i = 0, first = draw(); i < which.cycle_count; i++)
        cycles[i] = (uint32_t)((first % n + 3 * i) % n);
    return which;
}

/* IS, or CC by its definition over all pairs. */
static inline number *enhancer_reference(const number *z, size_t columns, const number *weights,
                                         size_t count, int is_cc)
{
    number *out = take(columns, sizeof *out);
    for (size_t i = 0; i < columns * count * count; i++) {
        const size_t column = i / count / count, q = i / count % count, p = i % count;
        const size_t a = column + q - count / 2, b = column + p - count / 2;
        if (a < columns && b < columns) {
            const double term = creal(weights[q] * z[a] * conj(weights[p] * z[b]));
            out[column] += is_cc ? term * term : p == q ? term : 0;
        }
    }
    return out;
}
