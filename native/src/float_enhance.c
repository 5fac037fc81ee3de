/* The functions of enhance.h. */
#include "vitalradar/enhance.h"

#include "internal.h"

static vr_status enhance(vr_path path, const float *z, size_t rows, size_t columns,
                         const float *weights, size_t count, int is_cc, float *out)
{
    const kernels *run = kernels_for(path);
    float squared[VR_MAX_WEIGHTS];
    if (!z || !weights || !out)
        return VR_ERR_NULL;
    if (!valid_weight_count(count))
        return VR_ERR_SIZE;
    if (!run)
        return VR_ERR_PATH;
    for (size_t q = 0; q < count; q++)
        squared[q] = weights[q] * weights[q];
    for (size_t row = 0; row < rows; row++)
        run->enhance(z + 2 * row * columns, columns, squared, count, is_cc, out + row * columns);
    return VR_OK;
}

vr_status vr_is_f32(vr_path path, const float *z, size_t rows, size_t columns, const float *weights,
                    size_t count, float *out)
{
    return enhance(path, z, rows, columns, weights, count, 0, out);
}

vr_status vr_cc_f32(vr_path path, const float *z, size_t rows, size_t columns, const float *weights,
                    size_t count, float *out)
{
    return enhance(path, z, rows, columns, weights, count, 1, out);
}
