/* Float only: the inner loops of beats.h. A frame is one vector. */
static void filter_bank(const float *coefficients, size_t sections, float *state, const float *in,
                        size_t frames, float *out)
{
    for (size_t t = 0; t < frames; t++) {
        vec x = v_load(in + t * LANES);
        for (size_t s = 0; s < sections; s++) {
            const float *c = coefficients + 5 * LANES * s;
            float *held = state + 2 * LANES * s;
            const vec y = v_muladd(v_load(c), x, v_load(held));
            v_store(held, v_add(v_det(v_load(c + LANES), x, v_load(c + 3 * LANES), y),
                                v_load(held + LANES)));
            v_store(held + LANES, v_det(v_load(c + 2 * LANES), x, v_load(c + 4 * LANES), y));
            x = y;
        }
        v_store(out + t * LANES, x);
    }
}

INLINE void add_moments(const float *beat, const float *model, vec *yy, vec *ym, vec *mm)
{
    const vec y = v_load(beat), m = v_load(model);
    *yy = v_muladd(y, y, *yy);
    *ym = v_muladd(y, m, *ym);
    *mm = v_muladd(m, m, *mm);
}

/* The weighted sum, over the series, of log(energy / energy left once `share` of the model is
 * taken off). `floor` is added to both. */
static float explained(const float *beat, const float *model, size_t frames, float share,
                       float floor, const float *weights)
{
    /* Two sets of sums hide the latency of the multiply-add. */
    vec yy[2] = {v_set(floor), v_set(0)}, ym[2] = {v_set(0), v_set(0)},
        mm[2] = {v_set(0), v_set(0)};
    float energy[LANES], left[LANES];
    const float *const end = beat + frames * LANES;
    if (frames % 2) {
        add_moments(beat, model, &yy[0], &ym[0], &mm[0]);
        beat += LANES, model += LANES;
    }
    for (; beat < end; beat += 2 * LANES, model += 2 * LANES) {
        add_moments(beat, model, &yy[0], &ym[0], &mm[0]);
        add_moments(beat + LANES, model + LANES, &yy[1], &ym[1], &mm[1]);
    }
    const vec all = v_add(yy[0], yy[1]);
    v_store(energy, all);
    v_store(left, v_add(all, v_det(v_set(share * share), v_add(mm[0], mm[1]), v_set(2 * share),
                                   v_add(ym[0], ym[1]))));
    KEEP_LOOP
    for (size_t i = 0; i < LANES; i++)
        left[i] = weights[i] * log_of(energy[i] / left[i]);
    return lanes_total(left);
}

/* out = a x + b y. */
static void blend(float a, const float *x, float b, const float *y, size_t frames, float *out)
{
    for (size_t i = 0; i < frames * LANES; i += LANES)
        v_store(out + i, v_dot(v_set(a), v_load(x + i), v_set(b), v_load(y + i)));
}

/* Adds Student's t with 5 degrees of freedom to `sum`, for whole vectors from `first` to at least
 * `last`. `best` keeps the largest term with its lowest byte replaced by `tag`. */
static void add_student(float mass, float centre, float width, int32_t first, int32_t last,
                        int32_t tag, float *restrict sum, int32_t *restrict best)
{
    const float narrowness = 1 / width, peak = 0.38f * narrowness * mass;
    const int32_t end = first + (last - first + LANES) / LANES * LANES;
    /* Whole vectors at fixed places, so that each load can take its value from one earlier store.
     */
    const int32_t start = first & -LANES, count = (end - start + LANES - 1) & -LANES;
    sum += start, best += start;
    for (int32_t i = 0; i < count; i++) {
        const float off = ((float)(start + i) - centre) * narrowness, tail = 1 + 0.2f * off * off;
        const int32_t inside = -((start + i >= first) & (start + i < end));
        float_bits term = {peak / (tail * tail * tail)};
        const int32_t tagged = ((term.bits & ~255) | tag) & inside;
        term.bits &= inside;
        sum[i] += term.real;
        best[i] = tagged > best[i] ? tagged : best[i];
    }
}
