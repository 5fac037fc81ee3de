/* The kernels in plain C. */
#include "internal.h"

#define PATH_NAME FORMAT(vr_portable)
#include "simd_portable.h"

#include "kernels.h"
