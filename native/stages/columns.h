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

/* Each column less its first value and its slope. `slopes` is scratch for one row. */
void vr_detrend(const double *x, size_t rows, size_t columns, double *slopes, float *out);

/* The value that would have this index in each sorted column. None may be negative. */
void vr_column_ranks(const float *x, size_t rows, size_t columns, size_t rank, float *out);

#endif
