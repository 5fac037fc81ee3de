/* The functions of beats.h. Masses are natural logarithms. */
#include "vitalradar/beats.h"

#include "elementary.h"

#include <string.h>

/* Of the states that end at one frame, only the best parents of later ones keep a path. */
#define PATHS 14
#define NO_PATH 255
#define NEVER (-1e300)
/* A template starts as this many beats of silence, so that one beat alone predicts little. */
#define PRIOR_BEATS 1.5f
/* Energy, for each frame, that no template can explain. */
#define ENERGY_FLOOR 0.3f
/* The next beat's expected length follows the last by this share, and else the usual length. */
#define FOLLOWING 0.2f
/* A new path takes over from an old one this many times less often than it starts from nothing. */
#define TAKEOVER 0.1
/* States this far below their frame's best are no parents. */
#define NEGLIGIBLE 1e-12
/* A path may cut the beat anywhere, so few frames need to start one. */
#define BIRTH_EVERY 4
/* A path this far below a new one is dropped. */
#define HOPELESS 6
/* Of two masses this far apart, the smaller adds nothing. */
#define FAR_APART 8
/* An early beat and the pause after it, against the expected length. */
#define SHORTEST_NEXT 0.6f
#define LONGEST_NEXT 1.45f

typedef struct {
    float count;  /* beats in the template, with the old ones faded */
    float usual;  /* length */
    size_t beats; /* in `intervals` */
    uint8_t intervals[VR_PATH_BEATS];
    float gains[VR_PATH_BEATS];
    size_t filled; /* frames of `shape`; the rest is zero */
    float *shape;
} beat_path;

/* All that ended at one frame. Arrays are by length. */
typedef struct {
    double top;                   /* the best mass, or that of no heartbeat */
    double birth;                 /* the mass for a new path to start here */
    float share[VR_MAX_BEAT + 1]; /* of each state, against `top` */
    float usual[VR_MAX_BEAT + 1]; /* its usual length */
    float onward[VR_MAX_BEAT +
                 2 * LANES]; /* against `top`, for a beat of this length to start here */
    uint8_t parent[VR_MAX_BEAT + 1];
    uint8_t best; /* the path of the state with the largest share */
    beat_path paths[PATHS];
} slot;

struct vr_beat_tracker {
    const kernels *run;
    vr_beat_settings set;
    size_t span;    /* slots in the ring */
    size_t now;     /* the newest slot */
    size_t seen;    /* frames so far, up to 2 span */
    size_t held;    /* frames in `history` */
    float *history; /* room for 4 span frames */
    double nothing; /* the mass of no heartbeat */
    size_t clock;   /* frames, modulo BIRTH_EVERY */
    float birth_by_length[VR_MAX_BEAT + 1];
    slot *slots;
};

vr_status vr_filter_bank_f32(vr_path path, const float *coefficients, size_t sections, float *state,
                             const float *in, size_t frames, float *out)
{
    const kernels *run = kernels_for(path);
    if (!coefficients || !state || !in || !out)
        return VR_ERR_NULL;
    if (sections < 1 || sections > VR_MAX_SECTIONS)
        return VR_ERR_SIZE;
    if (!run)
        return VR_ERR_PATH;
    run->filter_bank(coefficients, sections, state, in, frames, out);
    return VR_OK;
}

static size_t frame_bytes(size_t frames) { return frames * LANES * sizeof(float); }

size_t vr_beat_tracker_bytes(size_t longest)
{
    const size_t span = longest + 1;
    if (longest < VR_MIN_BEAT || longest > VR_MAX_BEAT)
        return 0;
    return sizeof(vr_beat_tracker) + frame_bytes(4 * span) + span * sizeof(slot) +
           span * PATHS * frame_bytes(longest) + 4 * CACHE_LINE;
}

static int is_valid(const vr_beat_settings *set)
{
    int valid = vr_beat_tracker_bytes(set->longest) && set->shortest >= VR_MIN_BEAT &&
                set->shortest <= set->longest && set->birth > 0 && set->death > 0 &&
                set->trust >= 0 && set->trust <= 1 && set->memory >= 0 && set->memory <= 1;
    for (size_t i = 0; valid && i < set->longest; i++)
        valid = set->spread[i] > 0;
    return valid;
}

