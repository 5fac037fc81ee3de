/* Weighs the witnesses into one posterior. */
#include "heart.h"

#include "stage.h"

enum {
    RATES = VR_HEART_RATES,
    LINE = 32,
    NARROW = 8,
    STATE = 48,
    OFFSETS = 6,
    MEMORIES = 2,
    NARROWED = (1 + MEMORIES) * NARROW,
    RELATED = (OFFSETS + MEMORIES) * NARROW
};

/* Each rate is judged with its neighbours, third, half, double and triple in view. */
static const int offsets[OFFSETS] = {-1, 1, -48, -30, 30, 48};
static const float memories_s[MEMORIES] = {3, 12};

static void relate(const vr_judge_weights *w, vr_judge *judge, float *lines)
{
    float narrow[RATES * NARROWED], related[RATES * RELATED] = {0}, kept[MEMORIES * NARROW];
    for (size_t i = 0; i < COUNT(kept); i++)
        kept[i] = expf(-1 / memories_s[i / NARROW]);
    vr_layer_apply(&w->narrow, lines, LINE, RATES, narrow);
    for (int r = 0; r < RATES; r++) {
        float *lasting = judge->lasting[r], *own = related + r * RELATED;
        for (int k = 0; k < OFFSETS; k++)
            if (r + offsets[k] >= 0 && r + offsets[k] < RATES)
                copy(own + k * NARROW, narrow + (r + offsets[k]) * NARROWED, NARROW);
        for (int i = 0; i < MEMORIES * NARROW; i++)
            lasting[i] = kept[i] * lasting[i] + (1 - kept[i]) * narrow[r * NARROWED + NARROW + i];
        copy(own + OFFSETS * NARROW, lasting, MEMORIES * NARROW);
    }
    vr_layer_add(&w->relatives, related, RELATED, RATES, lines);
    rectify(lines, RATES * LINE, lines);
}

static int are_sized(const vr_judge_weights *w)
{
    return is_sized(&w->whole, VR_WITNESS_WHOLE, STATE) && is_sized(&w->told, STATE, LINE) &&
           is_sized(&w->lines, VR_WITNESS_LINE, LINE) && is_sized(&w->narrow, LINE, NARROWED) &&
           is_sized(&w->relatives, RELATED, LINE) &&
           is_sized(&w->second, 2 * LINE + STATE, STATE) && is_sized(&w->line, LINE, LINE) &&
           is_sized(&w->context, 2 * STATE, LINE) && is_sized(&w->rates, LINE, 1) &&
           is_sized(&w->verdicts, 2 * STATE, 3) && recurs(&w->gru, STATE);
}

vr_status vr_judge_push(const vr_judge_weights *w, vr_judge *judge, const float *by_rate,
                        const float *whole, double *out)
{
    float joined[2 * LINE + STATE], *seen = joined + 2 * LINE, both[2 * STATE];
    float lines[RATES * LINE], last[RATES * LINE], shared[LINE], logits[RATES + 3];
    if (!are_sized(w))
        return VR_ERR_SIZE;
    vr_layer_apply(&w->whole, whole, 0, 1, seen);
    rectify(seen, STATE, seen);
    vr_layer_apply(&w->told, seen, 0, 1, shared);
    copy(lines, w->prior, COUNT(lines));
    vr_layer_add(&w->lines, by_rate, VR_WITNESS_LINE, RATES, lines);
    add_to_rows(lines, RATES, shared, LINE);
    rectify(lines, COUNT(lines), lines);
    relate(w, judge, lines);

    vr_pool(lines, RATES, LINE, joined);
    vr_layer_apply(&w->second, joined, 0, 1, both + STATE);
    rectify(both + STATE, STATE, both + STATE);
    vr_recur(&w->gru, both + STATE, judge->state);
    copy(both, judge->state, STATE);

    vr_layer_apply(&w->context, both, 0, 1, shared);
    vr_layer_apply(&w->line, lines, LINE, RATES, last);
    add_to_rows(last, RATES, shared, LINE);
    rectify(last, COUNT(last), last);
    vr_layer_apply(&w->rates, last, LINE, RATES, logits);
    vr_layer_apply(&w->verdicts, both, 0, 1, logits + RATES);
    vr_softmax(logits, RATES + 1, out);
    for (size_t i = RATES + 1; i < RATES + 3; i++)
        out[i] = logistic_of(logits[i]);
    return VR_OK;
}
