/* The functions of points.h. */
#include "points.h"

#include "columns.h"
#include "stage.h"

static void powers_of(const vr_point_settings *s, const float *spectra, float *power)
{
    const size_t parts = 2 * s->receivers, count = s->shifts * s->ranges;
    float quiet;
    for (size_t at = 0; at < count; at++, spectra += parts) {
        float sum = 0;
        for (size_t i = 0; i < parts; i++)
            sum += squared(spectra[i]);
        power[at] = sum;
    }
    for (size_t shift = 0; shift < s->shifts; shift++)
        for (size_t cell = 0; cell < s->ranges; cell++)
            power[shift * s->ranges + cell] /= s->noise_shape[shift];
    vr_column_ranks(power, count, 1, s->quiet_rank, &quiet);
    const float least = largest_of(power, count) / s->dynamic_range;
    const float noise = at_least(quiet * s->noise_per_quiet, least) + (float)TINY;
    for (size_t at = 0; at < count; at++)
        power[at] /= noise;
}

/* The product of each receiver with its neighbour, as two parts; and their power. */
static void cross_of(const vr_point_settings *s, const float *echo, float *out)
{
    double sums[3] = {0};
    for (size_t k = 0; k < s->pairs; k++) {
        const float *a = echo + 2 * s->pairing[k], *b = echo + 2 * s->pairing[s->pairs + k];
        const double re = (double)b[0] * a[0] + (double)b[1] * a[1];
        const double im = (double)b[1] * a[0] - (double)b[0] * a[1], *offset = s->offsets + 2 * k;
        sums[0] += re * offset[0] - im * offset[1];
        sums[1] += re * offset[1] + im * offset[0];
        sums[2] += (squared(a[0]) + squared(a[1]) + squared(b[0]) + squared(b[1])) / 2;
    }
    for (size_t i = 0; i < 3; i++)
        out[i] = (float)sums[i];
}

/* 1 if a point and the eight around it come from one angle. */
static double purity_of(const vr_point_settings *s, const float *crosses, size_t shift, size_t cell)
{
    const size_t rows[3] = {shift ? shift - 1 : s->shifts - 1, shift,
                            shift + 1 < s->shifts ? shift + 1 : 0};
    double sums[3] = {0, 0, TINY};
    for (size_t r = 0; r < 3; r++)
        for (size_t c = cell ? cell - 1 : 0; c < smaller(cell + 2, s->ranges); c++)
            for (size_t i = 0; i < 3; i++)
                sums[i] += crosses[3 * (rows[r] * s->ranges + c) + i];
    const double share = (sums[0] * sums[0] + sums[1] * sums[1]) / (sums[2] * sums[2]);
    return share * share * share * share;
}

/* Each range's power, if all its Doppler bins were like its quieter half. */
static void blur_of(const vr_point_settings *s, const float *power, float *middles, double *blur)
{
    const size_t half = s->shifts / 2;
    vr_column_ranks(power, s->shifts, s->ranges, half, middles);
    for (size_t cell = 0; cell < s->ranges; cell++)
        blur[cell] = (double)half * middles[cell];
    for (size_t shift = 0; shift < s->shifts; shift++)
        for (size_t cell = 0; cell < s->ranges; cell++)
            blur[cell] +=
                at_most(power[shift * s->ranges + cell], middles[cell]) - (double)middles[cell];
    for (size_t cell = 0; cell < s->ranges; cell++)
        blur[cell] *= (double)s->shifts / (double)half / (1 - LN2);
}

