/* Dense layers, and the other parts of the networks. */
#include "stage.h"

void vr_layer_add(const vr_layer *layer, const float *x, size_t stride, size_t rows, float *y)
{
    const kernels *run = fastest();
    const uint32_t *span = layer->spans;
    const float *panel = layer->panels;
    if (layer->bias)
        add_to_rows(y, rows, layer->bias, layer->outputs);
    for (size_t at = 0; at < layer->outputs; at += PANEL, panel += span[1] * PANEL, span += 2)
        run->add_panel(panel, span[1], smaller(PANEL, layer->outputs - at), x + span[0], stride,
                       rows, y + at, layer->outputs);
}

void vr_layer_apply(const vr_layer *layer, const float *x, size_t stride, size_t rows, float *y)
{
    memset(y, 0, rows * layer->outputs * sizeof *y);
    vr_layer_add(layer, x, stride, rows, y);
}

void vr_pool(const float *restrict x, size_t rows, size_t width, float *restrict out)
{
    copy(out, x, width);
    copy(out + width, x, width);
    for (size_t r = 1; r < rows; r++) {
        for (size_t i = 0; i < width; i++)
            out[i] = at_least(x[r * width + i], out[i]);
        add_to_rows(out + width, 1, x + r * width, width);
    }
    for (size_t i = 0; i < width; i++)
        out[width + i] /= (float)rows;
}

void vr_recur(const vr_recurrence *unit, const float *x, float *state)
{
    const size_t width = unit->held.inputs;
    float given[3 * WIDEST_STATE], held[3 * WIDEST_STATE];
    vr_layer_apply(&unit->given, x, 0, 1, given);
    vr_layer_apply(&unit->held, state, 0, 1, held);
    for (size_t i = 0; i < width; i++) {
        const float reset = logistic_of(given[i] + held[i]);
        const float kept = logistic_of(given[width + i] + held[width + i]);
        const float fresh = tanh_of(given[2 * width + i] + reset * held[2 * width + i]);
        state[i] = fresh + kept * (state[i] - fresh);
    }
}

void vr_softmax(const float *logits, size_t count, double *chances)
{
    const float top = largest_of(logits, count);
    double total = 0;
    for (size_t i = 0; i < count; i++)
        chances[i] = exp_of(logits[i] - top);
    for (size_t i = 0; i < count; i++)
        total += chances[i];
    for (size_t i = 0; i < count; i++)
        chances[i] /= total;
}
