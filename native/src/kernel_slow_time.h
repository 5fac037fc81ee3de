/* Short-time spectra and Welch. A strip of neighbouring channels is gathered, windowed,
 * transformed and accumulated while it is in the cache. A strip is LANES complex channels, or
 * twice as many real ones that ride as the real and imaginary parts. */

/* Reads `count` values of one row; the lanes past them are zero. */
INLINE cvec strip_row(input in, size_t offset, size_t count, int is_complex)
{
    scalar row[ROW];
    if (count == ROW) {
#ifndef VR_FIXED
        const scalar *direct = (const scalar *)in.data + offset;
        return is_complex ? c_load_pairs(direct) : c_load(direct);
#endif
    }
    c_store(row, c_zero());
    read_input(in, offset, count, row);
    return is_complex ? c_load_pairs(row) : c_load(row);
}

/* The mean of the first `rows` rows of `work`. */
INLINE cvec mean_row(const scalar *work, size_t rows)
{
#ifdef VR_FIXED
    int64_t sum[ROW] = {0};
    scalar mean[ROW];
    for (size_t t = 0; t < rows; t++)
        for (size_t i = 0; i < ROW; i++)
            sum[i] += work[t * ROW + i];
    for (size_t i = 0; i < ROW; i++)
        mean[i] = (scalar)(sum[i] / (int64_t)rows);
    return c_load(mean);
#else
    /* Summing differences from the first row keeps a large offset from eating the precision. */
    const cvec first = c_load(work);
    const vec share = v_set(1.0f / (float)rows);
    cvec sum = c_zero();
    for (size_t t = 1; t < rows; t++)
        sum = c_add(sum, c_sub(c_load(work + t * ROW), first));
    return c_make(v_muladd(sum.re, share, first.re), v_muladd(sum.im, share, first.im));
#endif
}

/* Leaves the spectrum of one segment of one strip in the plan's work rows. */
static void transform_strip(plan *p, const vr_segments *layout, input in, size_t offset,
                            size_t count)
{
    const size_t segment = layout->segment, n = p->n;
    const int is_complex = layout->is_complex;
    const size_t width = layout->channels * (is_complex ? 2u : 1u);
    const scalar *window = p->staging;
    scalar *work = p->work;
    for (size_t t = 0; t < segment; t++)
        c_store(work + t * ROW, strip_row(in, offset + t * width, count, is_complex));
    const cvec mean = layout->detrend ? mean_row(work, segment) : c_zero();
    for (size_t t = 0; t < segment; t++) {
        const cvec x = c_sub(c_load(work + t * ROW), mean);
        const vec w = v_set(window[t]);
        c_store(work + t * ROW, c_make(v_mul(x.re, w), v_mul(x.im, w)));
    }
    for (size_t t = segment; t < n; t++)
        c_store(work + t * ROW, c_zero());
    transform_columns(p, work, n, n);
}

INLINE cvec c_halve(cvec a)
{
#ifdef VR_FIXED
    return c_shrink(a, 1);
#else
    return c_make(v_mul(a.re, v_set(0.5f)), v_mul(a.im, v_set(0.5f)));
#endif
}

/* Bin k of the strip: out[0] alone for complex input; out[0] and out[1] for real. */
INLINE void strip_bin(const plan *p, size_t k, int is_complex, cvec out[2])
{
    out[0] = c_load(p->work + p->reversed[k] * ROW);
    if (!is_complex) {
        const cvec a = c_halve(out[0]);
        const cvec b = c_halve(c_load(p->work + p->reversed[(p->n - k) & (p->n - 1)] * ROW));
        out[0] = c_make(v_add(a.re, b.re), v_sub(a.im, b.im));
        out[1] = c_make(v_add(a.im, b.im), v_sub(b.re, a.re));
    }
}

/* Fixed point drops `bits` from each term, so that the sum over all segments fits. */
INLINE void add_power(power *sums, cvec x, int bits)
{
#ifdef VR_FIXED
    scalar part[ROW];
    c_store(part, x);
    for (size_t i = 0; i < LANES; i++) {
        const int64_t re = part[i], im = part[LANES + i];
        sums[i] += (uint64_t)(re * re + im * im) >> bits;
    }
#else
    (void)bits;
    v_store(sums, v_muladd(x.re, x.re, v_muladd(x.im, x.im, v_load(sums))));
#endif
}

static void store_spectra(const plan *p, const vr_segments *layout, size_t channels, scalar *out)
{
    for (size_t k = 0; k < layout->bins; k++, out += 2 * layout->channels) {
        scalar row[2 * ROW];
        cvec x[2] = {c_zero(), c_zero()};
        strip_bin(p, k, layout->is_complex, x);
        v_store_pairs(row, x[0].re, x[0].im);
        v_store_pairs(row + ROW, x[1].re, x[1].im);
        for (size_t i = 0; i < 2 * channels; i++)
            out[i] = row[i];
    }
}

/* Real input has a symmetric spectrum, so only its lower half is summed. */
INLINE size_t summed_bins(const plan *p, const vr_segments *layout)
{
    return layout->is_complex ? layout->bins : smaller(layout->bins, p->n / 2 + 1);
}

static void add_segment(const plan *p, const vr_segments *layout, int bits)
{
    const size_t bins = summed_bins(p, layout);
    const plan local = *p; /* vector stores may alias anything, which would reload the fields */
    cvec x[2];
    if (layout->is_complex) {
        for (size_t k = 0; k < bins; k++) {
            strip_bin(&local, k, 1, x);
            add_power(local.sums + k * LANES, x[0], bits);
        }
    } else {
        for (size_t k = 0; k < bins; k++) {
            strip_bin(&local, k, 0, x);
            add_power(local.sums + k * ROW, x[0], bits);
            add_power(local.sums + k * ROW + LANES, x[1], bits);
        }
    }
}

static void store_welch(const plan *p, const vr_segments *layout, size_t channels, power *out)
{
    const size_t strip = layout->is_complex ? LANES : ROW, summed = summed_bins(p, layout);
    const power segments = (power)segment_count(layout);
    for (size_t k = 0; k < layout->bins; k++, out += layout->channels) {
        const power *sums = p->sums + (k < summed ? k : p->n - k) * strip;
        for (size_t i = 0; i < channels; i++)
            out[i] = sums[i] / segments;
    }
}

/* Exactly one of `spectra` and `welch` is not NULL. */
static void slow_time(plan *p, const vr_segments *layout, input in, input window, scalar *spectra,
                      power *welch)
{
    const size_t parts = layout->is_complex ? 2 : 1, strip = ROW / parts;
    const size_t segments = segment_count(layout), sums = summed_bins(p, layout) * strip;
    read_input(window, 0, layout->segment, p->staging);
    for (size_t first = 0; first < layout->channels; first += strip) {
        const size_t channels = smaller(strip, layout->channels - first);
        for (size_t i = 0; welch && i < sums; i++)
            p->sums[i] = 0;
        for (size_t s = 0; s < segments; s++) {
            const size_t offset = (s * layout->hop * layout->channels + first) * parts;
            transform_strip(p, layout, in, offset, channels * parts);
            if (welch)
                add_segment(p, layout, bits_for(segments));
            else
                store_spectra(p, layout, channels,
                              spectra + 2 * (s * layout->bins * layout->channels + first));
        }
        if (welch)
            store_welch(p, layout, channels, welch + first);
    }
}
