//! Finds the beats that the model must see. It goes by what lies around a beat, never by its index.

use super::series::{Origin, Series, in_levels, sliding_means};
use crate::{
    Label,
    ecg::Measure,
    rhythm::{AfWeights, BLOCK_BEATS, MEASURES},
    simd::{higher, lower, rounded},
    vectorise::vectorised,
};

/// The model sees all beats of a recording up to this length, and so many from the start of any AF.
const SHORT_BEATS: usize = 256;

/// Log odds are kept as whole numbers, in these parts.
const PER_LOG_ODDS: f32 = 32.0;
/// The intervals on each side that the streaming AF detector's two windows span.
const AF_REACH: [usize; 2] = [12, 36];
/// Its log odds from which a beat may be in AF, and from which it plainly is.
const MAY_BE_AF: i16 = (-2.5 * PER_LOG_ODDS) as i16;
const PLAIN_AF: i16 = (3.0 * PER_LOG_ODDS) as i16;

/// A beat is early if it falls short of the interval before it, of the one after it, or of both,
/// by so many usual steps of the sinus rhythm, within these bounds.
const FALL: (i16, i16, i16) = (4, in_levels(0.12), in_levels(0.22));
const RISE: (i16, i16, i16) = (6, in_levels(0.18), in_levels(0.3));
const DIP: (i16, i16, i16) = (3, in_levels(0.06), in_levels(0.1));
/// The usual step is a mean over so many beats on each side, in which ectopy counts for this at most.
const STEP_REACH: usize = 16;
const MAX_STEP: i16 = in_levels(0.06);
/// The first pass's probability of an artefact that puts a beat in doubt.
const DOUBTFUL_ARTEFACT: f32 = 0.1;
/// Its measure (odds of 65) from which a lone ventricular beat needs no second opinion.
const PLAINLY_VENTRICULAR: f32 = 0.85;

/// Regular flutter is faster than 115 a minute, or its steps are under 0.8%.
const FAST: i16 = in_levels(-0.65);
const RIGID_STEP: i16 = in_levels(0.008);
/// Where no beat is in doubt, the model samples the rhythm once in so many beats: in plain AF, where
/// it may be regular flutter, and elsewhere.
const AF_SPACING: u32 = 128;
const FLUTTER_SPACING: u32 = 384;
const SINUS_SPACING: u32 = 3072;
/// The beats of a sample. With fewer, the model is unsure even of a plain rhythm.
const SAMPLE_BEATS: usize = 16;

/// What the timing and the first pass say of each beat.
pub struct Gate {
    /// The beats around which the model is run, in order.
    pub seeds: Vec<usize>,
    af_log_odds: Vec<i16>,
}

impl Gate {
    pub fn new(series: &Series, af_weights: &AfWeights, is_thorough: bool) -> Self {
        vectorised(
            #[inline(always)]
            || {
                let af_log_odds = af_log_odds(series, af_weights);
                let seeds = if series.count() <= SHORT_BEATS {
                    (0..series.count()).collect()
                } else {
                    seeds(series, &af_log_odds, if is_thorough { i16::MAX } else { PLAIN_AF })
                };
                Self { seeds, af_log_odds }
            },
        )
    }

    /// Whether a beat that the model does not see is in AF. Any other is in sinus rhythm.
    pub fn expects_af(&self, beat: usize) -> bool {
        self.af_log_odds[beat] >= PLAIN_AF
    }

    /// Whether the streaming detector's weights leave room for AF at a beat.
    pub fn proposes_af(&self, beat: usize) -> bool {
        self.af_log_odds[beat] > MAY_BE_AF
    }
}

/// As the streaming detector weighs the intervals, but with windows that are centred on each beat.
#[inline(always)]
fn af_log_odds(series: &Series, weights: &AfWeights) -> Vec<i16> {
    let mut terms = [(); 2].map(|()| Vec::with_capacity(series.count() + BLOCK_BEATS));
    series.measure_irregularity(
        0..series.count(),
        #[inline(always)]
        |values| {
            for (terms, own) in terms.iter_mut().zip(weights.weights.chunks_exact(MEASURES.len())) {
                let mut sums = [0.5 * weights.intercept; BLOCK_BEATS];
                for (row, weight) in values.iter().zip(own) {
                    for at in 0..BLOCK_BEATS {
                        sums[at] += weight * row[at];
                    }
                }
                let mut whole = [0; BLOCK_BEATS];
                for at in 0..BLOCK_BEATS {
                    whole[at] = rounded(lower(higher(sums[at] * PER_LOG_ODDS, -8e3), 8e3));
                }
                terms.extend_from_slice(&whole);
            }
        },
    );
    let measured = (0..series.count()).filter(|&beat| series.is_measured(beat)).count();
    let near = sliding_means(&terms[0][..measured], AF_REACH[0]);
    let wide = sliding_means(&terms[1][..measured], AF_REACH[1]);
    // A beat without an interval of its own takes the value of the next that has one.
    let (mut log_odds, mut next) = (vec![i16::MIN; series.count()], 0);
    for (beat, kept) in log_odds.iter_mut().enumerate().filter(|_| measured > 0) {
        *kept = near[next.min(measured - 1)] + wide[next.min(measured - 1)];
        next += usize::from(series.is_measured(beat));
    }
    log_odds
}

