/* The functions of rhythms.h: a forward pass, and backward sampling. */
#include "vitalradar/rhythms.h"

#include "elementary.h"

#include <string.h>

#define LARGEST_RATIO 1e6f
/* Smaller shares are dropped. That saves time, and keeps denormal numbers out. */
#define NEGLIGIBLE 1e-9f

struct vr_rhythm_filter {
    vr_rhythm_model model;
    size_t shortest;  /* the first row of `lengths` that is not all zero */
    size_t span, now; /* frames in the rings, and the newest */
    double *mass;     /* of a beat at each frame; the last `longest` sum to 1 */
    float *ending;    /* [span][states]: given that beat, the state of the one that it ended */
    float *starting;  /* and of the one that it began */
    float *lasting;   /* [longest][states]: the chance that a beat lasts over index frames */
    float *sources;   /* the model's moves, transposed */
};

size_t vr_rhythm_filter_bytes(const vr_rhythm_model *m)
{
    if (!m || m->states < 1 || m->states > VR_MAX_RHYTHM_STATES || m->longest < 1 ||
        m->longest > VR_MAX_RHYTHM_FRAMES || m->history > VR_MAX_RHYTHM_FRAMES - m->longest)
        return 0;
    const size_t span = m->history + m->longest + 1;
    return sizeof(vr_rhythm_filter) + span * sizeof(double) +
           (2 * span + m->longest + m->states) * m->states * sizeof(float) + 6 * CACHE_LINE;
}

static void add_scaled(float *restrict sum, float weight, const float *restrict x, size_t count)
{
    for (size_t i = 0; i < count; i++)
        sum[i] += weight * x[i];
}

/* A sum of weighted rows, or of products of two, taken in batches that stay in registers. */
#define BATCH 32

typedef struct {
    float *sum;
    size_t width, count;
    float weights[BATCH];
    const float *first[BATCH], *second[BATCH];
} row_sum;

static void flush(row_sum *rows)
{
    if (rows->count)
        kernels_for(VR_PATH_AUTO)
            ->add_rows(rows->weights, rows->first, rows->second[0] ? rows->second : NULL,
                       rows->count, rows->width, rows->sum);
    rows->count = 0;
}

