/* The CC map of fixed.h. */
#define VR_FIXED
#include "vitalradar/fixed.h"

#include "internal.h"

/* A weighted value has at most 26 bits, so the sums of VR_MAX_WEIGHTS squares fit in 63. */
#define WEIGHTED_BITS 26

static uint64_t cc_cell(input row, size_t columns, size_t column, const int32_t *weights,
                        size_t count, int drop)
{
    int64_t aa = 0, bb = 0, ab = 0;
    for (size_t q = 0; q < count; q++) {
        int32_t z[2];
        if (column + q < count / 2 || column + q - count / 2 >= columns)
            continue;
        read_input(row, 2 * (column + q - count / 2), 2, z);
        const int64_t a = round_shift((int64_t)z[0] * weights[q], 61 - WEIGHTED_BITS);
        const int64_t b = round_shift((int64_t)z[1] * weights[q], 61 - WEIGHTED_BITS);
        aa += a * a;
        bb += b * b;
        ab += a * b;
    }
    aa = round_shift(aa, drop);
    bb = round_shift(bb, drop);
    ab = round_shift(ab, drop);
    return (uint64_t)(aa * aa) + (uint64_t)(bb * bb) + 2 * (uint64_t)(ab * ab);
}

static vr_status cc(const void *z, size_t rows, size_t columns, const void *weights, size_t count,
                    int is_q15, uint64_t *out, int *exponents)
{
    const size_t row_bytes = 2 * columns * (is_q15 ? sizeof(int16_t) : sizeof(int32_t));
    int32_t scaled[VR_MAX_WEIGHTS];
    if (!z || !weights || !out || !exponents)
        return VR_ERR_NULL;
    if (!valid_weight_count(count))
        return VR_ERR_SIZE;

    /* The weights get a block exponent too, so that small ones cost no precision. */
    input w = {weights, is_q15, 0};
    w.shift = headroom(w, count);
    read_input(w, 0, count, scaled);
    const int weight_gain = w.shift - (is_q15 ? 16 : 0);
    /* Scaled weights are at most 1/2, so a sum has 2 (WEIGHTED_BITS - 1) + log2(count) bits. */
    const int drop = 2 * (WEIGHTED_BITS - 1) + bits_for(count + 1) - 31;
    for (size_t r = 0; r < rows; r++) {
        input row = {(const char *)z + r * row_bytes, is_q15, 0};
        row.shift = headroom(row, 2 * columns);
        for (size_t column = 0; column < columns; column++)
            out[r * columns + column] = cc_cell(row, columns, column, scaled, count, drop);
        exponents[r] = 4 * (30 - WEIGHTED_BITS - row.shift - weight_gain) + 2 * drop;
    }
    return VR_OK;
}

vr_status vr_cc_q15(const int16_t *z, size_t rows, size_t columns, const int16_t *weights,
                    size_t count, uint64_t *out, int *exponents)
{
    return cc(z, rows, columns, weights, count, 1, out, exponents);
}

vr_status vr_cc_q31(const int32_t *z, size_t rows, size_t columns, const int32_t *weights,
                    size_t count, uint64_t *out, int *exponents)
{
    return cc(z, rows, columns, weights, count, 0, out, exponents);
}
