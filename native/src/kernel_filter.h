/* Float only: the dot product behind the filters, and one row of the IS or CC map. */
static float dot(const float *a, const float *b, size_t count)
{
    /* Four sums hide the latency of the multiply-add. */
    vec sum[4] = {v_set(0), v_set(0), v_set(0), v_set(0)};
    float lane[LANES], total = 0;
    size_t t = 0;
    for (; t + 4 * LANES <= count; t += 4 * LANES)
        for (size_t i = 0; i < 4; i++)
            sum[i] = v_muladd(v_load(a + t + i * LANES), v_load(b + t + i * LANES), sum[i]);
    for (; t + LANES <= count; t += LANES)
        sum[0] = v_muladd(v_load(a + t), v_load(b + t), sum[0]);
    v_store(lane, v_add(v_add(sum[0], sum[1]), v_add(sum[2], sum[3])));
    for (size_t i = 0; i < LANES; i++)
        total += lane[i];
    for (; t < count; t++)
        total += a[t] * b[t];
    return total;
}

/* Columns per pass; the three planes of a pass fit on a small stack. */
#define TILE 256
#define PLANE (TILE + VR_MAX_WEIGHTS + 2 * LANES)

/* The planes re^2, im^2 and re im for `count` columns from `first - reach` on. */
INLINE void fill_planes(const float *z, size_t columns, size_t first, size_t reach, size_t count,
                        float planes[3][PLANE])
{
    for (size_t i = 0; i < count; i += LANES) {
        cvec x;
        if (first + i >= reach && first + i - reach + LANES <= columns) {
            x = c_load_pairs(z + 2 * (first + i - reach));
        } else {
            float edge[ROW];
            for (size_t j = 0; j < ROW; j++) {
                const size_t padded = 2 * (first + i) + j;
                const int inside = padded >= 2 * reach && padded < 2 * (reach + columns);
                edge[j] = inside ? z[padded - 2 * reach] : 0;
            }
            x = c_load_pairs(edge);
        }
        v_store(planes[0] + i, v_mul(x.re, x.re));
        v_store(planes[1] + i, v_mul(x.im, x.im));
        v_store(planes[2] + i, v_mul(x.re, x.im));
    }
}

static void enhance(const float *z, size_t columns, const float *squared_weights, size_t count,
                    int is_cc, float *out)
{
    float planes[3][PLANE], result[TILE];
    for (size_t first = 0; first < columns; first += TILE) {
        const size_t width = smaller(TILE, columns - first);
        fill_planes(z, columns, first, count / 2, width + count + LANES - 1, planes);
        for (size_t i = 0; i < width; i += LANES) {
            vec aa = v_set(0), bb = v_set(0), ab = v_set(0);
            for (size_t q = 0; q < count; q++) {
                const vec w = v_set(squared_weights[q]);
                aa = v_muladd(w, v_load(planes[0] + i + q), aa);
                bb = v_muladd(w, v_load(planes[1] + i + q), bb);
                ab = v_muladd(w, v_load(planes[2] + i + q), ab);
            }
            v_store(result + i,
                    is_cc ? v_muladd(v_add(ab, ab), ab, v_dot(aa, aa, bb, bb)) : v_add(aa, bb));
        }
        for (size_t i = 0; i < width; i++)
            out[first + i] = result[i];
    }
}
