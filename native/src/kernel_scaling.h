/* Fixed point only: block floating point around the FFT, compiled for each path. */
static int find_headroom(input in, size_t count) { return headroom(in, count); }

/* Returns the exponent. `out` has the width of the input. */
static int fft_scaled(plan *p, input in, void *out)
{
    const size_t values = 2 * p->n;
    scalar *staging = p->staging;
    in.shift = headroom(in, values);
    read_input(in, 0, values, staging);
    in.shift += fft(p, staging, in.is_q15 ? staging : (scalar *)out);
    if (!in.is_q15)
        return bits_for(p->n) - in.shift;

    const input wide = {staging, 0, 0};
    const int excess = 15 - headroom(wide, values), drop = excess > 1 ? excess : 1;
    int16_t *narrowed = (int16_t *)out;
    for (size_t i = 0; i < values; i++) {
        /* Rounding up can reach 2^15, which does not fit; that value rounds down instead. */
        const int32_t rounded = (staging[i] + (1 << (drop - 1))) >> drop;
        narrowed[i] = (int16_t)(rounded < INT16_MAX ? rounded : INT16_MAX);
    }
    return bits_for(p->n) - in.shift + drop;
}