INLINE void add_row(row_sum *rows, float weight, const float *first, const float *second)
{
    rows->weights[rows->count] = weight;
    rows->first[rows->count] = first;
    rows->second[rows->count] = second;
    if (++rows->count == BATCH)
        flush(rows);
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
    f->sources = carve(&cursor, m->states * m->states * sizeof(float));
    for (size_t to = 0; to < m->states; to++)
        for (size_t from = 0; from < m->states; from++)
            f->sources[to * m->states + from] = m->moves[from * m->states + to];
    while (f->shortest < m->longest &&
           !(total_of(m->lengths + f->shortest * m->states, m->states) > 0))
        f->shortest++;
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
    row_sum rows;
    rows.sum = memcpy(ending, m->restart, states * sizeof(float));
    rows.width = states, rows.count = 0;
    for (size_t n = f->shortest + 1; n <= m->longest; n++) {
        const size_t at = slot(f, n);
        if (f->mass[at] > NEGLIGIBLE)
            add_row(&rows, (float)f->mass[at], f->starting + at * states,
                    m->lengths + (n - 1) * states);
    }
    flush(&rows);
    const float total = total_of(ending, states);
    for (size_t k = 0; k < states; k++)
        ending[k] = ending[k] / total > NEGLIGIBLE ? ending[k] / total : 0;
    rows.sum = memset(starting, 0, states * sizeof(float));
    for (size_t k = 0; k < states; k++)
        if (ending[k] > 0)
            add_row(&rows, ending[k], m->moves + k * states, NULL);
    flush(&rows);
    f->mass[f->now] = (double)total * ratio;
    double recent = 0;
    for (size_t age = 0; age < m->longest; age++)
        recent += f->mass[slot(f, age)];
    const double share = 1 / recent;
    for (double *mass = f->mass, *end = mass + f->span; mass < end; mass++)
        *mass = *mass * share < 1e300 ? *mass * share : 1e300;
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

/* An index, with a chance in proportion to a[index] * b[index]. `count` if all are 0. */
static size_t choose(const float *a, const float *b, size_t count, double share)
{
    float weights[VR_MAX_RHYTHM_STATES + LANES], blocks[VR_MAX_RHYTHM_STATES / LANES];
    const size_t block_count = (count + LANES - 1) / LANES;
    size_t block = block_count, chosen = count;
    for (size_t i = 0; i < count; i++)
        weights[i] = a[i] * b[i];
    memset(weights + count, 0, LANES * sizeof *weights);
    for (size_t k = 0; k < block_count; k++)
        blocks[k] = lanes_total(weights + k * LANES);
    float left = total_of(blocks, block_count) * (float)share, within = 0;
    for (size_t k = 0; k < block_count && left >= 0; left -= blocks[k++])
        if (blocks[k] > 0)
            block = k, within = left;
    for (size_t i = block * LANES; i < smaller((block + 1) * LANES, count) && within >= 0;
         within -= weights[i++])
        chosen = weights[i] > 0 ? i : chosen;
    return chosen;
}

/* The weight of a beat of this state and `length` that ended `age` frames ago. */
static double weight(const vr_rhythm_filter *f, size_t age, size_t length, size_t state)
{
    const size_t at = slot(f, age + length), states = f->model.states;
    const float chance = f->model.lengths[(length - 1) * states + state];
    return f->mass[at] * (f->starting[at * states + state] * (double)chance);
}

/* The length of the beat that ended `age` frames ago, or 0 if the path began there. */
static size_t length_before(const vr_rhythm_filter *f, size_t age, size_t state, double share)
{
    double total = 0, before = 0, weights[VR_MAX_RHYTHM_FRAMES + 1];
    for (size_t n = 1; n <= f->model.longest; n++) {
        total += weights[n] = weight(f, age, n, state);
        before += f->mass[slot(f, age + n)];
    }
    double left = share * (total + before * f->model.restart[state]);
    for (size_t n = 1; n <= f->model.longest; n++)
        if ((left -= weights[n]) < 0)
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
        state = choose(f->ending + slot(f, age) * m->states, f->sources + state * m->states,
                       m->states, uniform(seed));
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

/* The mass of a beat that is under way, and began `age` frames ago. */
static float waiting(const vr_rhythm_filter *f, size_t age)
{
    const double mass = f->mass[slot(f, age)];
    return mass > NEGLIGIBLE * NEGLIGIBLE ? (float)mass : NEGLIGIBLE * NEGLIGIBLE;
}

vr_status vr_rhythm_filter_draw(const vr_rhythm_filter *f, size_t paths, size_t beats,
                                float *chances, int32_t *states, int32_t *ages)
{
    if (!f || !chances || !states || !ages)
        return VR_ERR_NULL;
    const size_t count = f->model.states, longest = f->model.longest;
    uint32_t seed = 2463534242u;
    row_sum rows;
    rows.sum = memset(chances, 0, count * sizeof(float));
    rows.width = count, rows.count = 0;
    for (size_t age = 0; age < longest; age++)
        add_row(&rows, waiting(f, age), f->starting + slot(f, age) * count,
                f->lasting + age * count);
    flush(&rows);
    const float total = total_of(chances, count);
    double share = 0;
    /* The paths begin at even steps along the same sum. */
    for (size_t age = 0, path = 0; age < longest && path < paths; age++) {
        const float own =
            kernels_for(VR_PATH_AUTO)
                ->dot(f->starting + slot(f, age) * count, f->lasting + age * count, count);
        share = age + 1 < longest ? share + waiting(f, age) * own / total : 1;
        for (; path < paths && !((double)path + 0.5 > share * (double)paths); path++) {
            const size_t state = choose(f->starting + slot(f, age) * count,
                                        f->lasting + age * count, count, uniform(&seed));
            states[path] = (int32_t)smaller(state, count - 1);
            draw_path(f, age, (size_t)states[path], beats, &seed, ages + path * beats);
        }
    }
    for (size_t k = 0; k < count; k++)
        chances[k] /= total;
    return VR_OK;
}
