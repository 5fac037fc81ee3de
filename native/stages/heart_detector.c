/* The chance of a beat in each frame. Twice, the network takes the mean of the beats found so far
 * as a matched filter, and looks again with that filter's output. */
#include "heart.h"

#include "stage.h"

enum {
    HZ = VR_HEART_HZ,
    SERIES = VR_HEART_SERIES,
    STEP = 4,   /* the layers run once for this many frames ... */
    REACH = 12, /* ... and the first of them sees this many */
    STEPS = HZ / STEP,
    ENTRY = 96,
    WIDTH = 48,
    TRUST = 32,
    FILTERS = 3,
    MATCHED = VR_DETECTOR_MATCHED,
    TEMPLATE = VR_DETECTOR_TEMPLATE,
    SUMMARY = 2 * MATCHED + 1,
    EARLIER = 8, /* frames by which the first verdict on a beat comes before the second */
    FRAMES = TEMPLATE - 1 + EARLIER + HZ,
    WIDEST_DILATION = 16
};

/* The weight that a template keeps each second, and the beats of silence that it begins with. */
#define MEMORY 0.94f
#define PRIOR_BEATS 0.3f

static const size_t matched[MATCHED] = {0, 1, 2, 3, 4, 5, 6, 7, 9};
static const size_t dilations[VR_DETECTOR_BLOCKS] = {1, 2, 4, 1, 2, 4, 8, 16, 1, 2, 5, 11, 3};
static const size_t first_blocks[] = {0, 3, 8, VR_DETECTOR_BLOCKS};

/* Returns the rows that the next blocks hold. */
static float *run_blocks(const vr_detector_weights *w, size_t stage, float *held, float *h)
{
    float rows[(2 * WIDEST_DILATION + STEPS) * WIDTH], taps[STEPS * 3 * WIDTH];
    for (size_t k = first_blocks[stage]; k < first_blocks[stage + 1]; k++) {
        const size_t kept = 2 * dilations[k] * WIDTH;
        copy(rows, held, kept);
        rectify(h, STEPS * WIDTH, rows + kept);
        copy(held, rows + STEPS * WIDTH, kept);
        held += kept;
        for (size_t s = 0; s < STEPS; s++)
            for (size_t i = 0; i < 3; i++)
                copy(taps + (3 * s + i) * WIDTH, rows + (s + i * dilations[k]) * WIDTH, WIDTH);
        vr_layer_add(&w->blocks[k], taps, 3 * WIDTH, STEPS, h);
    }
    return held;
}

static void verdicts_of(const vr_layer *layer, const float *h, float *logits, float *chances)
{
    float active[STEPS * WIDTH];
    rectify(h, COUNT(active), active);
    vr_layer_apply(layer, active, WIDTH, STEPS, logits);
    for (size_t s = 0; s < STEPS; s++)
        copy(chances + s * STEP, logits + s * layer->outputs, STEP);
    for (size_t t = 0; t < HZ; t++)
        chances[t] = logistic_of(chances[t]);
}

static void describe(const vr_template *beat, float *shape, float *summary)
{
    const float share = 1 / (beat->count + PRIOR_BEATS);
    for (size_t s = 0; s < MATCHED; s++) {
        const float energy = fastest()->dot(beat->sum[s], beat->sum[s], TEMPLATE) * share * share;
        const float scale = share / sqrtf(energy + 1);
        for (size_t t = 0; t < TEMPLATE; t++)
            shape[s * TEMPLATE + t] = beat->sum[s][t] * scale;
        summary[s] = log_of(energy / 4 + 0.2f);
        summary[MATCHED + s] = beat->fit[s] * share / 2;
    }
    summary[2 * MATCHED] = log_of(beat->count / 4 + 0.1f);
}

static void learn(vr_template *beat, const float *shape, const float *series, const float *chances)
{
    const kernels *run = fastest();
    float weights[HZ];
    for (size_t t = 0; t < HZ; t++)
        weights[t] = squared(chances[t]);
    for (size_t s = 0; s < MATCHED; s++) {
        float fresh[TEMPLATE] = {0};
        run->add_sliding(series + s * FRAMES, weights, HZ, TEMPLATE, fresh);
        beat->fit[s] = MEMORY * beat->fit[s] + run->dot(fresh, shape + s * TEMPLATE, TEMPLATE);
        for (size_t t = 0; t < TEMPLATE; t++)
            beat->sum[s][t] = MEMORY * beat->sum[s][t] + fresh[t];
    }
    beat->count = MEMORY * beat->count + total_of(weights, HZ);
}

