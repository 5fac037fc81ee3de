/* Laying a plan out in the caller's memory, and checking arguments against it; both formats.
 * The including file defines unit_root(k, n, out), which writes exp(-2 pi j k / n). */

/* Assigns the tables from address `start` on, and returns the end. */
static uintptr_t lay_out(plan *p, uintptr_t start, size_t n)
{
    const size_t pair = 2 * sizeof(scalar);
    p->twiddles = carve(&start, n * pair);
    p->lane_twiddles = carve(&start, n * pair);
    p->half_twiddles = carve(&start, (n / 2 + 1) * pair);
    p->reversed = carve(&start, n * sizeof(uint32_t));
    p->work = carve(&start, n * LANES * pair);
    p->staging = carve(&start, (n + LANES) * pair);
    p->sums = carve(&start, (n + 2) * LANES * sizeof(power));
    return start;
}

static size_t plan_bytes(size_t n)
{
    plan sized;
    if (n < VR_MIN_FFT || n > VR_MAX_FFT || (n & (n - 1)))
        return 0;
    return (size_t)lay_out(&sized, sizeof sized, n) + CACHE_LINE;
}

static vr_status plan_init(plan **result, void *memory, size_t bytes, size_t n, vr_path path)
{
    uintptr_t cursor = (uintptr_t)memory;
    if (!result || !memory)
        return VR_ERR_NULL;
    if (!plan_bytes(n))
        return VR_ERR_SIZE;
    if (bytes < plan_bytes(n))
        return VR_ERR_MEMORY;
    if (!kernels_for(path))
        return VR_ERR_PATH;

    plan *p = carve(&cursor, sizeof *p);
    lay_out(p, cursor, n);
    p->run = kernels_for(path);
    p->n = n;
    p->reversed[0] = 0;
    for (size_t k = 0; k < n; k++) {
        unit_root(k, n, p->twiddles + 2 * k);
        p->reversed[k] = (uint32_t)(p->reversed[k / 2] / 2 + k % 2 * (n / 2));
    }
    for (size_t k = 0; k <= n / 2; k++)
        unit_root(k, 2 * n, p->half_twiddles + 2 * k);
    for (size_t row = 0; row < n / LANES; row++) {
        for (size_t lane = 0; lane < LANES; lane++) {
            p->lane_twiddles[2 * LANES * row + lane] = p->twiddles[2 * row * lane];
            p->lane_twiddles[2 * LANES * row + LANES + lane] = p->twiddles[2 * row * lane + 1];
        }
    }
    *result = p;
    return VR_OK;
}

static vr_status check_segments(const plan *p, const vr_segments *layout, const void *in,
                                const void *window, const void *out)
{
    if (!p || !layout || !in || !window || !out)
        return VR_ERR_NULL;
    if (layout->segment < 1 || layout->segment > p->n || layout->segment > layout->frames ||
        layout->hop < 1 || layout->channels < 1 || layout->bins < 1 || layout->bins > p->n)
        return VR_ERR_SIZE;
    return VR_OK;
}

static vr_status check_cyclic(const plan *p, const vr_cyclic *which, const void *z, const void *out)
{
    if (!p || !which || !z || !out || (which->cycle_count && !which->cycles))
        return VR_ERR_NULL;
    if (which->order < 1 || which->order > 3 || which->conjugates > which->order ||
        which->cycle_count > VR_MAX_CYCLES)
        return VR_ERR_SIZE;
    for (size_t i = 0; i < which->cycle_count; i++) {
        if (which->cycles[i] >= p->n)
            return VR_ERR_SIZE;
        for (size_t j = 0; j < i; j++)
            if (which->cycles[j] == which->cycles[i])
                return VR_ERR_SIZE;
    }
    return VR_OK;
}
