/* Statistics of each column of a block, in one pass. A complex column counts as two real ones,
 * unless it is called a cell. */
#ifndef VR_COLUMNS_H
#define VR_COLUMNS_H

#include "vitalradar/core.h"

/* `out` gets four rows: the highest, the lowest, and how many values equal each. */
void vr_column_extremes(const double *x, size_t rows, size_t columns, double *out);

/* The mean power of each cell's differences of this order, 0 to 2, between rows `lag` apart. */
void vr_step_power(const double *z, size_t rows, size_t cells, size_t order, size_t lag,
                   double *out);

/* The same of order 1 in float, within each of `blocks` blocks of `length` rows, at least 2. */
void vr_block_step_power(const float *z, size_t blocks, size_t length, size_t cells, float *out);

/* Each column less its first value and its slope. `slopes` is scratch for one row. */
void vr_detrend(const double *x, size_t rows, size_t columns, double *slopes, float *out);

/* `spectra` is complex, [bins][cells][2]: the transforms X and Y of each cell's two parts. `out` is
 * [3][cells][bins]: (|X|^2 + |Y|^2) / 2, (|X|^2 - |Y|^2) / 2, and Re(X conj(Y)). */
void vr_pair_moments(const float *spectra, size_t bins, size_t cells, float *out);

/* The value that would have this index in each sorted column. None may be negative. */
void vr_column_ranks(const float *x, size_t rows, size_t columns, size_t rank, float *out);

#endif
