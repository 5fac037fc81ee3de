/* A branch that is the same for every rate, and a gated recurrent unit that sees them all. */
#include "chest.h"

#include "stage.h"

enum {
    RATES = VR_CHEST_RATES,
    VIEWS = VR_CHEST_VIEWS,
    WHOLE = VR_CHEST_SHAPE + VR_CHEST_COMPARED,
    RELATIVES = 4,
    LINE = 32,
    NARROW = 16,
    SEEN = 128,
    STATE = 96,
    VERDICTS = VR_CHEST_CLASSES + 2
};

/* Each rate is judged with its half, double and triple in view, so that they compete. */
static const size_t relatives[RELATIVES] = {0, 12, 24, 31};

static void read_lines(const vr_chest_weights *w, vr_chest *chest, const vr_chest_features *seen)
{
    float related[RATES * RELATIVES * VIEWS], lines[RATES * LINE], narrow[RATES * 2 * NARROW];
    float padded[(RATES + 2) * NARROW] = {0};
    for (size_t r = 0; r < RATES; r++)
        for (size_t k = 0; k < RELATIVES; k++)
            copy(related + (r * RELATIVES + k) * VIEWS, seen->by_rate[r + relatives[k]], VIEWS);
    copy(lines, w->prior, COUNT(lines));
    vr_layer_add(&w->lines, related, RELATIVES * VIEWS, RATES, lines);
    rectify(lines, COUNT(lines), lines);
    vr_layer_apply(&w->narrow, lines, LINE, RATES, narrow);
    for (size_t r = 0; r < RATES; r++) {
        const float *now = narrow + r * 2 * NARROW, *fresh = now + NARROW;
        float *lasting = chest->lasting[r];
        for (size_t i = 0; i < NARROW; i++) {
            lasting[i] = w->kept[i] * lasting[i] + (1 - w->kept[i]) * fresh[i];
            padded[(r + 1) * NARROW + i] = at_least(now[i] + lasting[i], 0);
        }
    }
    vr_layer_add(&w->neighbours, padded, NARROW, RATES, lines);
    rectify(lines, COUNT(lines), lines);
    vr_pool(lines, RATES, LINE, chest->pooled);
    vr_layer_apply(&w->line, lines, LINE, RATES, (float *)chest->lines);
}

static int are_sized(const vr_chest_weights *w)
{
    return is_sized(&w->lines, RELATIVES * VIEWS, LINE) && is_sized(&w->narrow, LINE, 2 * NARROW) &&
           is_sized(&w->neighbours, 3 * NARROW, LINE) && is_sized(&w->line, LINE, NARROW) &&
           is_sized(&w->whole, WHOLE, SEEN) && is_sized(&w->second, 2 * LINE + SEEN, STATE) &&
           is_sized(&w->context, 2 * STATE, NARROW) && is_sized(&w->rates, NARROW, 1) &&
           is_sized(&w->verdicts, 2 * STATE, VERDICTS) && recurs(&w->gru, STATE);
}

vr_status vr_chest_push(const vr_chest_weights *w, vr_chest *chest, const vr_chest_features *seen,
                        const vr_surroundings *around, vr_chest_chances *out)
{
    float whole[WHOLE], joined[2 * LINE + SEEN], both[2 * STATE], *second = both + STATE;
    float context[NARROW], lines[RATES * NARROW], rates[RATES], verdicts[VERDICTS];
    if (!are_sized(w))
        return VR_ERR_SIZE;
    if (!chest->phase_s) /* spectra change slowly */
        read_lines(w, chest, seen);
    chest->phase_s = (chest->phase_s + 1) % VR_CHEST_STRIDE_S;

    copy(whole, seen->shape, VR_CHEST_SHAPE);
    vr_levels_push(&chest->levels, seen->log_levels, around, whole + VR_CHEST_SHAPE);
    copy(joined, chest->pooled, 2 * LINE);
    vr_layer_apply(&w->whole, whole, 0, 1, joined + 2 * LINE);
    rectify(joined + 2 * LINE, SEEN, joined + 2 * LINE);
    vr_layer_apply(&w->second, joined, 0, 1, second);
    rectify(second, STATE, second);
    vr_recur(&w->gru, second, chest->state);
    copy(both, chest->state, STATE);

    vr_layer_apply(&w->context, both, 0, 1, context);
    memcpy(lines, chest->lines, sizeof lines);
    add_to_rows(lines, RATES, context, NARROW);
    rectify(lines, COUNT(lines), lines);
    vr_layer_apply(&w->rates, lines, NARROW, RATES, rates);
    vr_layer_apply(&w->verdicts, both, 0, 1, verdicts);

    const double regular = out->regular = logistic_of(verdicts[VR_CHEST_CLASSES]);
    out->folded = logistic_of(verdicts[VR_CHEST_CLASSES + 1]);
    vr_softmax(verdicts, VR_CHEST_CLASSES, out->classes);
    vr_softmax(rates, RATES, out->rates);
    for (size_t r = 0; r < RATES; r++)
        out->rates[r] *= regular;
    vr_levels_learn(&chest->levels, seen->log_levels, regular);
    return VR_OK;
}