vr_status vr_beat_tracker_init(vr_beat_tracker **tracker, void *memory, size_t bytes,
                               const vr_beat_settings *settings, vr_path path)
{
    uintptr_t cursor = (uintptr_t)memory;
    if (!tracker || !memory || !settings)
        return VR_ERR_NULL;
    if (!is_valid(settings))
        return VR_ERR_SIZE;
    if (bytes < vr_beat_tracker_bytes(settings->longest))
        return VR_ERR_MEMORY;
    if (!kernels_for(path))
        return VR_ERR_PATH;

    vr_beat_tracker *k = carve(&cursor, sizeof *k);
    memset(k, 0, sizeof *k);
    k->run = kernels_for(path);
    k->set = *settings;
    k->span = settings->longest + 1;
    for (size_t n = 1; n <= settings->longest; n++)
        k->birth_by_length[n] = logf(BIRTH_EVERY / (float)(n * n));
    k->history = carve(&cursor, frame_bytes(4 * k->span));
    k->slots = carve(&cursor, k->span * sizeof(slot));
    memset(k->slots, 0, k->span * sizeof(slot));
    float *shapes = carve(&cursor, k->span * PATHS * frame_bytes(settings->longest));
    memset(shapes, 0, k->span * PATHS * frame_bytes(settings->longest));
    for (size_t i = 0; i < k->span; i++) {
        k->slots[i].top = k->slots[i].birth = NEVER;
        k->slots[i].best = NO_PATH;
        memset(k->slots[i].parent, NO_PATH, sizeof k->slots[i].parent);
        for (size_t j = 0; j < PATHS; j++)
            k->slots[i].paths[j].shape = shapes + (i * PATHS + j) * settings->longest * LANES;
    }
    *tracker = k;
    return VR_OK;
}

vr_status vr_beat_tracker_set_cost(vr_beat_tracker *k, const float *cost)
{
    if (!k || !cost)
        return VR_ERR_NULL;
    memcpy(k->set.cost, cost, k->set.longest * sizeof *cost);
    return VR_OK;
}

static slot *slot_before(const vr_beat_tracker *k, size_t frames)
{
    return &k->slots[k->now >= frames ? k->now - frames : k->now + k->span - frames];
}

static const float *last_frames(const vr_beat_tracker *k, size_t frames)
{
    return k->history + (k->held - frames) * LANES;
}

/* One odd beat, such as a cough, costs a path no more than a good one typically gains. */
static float score(const vr_beat_tracker *k, const float *model, size_t length, float share)
{
    const float floor = ENERGY_FLOOR * (float)length, worst = -0.125f;
    const float fit = k->run->explained(last_frames(k, length), model, length, share * k->set.trust,
                                        floor, k->set.weights);
    return (fit > worst ? fit : worst) * (float)length;
}

/* Each state's mass, and the path that it extends: NULL for a new one. */
static double weigh_states(vr_beat_tracker *k, double *mass, const beat_path **from, float *gain)
{
    const size_t shortest = k->set.shortest, longest = k->set.longest;
    float onwards[VR_MAX_BEAT + 1], gaps[VR_MAX_BEAT + 1];
    double top = k->nothing;
    for (size_t n = shortest; n <= longest; n++)
        onwards[n] = slot_before(k, n)->onward[n];
    for (size_t n = shortest; n <= longest; n++)
        onwards[n] = log_of(at_least(onwards[n], 1e-37f));
    for (size_t n = shortest; n <= longest; n++) {
        const slot *start = slot_before(k, n);
        double fresh = NEVER, old = NEVER;
        float first_gain = 0;
        const double birth = start->birth + k->birth_by_length[n];
        if (2 * n <= k->seen && (k->clock + n) % BIRTH_EVERY == 0)
            fresh =
                birth + (first_gain = score(k, last_frames(k, 2 * n), n, 1 / (1 + PRIOR_BEATS)));
        from[n] = start->parent[n] == NO_PATH ? NULL : &start->paths[start->parent[n]];
        const double onward = from[n] ? start->top + onwards[n] : NEVER;
        if (from[n] && onward > birth - HOPELESS)
            old = onward + (gain[n] = score(k, from[n]->shape, n, 1));
        if (fresh >= old) {
            from[n] = NULL;
            gain[n] = first_gain;
        }
        const double gap = fabs(fresh - old);
        gaps[n] = gap < FAR_APART && fresh > NEVER ? (float)gap : FAR_APART;
        mass[n] = (fresh > old ? fresh : old) - k->set.cost[n - 1];
    }
    for (size_t n = shortest; n <= longest; n++)
        gaps[n] = gaps[n] < FAR_APART ? log_of(1 + exp_of(-gaps[n])) : 0;
    for (size_t n = shortest; n <= longest; n++) {
        mass[n] += gaps[n];
        top = mass[n] > top ? mass[n] : top;
    }
    return top;
}

