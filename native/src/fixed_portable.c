/* The same source as the float kernels of this path, on integers. */
#define VR_FIXED
#include "float_portable.c"
