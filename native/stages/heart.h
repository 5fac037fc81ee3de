/* The heart model, stage by stage; subject/heart/model/ says what each is for. A second has
 * VR_HEART_HZ frames, and a frame of the views has VR_HEART_SERIES values. */
#ifndef VR_HEART_H
#define VR_HEART_H

#include "circle.h"
#include "layer.h"
#include "vitalradar/beats.h"
#include "vitalradar/rhythms.h"
#include "vitalradar/spectrum.h"

#define VR_HEART_HZ 40
#define VR_HEART_SERIES 16
#define VR_HEART_RATES 88
#define VR_HEART_CELLS 4
#define VR_HEART_SAMPLES 320

/* Steady tones. */

typedef struct {
    float power[VR_HEART_SAMPLES];
} vr_tones;

/* `transform` is a windowed DFT of n points: n cosines, and then n negative sines. `z` holds the
 * last n + 2 complex samples, at n a second. Writes each tone, in radians a sample, to `found`,
 * which has room for n / 2, and their number to `count`. */
vr_status vr_tones_push(const vr_layer *transform, vr_tones *tones, const double *z, double *found,
                        size_t *count);

/* The views. */

#define VR_VIEW_SECTIONS 3
#define VR_VIEW_LEVEL_FRAMES 18
#define VR_VIEW_POWER_SAMPLES 8
#define VR_VIEW_SPARE_FRAMES 8

/* As vr_filter_bank_f32 takes them. */
typedef struct {
    size_t sections;
    float coefficients[VR_VIEW_SECTIONS * 5 * VR_VIEWS];
} vr_view_bank;

typedef struct {
    double rate_hz;
    vr_view_bank bursts, smooth, bands, wide;
    float quadrature[VR_VIEWS]; /* makes a band's slope as large as the band */
    int is_used[VR_VIEWS];      /* by the sample rate */
} vr_view_filters;

typedef struct {
    int64_t id;
    double first[2], last_slow[2];
    vr_circle fit;
    float bursts[VR_VIEW_SECTIONS * 2 * VR_VIEWS], smooth[VR_VIEW_SECTIONS * 2 * VR_VIEWS];
    float last_bands[VR_VIEWS];
} vr_view_cell;

typedef struct {
    vr_view_cell cells[VR_HEART_CELLS];
    size_t count, spare_frames, seconds;
    float bands[VR_VIEW_SECTIONS * 2 * VR_VIEWS], wide[VR_VIEW_SECTIONS * 2 * VR_VIEWS];
    float powers[2 * VR_VIEW_POWER_SAMPLES * 4], log_offsets[4];
    float last[VR_HEART_SERIES], spare[VR_VIEW_SPARE_FRAMES * VR_HEART_SERIES];
    double next; /* the next frame's place, in samples after `last` */
    float frames[(2 * VR_VIEW_LEVEL_FRAMES + VR_HEART_HZ) * VR_HEART_SERIES];
    float usual[VR_HEART_SERIES];
} vr_views;

/* `z` is complex, [samples][cells], and holds about a second. A cell is known by its id, and one
 * that is new starts at rest. */
vr_status vr_views_push(const vr_view_filters *filters, vr_views *views, const double *z,
                        size_t samples, const int64_t *ids, size_t cells, float *out);

/* The detector. training/heart/detector.py is its twin. */

#define VR_DETECTOR_BLOCKS 13
#define VR_DETECTOR_MATCHED 9
#define VR_DETECTOR_TEMPLATE 32
#define VR_DETECTOR_SUMMARY 21

typedef struct {
    vr_layer entry, mix, blocks[VR_DETECTOR_BLOCKS], verdicts[3];
    vr_layer trust_in[2], trust_out[2], join[2], context[2];
} vr_detector_weights;

/* The mean beat of the seconds before. */
typedef struct {
    float sum[VR_DETECTOR_MATCHED][VR_DETECTOR_TEMPLATE], fit[VR_DETECTOR_MATCHED], count;
} vr_template;

typedef struct {
    float frames[79 * VR_HEART_SERIES], fits[2][48 * 3], held[120 * 48];
    vr_template templates[2];
} vr_detector;

/* Gives the chance of a beat in each frame; and VR_DETECTOR_SUMMARY values: the logits of a beating
 * heart and of an uneven one, the last template's energy and fit by series, and its beats. */