#[inline(always)]
fn seeds(series: &Series, af_log_odds: &[i16], plain_af: i16) -> Vec<usize> {
    let (levels, count) = (&series.levels[..], series.count());
    let mut steps = vec![0; count];
    for (step, (before, after)) in steps[1..].iter_mut().zip(levels.iter().zip(&levels[1..])) {
        *step = (after - before).abs().min(MAX_STEP);
    }
    let steps = sliding_means(&steps, STEP_REACH);
    let is_early = early_beats(levels, &steps);
    let (mut seeds, mut due, mut sampled_until, mut af_beats) = (vec![0], 0, 0, 0);
    for beat in 1..count - 1 {
        af_beats = if af_log_odds[beat] > MAY_BE_AF { af_beats + 1 } else { 0 };
        let is_plain_af = af_log_odds[beat] >= plain_af && af_beats > SHORT_BEATS;
        let is_rigid = steps[beat] < RIGID_STEP;
        due += if is_plain_af {
            SINUS_SPACING / AF_SPACING
        } else if is_rigid || levels[beat] < FAST {
            SINUS_SPACING / FLUTTER_SPACING
        } else {
            1
        };
        let has_locked = is_rigid
            && steps[beat - 1] >= RIGID_STEP
            && steps[beat.saturating_sub(2 * STEP_REACH)] > 2 * RIGID_STEP;
        let is_doubtful = if is_plain_af {
            af_log_odds[beat - 1].min(af_log_odds[beat + 1]) < plain_af
                || is_suspect(series, beat, false, true)
        } else {
            af_log_odds[beat] > MAY_BE_AF || is_suspect(series, beat, is_early[beat], false)
        };
        if has_locked || due >= SINUS_SPACING {
            sampled_until = beat + SAMPLE_BEATS;
        }
        if is_doubtful || beat < sampled_until {
            seeds.push(beat);
            due = 0;
        }
    }
    seeds.push(count - 1);
    seeds
}

/// Whether the model might give a beat another label, or find a run in it.
#[inline(always)]
fn is_suspect(series: &Series, beat: usize, is_early: bool, in_af: bool) -> bool {
    let label = series.label(beat);
    match series.origin {
        Origin::Unlabelled => is_early,
        Origin::Reviewed if label == Label::Normal => is_early,
        Origin::Reviewed => {
            let is_atrial = |beat| series.label(beat) == Label::Supraventricular;
            !in_af && (beat - 1..=beat + 1).all(is_atrial)
        }
        Origin::Detected(digests) => {
            let may_be_artefact = Measure::Artefact.of(digests[beat]) > DOUBTFUL_ARTEFACT;
            may_be_artefact
                || match label {
                    Label::Normal => is_early,
                    Label::Supraventricular => !in_af,
                    Label::Ventricular => {
                        let is_alone =
                            series.is_conducted(beat - 1) && series.is_conducted(beat + 1);
                        !is_alone || Measure::Ventricular.of(digests[beat]) < PLAINLY_VENTRICULAR
                    }
                    // One that is no artefact is mostly paced, and keeps its label.
                    Label::Unknown => !in_af && is_early,
                }
        }
    }
}

#[expect(clippy::needless_bitwise_bool, reason = "without branches the loop vectorises")]
#[inline(always)]
fn early_beats(levels: &[i16], steps: &[i16]) -> Vec<bool> {
    let count = levels.len() - 3;
    let [second, previous, own, next] = [0, 1, 2, 3].map(|first| &levels[first..][..count]);
    let mut flags = vec![false; levels.len()];
    let (is_early, steps) = (&mut flags[2..][..count], &steps[2..][..count]);
    for at in 0..count {
        let limit = |(times, low, high): (i16, i16, i16)| (times * steps[at]).clamp(low, high);
        let (before, after) = (previous[at] - own[at], next[at] - own[at]);
        // The beat after a premature one's pause is shorter than that pause, and no more.
        let ends_pause = own[at] - second[at] >= FALL.1;
        is_early[at] = (before >= limit(FALL)) & !ends_pause
            | (after >= limit(RISE))
            | (before.min(after) >= limit(DIP));
    }
    flags
}