/* Adds to `h` how the template fits the last second. Then the template learns from `chances`. */
static void match(const vr_detector_weights *w, vr_detector *d, size_t stage, const float *series,
                  const float *chances, float *h)
{
    float shape[MATCHED * TEMPLATE], summary[SUMMARY], trust[TRUST], gains[FILTERS * MATCHED];
    float context[WIDTH], *fits = advance(d->fits[stage], COUNT(d->fits[stage]), HZ * FILTERS);
    describe(&d->templates[stage], shape, summary);
    vr_layer_apply(&w->trust_in[stage], summary, 0, 1, trust);
    rectify(trust, TRUST, trust);
    vr_layer_apply(&w->trust_out[stage], trust, 0, 1, gains);
    memset(fits, 0, HZ * FILTERS * sizeof *fits);
    for (size_t s = 0; s < MATCHED; s++) {
        float own[HZ] = {0};
        fastest()->add_sliding(series + s * FRAMES + EARLIER, shape + s * TEMPLATE, TEMPLATE, HZ,
                               own);
        for (size_t t = 0; t < HZ; t++)
            for (size_t f = 0; f < FILTERS; f++)
                fits[t * FILTERS + f] += gains[f * MATCHED + s] * own[t];
    }
    vr_layer_add(&w->join[stage], d->fits[stage], STEP * FILTERS, STEPS, h);
    vr_layer_apply(&w->context[stage], summary, 0, 1, context);
    add_to_rows(h, STEPS, context, WIDTH);
    learn(&d->templates[stage], shape, series + (stage ? 0 : EARLIER), chances);
}

static int are_sized(const vr_detector_weights *w)
{
    int sized = is_sized(&w->entry, REACH * SERIES, ENTRY) && is_sized(&w->mix, ENTRY, WIDTH) &&
                is_sized(&w->verdicts[2], WIDTH, STEP + 2);
    for (size_t k = 0; k < VR_DETECTOR_BLOCKS; k++)
        sized &= is_sized(&w->blocks[k], 3 * WIDTH, WIDTH);
    for (size_t k = 0; k < 2; k++)
        sized &= is_sized(&w->verdicts[k], WIDTH, STEP) &&
                 is_sized(&w->trust_in[k], SUMMARY, TRUST) &&
                 is_sized(&w->trust_out[k], TRUST, FILTERS * MATCHED) &&
                 is_sized(&w->join[k], REACH * FILTERS, WIDTH) &&
                 is_sized(&w->context[k], SUMMARY, WIDTH);
    return sized;
}

vr_status vr_detector_push(const vr_detector_weights *w, vr_detector *d, const float *frames,
                           float *chances, float *summary)
{
    float series[MATCHED * FRAMES], entry[STEPS * ENTRY], h[STEPS * WIDTH];
    float logits[STEPS * (STEP + 2)], shape[MATCHED * TEMPLATE], *held = d->held;
    if (!are_sized(w))
        return VR_ERR_SIZE;
    copy(advance(d->frames, FRAMES * SERIES, HZ * SERIES), frames, HZ * SERIES);
    for (size_t s = 0; s < MATCHED; s++)
        for (size_t t = 0; t < FRAMES; t++)
            series[s * FRAMES + t] = d->frames[t * SERIES + matched[s]];
    vr_layer_apply(&w->entry, d->frames + (FRAMES - HZ + STEP - REACH) * SERIES, STEP * SERIES,
                   STEPS, entry);
    rectify(entry, COUNT(entry), entry);
    vr_layer_apply(&w->mix, entry, ENTRY, STEPS, h);
    for (size_t stage = 0; stage < 3; stage++) {
        held = run_blocks(w, stage, held, h);
        verdicts_of(&w->verdicts[stage], h, logits, chances);
        if (stage < 2)
            match(w, d, stage, series, chances, h);
    }
    copy(summary, logits + COUNT(logits) - 2, 2);
    describe(&d->templates[1], shape, summary + 2);
    return VR_OK;
}
