/* Cyclic moments and cumulants at lag 0. Fixed point holds the moments in Q31 and the result in
 * Q28: each of the six terms of a third-order cumulant is at most the cube of the magnitude. */
typedef struct {
    scalar re, im;
} cnum;

INLINE cnum n_mul(cnum a, cnum b)
{
#ifdef VR_FIXED
    cnum r = {(scalar)round_shift((int64_t)a.re * b.re - (int64_t)a.im * b.im, 31),
              (scalar)round_shift((int64_t)a.re * b.im + (int64_t)a.im * b.re, 31)};
#else
    cnum r = {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
#endif
    return r;
}

/* Fixed point only: both the sum over the lanes and the step to Q28 take three bits. */
INLINE scalar eighth(scalar x)
{
#ifdef VR_FIXED
    return (x + 4) >> 3;
#else
    return x;
#endif
}

/* Starts the moment of `order` factors, `conjugates` of them conjugated. A long one is left as
 * transformed columns in the work rows; a short one is done, in the staging area. */
INLINE void multiply(plan *p, input z, unsigned order, unsigned conjugates)
{
    const size_t values = 2 * p->n;
    const int folds = can_fold(p);
    scalar *product = folds ? p->work : p->staging;
#ifndef VR_FIXED
    const vec share = v_set(1.0f / (float)p->n);
#endif
    for (size_t at = 0; at < values; at += ROW) {
        const cvec plain = strip_row(z, at, smaller(ROW, values - at), 1);
        const cvec mirrored = c_make(plain.re, v_sub(v_set(0), plain.im));
        cvec x = conjugates > 0 ? mirrored : plain;
#ifndef VR_FIXED
        x = c_make(v_mul(x.re, share), v_mul(x.im, share));
#endif
        for (unsigned factor = 1; factor < order; factor++)
            x = c_mul(x, conjugates > factor ? mirrored : plain);
        if (folds)
            c_store(product + at, x);
        else
            v_store_pairs(product + at, x.re, x.im);
    }
    if (folds)
        transform_columns(p, product, p->n / LANES, p->n / LANES);
    else
        short_fft(p, product, product);
}

/* One copy of the loop for each order, so that its factors unroll. */
static void start_moment(plan *p, input z, unsigned order, unsigned conjugates)
{
    if (order == 1)
        multiply(p, z, 1, conjugates);
    else if (order == 2)
        multiply(p, z, 2, conjugates);
    else
        multiply(p, z, 3, conjugates);
}

/* Finishes only the lines at the listed cycle frequencies, or those of the conjugate signal. */
static void pick_lines(const plan *p, const vr_cyclic *which, int conjugate, cnum *lines)
{
    const size_t mask = p->n - 1;
    for (size_t i = 0; i < which->cycle_count; i++) {
        const size_t k = conjugate ? (p->n - which->cycles[i]) & mask : which->cycles[i];
        cnum line = {0, 0};
        if (can_fold(p)) {
            const scalar *row = p->work + p->reversed[(LANES * k) & mask] * ROW;
            for (size_t lane = 0; lane < LANES; lane++) {
                const scalar *w = p->twiddles + 2 * ((k * lane) & mask);
                const cnum x = {row[lane], row[LANES + lane]}, turn = {w[0], w[1]};
                line.re += eighth(n_mul(x, turn).re);
                line.im += eighth(n_mul(x, turn).im);
            }
        } else {
            line.re = p->staging[2 * k];
            line.im = p->staging[2 * k + 1];
        }
        lines[i].re = line.re;
        lines[i].im = conjugate ? -line.im : line.im;
    }
}

/* Adds weight * a[i] * b[j] at cycle frequency `base` + cycles[i] + cycles[j], for all i and j. */
static void add_products(const plan *p, const vr_cyclic *which, const cnum *a, const cnum *b,
                         size_t base, scalar weight, scalar *out)
{
    const size_t count = which->cycle_count, mask = p->n - 1;
    for (size_t i = 0; i < count; i++) {
        for (size_t j = 0; j < count; j++) {
            const size_t k = (base + which->cycles[i] + which->cycles[j]) & mask;
            const cnum term = n_mul(a[i], b[j]);
            out[2 * k] += weight * eighth(term.re);
            out[2 * k + 1] += weight * eighth(term.im);
        }
    }
}

static void cyclic(plan *p, const vr_cyclic *which, input z, scalar *out)
{
    const unsigned order = which->order, conjugates = which->conjugates;
    const int is_cumulant = which->cycle_count > 0 && order > 1;
    /* Index 1 belongs to a conjugated factor: its own lines, and those of the other two. */
    cnum single[2][VR_MAX_CYCLES], others[2][VR_MAX_CYCLES], scaled[VR_MAX_CYCLES];
    const unsigned factors[2] = {order - conjugates, conjugates};

    if (is_cumulant) {
        start_moment(p, z, 1, 0);
        pick_lines(p, which, 0, single[0]);
        pick_lines(p, which, 1, single[1]);
    }
    for (unsigned kind = 0; is_cumulant && order == 3 && kind < 2; kind++) {
        if (factors[kind] > 0) {
            start_moment(p, z, 2, conjugates - kind);
            pick_lines(p, which, 0, others[kind]);
        }
    }
    start_moment(p, z, order, conjugates);
    if (can_fold(p))
        finish(p, p->n / LANES, out, 3);
    else
        for (size_t i = 0; i < 2 * p->n; i++)
            out[i] = p->staging[i];
#ifdef VR_FIXED
    for (size_t i = 0, values = 2 * p->n; i < values; i++)
        out[i] = eighth(out[i]);
#endif
    if (!is_cumulant)
        return;
    if (order == 2) {
        add_products(p, which, single[conjugates > 0], single[conjugates > 1], 0, -1, out);
        return;
    }
    for (unsigned kind = 0; kind < 2; kind++)
        if (factors[kind] > 0)
            add_products(p, which, single[kind], others[kind], 0, -(scalar)factors[kind], out);
    for (size_t i = 0; i < which->cycle_count; i++) {
        for (size_t j = 0; j < which->cycle_count; j++)
            scaled[j] = n_mul(single[conjugates > 0][i], single[conjugates > 1][j]);
        add_products(p, which, scaled, single[conjugates > 2], which->cycles[i], 2, out);
    }
}
