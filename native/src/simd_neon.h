/* The operations of simd_portable.h on two 128-bit registers; ARMv7 and AArch64. */
#ifdef VR_FIXED
typedef int32x4_t quad;
typedef int32x4x2_t quad_pair;
#define NEON(name) name##_s32

INLINE int64x2_t low(quad a, quad b) { return vmull_s32(vget_low_s32(a), vget_low_s32(b)); }
INLINE int64x2_t high(quad a, quad b) { return vmull_s32(vget_high_s32(a), vget_high_s32(b)); }

INLINE quad narrow(int64x2_t l, int64x2_t h)
{
    return vcombine_s32(vrshrn_n_s64(l, 31), vrshrn_n_s64(h, 31));
}

INLINE quad q_mul(quad a, quad b) { return narrow(low(a, b), high(a, b)); }

INLINE quad q_dot(quad a, quad b, quad c, quad d)
{
    return narrow(vaddq_s64(low(a, b), low(c, d)), vaddq_s64(high(a, b), high(c, d)));
}

INLINE quad q_det(quad a, quad b, quad c, quad d)
{
    return narrow(vsubq_s64(low(a, b), low(c, d)), vsubq_s64(high(a, b), high(c, d)));
}
#else
typedef float32x4_t quad;
typedef float32x4x2_t quad_pair;
#define NEON(name) name##_f32

#ifdef __ARM_FEATURE_FMA
#define MULTIPLY_ADD vfmaq_f32
#define MULTIPLY_SUBTRACT vfmsq_f32
#else
#define MULTIPLY_ADD vmlaq_f32
#define MULTIPLY_SUBTRACT vmlsq_f32
#endif

INLINE quad q_mul(quad a, quad b) { return vmulq_f32(a, b); }
INLINE quad q_dot(quad a, quad b, quad c, quad d) { return MULTIPLY_ADD(q_mul(a, b), c, d); }
INLINE quad q_det(quad a, quad b, quad c, quad d) { return MULTIPLY_SUBTRACT(q_mul(a, b), c, d); }
#endif

typedef struct {
    quad half[2];
} vec;

#define HALFWISE(expression)                                                                       \
    vec r;                                                                                         \
    for (int i = 0; i < 2; i++)                                                                    \
        r.half[i] = (expression);                                                                  \
    return r

INLINE vec v_set(scalar x) { HALFWISE(NEON(vdupq_n)(x)); }
INLINE vec v_load(const scalar *p) { HALFWISE(NEON(vld1q)(p + 4 * i)); }
INLINE vec v_add(vec a, vec b) { HALFWISE(NEON(vaddq)(a.half[i], b.half[i])); }
INLINE vec v_sub(vec a, vec b) { HALFWISE(NEON(vsubq)(a.half[i], b.half[i])); }
INLINE vec v_mul(vec a, vec b) { HALFWISE(q_mul(a.half[i], b.half[i])); }

INLINE vec v_dot(vec a, vec b, vec c, vec d)
{
    HALFWISE(q_dot(a.half[i], b.half[i], c.half[i], d.half[i]));
}

INLINE vec v_det(vec a, vec b, vec c, vec d)
{
    HALFWISE(q_det(a.half[i], b.half[i], c.half[i], d.half[i]));
}

#ifdef VR_FIXED
INLINE vec v_shrink(vec a, int bits) { HALFWISE(vrshlq_s32(a.half[i], vdupq_n_s32(-bits))); }
#else
INLINE vec v_muladd(vec a, vec b, vec c)
{
    HALFWISE(MULTIPLY_ADD(c.half[i], a.half[i], b.half[i]));
}
#endif

INLINE void v_store(scalar *p, vec a)
{
    for (int i = 0; i < 2; i++)
        NEON(vst1q)(p + 4 * i, a.half[i]);
}

INLINE void v_load_pairs(const scalar *p, vec *re, vec *im)
{
    for (int i = 0; i < 2; i++) {
        quad_pair both = NEON(vld2q)(p + 8 * i);
        re->half[i] = both.val[0];
        im->half[i] = both.val[1];
    }
}

INLINE void v_store_pairs(scalar *p, vec re, vec im)
{
    for (int i = 0; i < 2; i++) {
        quad_pair both = {{re.half[i], im.half[i]}};
        NEON(vst2q)(p + 8 * i, both);
    }
}

/* Four 4 x 4 transposes, each two rounds of zips; the off-diagonal blocks change places. */
INLINE void v_transpose(vec r[LANES])
{
    vec out[LANES];
    for (int row = 0; row < 2; row++) {
        for (int column = 0; column < 2; column++) {
            const vec *in = r + 4 * row;
            quad_pair a = NEON(vzipq)(in[0].half[column], in[2].half[column]);
            quad_pair b = NEON(vzipq)(in[1].half[column], in[3].half[column]);
            for (int i = 0; i < 2; i++) {
                quad_pair c = NEON(vzipq)(a.val[i], b.val[i]);
                out[4 * column + 2 * i].half[row] = c.val[0];
                out[4 * column + 2 * i + 1].half[row] = c.val[1];
            }
        }
    }
    for (int i = 0; i < LANES; i++)
        r[i] = out[i];
}
