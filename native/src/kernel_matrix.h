/* Float only: the matrix products and the sliding sums behind the models. */
#define TILE_ROWS 5

/* `rows` rows of x against one panel. With `rows` a constant, the sums stay in registers. */
INLINE void panel_tile(const float *panel, size_t count, const float *x, size_t stride, size_t rows,
                       float *tile)
{
    vec sums[TILE_ROWS][2];
    for (size_t r = 0; r < rows; r++)
        sums[r][0] = sums[r][1] = v_set(0);
    for (size_t k = 0; k < count; k++, panel += PANEL) {
        const vec low = v_load(panel), high = v_load(panel + LANES);
        for (size_t r = 0; r < rows; r++) {
            const vec own = v_set(x[r * stride + k]);
            sums[r][0] = v_muladd(own, low, sums[r][0]);
            sums[r][1] = v_muladd(own, high, sums[r][1]);
        }
    }
    for (size_t r = 0; r < rows; r++) {
        v_store(tile + r * PANEL, sums[r][0]);
        v_store(tile + r * PANEL + LANES, sums[r][1]);
    }
}

/* Adds `rows` rows of x times a panel of `count` x PANEL to the first `width` columns of `out`. */
static void add_panel(const float *panel, size_t count, size_t width, const float *x, size_t stride,
                      size_t rows, float *out, size_t out_stride)
{
    float tile[TILE_ROWS * PANEL];
    while (rows) {
        const size_t taken = rows % TILE_ROWS && rows % 4 == 0 ? 4 : smaller(rows, TILE_ROWS);
        if (taken == 1)
            panel_tile(panel, count, x, stride, 1, tile);
        else if (taken == 2)
            panel_tile(panel, count, x, stride, 2, tile);
        else if (taken == 3)
            panel_tile(panel, count, x, stride, 3, tile);
        else if (taken == 4)
            panel_tile(panel, count, x, stride, 4, tile);
        else
            panel_tile(panel, count, x, stride, TILE_ROWS, tile);
        for (size_t r = 0; r < taken; r++, out += out_stride) {
            size_t i = 0;
            for (; i + LANES <= width; i += LANES)
                v_store(out + i, v_add(v_load(out + i), v_load(tile + r * PANEL + i)));
            for (; i < width; i++)
                out[i] += tile[r * PANEL + i];
        }
        rows -= taken;
        x += taken * stride;
    }
}

INLINE void sliding_tile(const float *x, const float *taps, size_t count, size_t vectors,
                         float *out)
{
    vec sums[4];
    for (size_t i = 0; i < vectors; i++)
        sums[i] = v_load(out + i * LANES);
    for (size_t t = 0; t < count; t++)
        for (size_t i = 0; i < vectors; i++)
            sums[i] = v_muladd(v_set(taps[t]), v_load(x + t + i * LANES), sums[i]);
    for (size_t i = 0; i < vectors; i++)
        v_store(out + i * LANES, sums[i]);
}

/* out[k] += the sum over t < count of x[k + t] taps[t], for k < lags. */
static void add_sliding(const float *x, const float *taps, size_t count, size_t lags, float *out)
{
    size_t k = 0;
    for (; k + 4 * LANES <= lags; k += 4 * LANES)
        sliding_tile(x + k, taps, count, 4, out + k);
    for (; k + LANES <= lags; k += LANES)
        sliding_tile(x + k, taps, count, 1, out + k);
    for (; k < lags; k++)
        out[k] += dot(x + k, taps, count);
}

INLINE void rows_tile(const float *weights, const float *const *a, const float *const *b,
                      size_t count, size_t at, size_t vectors, float *out)
{
    vec sums[8];
    for (size_t i = 0; i < vectors; i++)
        sums[i] = v_load(out + i * LANES);
    for (size_t n = 0; n < count; n++) {
        for (size_t i = 0; i < vectors; i++) {
            const vec own = v_load(a[n] + at + i * LANES);
            sums[i] = v_muladd(v_set(weights[n]),
                               b ? v_mul(own, v_load(b[n] + at + i * LANES)) : own, sums[i]);
        }
    }
    for (size_t i = 0; i < vectors; i++)
        v_store(out + i * LANES, sums[i]);
}

INLINE void rows_of(const float *weights, const float *const *a, const float *const *b,
                    size_t count, size_t width, float *out)
{
    size_t at = 0;
    for (; at + 8 * LANES <= width; at += 8 * LANES)
        rows_tile(weights, a, b, count, at, 8, out + at);
    for (; at + LANES <= width; at += LANES)
        rows_tile(weights, a, b, count, at, 1, out + at);
    if (at < width && at) {
        /* The last vector overlaps those that are done. */
        float last[LANES] = {0};
        rows_tile(weights, a, b, count, width - LANES, 1, last);
        for (; at < width; at++)
            out[at] += last[at + LANES - width];
    }
    for (; at < width; at++)
        for (size_t n = 0; n < count; n++)
            out[at] += weights[n] * a[n][at] * (b ? b[n][at] : 1);
}

/* out += the sum over n < count of weights[n] a[n] b[n], for rows of `width`. `b` may be NULL. */
static void add_rows(const float *weights, const float *const *a, const float *const *b,
                     size_t count, size_t width, float *out)
{
    if (b)
        rows_of(weights, a, b, count, width, out);
    else
        rows_of(weights, a, NULL, count, width, out);
}
