/* The functions of columns.h. */
#include "columns.h"

#include "stage.h"

void vr_column_extremes(const double *restrict x, size_t rows, size_t columns, double *out)
{
    double *restrict high = out, *restrict low = out + columns;
    double *restrict at_high = out + 2 * columns, *restrict at_low = out + 3 * columns;
    for (size_t i = 0; i < columns; i++)
        high[i] = low[i] = x[i], at_high[i] = at_low[i] = 0;
    for (const double *row = x; row < x + rows * columns; row += columns) {
        for (size_t i = 0; i < columns; i++) {
            high[i] = row[i] > high[i] ? row[i] : high[i];
            low[i] = row[i] < low[i] ? row[i] : low[i];
        }
    }
    for (const double *row = x; row < x + rows * columns; row += columns) {
        for (size_t i = 0; i < columns; i++) {
            at_high[i] += row[i] == high[i] ? 1.0 : 0.0;
            at_low[i] += row[i] == low[i] ? 1.0 : 0.0;
        }
    }
}

INLINE double difference(const double *x, size_t order, size_t apart)
{
    return order == 0 ? x[0] : order == 1 ? x[apart] - x[0] : x[2 * apart] - 2 * x[apart] + x[0];
}

INLINE void add_step_power(const double *restrict z, size_t count, size_t cells, size_t order,
                           size_t apart, double *restrict out)
{
    for (size_t t = 0; t < count; t++, z += 2 * cells) {
        for (size_t c = 0; c < cells; c++) {
            const double x = difference(z + 2 * c, order, apart);
            const double y = difference(z + 2 * c + 1, order, apart);
            out[c] += x * x + y * y;
        }
    }
}

void vr_step_power(const double *z, size_t rows, size_t cells, size_t order, size_t lag,
                   double *out)
{
    const size_t count = rows - smaller(order * lag, rows), apart = 2 * lag * cells;
    memset(out, 0, cells * sizeof *out);
    if (order == 0)
        add_step_power(z, count, cells, 0, apart, out);
    else if (order == 1)
        add_step_power(z, count, cells, 1, apart, out);
    else
        add_step_power(z, count, cells, 2, apart, out);
    for (size_t c = 0; count && c < cells; c++)
        out[c] /= (double)count;
}

void vr_block_step_power(const float *restrict z, size_t blocks, size_t length, size_t cells,
                         float *restrict out)
{
    const float share = 1 / (float)(length - 1);
    memset(out, 0, blocks * cells * sizeof *out);
    for (size_t block = 0; block < blocks; block++, z += 2 * cells, out += cells) {
        for (size_t t = 1; t < length; t++, z += 2 * cells) {
            const float *next = z + 2 * cells;
            for (size_t c = 0; c < cells; c++)
                out[c] += share * (squared(next[2 * c] - z[2 * c]) +
                                   squared(next[2 * c + 1] - z[2 * c + 1]));
        }
    }
}

void vr_detrend(const double *restrict x, size_t rows, size_t columns, double *restrict slopes,
                float *restrict out)
{
    const double n = (double)rows, middle = (n - 1) / 2, share = 12 / fmax(n * (n * n - 1), 1);
    memset(slopes, 0, columns * sizeof *slopes);
    for (size_t t = 0; t < rows; t++)
        for (size_t i = 0; i < columns; i++)
            slopes[i] += ((double)t - middle) * share * (x[t * columns + i] - x[i]);
    for (size_t t = 0; t < rows; t++)
        for (size_t i = 0; i < columns; i++)
            out[t * columns + i] =
                (float)(x[t * columns + i] - x[i] - ((double)t - middle) * slopes[i]);
}

void vr_pair_moments(const float *restrict spectra, size_t bins, size_t cells, float *restrict out)
{
    /* A few bins at a time, so that both the reads and the writes use whole cache lines. */
    for (size_t first = 0; first < bins; first += PANEL) {
        for (size_t c = 0; c < cells; c++) {
            for (size_t k = first; k < smaller(first + PANEL, bins); k++) {
                const float *z = spectra + 4 * (k * cells + c);
                const float xx = z[0] * z[0] + z[1] * z[1], yy = z[2] * z[2] + z[3] * z[3];
                out[c * bins + k] = (xx + yy) / 2;
                out[(cells + c) * bins + k] = (xx - yy) / 2;
                out[(2 * cells + c) * bins + k] = z[0] * z[2] + z[1] * z[3];
            }
        }
    }
}

/* Floats that are not negative sort as their bits do, so each bit is settled by one count. That
 * has no branch to mispredict. */
void vr_column_ranks(const float *x, size_t rows, size_t columns, size_t rank, float *out)
{
    enum { TILE = 64 };
    for (size_t first = 0; first < columns; first += TILE) {
        const size_t width = smaller(TILE, columns - first);
        int32_t found[TILE] = {0}, below[TILE];
        float bounds[TILE];
        for (int32_t bit = 1 << 30; bit; bit >>= 1) {
            for (size_t i = 0; i < width; i++)
                below[i] = found[i] | bit;
            memcpy(bounds, below, width * sizeof *bounds);
            memset(below, 0, width * sizeof *below);
            for (size_t t = 0; columns == 1 && t < rows; t++)
                below[0] += !(x[t] >= bounds[0]);
            for (size_t t = 0; columns > 1 && t < rows; t++)
                for (size_t i = 0; i < width; i++)
                    below[i] += !(x[t * columns + first + i] >= bounds[i]);
            for (size_t i = 0; i < width; i++)
                found[i] |= below[i] <= (int32_t)rank ? bit : 0;
        }
        memcpy(out + first, found, width * sizeof *out);
    }
}
