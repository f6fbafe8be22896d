//! The model's inputs from the intervals and from the first pass. Intervals are logarithms, so a
//! difference is a ratio.

use std::ops::Range;

use super::series::{Origin, Series, in_levels};
use crate::{
    Label, Path,
    ecg::Measure,
    median::median_of_five,
    network::features::{Features, named_inputs},
    rhythm::{
        BLOCK_BEATS, MEASURES,
        irregularity::{HISTORY, LEVELS_PER_E},
    },
    simd::{Job, LANES, Pack, Simd, each, higher, lower},
};

/// Beats on each side over which the rhythm is averaged.
const REACH: usize = 32;
/// A run of fast beats starts and ends at an interval so much longer (22%) than theirs, which is
/// looked for up to so many beats away.
const RUN_STEP: i16 = in_levels(0.2);
const RUN_REACH: usize = 1024;
/// The most that an ectopic beat adds to the usual step.
const MAX_QUIET_STEP: f32 = 0.05;

/// What is averaged, after [`MEASURES`].
const IS_MEASURED: usize = MEASURES.len();
const LOG_RR: usize = IS_MEASURED + 1;
const QUIET_STEP: usize = IS_MEASURED + 2;
const SECOND_STEP: usize = IS_MEASURED + 3;
const IS_GAP: usize = IS_MEASURED + 4;
const IS_DOUBLED: usize = IS_MEASURED + 5;

named_inputs! {
    /// The rhythm around a beat.
    RhythmInputs:
    plain() {
        log_rr,
        follows_gap,
        /// 1 at either end of the recording, fading to 0 some beats from it.
        near_start,
        near_end,
        nearest_interval,
        nearest_triple,
        /// 1 if the interval is just twice those around it.
        doubling,
        measured_share,
        gaps_around,
        doublings_around,
    }
    ratios() {
        /// Each of these is an interval less the beat's own.
        rr_3_before,
        rr_2_before,
        rr_1_before,
        rr_1_after,
        rr_2_after,
        rr_3_after,
        median_before,
        median_after,
        mean_around,
        /// 0 if the beat splits a cycle in two.
        rr_and_next_over_cycle,
        rr_and_previous_over_cycle,
        /// 0 with a fully compensatory pause.
        rr_and_next_over_two_cycles,
        rr_and_previous_over_two_cycles,
        /// In units of twenty usual steps.
        fall_in_steps,
        rise_in_steps,
        prematurity_in_steps,
    }
    logs(0.002, 0.5) {
        step,
        quiet_step_around,
        second_step_around,
    }
}

named_inputs! {
    /// The nearest slower beat on one side, where a run would start or end, and its neighbours.
    EdgeInputs:
    logs(1.0, 1024.0) {
        beats_away,
    }
    ratios() {
        inside,
        slower,
        beyond,
        further_beyond,
    }
}

named_inputs! {
    /// What the beat came with.
    OriginInputs:
    plain() {
        is_detected,
        is_reviewed,
        reviewed_ventricular,
        reviewed_unknown,
        /// Not which of the two it is: databases type the beats of AF as N, or as S.
        reviewed_n_s_change,
        streaming_atrial,
        streaming_unknown,
        streaming_ventricular,
        artefact,
        dominant_distance,
        noise,
        blocked_p,
        qrs_width,
        p_wave_match,
        previous_p_wave_match,
        next_p_wave_match,
    }
}

/// The irregularity's means leave out the first of [`MEASURES`], which is the rate.
pub const BEAT_INPUTS: usize =
    MEASURES.len() - 1 + RhythmInputs::COUNT + 2 * EdgeInputs::COUNT + OriginInputs::COUNT;

/// The names of a beat's inputs, in the order of the weights.
pub fn beat_input_names() -> Vec<String> {
    let named = |prefix: &'static str, names: &'static [&str]| {
        names.iter().map(move |name| format!("{prefix}{name}"))
    };
    named("mean_", &MEASURES[1..])
        .chain(named("", RhythmInputs::NAMES))
        .chain(named("onset_", EdgeInputs::NAMES))
        .chain(named("end_", EdgeInputs::NAMES))
        .chain(named("", OriginInputs::NAMES))
        .collect()
}

/// A row of [`BEAT_INPUTS`] for each beat.
pub fn beat_inputs(series: &Series, beats: Range<usize>, path: Path) -> Vec<f32> {
    let mut rows = Vec::with_capacity((beats.len() + LANES) * BEAT_INPUTS);
    path.dispatch(Describing { series, beats, rows: &mut rows });
    rows
}

struct Describing<'a> {
    series: &'a Series<'a>,
    beats: Range<usize>,
    rows: &'a mut Vec<f32>,
}