vr_status vr_detector_push(const vr_detector_weights *weights, vr_detector *detector,
                           const float *frames, float *chances, float *summary);

/* The rhythms. */

#define VR_RHYTHM_PATHS 20
#define VR_RHYTHM_BEATS 36
#define VR_RHYTHM_KINDS 5

typedef struct {
    size_t states;
    float tempos[VR_MAX_RHYTHM_STATES]; /* in frames */
    uint8_t kinds[VR_MAX_RHYTHM_STATES];
    double late, mean; /* frames: from a beat to the verdict on it, and of the mean rate */
    float largest_ratio;
} vr_rhythm_states;

typedef struct {
    double usual[2], seconds;
} vr_rhythm_levels;

/* As `Rhythms` in rhythms.py. */
typedef struct {
    float chances[VR_MAX_RHYTHM_STATES];
    int32_t ages[VR_RHYTHM_PATHS * VR_RHYTHM_BEATS];
    double rates_bpm[VR_RHYTHM_PATHS], gain;
} vr_rhythms;

/* `filter` has those states. */
vr_status vr_rhythms_push(const vr_rhythm_states *states, vr_rhythm_filter *filter,
                          vr_rhythm_levels *levels, const float *chances, vr_rhythms *out);

/* The times of single beats. */

#define VR_BEAT_FRAMES 200

/* Chooses the drawn series that the others agree with, and whose rate is near `rate_bpm`. Gives its
 * index, and the ages of its beats within VR_BEAT_FRAMES, finer than the frames. One that too few
 * series have is NaN. `chances` are the detector's over those frames, the oldest first. */
size_t vr_beat_ages(const int32_t *ages, const double *rates_bpm, const float *chances,
                    double rate_bpm, double *out, size_t *count);

/* The witnesses. */

#define VR_WITNESS_LINE 52
#define VR_WITNESS_WHOLE 47
#define VR_WITNESS_TRANSFORM 1024

typedef struct {
    float rates_bpm[VR_HEART_RATES];
    vr_layer tempos;    /* where each state of the rhythms lies among the rates */
    vr_layer lengths;   /* and each usual length of the steady tracker */
    vr_layer multiples; /* reads an autocorrelation, longest lag first, at six multiples of each */
    float taper[417];   /* of the breath */
} vr_witness_maps;

typedef struct {
    float series[10][834], products[5][173], breath[VR_HEART_RATES][10];
    float usual;          /* of the marks, less what it begins as */
    double breathing_bpm; /* the pace of the breath's phase */
    unsigned phase_s;
} vr_periodicity;

typedef struct {
    vr_periodicity periodicity;
    unsigned seconds;
} vr_witnesses;

typedef struct {
    const float *frames, *chances, *summary; /* of the views and the detector */
    const vr_rhythms *rhythms;
    const vr_rhythm_states *states;
    vr_beat_tracker *steady;
    vr_plan *plan;        /* of VR_WITNESS_TRANSFORM points */
    double breathing_bpm; /* or 0 */
    unsigned series;      /* of the first VR_VIEWS, how many the sample rate allows */
} vr_hearing;

/* As `Testimony` in witnesses.py. */
typedef struct {
    float by_rate[VR_HEART_RATES][VR_WITNESS_LINE], whole[VR_WITNESS_WHOLE];
    double breathing_bpm, fit;
} vr_testimony;

/* It also pushes the frames through the steady tracker. */
vr_status vr_witnesses_push(const vr_witness_maps *maps, vr_witnesses *witnesses,
                            const vr_hearing *heard, vr_testimony *out);

/* The judge. training/heart/judge.py is its twin. */

typedef struct {
    vr_layer whole, told, lines, narrow, relatives, second, line, context, rates, verdicts;
    vr_recurrence gru;
    float prior[VR_HEART_RATES * 32];
} vr_judge_weights;

typedef struct {
    float lasting[VR_HEART_RATES][16], state[48];
} vr_judge;

/* Gives the chance of each rate and of no heart; and then those of a pulse and of an uneven one. */
vr_status vr_judge_push(const vr_judge_weights *weights, vr_judge *judge, const float *by_rate,
                        const float *whole, double *out);

#endif
