/* Status texts, and the choice of the vector path at run time. */
#include "internal.h"

#if defined(VR_HAS_NEON) && !defined(__ARM_NEON)
#include <sys/auxv.h>
#define ARMV7_HWCAP_NEON (1ul << 12)
#endif

vr_path vr_best_path(void)
{
#if defined(VR_HAS_AVX2)
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        return VR_PATH_AVX2;
#elif defined(ARMV7_HWCAP_NEON)
    if (getauxval(AT_HWCAP) & ARMV7_HWCAP_NEON)
        return VR_PATH_NEON;
#elif defined(VR_HAS_NEON)
    return VR_PATH_NEON;
#endif
    return VR_PATH_PORTABLE;
}

int vr_path_available(vr_path path)
{
    return path == VR_PATH_AUTO || path == VR_PATH_PORTABLE || path == vr_best_path();
}

const char *vr_status_text(vr_status status)
{
    switch (status) {
    case VR_OK:
        return "no error";
    case VR_ERR_NULL:
        return "a required pointer is NULL";
    case VR_ERR_SIZE:
        return "a size, order or index is out of range";
    case VR_ERR_MEMORY:
        return "the supplied memory is too small";
    case VR_ERR_PATH:
        return "this vector path is not available here";
    }
    return "unknown status";
}