impl Job for Describing<'_> {
    fn run<S: Simd>(self, simd: S) {
        simd.enable(
            #[inline(always)]
            || {
                let Self { series, beats, rows } = self;
                let around = series.widened(&beats, REACH);
                let terms = terms(series, around.clone());
                let term = |beat: usize| &terms[beat - around.start];
                let (mut sums, mut summed) = (Pack::zero(simd), around.start..around.start);
                for beat in beats {
                    let wanted = series.widened(&(beat..beat + 1), REACH);
                    for added in summed.end..wanted.end {
                        sums += Pack::load(simd, term(added), 0);
                    }
                    for dropped in summed.start..wanted.start {
                        sums = sums - Pack::load(simd, term(dropped), 0);
                    }
                    summed = wanted;
                    let means = (sums * (summed.len() as f32).recip()).lanes();
                    rows.extend_from_slice(&describe(series, beat, term(beat), &means));
                }
            },
        );
    }
}

/// What each beat adds to the averages.
#[inline(always)]
fn terms(series: &Series, beats: Range<usize>) -> Vec<[f32; LANES]> {
    let first = beats.start.saturating_sub(HISTORY);
    let mut blocks = Vec::with_capacity((beats.end - first).div_ceil(BLOCK_BEATS));
    series.measure_irregularity(
        first..beats.end,
        #[inline(always)]
        |block| blocks.push(*block),
    );
    let mut next = (first..beats.start).filter(|&beat| series.is_measured(beat)).count();
    let mut terms = vec![[0.0; LANES]; beats.len()];
    for (beat, terms) in beats.zip(&mut terms) {
        if series.is_measured(beat) {
            for (term, row) in terms.iter_mut().zip(&blocks[next / BLOCK_BEATS]) {
                *term = row[next % BLOCK_BEATS];
            }
            (terms[IS_MEASURED], next) = (1.0, next + 1);
        }
        let log_rr = |offset: isize| f32::from(series.level(beat, offset)) / LEVELS_PER_E;
        terms[LOG_RR] = log_rr(0);
        terms[QUIET_STEP] = lower((log_rr(0) - log_rr(-1)).abs(), MAX_QUIET_STEP);
        terms[SECOND_STEP] = lower((log_rr(0) - log_rr(-2)).abs(), 3.0 * MAX_QUIET_STEP);
        terms[IS_GAP] = f32::from(series.follows_gap(beat));
        terms[IS_DOUBLED] = doubling(log_rr(0) - lower(log_rr(-1), log_rr(-2)));
    }
    terms
}

#[inline(always)]
fn doubling(log_ratio: f32) -> f32 {
    higher(1.0 - 8.0 * (log_ratio - std::f32::consts::LN_2).abs(), 0.0)
}

#[inline(always)]
fn describe(
    series: &Series,
    beat: usize,
    terms: &[f32; LANES],
    means: &[f32; LANES],
) -> [f32; BEAT_INPUTS] {
    let mut features = Features::new();
    let per_measured = higher(means[IS_MEASURED], 0.02).recip();
    features.plain(each([1, 2, 3, 4, 5, 6, 7, 8, 9], |at| means[at] * per_measured));

    let own = series.levels[beat];
    let longer = |offset: isize| f32::from(series.level(beat, offset) - own) / LEVELS_PER_E;
    let before = median_of_five(each([-6, -5, -4, -3, -2], longer));
    let after = median_of_five(each([2, 3, 4, 5, 6], longer));
    let cycle = before.midpoint(after);
    // The logarithm of the mean of 1 and a ratio, from the logarithm of that ratio.
    let mean_with = |other: f32| other.midpoint(0.0) + other * other / (8.0 + other.abs());
    let (with_next, with_previous) = (mean_with(longer(1)) - cycle, mean_with(longer(-1)) - cycle);
    let per_steps = (20.0 * means[QUIET_STEP] + 0.05).recip();
    let fading = |beats: usize| 1.0 - lower(beats as f32 / HISTORY as f32, 1.0);
    RhythmInputs {
        log_rr: terms[LOG_RR],
        follows_gap: terms[IS_GAP],
        near_start: fading(beat),
        near_end: fading(series.count() - 1 - beat),
        nearest_interval: terms[7],
        nearest_triple: terms[8],
        doubling: doubling(-cycle),
        measured_share: means[IS_MEASURED],
        gaps_around: lower(8.0 * means[IS_GAP], 1.0),
        doublings_around: lower(8.0 * means[IS_DOUBLED], 1.0),
        rr_3_before: longer(-3),
        rr_2_before: longer(-2),
        rr_1_before: longer(-1),
        rr_1_after: longer(1),
        rr_2_after: longer(2),
        rr_3_after: longer(3),
        median_before: before,
        median_after: after,
        mean_around: means[LOG_RR] - terms[LOG_RR],
        rr_and_next_over_cycle: with_next + std::f32::consts::LN_2,
        rr_and_previous_over_cycle: with_previous + std::f32::consts::LN_2,
        rr_and_next_over_two_cycles: 2.0 * with_next,
        rr_and_previous_over_two_cycles: 2.0 * with_previous,
        fall_in_steps: longer(-1) * per_steps,
        rise_in_steps: longer(1) * per_steps,
        prematurity_in_steps: lower(before, after) * per_steps,
        step: longer(-1).abs() + 0.004,
        quiet_step_around: means[QUIET_STEP],
        second_step_around: means[SECOND_STEP],
    }
    .append_to(&mut features);

    for (edge, outwards) in nearest_slower(series, beat).into_iter().zip([-1, 1]) {
        let from_edge = |beats: isize| edge.map_or(0.0, |edge| longer(edge + beats * outwards));
        EdgeInputs {
            beats_away: edge.map_or(RUN_REACH, isize::unsigned_abs) as f32,
            inside: from_edge(-1),
            slower: from_edge(0),
            beyond: from_edge(1),
            further_beyond: from_edge(2),
        }
        .append_to(&mut features);
    }
    origin_inputs(series, beat).append_to(&mut features);
    features.finish()
}

