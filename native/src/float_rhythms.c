/* The functions of rhythms.h: a forward pass, and backward sampling. */
#include "vitalradar/rhythms.h"

#include "internal.h"

#include <math.h>
#include <string.h>

#define LARGEST_RATIO 1e6f
/* Smaller shares are dropped. That saves time, and keeps denormal numbers out. */
#define NEGLIGIBLE 1e-9f

struct vr_rhythm_filter {
    vr_rhythm_model model;
    size_t span, now; /* frames in the rings, and the newest */
    double *mass;     /* of a beat at each frame; the last `longest` sum to 1 */
    float *ending;    /* [span][states]: given that beat, the state of the one that it ended */
    float *starting;  /* and of the one that it began */
    float *lasting;   /* [longest][states]: the chance that a beat lasts over index frames */
};

size_t vr_rhythm_filter_bytes(const vr_rhythm_model *m)
{
    if (!m || m->states < 1 || m->states > VR_MAX_RHYTHM_STATES || m->longest < 1 ||
        m->longest > VR_MAX_RHYTHM_FRAMES || m->history > VR_MAX_RHYTHM_FRAMES - m->longest)
        return 0;
    const size_t span = m->history + m->longest + 1;
    return sizeof(vr_rhythm_filter) + span * sizeof(double) +
           (2 * span + m->longest) * m->states * sizeof(float) + 5 * CACHE_LINE;
}

static void add_scaled(float *restrict sum, float weight, const float *restrict x, size_t count)
{
    for (size_t i = 0; i < count; i++)
        sum[i] += weight * x[i];
}

static void add_product(float *restrict sum, float weight, const float *restrict a,
                        const float *restrict b, size_t count)
{
    for (size_t i = 0; i < count; i++)
        sum[i] += weight * a[i] * b[i];
}

static float total_of(const float *x, size_t count)
{
    float total = 0;
    for (size_t i = 0; i < count; i++)
        total += x[i];
    return total;
}

vr_status vr_rhythm_filter_init(vr_rhythm_filter **filter, void *memory, size_t bytes,
                                const vr_rhythm_model *m)
{
    uintptr_t cursor = (uintptr_t)memory;
    if (!filter || !memory || !m || !m->lengths || !m->moves || !m->restart)
        return VR_ERR_NULL;
    if (!vr_rhythm_filter_bytes(m) || !(total_of(m->restart, m->states) > 0))
        return VR_ERR_SIZE;
    if (bytes < vr_rhythm_filter_bytes(m))
        return VR_ERR_MEMORY;
    memset(memory, 0, vr_rhythm_filter_bytes(m));
    vr_rhythm_filter *f = carve(&cursor, sizeof *f);
    f->model = *m;
    f->span = m->history + m->longest + 1;
    f->mass = carve(&cursor, f->span * sizeof(double));
    f->ending = carve(&cursor, f->span * m->states * sizeof(float));
    f->starting = carve(&cursor, f->span * m->states * sizeof(float));
    f->lasting = carve(&cursor, m->longest * m->states * sizeof(float));
    memcpy(f->lasting, m->lengths, m->longest * m->states * sizeof(float));
    for (size_t n = m->longest - 1; n > 0; n--)
        add_scaled(f->lasting + (n - 1) * m->states, 1, f->lasting + n * m->states, m->states);
    /* Before the first frame, a beat is as likely in one frame as in another. */
    for (size_t age = 0; age < m->longest; age++) {
        const size_t at = (f->span - age) % f->span;
        f->mass[at] = 1 / (double)m->longest;
        add_scaled(f->starting + at * m->states, 1 / total_of(m->restart, m->states), m->restart,
                   m->states);
    }
    *filter = f;
    return VR_OK;
}

static size_t slot(const vr_rhythm_filter *f, size_t age)
{
    return f->now >= age ? f->now - age : f->now + f->span - age;
}

/* Returns the factor by which the mass grew. */
static double step(vr_rhythm_filter *f, float ratio)
{
    const vr_rhythm_model *m = &f->model;
    const size_t states = m->states;
    f->now = (f->now + 1) % f->span;
    float *ending = f->ending + f->now * states, *starting = f->starting + f->now * states;
    memcpy(ending, m->restart, states * sizeof(float));
    for (size_t n = 1; n <= m->longest; n++) {
        const size_t at = slot(f, n);
        if (f->mass[at] > NEGLIGIBLE)
            add_product(ending, (float)f->mass[at], f->starting + at * states,
                        m->lengths + (n - 1) * states, states);
    }
    const float total = total_of(ending, states);
    memset(starting, 0, states * sizeof(float));
    for (size_t k = 0; k < states; k++) {
        ending[k] /= total;
        if (ending[k] > NEGLIGIBLE)
            add_scaled(starting, ending[k], m->moves + k * states, states);
        else
            ending[k] = 0;
    }
    f->mass[f->now] = (double)total * ratio;
    double recent = 0;
    for (size_t age = 0; age < m->longest; age++)
        recent += f->mass[slot(f, age)];
    for (size_t at = 0; at < f->span; at++)
        f->mass[at] = fmin(f->mass[at] * (1 / recent), 1e300);
    return recent;
}

