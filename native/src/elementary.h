/* Elementary functions and sums in float, with no branch or call, so that a loop over them is
 * vectorised. Each function is good to a few units in the last place. */
#ifndef VR_ELEMENTARY_H
#define VR_ELEMENTARY_H

#include "internal.h"

#include <math.h>

#define PI 3.14159265358979323846
#define LN2 0.69314718055994530942

/* GCC unrolls a short loop before it would vectorise it, and then does not. */
#ifdef __GNUC__
#define KEEP_LOOP _Pragma("GCC unroll 1")
#else
#define KEEP_LOOP
#endif

typedef union {
    float real;
    int32_t bits;
} float_bits;

INLINE float at_least(float x, float least) { return x > least ? x : least; }
INLINE float at_most(float x, float most) { return x < most ? x : most; }
INLINE float clipped(float x, float least, float most) { return at_most(at_least(x, least), most); }
INLINE float squared(float x) { return x * x; }

/* For a positive, normal x. */
INLINE float log_of(float x)
{
    float_bits part = {x};
    const int32_t exponent = ((part.bits + 0x4afb0d) >> 23) - 127;
    part.bits -= exponent * (1 << 23); /* now between the roots of a half and of two */
    const float r = (part.real - 1) / (part.real + 1), r2 = r * r;
    return (float)LN2 * (float)exponent +
           2 * r * (1 + r2 * (1 / 3.0f + r2 * (1 / 5.0f + r2 * (1 / 7.0f + r2 * (1 / 9.0f)))));
}

/* x counts as at least -87 and at most 87. */
INLINE float exp_of(float x)
{
    x = clipped(x, -87, 87);
    const int32_t biased = (int32_t)(x * (float)(1 / LN2) + 127.5f);
    const float whole = (float)(biased - 127);
    /* The logarithm of 2 in two parts, of which the first multiplies exactly. */
    const float r = x - whole * 0.693359375f - whole * (float)(LN2 - 0.693359375);
    const float tail = 1 / 24.0f + r * (1 / 120.0f + r * (1 / 720.0f + r * (1 / 5040.0f)));
    float_bits scale;
    scale.bits = biased << 23;
    return scale.real * (1 + r * (1 + r * (0.5f + r * (1 / 6.0f + r * tail))));
}

INLINE float logistic_of(float x) { return 1 / (1 + exp_of(-x)); }

/* These two are good to a few units in the last place of 1. */
INLINE float tanh_of(float x) { return 2 * logistic_of(2 * x) - 1; }
INLINE float asinh_of(float x) { return copysignf(log_of(fabsf(x) + sqrtf(x * x + 1)), x); }

/* The angle of x + jy; 0 at the origin. */
INLINE float angle_of(float y, float x)
{
    const float low = at_most(fabsf(x), fabsf(y)), high = at_least(fabsf(x), fabsf(y));
    const int is_turned = low > 0.41421356f * high; /* then measured from the diagonal */
    const float r =
        (is_turned ? low - high : low) / at_least(is_turned ? low + high : high, 1e-37f);
    const float r2 = r * r;
    const float tail = 1 / 9.0f - r2 * (1 / 11.0f - r2 * (1 / 13.0f - r2 * (1 / 17.3f)));
    float angle = r * (1 - r2 * (1 / 3.0f - r2 * (1 / 5.0f - r2 * (1 / 7.0f - r2 * tail))));
    angle += is_turned ? (float)(PI / 4) : 0;
    angle = fabsf(y) > fabsf(x) ? (float)(PI / 2) - angle : angle;
    return copysignf(x < 0 ? (float)PI - angle : angle, y);
}

INLINE float lanes_total(const float *lanes)
{
    return ((lanes[0] + lanes[4]) + (lanes[1] + lanes[5])) +
           ((lanes[2] + lanes[6]) + (lanes[3] + lanes[7]));
}

static inline float total_of(const float *x, size_t count)
{
    float lanes[LANES] = {0};
    for (size_t left = count / LANES; left; left--, x += LANES)
        KEEP_LOOP
    for (size_t i = 0; i < LANES; i++)
        lanes[i] += x[i];
    float total = lanes_total(lanes);
    for (size_t i = 0; i < count % LANES; i++)
        total += x[i];
    return total;
}

INLINE float mean_of(const float *x, size_t count) { return total_of(x, count) / (float)count; }

static inline float largest_of(const float *x, size_t count)
{
    float largest = x[0];
    for (size_t t = 1; t < count; t++)
        largest = at_least(x[t], largest);
    return largest;
}

static inline float least_of(const float *x, size_t count)
{
    float least = x[0];
    for (size_t t = 1; t < count; t++)
        least = at_most(x[t], least);
    return least;
}

#endif
