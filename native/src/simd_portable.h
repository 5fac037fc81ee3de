/* The vector operations in plain C. This file defines what each one means. */
typedef struct {
    scalar lane[LANES];
} vec;

#define LANEWISE(expression)                                                                       \
    vec r;                                                                                         \
    for (int i = 0; i < LANES; i++)                                                                \
        r.lane[i] = (expression);                                                                  \
    return r

INLINE vec v_set(scalar x) { LANEWISE(x); }
INLINE vec v_load(const scalar *p) { LANEWISE(p[i]); }
INLINE vec v_add(vec a, vec b) { LANEWISE(a.lane[i] + b.lane[i]); }
INLINE vec v_sub(vec a, vec b) { LANEWISE(a.lane[i] - b.lane[i]); }

#ifdef VR_FIXED
#define PRODUCT(a, b) ((int64_t)a.lane[i] * b.lane[i])
#define NARROW(x) (int32_t) round_shift(x, 31)
INLINE vec v_shrink(vec a, int bits) { LANEWISE((a.lane[i] + (1 << (bits - 1))) >> bits); }
#else
#define PRODUCT(a, b) (a.lane[i] * b.lane[i])
#define NARROW(x) (x)
INLINE vec v_muladd(vec a, vec b, vec c) { LANEWISE(PRODUCT(a, b) + c.lane[i]); }
#endif

INLINE vec v_mul(vec a, vec b) { LANEWISE(NARROW(PRODUCT(a, b))); }

/* ab + cd and ab - cd; fixed point rounds once. */
INLINE vec v_dot(vec a, vec b, vec c, vec d) { LANEWISE(NARROW(PRODUCT(a, b) + PRODUCT(c, d))); }
INLINE vec v_det(vec a, vec b, vec c, vec d) { LANEWISE(NARROW(PRODUCT(a, b) - PRODUCT(c, d))); }

INLINE void v_store(scalar *p, vec a)
{
    for (int i = 0; i < LANES; i++)
        p[i] = a.lane[i];
}

INLINE void v_load_pairs(const scalar *p, vec *re, vec *im)
{
    for (int i = 0; i < LANES; i++) {
        re->lane[i] = p[2 * i];
        im->lane[i] = p[2 * i + 1];
    }
}

INLINE void v_store_pairs(scalar *p, vec re, vec im)
{
    for (int i = 0; i < LANES; i++) {
        p[2 * i] = re.lane[i];
        p[2 * i + 1] = im.lane[i];
    }
}

INLINE void v_transpose(vec r[LANES])
{
    for (int i = 0; i < LANES; i++) {
        for (int j = 0; j < i; j++) {
            scalar kept = r[i].lane[j];
            r[i].lane[j] = r[j].lane[i];
            r[j].lane[i] = kept;
        }
    }
}