vr_status vr_rhythm_filter_push_f32(vr_rhythm_filter *f, const float *ratios, size_t frames,
                                    double *gain)
{
    if (!f || !ratios || !gain)
        return VR_ERR_NULL;
    *gain = 0;
    for (size_t t = 0; t < frames; t++) {
        const float ratio = isnan(ratios[t]) ? 1 : ratios[t];
        *gain += log(step(f, fminf(fmaxf(ratio, 1 / LARGEST_RATIO), LARGEST_RATIO)));
    }
    return VR_OK;
}

/* From 0 to 1, by Marsaglia's xorshift. */
static double uniform(uint32_t *seed)
{
    *seed ^= *seed << 13;
    *seed ^= *seed >> 17;
    *seed ^= *seed << 5;
    return *seed / 4294967296.0;
}

/* An index, with a chance in proportion to a[index] * b[index * stride]. `count` if all are 0. */
static size_t choose(const float *a, const float *b, size_t stride, size_t count, double share)
{
    float total = 0;
    size_t chosen = count;
    for (size_t i = 0; i < count; i++)
        total += a[i] * b[i * stride];
    float left = total * (float)share;
    for (size_t i = 0; i < count && left >= 0; i++) {
        const float own = a[i] * b[i * stride];
        chosen = own > 0 ? i : chosen;
        left -= own;
    }
    return chosen;
}

/* The weight of a beat of this state and `length` that ended `age` frames ago. */
static double weight(const vr_rhythm_filter *f, size_t age, size_t length, size_t state)
{
    const size_t at = slot(f, age + length), states = f->model.states;
    const float chance = f->model.lengths[(length - 1) * states + state];
    return chance > 0 ? f->mass[at] * f->starting[at * states + state] * chance : 0;
}

/* The length of the beat that ended `age` frames ago, or 0 if the path began there. */
static size_t length_before(const vr_rhythm_filter *f, size_t age, size_t state, double share)
{
    double total = 0, before = 0;
    for (size_t n = 1; n <= f->model.longest; n++) {
        total += weight(f, age, n, state);
        before += f->mass[slot(f, age + n)];
    }
    double left = share * (total + before * f->model.restart[state]);
    for (size_t n = 1; n <= f->model.longest; n++)
        if ((left -= weight(f, age, n, state)) < 0)
            return n;
    return 0;
}

static void draw_path(const vr_rhythm_filter *f, size_t age, size_t state, size_t beats,
                      uint32_t *seed, int32_t *ages)
{
    const vr_rhythm_model *m = &f->model;
    size_t count = 0;
    while (count < beats) {
        ages[count++] = (int32_t)age;
        state = choose(f->ending + slot(f, age) * m->states, m->moves + state, m->states, m->states,
                       uniform(seed));
        if (age >= m->history || state == m->states)
            break;
        const size_t length = length_before(f, age, state, uniform(seed));
        if (!length)
            break;
        age += length;
    }
    while (count < beats)
        ages[count++] = -1;
}

static float waiting(const vr_rhythm_filter *f, size_t age, float *chances)
{
    const size_t at = slot(f, age), states = f->model.states;
    add_product(chances, (float)fmax(f->mass[at], NEGLIGIBLE * NEGLIGIBLE),
                f->starting + at * states, f->lasting + age * states, states);
    return total_of(chances, states);
}

vr_status vr_rhythm_filter_draw(const vr_rhythm_filter *f, size_t paths, size_t beats,
                                float *chances, int32_t *states, int32_t *ages)
{
    if (!f || !chances || !states || !ages)
        return VR_ERR_NULL;
    const size_t count = f->model.states, longest = f->model.longest;
    uint32_t seed = 2463534242u;
    float total = 0;
    memset(chances, 0, count * sizeof(float));
    for (size_t age = 0; age < longest; age++)
        total = waiting(f, age, chances);
    /* The same sums again. The paths begin at even steps along them. */
    memset(chances, 0, count * sizeof(float));
    for (size_t age = 0, path = 0; age < longest; age++) {
        const double share = waiting(f, age, chances) / total;
        for (; path < paths && !((double)path + 0.5 > share * (double)paths); path++) {
            const size_t state = choose(f->starting + slot(f, age) * count,
                                        f->lasting + age * count, 1, count, uniform(&seed));
            states[path] = (int32_t)smaller(state, count - 1);
            draw_path(f, age, (size_t)states[path], beats, &seed, ages + path * beats);
        }
    }
    for (size_t k = 0; k < count; k++)
        chances[k] /= total;
    return VR_OK;
}
