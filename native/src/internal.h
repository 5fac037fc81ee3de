/* What all source files share. A file picks its number format by defining VR_FIXED, or not,
 * before it includes this header; the templates then see `scalar`, `power` and `plan`. */
#ifndef VR_INTERNAL_H
#define VR_INTERNAL_H

#include "vitalradar/core.h"

#if defined(__GNUC__) && defined(__x86_64__)
#define VR_HAS_AVX2 1
#elif defined(__aarch64__) || defined(__ARM_NEON) ||                                               \
    (defined(__arm__) && defined(__linux__) && defined(__ARM_FP) && __ARM_ARCH >= 7 &&             \
     !defined(__clang__))
#define VR_HAS_NEON 1
#endif

/* Forced inlining is for speed; a build for size, or for a sanitiser, is better off without. */
#if defined(__GNUC__) && !defined(__OPTIMIZE_SIZE__) && !defined(__SANITIZE_ADDRESS__)
#define INLINE static inline __attribute__((always_inline))
#else
#define INLINE static inline
#endif

/* Every path works on eight lanes, so all share one plan and one order of rounding. */
#define LANES 8
#define CACHE_LINE 64
/* Columns of a matrix that are stored, and multiplied, together. */
#define PANEL (2 * LANES)

#ifdef VR_FIXED
typedef int32_t scalar;
typedef uint64_t power;
typedef struct vr_fixed_plan plan;
#define PLAN_TAG vr_fixed_plan
#define FORMAT(name) name##_fixed
#else
typedef float scalar;
typedef float power;
typedef struct vr_plan plan;
#define PLAN_TAG vr_plan
#define FORMAT(name) name##_float
#endif

/* The caller's array. In fixed point it is 16 or 32 bits wide, and is read times 2^shift. */
typedef struct {
    const void *data;
    int is_q15;
    int shift;
} input;

/* One path's kernels. */
typedef struct {
    int (*fft)(plan *p, const scalar *in, scalar *out);
    void (*slow_time)(plan *p, const vr_segments *layout, input in, input window, scalar *spectra,
                      power *welch);
    void (*cyclic)(plan *p, const vr_cyclic *which, input z, scalar *out);
#ifdef VR_FIXED
    int (*headroom)(input in, size_t count);
    int (*fft_scaled)(plan *p, input in, void *out);
#else
    float (*dot)(const float *a, const float *b, size_t count);
    void (*enhance)(const float *z, size_t columns, const float *squared_weights, size_t count,
                    int is_cc, float *out);
    void (*filter_bank)(const float *coefficients, size_t sections, float *state, const float *in,
                        size_t frames, float *out);
    float (*explained)(const float *beat, const float *model, size_t frames, float share,
                       float floor, const float *weights);
    void (*blend)(float a, const float *x, float b, const float *y, size_t frames, float *out);
    void (*add_student)(float mass, float centre, float width, int32_t first, int32_t last,
                        int32_t tag, float *sum, int32_t *best);
    void (*range_fft)(plan *p, const vr_chirps *layout, const float *in, const float *window,
                      float *out);
    void (*add_panel)(const float *panel, size_t count, size_t width, const float *x, size_t stride,
                      size_t rows, float *out, size_t out_stride);
    void (*add_sliding)(const float *x, const float *taps, size_t count, size_t lags, float *out);
    void (*add_rows)(const float *weights, const float *const *a, const float *const *b,
                     size_t count, size_t width, float *out);
#endif
} kernels;

struct PLAN_TAG {
    const kernels *run;
    size_t n;
    scalar *twiddles;      /* exp(-2 pi j k / n) for k < n */
    scalar *lane_twiddles; /* exp(-2 pi j row lane / n): per row, LANES re then LANES im */
    scalar *half_twiddles; /* exp(-pi j k / n) for k <= n / 2, to unpack a real transform */
    uint32_t *reversed;    /* bit reversal of k < n */
    scalar *work;          /* n rows of LANES complex values */
    scalar *staging;       /* n complex values */
    power *sums;           /* n rows of LANES, and one more pair of rows */
};