static float usual_length(const beat_path *from, size_t length)
{
    if (!from)
        return (float)length;
    const float step = 1 / (from->count + 1);
    return from->usual + ((float)length - from->usual) * (step > FOLLOWING ? step : FOLLOWING);
}

/* Spreads each state over the next beat's lengths. `source` gets the likeliest parent of each. */
static void spread_states(const vr_beat_tracker *k, slot *end, int32_t *source)
{
    const int32_t shortest = (int32_t)k->set.shortest, longest = (int32_t)k->set.longest;
    for (int32_t n = shortest; n <= longest; n++) {
        if (end->share[n] < NEGLIGIBLE)
            continue;
        const float expected = FOLLOWING * (float)n + (1 - FOLLOWING) * end->usual[n];
        const int32_t low = (int32_t)(SHORTEST_NEXT * expected);
        const int32_t high = (int32_t)(LONGEST_NEXT * expected);
        k->run->add_student(end->share[n], expected, k->set.spread[(size_t)(expected + 0.5f) - 1],
                            low, high < longest ? high : longest, n, end->onward, source);
    }
    for (int32_t n = shortest; n <= longest; n++)
        source[n] &= 255;
}

static void extend(const vr_beat_tracker *k, const beat_path *from, size_t length, float gain,
                   beat_path *to)
{
    const float *beat = last_frames(k, length), count = from ? from->count : k->set.memory;
    const float step = 1 / (count + 1 + PRIOR_BEATS);
    /* A next beat that is a little longer finds the rest of the earlier ones. */
    const size_t kept = from ? smaller(length + length / 3, k->set.longest) : length;
    if (from) {
        k->run->blend(1 - step, from->shape, step, beat, length, to->shape);
        memcpy(to->shape + length * LANES, from->shape + length * LANES,
               frame_bytes(kept - length));
        memcpy(to->intervals + 1, from->intervals, VR_PATH_BEATS - 1);
        memcpy(to->gains + 1, from->gains, (VR_PATH_BEATS - 1) * sizeof(float));
    } else {
        const float first = (1 - step) / (1 + PRIOR_BEATS);
        k->run->blend(first, last_frames(k, 2 * length), step, beat, length, to->shape);
    }
    if (to->filled > kept)
        memset(to->shape + kept * LANES, 0, frame_bytes(to->filled - kept));
    to->filled = kept;
    to->intervals[0] = (uint8_t)length;
    to->gains[0] = gain;
    to->beats = from ? smaller(from->beats + 1, VR_PATH_BEATS) : 1;
    to->count = k->set.memory * (count + 1);
    to->usual = usual_length(from, length);
}

/* Gives a path to the likeliest of the states that are some next beat's best parent. */
static void keep_parents(const vr_beat_tracker *k, slot *end, const beat_path **from,
                         const float *gain, const int32_t *source)
{
    uint8_t place[VR_MAX_BEAT + 1], parents[VR_MAX_BEAT + 1];
    size_t count = 0;
    memset(place, NO_PATH, sizeof place);
    for (size_t next = k->set.shortest; next <= k->set.longest; next++) {
        if (source[next] && !memchr(parents, source[next], count)) {
            size_t i = count++;
            for (; i > 0 && end->share[parents[i - 1]] < end->share[source[next]]; i--)
                parents[i] = parents[i - 1];
            parents[i] = (uint8_t)source[next];
        }
    }
    for (size_t i = 0; i < smaller(count, PATHS); i++) {
        extend(k, from[parents[i]], parents[i], gain[parents[i]], &end->paths[i]);
        place[parents[i]] = (uint8_t)i;
    }
    for (size_t next = k->set.shortest; next <= k->set.longest; next++)
        end->parent[next] = place[source[next]];
    end->best = count ? 0 : NO_PATH;
}

