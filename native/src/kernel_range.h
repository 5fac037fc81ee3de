/* The windowed FFT of a batch of chirps, in float. */

/* Eight floats of a chirp from `at` on, times the window; zeros past its end. */
INLINE vec windowed(const float *chirp, const float *window, size_t at, size_t count)
{
    float tail[LANES] = {0};
    if (at + LANES <= count)
        return v_mul(v_load(chirp + at), v_load(window + at));
    for (size_t i = 0; at + i < count; i++)
        tail[i] = chirp[at + i] * window[at + i];
    return v_load(tail);
}

INLINE cvec windowed_row(const float *chirp, const float *window, size_t row)
{
    const cvec x = c_load_pairs(chirp + row * ROW);
    const vec w = v_load(window + row * LANES);
    return c_make(v_mul(x.re, w), v_mul(x.im, w));
}

/* The folded FFT of `fft`, with the window in its first pass. With `rows` a constant, which is the
 * plan's n / LANES, every loop of a short chirp is unrolled. */
INLINE void windowed_fft(const plan *p, const float *chirp, const float *window, size_t rows,
                         float *out)
{
    float *work = p->work;
    const float *twiddles = p->twiddles;
    const size_t quarter = rows / 4;
    cvec x[LANES];
    if (rows == LANES) {
        for (size_t i = 0; i < LANES; i++)
            x[i] = windowed_row(chirp, window, i);
        dft8(x);
        finish_rows(x, p->lane_twiddles, 0, rows, out, 0);
        return;
    }
    for (size_t at = 0; at < quarter; at++) {
        for (size_t i = 0; i < 4; i++)
            x[i] = windowed_row(chirp, window, at + i * quarter);
        dft4(x);
        c_store(work + at * ROW, x[0]);
        for (size_t i = 1; i < 4; i++) {
            const size_t turns = (i == 3 ? 3 : 3 - i) * at * LANES;
            c_store(work + (at + i * quarter) * ROW,
                    at ? c_mul(x[i], c_set(twiddles + 2 * turns)) : x[i]);
        }
    }
    if (quarter == 4 || quarter == 8)
        last_pass(work, rows, quarter == 4 ? 2 : 3);
    else if (quarter > 8)
        transform_columns(p, work, rows, quarter);
    finish(p, rows, out, 0);
}

/* A complex chirp is long enough to fill the lanes by itself. */
static void complex_range(plan *p, const vr_chirps *layout, const float *in, const float *window,
                          float *out)
{
    const size_t count = layout->samples, n = p->n;
    const plan local = *p; /* vector stores may alias anything, which would reload the fields */
    float *padded = p->sums, *staging = p->staging;
    for (size_t t = 0; t < n; t++) {
        padded[t] = t < count ? window[t] : 0;
        staging[2 * t] = staging[2 * t + 1] = 0;
    }
    for (size_t left = layout->chirps; left; left--, in += 2 * count, out += 2 * n) {
        const float *chirp = count < n || !can_fold(p) ? staging : in;
        for (size_t i = 0; chirp == staging && i < 2 * count; i++)
            staging[i] = in[i];
        if (n == 64)
            windowed_fft(&local, chirp, padded, 8, out);
        else if (n == 128)
            windowed_fft(&local, chirp, padded, 16, out);
        else if (n == 256)
            windowed_fft(&local, chirp, padded, 32, out);
        else if (can_fold(p))
            windowed_fft(&local, chirp, padded, n / LANES, out);
        else {
            for (size_t i = 0; i < 2 * count; i++)
                staging[i] *= padded[i / 2];
            short_fft(p, staging, out);
        }
    }
}

/* Even and odd samples went through one complex transform; this parts and recombines them. */
INLINE void unpack_columns(const plan *p)
{
    const vec half = v_set(0.5f);
    const cvec first = c_load(p->work);
    c_store(p->work, c_make(v_add(first.re, first.im), v_set(0)));
    for (size_t k = 1; k <= p->n / 2; k++) {
        float *low = p->work + p->reversed[k] * ROW, *high = p->work + p->reversed[p->n - k] * ROW;
        const cvec a = c_load(low), b = c_load(high);
        const cvec even = c_make(v_mul(v_add(a.re, b.re), half), v_mul(v_sub(a.im, b.im), half));
        const cvec odd = c_make(v_mul(v_add(a.im, b.im), half), v_mul(v_sub(b.re, a.re), half));
        const cvec turned = c_mul(odd, c_set(p->half_twiddles + 2 * k));
        c_store(low, c_add(even, turned));
        c_store(high, c_make(v_sub(even.re, turned.re), v_sub(turned.im, even.im)));
    }
}

/* Real chirps go eight at a time, one to a lane. A short last group repeats its last chirp. */
static void real_range(plan *p, const vr_chirps *layout, const float *in, const float *window,
                       float *out)
{
    const size_t count = layout->samples, floats = 2 * p->n;
    for (size_t first = 0; first < layout->chirps; first += LANES) {
        size_t rows[LANES];
        vec block[LANES];
        for (size_t i = 0; i < LANES; i++)
            rows[i] = smaller(first + i, layout->chirps - 1);
        for (size_t at = 0; at < floats; at += LANES) {
            for (size_t i = 0; i < LANES; i++)
                block[i] = windowed(in + rows[i] * count, window, at, count);
            v_transpose(block);
            for (size_t i = 0; i < LANES; i++)
                v_store(p->work + (at + i) * LANES, block[i]);
        }
        transform_columns(p, p->work, p->n, p->n);
        unpack_columns(p);
        for (size_t at = 0; at < floats; at += LANES) {
            for (size_t i = 0; i < LANES; i++)
                block[i] = v_load(p->work + p->reversed[(at + i) / 2] * ROW + i % 2 * LANES);
            v_transpose(block);
            for (size_t i = 0; i < LANES; i++)
                v_store(out + rows[i] * floats + at, block[i]);
        }
    }
}

static void range_fft(plan *p, const vr_chirps *layout, const float *in, const float *window,
                      float *out)
{
    (layout->is_complex ? complex_range : real_range)(p, layout, in, window, out);
}
