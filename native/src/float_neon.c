/* The kernels for NEON. On ARMv7 only this file is compiled for it. */
#include "internal.h"

#ifdef VR_HAS_NEON
#ifndef __ARM_NEON
#pragma GCC target("fpu=neon")
#endif
#include <arm_neon.h>

#define PATH_NAME FORMAT(vr_neon)
#include "simd_neon.h"

#include "kernels.h"
#endif
