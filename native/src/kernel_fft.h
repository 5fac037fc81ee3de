/* The FFT, for every path and both number formats.
 *
 * The engine transforms LANES independent columns at once, so it needs no shuffles. A radargram
 * gives it neighbouring range bins. A single transform is folded into LANES columns and finished
 * by an 8-point transform across them.
 *
 * Fixed point divides by the radix before each butterfly, so magnitudes never grow: the result is
 * the transform over n. Float is not scaled.
 */
typedef struct {
    vec re, im;
} cvec;

#define ROW (2 * LANES)

#ifdef VR_FIXED
#define SQRT_HALF 1518500250
#else
#define SQRT_HALF 0.70710678118654752f
#define v_shrink(a, bits) ((void)(bits), (a))
#endif

INLINE cvec c_make(vec re, vec im)
{
    cvec r = {re, im};
    return r;
}

INLINE cvec c_load(const scalar *p) { return c_make(v_load(p), v_load(p + LANES)); }
INLINE cvec c_set(const scalar *p) { return c_make(v_set(p[0]), v_set(p[1])); }
INLINE cvec c_zero(void) { return c_make(v_set(0), v_set(0)); }
INLINE cvec c_add(cvec a, cvec b) { return c_make(v_add(a.re, b.re), v_add(a.im, b.im)); }
INLINE cvec c_sub(cvec a, cvec b) { return c_make(v_sub(a.re, b.re), v_sub(a.im, b.im)); }

/* a - jb and a + jb */
INLINE cvec c_sub_j(cvec a, cvec b) { return c_make(v_add(a.re, b.im), v_sub(a.im, b.re)); }
INLINE cvec c_add_j(cvec a, cvec b) { return c_make(v_sub(a.re, b.im), v_add(a.im, b.re)); }

INLINE cvec c_shrink(cvec a, int bits)
{
    return c_make(v_shrink(a.re, bits), v_shrink(a.im, bits));
}

INLINE cvec c_mul(cvec a, cvec b)
{
    return c_make(v_det(a.re, b.re, a.im, b.im), v_dot(a.re, b.im, a.im, b.re));
}

INLINE void c_store(scalar *p, cvec a)
{
    v_store(p, a.re);
    v_store(p + LANES, a.im);
}

INLINE cvec c_load_pairs(const scalar *p)
{
    cvec r;
    v_load_pairs(p, &r.re, &r.im);
    return r;
}

/* The small transforms work in place and leave their results in bit-reversed order. */
INLINE void dft2(cvec *x)
{
    cvec sum = c_add(x[0], x[1]);
    x[1] = c_sub(x[0], x[1]);
    x[0] = sum;
}

INLINE void dft4(cvec *x)
{
    cvec a = c_add(x[0], x[2]), b = c_sub(x[0], x[2]);
    cvec c = c_add(x[1], x[3]), d = c_sub(x[1], x[3]);
    x[0] = c_add(a, c);
    x[1] = c_sub(a, c);
    x[2] = c_sub_j(b, d);
    x[3] = c_add_j(b, d);
}

INLINE void dft8(cvec *x)
{
    const vec root = v_set(SQRT_HALF);
    cvec d[4];
    for (int i = 0; i < 4; i++) {
        d[i] = c_sub(x[i], x[i + 4]);
        x[i] = c_add(x[i], x[i + 4]);
    }
    dft4(x);
    cvec a = c_sub_j(d[0], d[2]), b = c_add_j(d[0], d[2]);
    cvec c = c_sub_j(d[1], d[3]), e = c_add_j(d[1], d[3]);
    /* c and e turn by -45 degrees; v_dot keeps the sum of two parts out of a 32-bit word. */
#ifdef VR_FIXED
    c = c_make(v_dot(c.re, root, c.im, root), v_det(c.im, root, c.re, root));
    e = c_make(v_dot(e.re, root, e.im, root), v_det(e.im, root, e.re, root));
#else
    c = c_make(v_mul(v_add(c.re, c.im), root), v_mul(v_sub(c.im, c.re), root));
    e = c_make(v_mul(v_add(e.re, e.im), root), v_mul(v_sub(e.im, e.re), root));
#endif
    x[4] = c_add(a, c);
    x[5] = c_sub(a, c);
    x[6] = c_sub_j(b, e);
    x[7] = c_add_j(b, e);
}

/* One radix-4 pass over a block of `span` rows. `in` is `out`, or interleaved if `from_pairs`. */
INLINE void radix4_pass(const plan *p, const scalar *in, scalar *out, size_t span, int from_pairs)
{
    const size_t stride = span / 4 * ROW, turn = 2 * (p->n >> bits_for(span));
    const scalar *twiddles = p->twiddles;
    for (size_t at = 0, k = 0; at < stride; at += ROW, k += turn) {
        cvec x[4];
        for (size_t i = 0; i < 4; i++) {
            const scalar *row = in + at + i * stride;
            x[i] = c_shrink(from_pairs ? c_load_pairs(row) : c_load(row), 2);
        }
        dft4(x);
        c_store(out + at, x[0]);
        c_store(out + at + stride, c_mul(x[1], c_set(twiddles + 2 * k)));
        c_store(out + at + 2 * stride, c_mul(x[2], c_set(twiddles + k)));
        c_store(out + at + 3 * stride, c_mul(x[3], c_set(twiddles + 3 * k)));
    }
}