void vr_points_find(const vr_point_settings *s, const float *spectra, float *scratch,
                    vr_points *out, double *blur)
{
    float *power = scratch, *crosses = scratch + s->shifts * s->ranges;
    size_t count = 0;
    powers_of(s, spectra, power);
    blur_of(s, power, crosses, blur);
    memset(crosses, 0, 3 * s->shifts * s->ranges * sizeof *crosses);
    for (size_t shift = 0, at = 0; shift < s->shifts; shift++) {
        for (size_t cell = 0; cell < s->ranges; cell++, at++) {
            if (!(power[at] > s->threshold))
                continue;
            cross_of(s, spectra + 2 * at * s->receivers, crosses + 3 * at);
            out->shift[count] = (int64_t)shift;
            out->cell[count] = (int64_t)cell;
            out->power[count] = power[at];
            out->phase[count++] = angle_of(crosses[3 * at + 1], crosses[3 * at]);
        }
    }
    for (size_t i = 0; i < count; i++)
        out->purity[i] =
            s->pairs ? purity_of(s, crosses, (size_t)out->shift[i], (size_t)out->cell[i]) : 1;
    out->count = count;
}

INLINE float bell(float distance) { return exp_of(-squared(clipped(distance, -9, 9)) / 2); }

/* How likely each point is. Returns the power that the cluster starts from. */
static double fit(const vr_mixture *m, const vr_cluster *own, const vr_points *points,
                  const double *restrict ranges_m, double *restrict fits, double *restrict cores)
{
    const float stray = (float)m->stray, shallowness = (float)own->shallowness;
    const double *phases = points->phase;
    double power = 0;
    for (size_t i = 0, count = points->count; i < count; i++) {
        const float turned = (float)(phases[i] - own->phase), size = fabsf(turned);
        const float along = (float)((ranges_m[i] - own->range_m) / own->along_m);
        const float across = bell(at_most(size, (float)(2 * PI) - size) / (float)own->across);
        fits[i] = (shallowness * bell(along * shallowness) + stray * bell(along)) *
                  (double)(across + stray);
        cores[i] = sqrtf(bell(along)) * across;
    }
    for (size_t i = 0; i < points->count; i++)
        power += cores[i] * points->power[i];
    /* One that has just arrived may claim what its spot has over those that were there before. */
    return own->expected + fmax(power - own->cover, 0);
}

vr_status vr_mixture_assign(const vr_mixture *m, const vr_cluster *clusters, size_t count,
                            const vr_points *points, const double *ranges_m, double *fits,
                            double *shares, double *cores, double *spectra)
{
    const size_t n = points->count;
    double starts[VR_MAX_CLUSTERS + 1];
    if (count > VR_MAX_CLUSTERS)
        return VR_ERR_SIZE;
    for (size_t i = 0; i < n; i++)
        if ((uint64_t)points->shift[i] >= m->shifts ||
            (i && points->shift[i] < points->shift[i - 1]))
            return VR_ERR_SIZE;
    for (size_t k = 0; k < count; k++)
        starts[k] = fit(m, clusters + k, points, ranges_m, fits + k * n, cores + k * n);
    starts[count] = m->audible;
    memset(spectra, 0, (count + 1) * m->shifts * sizeof *spectra);
    /* The points of one Doppler shift lie together, and no other shift bears on them. */
    for (size_t first = 0, end = 0; first < n; first = end) {
        double before[VR_MAX_CLUSTERS + 1], after[VR_MAX_CLUSTERS + 1];
        while (end < n && points->shift[end] == points->shift[first])
            end++;
        memcpy(after, starts, sizeof after);
        for (size_t pass = 0; pass <= m->iterations; pass++) {
            for (size_t k = 0; k <= count; k++)
                before[k] = after[k], after[k] = 0;
            for (size_t i = first; i < end; i++) {
                double total = m->background * before[count] + TINY;
                for (size_t k = 0; k < count; k++)
                    total += fits[k * n + i] * before[k];
                const double unit = 1 / total;
                for (size_t k = 0; k < count; k++)
                    after[k] +=
                        points->power[i] * (shares[k * n + i] = fits[k * n + i] * before[k] * unit);
                after[count] += points->power[i] * m->background * before[count] * unit;
            }
        }
        for (size_t k = 0; k <= count; k++)
            spectra[k * m->shifts + (size_t)points->shift[first]] = after[k];
    }
    return VR_OK;
}
