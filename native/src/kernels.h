/* Builds all kernels on the vector operations included before, as the table named PATH_NAME. */
#include "kernel_fft.h"

#include "kernel_slow_time.h"

#include "kernel_cyclic.h"

#ifdef VR_FIXED
#include "kernel_scaling.h"
const kernels PATH_NAME = {fft, slow_time, cyclic, find_headroom, fft_scaled};
#else
#include "elementary.h"
#include "kernel_beats.h"
#include "kernel_filter.h"
#include "kernel_matrix.h"
#include "kernel_range.h"
const kernels PATH_NAME = {fft,         slow_time,   cyclic,  dot,         enhance,
                           filter_bank, explained,   blend,   add_student, range_fft,
                           add_panel,   add_sliding, add_rows};
#endif