static void step(vr_beat_tracker *k)
{
    double mass[VR_MAX_BEAT + 1], total = 0;
    const beat_path *from[VR_MAX_BEAT + 1];
    float gain[VR_MAX_BEAT + 1];
    int32_t source[VR_MAX_BEAT + 2 * LANES] = {0};
    slot *end = &k->slots[k->now];

    memset(end->onward, 0, sizeof end->onward);
    end->top = weigh_states(k, mass, from, gain);
    for (size_t n = k->set.shortest; n <= k->set.longest; n++)
        end->share[n] = mass[n] > end->top - 60 ? (float)(mass[n] - end->top) : -60;
    for (size_t n = k->set.shortest, last = k->set.longest; n <= last; n++)
        end->share[n] = end->share[n] > -60 ? exp_of(end->share[n]) : 0;
    for (size_t n = k->set.shortest; n <= k->set.longest; n++) {
        end->usual[n] = usual_length(from[n], n);
        total += end->share[n];
    }
    spread_states(k, end, source);
    keep_parents(k, end, from, gain, source);
    const double nothing = exp(k->nothing - end->top) + k->set.death * total;
    k->nothing = end->top + log(nothing);
    end->birth = end->top + log(k->set.birth * (nothing + TAKEOVER * total));
}

vr_status vr_beat_tracker_push_f32(vr_beat_tracker *k, const float *in, size_t frames)
{
    if (!k || !in)
        return VR_ERR_NULL;
    for (size_t t = 0; t < frames; t++) {
        if (k->held == 4 * k->span) {
            memcpy(k->history, last_frames(k, 2 * k->span), frame_bytes(2 * k->span));
            k->held = 2 * k->span;
        }
        for (size_t i = 0; i < LANES; i++) {
            const float x = in[t * LANES + i];
            k->history[k->held * LANES + i] = fabsf(x) < 100 ? x : 0; /* also keeps NaN out */
        }
        k->held++;
        k->clock = (k->clock + 1) % BIRTH_EVERY;
        k->seen = smaller(k->seen + 1, 2 * k->span);
        k->now = (k->now + 1) % k->span;
        step(k);
    }
    return VR_OK;
}

vr_status vr_beat_tracker_estimate(const vr_beat_tracker *k, vr_beat_estimate *estimate)
{
    if (!k || !estimate)
        return VR_ERR_NULL;
    memset(estimate, 0, sizeof *estimate);
    /* A state counts until its next beat is due. */
    double top = k->nothing, best = NEVER, total;
    for (size_t age = 0; age < k->span - 1; age++)
        top = fmax(top, slot_before(k, age)->top);
    total = estimate->no_heartbeat = exp(k->nothing - top);
    for (size_t age = 0; age < k->span - 1; age++) {
        const slot *end = slot_before(k, age);
        const double scale = exp(end->top - top);
        for (size_t n = age < k->set.shortest ? k->set.shortest : age + 1; n <= k->set.longest;
             n++) {
            if (end->share[n] > 0) {
                estimate->lengths[(size_t)(2 * end->usual[n] + 0.5f) - 1] += scale * end->share[n];
                total += scale * end->share[n];
            }
        }
        const beat_path *path = end->best == NO_PATH ? NULL : &end->paths[end->best];
        if (path && age < path->intervals[0] && scale * end->share[path->intervals[0]] > best) {
            best = scale * end->share[path->intervals[0]];
            estimate->beats = path->beats;
            estimate->age = age;
            memcpy(estimate->intervals, path->intervals, path->beats);
            memcpy(estimate->gains, path->gains, path->beats * sizeof(float));
            memcpy(estimate->shape, path->shape, frame_bytes(k->set.longest));
        }
    }
    for (size_t i = 0; i < 2 * VR_MAX_BEAT; i++)
        estimate->lengths[i] /= total > 0 ? total : 1;
    estimate->no_heartbeat = total > 0 ? estimate->no_heartbeat / total : 1;
    return VR_OK;
}
