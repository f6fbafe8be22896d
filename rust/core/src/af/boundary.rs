//! The beat at which the rhythm changes, given the block.

use std::ops::Range;

use crate::rhythm::{
    Observed,
    irregularity::{LEVELS_PER_E, Leveller, NO_LEVEL},
};

/// How far from the block's edge the change is looked for.
const SEARCH_BEATS: usize = 16;
/// How many beats on each side show what its rhythm is like.
const SAMPLE_BEATS: usize = 32;
/// The block's edge may be out by so many beats, which are therefore kept out of the old rhythm's sample.
const SLACK_BEATS: usize = 4;
/// So many steps below this size are sinus rhythm, though too few to outweigh the AF beside them.
const STEADY_BEATS: usize = 8;
const STEADY_STEP: f32 = 0.06 * LEVELS_PER_E;
/// The least spread of a rhythm's levels: about the rounding of beat times.
const MIN_SPREAD: f32 = 0.012 * LEVELS_PER_E;
/// The density, per level, of a beat that fits no rhythm, so that an ectopic beat counts for little.
const STRAY_DENSITY: f32 = 0.1 / LEVELS_PER_E;

/// The levels of a few beats.
struct Levels {
    first: usize,
    levels: Vec<i16>,
}

impl Levels {
    fn new(observed: Observed, beats: Range<usize>) -> Self {
        let (mut leveller, first) = (Leveller::default(), beats.start);
        let levels = observed.part(beats).beats(f64::NAN).map(|beat| leveller.level(&beat));
        Self { first, levels: levels.collect() }
    }

    fn level(&self, beat: usize) -> Option<f32> {
        let level = *self.levels.get(beat.checked_sub(self.first)?)?;
        (level != NO_LEVEL).then_some(f32::from(level))
    }

    fn step(&self, beat: usize) -> Option<f32> {
        Some(self.level(beat)? - self.level(beat.checked_sub(1)?)?)
    }
}

/// A Laplace distribution, fitted by medians.
struct Spread {
    centre: f32,
    scale: f32,
}

impl Spread {
    fn of(values: impl Iterator<Item = f32>) -> Option<Self> {
        let mut buffer = [0.0; SAMPLE_BEATS];
        let count = buffer.iter_mut().zip(values).map(|(slot, value)| *slot = value).count();
        let sample = &mut buffer[..count];
        let centre = median(sample)?;
        for value in sample.iter_mut() {
            *value = (*value - centre).abs();
        }
        Some(Self { centre, scale: median(sample)? / std::f32::consts::LN_2 + MIN_SPREAD })
    }

    fn density(&self, value: f32) -> f32 {
        (-(value - self.centre).abs() / self.scale).exp() / (2.0 * self.scale) + STRAY_DENSITY
    }
}

fn median(values: &mut [f32]) -> Option<f32> {
    (!values.is_empty()).then(|| *values.select_nth_unstable_by(values.len() / 2, f32::total_cmp).1)
}

/// The log odds that a beat belongs with the beats `before` and not with those `after`.
fn log_odds(
    value: impl Fn(usize) -> Option<f32>,
    before: Range<usize>,
    after: Range<usize>,
) -> impl Fn(usize) -> f32 {
    let sides = Spread::of(before.filter_map(&value)).zip(Spread::of(after.filter_map(&value)));
    move |beat| match (&sides, value(beat)) {
        (Some((before, after)), Some(value)) => (before.density(value) / after.density(value)).ln(),
        _ => 0.0,
    }
}

/// The first beat of the new rhythm: the most likely change of rate and steadiness near `edge`.
///
/// The two rhythms take up the beats `both`, and each keeps at least one.
pub(super) fn refine(observed: Observed, edge: usize, both: Range<usize>) -> usize {
    let within = |beat: usize| beat.max(both.start + 1).min(both.end - 1);
    let back = |beats: usize| within(edge.saturating_sub(beats));
    let before = back(SAMPLE_BEATS + SLACK_BEATS)..back(SLACK_BEATS);
    let after = within(edge)..within(edge + SAMPLE_BEATS);
    let levels = Levels::new(observed, before.start.saturating_sub(2)..after.end);
    let by_level = log_odds(|beat| levels.level(beat), before.clone(), after.clone());
    let by_step = log_odds(|beat| levels.step(beat), before, after);

    let (mut best, mut best_sum, mut sum) = (within(edge), f32::MIN, 0.0);
    for beat in back(SEARCH_BEATS)..=within(edge + SEARCH_BEATS) {
        // Where timing shows no change, as it may not in flutter, the edge stays.
        if sum > best_sum || (sum >= best_sum && beat <= edge) {
            (best, best_sum) = (beat, sum);
        }
        sum += by_level(beat) + by_step(beat);
    }
    best
}

/// Whether the `STEADY_BEATS` intervals that end at `first` and after it hardly differ.
fn is_steady_from(observed: Observed, first: usize) -> bool {
    let beats = first..first + STEADY_BEATS;
    let levels = Levels::new(observed, first.saturating_sub(2)..beats.end.min(observed.count()));
    beats.into_iter().all(|beat| levels.step(beat).is_some_and(|step| step.abs() < STEADY_STEP))
}

/// The first beat of AF that seems to be under way from the first beat, until `end`.
pub(super) fn after_steady_start(observed: Observed, end: usize) -> usize {
    // The first step is between the second interval and the first.
    if is_steady_from(observed, 2) { refine(observed, 2 * STEADY_BEATS, 0..end) } else { 0 }
}

/// The first beat after AF that began at `onset` and seems to last until the last beat.
pub(super) fn before_steady_end(observed: Observed, onset: usize) -> usize {
    let end = observed.count();
    let edge = end.saturating_sub(STEADY_BEATS).max(onset);
    if is_steady_from(observed, edge) { refine(observed, edge, onset..end) } else { end }
}
