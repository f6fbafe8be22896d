//! The beat at which the rhythm changes, given the block.

use std::ops::Range;

use super::irregularity::{LEVELS_PER_E, NO_LEVEL};

/// More beats than can pass before a change of rhythm is settled.
const HISTORY_BEATS: usize = 1024;
/// How far from the block's edge the change is looked for.
const SEARCH_BEATS: usize = 32;
/// How many beats on each side show what its rhythm is like.
const SAMPLE_BEATS: usize = 32;
/// So many steps below this size are sinus rhythm, though too few to outweigh the AF beside them.
const STEADY_BEATS: usize = 8;
const STEADY_STEP: f32 = 0.06 * LEVELS_PER_E;
/// The least spread of a rhythm's levels: about the rounding of beat times.
const MIN_SPREAD: f32 = 0.012 * LEVELS_PER_E;
/// The density, per level, of a beat that fits no rhythm, so that an ectopic beat counts for little.
const STRAY_DENSITY: f32 = 0.1 / LEVELS_PER_E;

/// The times and levels of the latest beats, by their number since the first.
#[derive(Debug, Clone)]
pub(super) struct BeatHistory {
    times_s: Box<[f64; HISTORY_BEATS]>,
    levels: Box<[i16; HISTORY_BEATS]>,
    len: usize,
}

impl Default for BeatHistory {
    fn default() -> Self {
        Self { times_s: Box::new([0.0; _]), levels: Box::new([0; _]), len: 0 }
    }
}

impl BeatHistory {
    #[inline]
    pub fn push(&mut self, time_s: f64, level: i16) {
        self.times_s[self.len % HISTORY_BEATS] = time_s;
        self.levels[self.len % HISTORY_BEATS] = level;
        self.len += 1;
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn time_s(&self, beat: usize) -> f64 {
        self.times_s[beat % HISTORY_BEATS]
    }

    fn level(&self, beat: usize) -> Option<f32> {
        let level = self.levels[beat % HISTORY_BEATS];
        (level != NO_LEVEL).then_some(f32::from(level))
    }

    fn step(&self, beat: usize) -> Option<f32> {
        Some(self.level(beat)? - self.level(beat.checked_sub(1)?)?)
    }

    fn is_steady_from(&self, first: usize) -> bool {
        let is_small = |beat| self.step(beat).is_some_and(|step| step.abs() < STEADY_STEP);
        first + STEADY_BEATS <= self.len && (first..first + STEADY_BEATS).all(is_small)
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
/// The old rhythm began at `earliest`, and keeps that beat.
pub(super) fn refine(history: &BeatHistory, edge: usize, earliest: usize) -> usize {
    let within = |beat: usize| beat.max(earliest + 1).min(history.len - 1);
    let back = |beats: usize| within(edge.saturating_sub(beats));
    let before = back(SAMPLE_BEATS + SEARCH_BEATS / 4)..back(SEARCH_BEATS / 4);
    let after = within(edge)..within(edge + SAMPLE_BEATS);
    let by_level = log_odds(|beat| history.level(beat), before.clone(), after.clone());
    let by_step = log_odds(|beat| history.step(beat), before, after);

    let (mut best, mut best_sum, mut sum) = (back(SEARCH_BEATS), 0.0, 0.0);
    for beat in back(SEARCH_BEATS)..within(edge + SEARCH_BEATS) {
        sum += by_level(beat) + by_step(beat);
        if sum > best_sum {
            (best, best_sum) = (beat + 1, sum);
        }
    }
    best
}

/// The first beat of AF that seems to be under way from `start`, the first beat after a gap.
pub(super) fn after_steady_start(history: &BeatHistory, start: usize) -> usize {
    // The first step is between the second interval and the first.
    let is_sinus = history.is_steady_from(start + 2);
    if is_sinus { refine(history, start + 2 * STEADY_BEATS, start) } else { start }
}

/// The first beat after AF that began at `onset` and seems to last until the latest beat.
pub(super) fn before_steady_end(history: &BeatHistory, onset: usize) -> usize {
    let edge = history.len.saturating_sub(STEADY_BEATS).max(onset);
    if history.is_steady_from(edge) { refine(history, edge, onset) } else { history.len }
}