/// How many beats away the nearest interval on each side is that is too slow to be of the same run.
#[inline(always)]
fn nearest_slower(series: &Series, beat: usize) -> [Option<isize>; 2] {
    const AT_ONCE: usize = 32;
    let limit = series.levels[beat] + RUN_STEP;
    let is_slower = |level: &i16| *level > limit;
    // A maximum vectorises, and a search does not.
    let holds_slower = |levels: &&[i16]| levels.iter().copied().fold(i16::MIN, i16::max) > limit;
    let around = series.widened(&(beat..beat + 1), RUN_REACH);
    let (before, after) =
        (&series.levels[around.start..beat], &series.levels[beat + 1..around.end]);
    let passed = before.as_rchunks::<AT_ONCE>().1.iter().rev();
    let skipped = AT_ONCE * passed.take_while(|chunk| !holds_slower(&&chunk[..])).count();
    let earlier = before[..before.len() - skipped].iter().rposition(is_slower);
    let passed = after.as_chunks::<AT_ONCE>().0.iter();
    let skipped = AT_ONCE * passed.take_while(|chunk| !holds_slower(&&chunk[..])).count();
    let later = after[skipped..].iter().position(is_slower);
    [
        earlier.map(|at| at as isize - before.len() as isize),
        later.map(|at| (skipped + at + 1) as isize),
    ]
}

#[inline(always)]
fn origin_inputs(series: &Series, beat: usize) -> OriginInputs {
    let is = |label: Label| series.label(beat) == label;
    let (is_detected, digest) = match series.origin {
        Origin::Detected(digests) => (true, digests[beat]),
        _ => (false, [0; _]),
    };
    let is_reviewed = matches!(series.origin, Origin::Reviewed);
    let has_changed = series.is_measured(beat) && !is(series.label(beat - 1));
    let p_wave_match = |offset: isize| {
        let matches = series.beats.p_wave_match.filter(|_| is_detected);
        let found = matches.and_then(|all| all.get(beat.wrapping_add_signed(offset)));
        found.copied().filter(|found| found.abs() <= 1.0).unwrap_or(0.0)
    };
    OriginInputs {
        is_detected: f32::from(is_detected),
        is_reviewed: f32::from(is_reviewed),
        reviewed_ventricular: f32::from(is_reviewed && is(Label::Ventricular)),
        reviewed_unknown: f32::from(is_reviewed && is(Label::Unknown)),
        reviewed_n_s_change: f32::from(is_reviewed && has_changed),
        streaming_atrial: f32::from(is_detected && is(Label::Supraventricular)),
        streaming_unknown: f32::from(is_detected && is(Label::Unknown)),
        streaming_ventricular: Measure::Ventricular.of(digest),
        artefact: Measure::Artefact.of(digest).sqrt(),
        dominant_distance: Measure::Distance.of(digest),
        noise: Measure::Noise.of(digest),
        blocked_p: Measure::BlockedP.of(digest),
        qrs_width: Measure::Width.of(digest),
        p_wave_match: p_wave_match(0),
        previous_p_wave_match: p_wave_match(-1),
        next_p_wave_match: p_wave_match(1),
    }
}
