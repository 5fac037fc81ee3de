/* What the rhythms and the steady tracker say for each rate, joined into the judge's inputs. */
#include "heart_grid.h"

enum { PATHS = VR_RHYTHM_PATHS, KINDS = VR_RHYTHM_KINDS, SETTLED_S = 20, STEADY_FEATURES = 8 };

static void set_column(vr_testimony *out, size_t column, float scale, const float *values)
{
    for (size_t r = 0; r < RATES; r++)
        out->by_rate[r][column] = scale * values[r];
}

/* From 0 at the least chance to about 2 at 1. */
static void set_log_column(vr_testimony *out, size_t column, float least, const float *chances)
{
    const float scale = 2 / logf(least);
    float logs[RATES];
    for (size_t r = 0; r < RATES; r++)
        logs[r] = 2 - log_of(chances[r] + least) * scale;
    set_column(out, column, 1, logs);
}

/* Votes are cast on a fine grid, of 600 rates from 24 to 260 a minute. */
static float vote_of(double rate_bpm)
{
    const double step = log(260.0 / 24) / 599, place = ceil(log(fmax(rate_bpm, 1) / 24) / step);
    return (float)(24 * exp(fmin(fmax(place, 0), 599) * step) / 1.002);
}

/* Columns 0 to 7, and KINDS + 2 values. */
static void of_rhythms(const vr_witness_maps *maps, const vr_hearing *heard, vr_testimony *out,
                       float *whole)
{
    const vr_rhythms *rhythms = heard->rhythms;
    const size_t states = heard->states->states;
    float votes[2][RATES] = {{0}}, own[RATES], by_kind[KINDS * VR_MAX_RHYTHM_STATES] = {0};
    float places[KINDS * RATES];
    double mean = 0, variance = 0;
    for (size_t path = 0; path < PATHS; path++) {
        const float vote_bpm = vote_of(rhythms->rates_bpm[path]);
        for (size_t k = 0; k < 2; k++) {
            near(maps, vote_bpm, k ? 2 * STEP : STEP / 1.5f, own);
            for (size_t r = 0; r < RATES; r++)
                votes[k][r] += own[r] / PATHS;
        }
        mean += rhythms->rates_bpm[path] / PATHS;
    }
    for (size_t path = 0; path < PATHS; path++)
        variance += pow(rhythms->rates_bpm[path] - mean, 2) / PATHS;
    set_column(out, 0, 3, votes[0]);
    for (size_t k = 0; k < 2; k++)
        set_log_column(out, 1 + k, 0.01f, votes[k]);
    for (size_t s = 0; s < states; s++)
        by_kind[heard->states->kinds[s] % KINDS * states + s] = rhythms->chances[s];
    vr_layer_apply(&maps->tempos, by_kind, states, KINDS, places);
    for (size_t k = 0; k < KINDS; k++) {
        set_log_column(out, 3 + k, 1e-4f, places + k * RATES);
        whole[k] = 2 * total_of(by_kind + k * states, states);
    }
    whole[KINDS] = asinh_of((float)rhythms->gain);
    whole[KINDS + 1] = asinh_of((float)sqrt(variance) / 3);
}

/* Of the likeliest path, which has a beat: its rate, and all but the last of STEADY_FEATURES. */
static float of_path(const vr_beat_estimate *e, double mean_frames, float *whole)
{
    const size_t newest = smaller(e->beats, 5);
    float ends[VR_PATH_BEATS], logs[VR_PATH_BEATS], power[LANES] = {0}, end = 0;
    size_t count = 1, recent = 0;
    for (size_t i = 0; i < e->beats; i++) {
        ends[i] = end += e->intervals[i];
        logs[i] = log_of(e->intervals[i]);
        count = end <= mean_frames ? i + 1 : count;
        recent = end < 2 * HZ ? smaller(i + 1, e->beats - 1) : recent;
    }
    const float mean_log = mean_of(logs, count), usual = ends[newest - 1] / (float)newest;
    for (size_t i = 0; i < count; i++)
        logs[i] = squared(logs[i] - mean_log);
    for (size_t i = 0; i < e->intervals[0] * (size_t)LANES; i++)
        power[i % LANES] += squared(e->shape[i]) / e->intervals[0];
    whole[0] = total_of(e->gains, count) * HZ / ends[count - 1];
    whole[1] = total_of(e->gains, recent + 1) * HZ / ends[recent];
    whole[2] = total_of(power, 3);
    whole[3] = total_of(power + 3, LANES - 3);
    whole[4] = 20 * sqrtf(mean_of(logs, count));
    whole[5] = end / (float)mean_frames;
    for (size_t i = 0; i < 6; i++)
        whole[i] = asinh_of(whole[i]);
    /* The chance that the usual length is more than 8 % from this path's. */
    const double shortest = usual * exp(-0.08), longest = usual * exp(0.08);
    double elsewhere = 1;
    for (int i = 0; i < 2 * VR_MAX_BEAT; i++)
        elsewhere -= (i + 1) / 2.0 > shortest && (i + 1) / 2.0 < longest ? e->lengths[i] : 0;
    whole[6] = (float)-log(fmax(elsewhere, 1e-9)) / 5;
    return 60 * HZ * (float)count / ends[count - 1];
}