/* The last pass, of radix 2^bits, has no twiddles. */
INLINE void last_pass(scalar *work, size_t rows, int bits)
{
    const size_t radix = (size_t)1 << bits;
    for (scalar *at = work; at < work + rows * ROW; at += radix * ROW) {
        cvec x[8];
        for (size_t i = 0; i < radix; i++)
            x[i] = c_shrink(c_load(at + i * ROW), bits);
        if (bits == 3)
            dft8(x);
        else if (bits == 2)
            dft4(x);
        else
            dft2(x);
        for (size_t i = 0; i < radix; i++)
            c_store(at + i * ROW, x[i]);
    }
}

/* Transforms each block of `span` rows in place, into bit-reversed order. Large blocks go depth
 * first, so that all but the first passes stay in the first-level cache. */
static void transform_columns(const plan *p, scalar *work, size_t rows, size_t span)
{
    for (; span > 8; span /= 4) {
        for (size_t start = 0; start < rows; start += span) {
            scalar *block = work + start * ROW;
            radix4_pass(p, block, block, span, 0);
            if (span >= 256)
                transform_columns(p, block, span, span / 4);
        }
        if (span >= 256)
            return;
    }
    if (span == 8)
        last_pass(work, rows, 3);
    else if (span == 4)
        last_pass(work, rows, 2);
    else
        last_pass(work, rows, 1);
}

/* Too short to fold: every lane carries the same column. */
static void short_fft(plan *p, const scalar *in, scalar *out)
{
    for (size_t t = 0; t < p->n; t++)
        c_store(p->work + t * ROW, c_set(in + 2 * t));
    transform_columns(p, p->work, p->n, p->n);
    for (size_t k = 0; k < p->n; k++) {
        out[2 * k] = p->work[p->reversed[k] * ROW];
        out[2 * k + 1] = p->work[p->reversed[k] * ROW + LANES];
    }
}

/* The transform across the lanes of rows k to k + 7, which `x` holds in bit-reversed order. It
 * divides by 2^bits. */
INLINE void finish_rows(cvec *x, const scalar *twiddles, size_t k, size_t rows, scalar *out,
                        int bits)
{
    static const size_t order[LANES] = {0, 4, 2, 6, 1, 5, 3, 7};
    vec re[LANES], im[LANES];
    for (size_t i = 0; i < LANES; i++) {
        const cvec turned = c_mul(x[order[i]], c_load(twiddles + (k + i) * ROW));
        re[i] = turned.re;
        im[i] = turned.im;
    }
    v_transpose(re);
    v_transpose(im);
    for (size_t i = 0; i < LANES; i++)
        x[i] = bits ? c_shrink(c_make(re[i], im[i]), bits) : c_make(re[i], im[i]);
    dft8(x);
    for (size_t i = 0; i < LANES; i++)
        v_store_pairs(out + 2 * (k + order[i] * rows), x[i].re, x[i].im);
}

/* The same for all rows, once the columns are done. */
INLINE void finish(const plan *p, size_t rows, scalar *out, int bits)
{
    const scalar *work = p->work, *twiddles = p->lane_twiddles;
    const uint32_t *reversed = p->reversed;
    for (size_t k = 0; k < rows; k += LANES) {
        const scalar *first = work + reversed[LANES * k] * ROW;
        cvec x[LANES];
        for (size_t i = 0; i < LANES; i++)
            x[i] = c_load(first + i * (rows / LANES) * ROW);
        finish_rows(x, twiddles, k, rows, out, bits);
    }
}

INLINE int can_fold(const plan *p) { return p->n >= LANES * LANES; }

/* Returns the bits of scaling that fixed point could spare: the result is 2^bits times larger. */
static int fft(plan *p, const scalar *in, scalar *out)
{
    const size_t rows = p->n / LANES;
    if (!can_fold(p)) {
        short_fft(p, in, out);
        return 0;
    }
    radix4_pass(p, in, p->work, rows, 1);
    transform_columns(p, p->work, rows, rows / 4);
#ifdef VR_FIXED
    /* Anything but a pure tone has shrunk by now, and the last stage's rounding would dominate. */
    const input columns = {p->work, 0, 0};
    if (headroom(columns, 2 * p->n) >= 3) {
        finish(p, rows, out, 0);
        return 3;
    }
#endif
    finish(p, rows, out, 3);
    return 0;
}