extern const kernels FORMAT(vr_portable), FORMAT(vr_avx2), FORMAT(vr_neon);

/* NULL if the path cannot run here. */
INLINE const kernels *kernels_for(vr_path path)
{
    if (!vr_path_available(path))
        return NULL;
    if (path == VR_PATH_AUTO)
        path = vr_best_path();
#if defined(VR_HAS_AVX2)
    if (path == VR_PATH_AVX2)
        return &FORMAT(vr_avx2);
#elif defined(VR_HAS_NEON)
    if (path == VR_PATH_NEON)
        return &FORMAT(vr_neon);
#endif
    return &FORMAT(vr_portable);
}

/* Hands out the next `bytes` of the caller's memory, on a cache line. */
INLINE void *carve(uintptr_t *cursor, size_t bytes)
{
    uintptr_t start = (*cursor + (CACHE_LINE - 1)) & ~(uintptr_t)(CACHE_LINE - 1);
    *cursor = start + bytes;
    return (void *)start;
}

INLINE size_t smaller(size_t a, size_t b) { return a < b ? a : b; }

/* The smallest b with 2^b >= n. */
INLINE int bits_for(size_t n)
{
    int bits = 0;
    while (((size_t)1 << bits) < n)
        bits++;
    return bits;
}

INLINE size_t segment_count(const vr_segments *layout)
{
    return (layout->frames - layout->segment) / layout->hop + 1;
}

INLINE int valid_weight_count(size_t count) { return count % 2 == 1 && count <= VR_MAX_WEIGHTS; }

#ifdef VR_FIXED
INLINE int64_t round_shift(int64_t x, int bits)
{
    return bits > 0 ? (x + ((int64_t)1 << (bits - 1))) >> bits : x;
}

/* Reads `count` values from `offset` on. The shift is at least -2 and leaves the result in 32
 * bits. Separate loops let the compiler vectorise each. */
INLINE void read_input(input in, size_t offset, size_t count, scalar *out)
{
    if (in.is_q15) {
        const int16_t *x = (const int16_t *)in.data + offset;
        for (size_t i = 0; i < count; i++)
            out[i] = (int32_t)((uint32_t)(int32_t)x[i] << in.shift);
    } else if (in.shift >= 0) {
        const int32_t *x = (const int32_t *)in.data + offset;
        for (size_t i = 0; i < count; i++)
            out[i] = (int32_t)((uint32_t)x[i] << in.shift);
    } else {
        const int32_t *x = (const int32_t *)in.data + offset;
        for (size_t i = 0; i < count; i++)
            out[i] = (x[i] >> -in.shift) + ((x[i] >> (-in.shift - 1)) & 1);
    }
}

/* The shift that brings the largest of `count` values to between 2^29 and 2^30. */
INLINE int headroom(input in, size_t count)
{
    int32_t seen = 0;
    if (in.is_q15) {
        const int16_t *x = (const int16_t *)in.data;
        int16_t narrow = 0;
        for (size_t i = 0; i < count; i++)
            narrow = (int16_t)(narrow | (x[i] ^ (x[i] >> 15)));
        seen = narrow;
    } else {
        const int32_t *x = (const int32_t *)in.data;
        for (size_t i = 0; i < count; i++)
            seen |= x[i] ^ (x[i] >> 31);
    }
    return 30 - bits_for((size_t)seen + 1);
}

/* Reads a window or weights as Q31. */
INLINE input fraction(const void *data, int is_q15)
{
    input in = {data, is_q15, is_q15 ? 16 : 0};
    return in;
}
#else
INLINE void read_input(input in, size_t offset, size_t count, scalar *out)
{
    const float *x = (const float *)in.data + offset;
    for (size_t i = 0; i < count; i++)
        out[i] = x[i];
}
#endif

#endif