/* Columns 8 to 11, and STEADY_FEATURES values. */
static void of_steady(const vr_witness_maps *maps, const vr_hearing *heard, vr_testimony *out,
                      float *whole)
{
    vr_beat_estimate estimate;
    float lengths[2 * VR_MAX_BEAT], chances[RATES], path[RATES] = {0};
    for (size_t t = 0; t < HZ; t++)
        vr_beat_tracker_push_f32(heard->steady, heard->frames + t * SERIES, 1);
    vr_beat_tracker_estimate(heard->steady, &estimate);
    for (size_t i = 0; i < COUNT(lengths); i++)
        lengths[i] = estimate.lengths[i] > 1e-20 ? (float)estimate.lengths[i] : 0;
    vr_layer_apply(&maps->lengths, lengths, 0, 1, chances);
    memset(whole, 0, STEADY_FEATURES * sizeof *whole);
    if (estimate.beats)
        near(maps, of_path(&estimate, heard->states->mean, whole), STEP, path);
    whole[7] = (float)-log(estimate.no_heartbeat + 1e-9) / 8;
    set_column(out, 8, 2, chances);
    set_log_column(out, 9, 1e-5f, chances);
    set_column(out, 10, 2, path);
    set_column(out, 11, whole[6], path);
}

vr_status vr_witnesses_push(const vr_witness_maps *maps, vr_witnesses *witnesses,
                            const vr_hearing *heard, vr_testimony *out)
{
    const size_t states = heard->states->states;
    float *next = out->whole, sums[SERIES] = {0};
    if (states > VR_MAX_RHYTHM_STATES || !is_sized(&maps->tempos, states, RATES) ||
        !is_sized(&maps->lengths, 2 * VR_MAX_BEAT, RATES) ||
        !is_sized(&maps->multiples, LAGS, MULTIPLES * RATES))
        return VR_ERR_SIZE;
    witnesses->seconds += witnesses->seconds < SETTLED_S;
    for (size_t i = 0; i < VR_DETECTOR_SUMMARY; i++)
        *next++ = asinh_of(heard->summary[i]);
    of_rhythms(maps, heard, out, next);
    of_steady(maps, heard, out, next += KINDS + 2);
    out->fit = fmax(next[1], asinh(heard->rhythms->gain));
    next += STEADY_FEATURES;
    *next++ = (float)heard->series / VR_VIEWS;
    *next++ = (float)witnesses->seconds / SETTLED_S;
    *next++ = total_of(heard->chances, HZ) / 4;
    *next++ = 2 * largest_of(heard->chances, HZ);
    *next++ = fastest()->dot(heard->chances, heard->chances, HZ) / 2;
    for (size_t t = 0; t < HZ; t++)
        add_to_rows(sums, 1, heard->frames + t * SERIES, SERIES);
    for (size_t s = VR_VIEWS + 2; s < SERIES; s++)
        *next++ = sums[s] / HZ;
    vr_periodicity_push(maps, &witnesses->periodicity, heard, out);
    out->breathing_bpm =
        heard->breathing_bpm > 0 ? heard->breathing_bpm : witnesses->periodicity.breathing_bpm;
    return VR_OK;
}
