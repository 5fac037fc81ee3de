/* The kernels for AVX2 and FMA. Only this file is compiled for them, so no flag is needed and the
 * library still loads on an older processor. */
#include "internal.h"

#ifdef VR_HAS_AVX2
#include <immintrin.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#else
#pragma GCC target("avx2,fma")
#endif

#define PATH_NAME FORMAT(vr_avx2)
#include "simd_avx2.h"

#include "kernels.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
