//! How irregular the intervals are around each block of beats.
//!
//! Ectopy and breathing make intervals vary, but in patterns that repeat. AF does not repeat, so
//! most measures ask how near an interval, or three in a row, comes to any of the recent ones.

use std::{array::from_fn, sync::LazyLock};

use super::{Beat, MAX_RR_S};
use crate::Label;

/// The rhythm is judged once for so many beats.
pub const BLOCK_BEATS: usize = 8;
/// The names of the measures of an interval, in the order of [`Features`].
pub const MEASURES: [&str; 10] = [
    "log_interval",
    "step",
    "lengthening",
    "bend",
    "uncompensated",
    "below_longest",
    "spread",
    "nearest_interval",
    "nearest_triple",
    "nearest_triple_fine",
];
/// How many values [`Features`] has.
pub const FEATURES: usize = 2 * MEASURES.len();
/// The mean of each measure over 3 blocks, and then over 9.
pub type Features = [f32; FEATURES];

/// An interval's level is its natural logarithm in these units, so 10 units are about 1%.
pub(super) const LEVELS_PER_E: f32 = 1024.0;
/// The level of an interval that says nothing of the atria.
pub(super) const NO_LEVEL: i16 = i16::MIN;

const MIN_RR_MS: usize = 200;
const MAX_RR_MS: usize = MAX_RR_S as usize * 1000;
const LAGS: usize = 16;
const HISTORY: usize = LAGS + 2;
/// Blocks on each side in the wide mean; also the look-ahead.
const REACH: usize = 4;
const RING: usize = 16;

static LEVELS: LazyLock<[i16; MAX_RR_MS + 1]> = LazyLock::new(|| {
    let level = |ms| ((ms as f64 / 1000.0).ln() * f64::from(LEVELS_PER_E)).round() as i16;
    from_fn(|ms| if ms < MIN_RR_MS { NO_LEVEL } else { level(ms) })
});

type Lanes = [i16; BLOCK_BEATS];

/// A block with its surroundings.
#[derive(Debug, Clone, Copy)]
pub(super) struct Block {
    /// NaN where too few intervals could be measured.
    pub features: Features,
    /// The share of the block's own beats whose interval was measured.
    pub coverage: f32,
    /// The mean over 3 blocks; NaN without a signal.
    pub p_wave_match: f32,
}

#[derive(Debug, Clone, Copy, Default)]
struct Sums {
    measures: [f32; MEASURES.len()],
    intervals: f32,
    p_wave_match: f32,
    p_waves: f32,
}

impl Sums {
    fn plus(self, other: &Self) -> Self {
        Self {
            measures: from_fn(|i| self.measures[i] + other.measures[i]),
            intervals: self.intervals + other.intervals,
            p_wave_match: self.p_wave_match + other.p_wave_match,
            p_waves: self.p_waves + other.p_waves,
        }
    }
}

#[derive(Debug, Clone)]
pub(super) struct Irregularity {
    table: &'static [i16; MAX_RR_MS + 1],
    /// The levels before this block, and then its own.
    levels: [i16; HISTORY + BLOCK_BEATS],
    history: usize,
    intervals: usize,
    beats: usize,
    follows_conducted: bool,
    open: Sums,
    closed: [Sums; RING],
    blocks_closed: usize,
    blocks_given: usize,
}

impl Default for Irregularity {
    fn default() -> Self {
        Self {
            table: &LEVELS,
            levels: [0; _],
            history: 0,
            intervals: 0,
            beats: 0,
            follows_conducted: false,
            open: Sums::default(),
            closed: [Sums::default(); _],
            blocks_closed: 0,
            blocks_given: 0,
        }
    }
}

impl Irregularity {
    /// Gives the beat's level, and the block whose surroundings it completes, if any.
    #[inline]
    pub fn push(&mut self, beat: &Beat) -> (i16, Option<Block>) {
        let is_conducted = !matches!(beat.label, Some(Label::Ventricular | Label::Unknown));
        let is_measured = std::mem::replace(&mut self.follows_conducted, is_conducted);
        // NaN converts to 0 ms, which has no level.
        let ms = usize::from((beat.rr_s * 1000.0 + 0.5) as u16).min(MAX_RR_MS);
        let level = if is_measured && is_conducted { self.table[ms] } else { NO_LEVEL };
        if level != NO_LEVEL {
            self.levels[HISTORY + self.intervals] = level;
            self.intervals += 1;
            if !beat.p_wave_match.is_nan() {
                self.open.p_wave_match += beat.p_wave_match;
                self.open.p_waves += 1.0;
            }
        }
        self.beats += 1;
        if self.beats < BLOCK_BEATS {
            return (level, None);
        }
        self.close_block();
        (level, (self.blocks_closed > REACH).then(|| self.next_block()))
    }

    /// After the last beat: the next of the blocks that were waiting for their surroundings.
    pub fn drain(&mut self) -> Option<Block> {
        if self.beats > 0 {
            self.close_block();
        }
        (self.blocks_given < self.blocks_closed).then(|| self.next_block())
    }

    fn close_block(&mut self) {
        let count = std::mem::take(&mut self.intervals);
        let mut sums = std::mem::take(&mut self.open);
        // The first intervals have too little to be compared with.
        if self.history >= HISTORY - 2 {
            (sums.measures, sums.intervals) = (measure(&self.levels, count), count as f32);
        }
        self.history = (self.history + count).min(HISTORY);
        self.levels.copy_within(count..count + HISTORY, 0);
        self.closed[self.blocks_closed % RING] = sums;
        self.blocks_closed += 1;
        self.beats = 0;
    }

    fn next_block(&mut self) -> Block {
        let centre = self.blocks_given;
        self.blocks_given += 1;
        let around = |reach: usize| {
            let blocks = centre.saturating_sub(reach)..self.blocks_closed.min(centre + reach + 1);
            blocks.fold(Sums::default(), |sums, i| sums.plus(&self.closed[i % RING]))
        };
        let (near, wide) = (around(1), around(REACH));
        let mut features = [f32::NAN; FEATURES];
        if near.intervals > 0.0 && wide.intervals >= BLOCK_BEATS as f32 {
            for (means, sums) in features.chunks_exact_mut(MEASURES.len()).zip([near, wide]) {
                let scale = sums.intervals.recip();
                means.copy_from_slice(&sums.measures.map(|sum| sum * scale));
            }
        }
        Block {
            features,
            coverage: self.closed[centre % RING].intervals / BLOCK_BEATS as f32,
            p_wave_match: near.p_wave_match / near.p_waves,
        }
    }
}

/// The sum of each of [`MEASURES`] over the block's first `count` intervals.
///
/// A lane is an interval, so that the compiler can do a block's eight at once.
fn measure(levels: &[i16; HISTORY + BLOCK_BEATS], count: usize) -> [f32; MEASURES.len()] {
    let back = |lag: usize| -> Lanes { from_fn(|i| levels[HISTORY - lag + i]) };
    let apart = |a: Lanes, b: Lanes| -> Lanes { from_fn(|i| (a[i] - b[i]).abs()) };
    let (now, last, second_last) = (back(0), back(1), back(2));

    let (mut nearest, mut nearest_triple) = ([i16::MAX; BLOCK_BEATS], [i16::MAX; BLOCK_BEATS]);
    let mut total = [0_u16; BLOCK_BEATS];
    for lag in 1..=LAGS {
        let one = apart(now, back(lag));
        let (two, three) = (apart(last, back(lag + 1)), apart(second_last, back(lag + 2)));
        nearest = from_fn(|i| nearest[i].min(one[i]));
        nearest_triple = from_fn(|i| nearest_triple[i].min(one[i].max(two[i]).max(three[i])));
        total = from_fn(|i| total[i] + one[i] as u16);
    }
    let longest = (1..=LAGS / 2).map(back).fold(now, |a, b| from_fn(|i| a[i].max(b[i])));

    let weights: [f32; BLOCK_BEATS] = from_fn(|i| f32::from(u8::from(i < count)));
    let sum = |values: [f32; BLOCK_BEATS]| {
        let halves: [f32; 4] = from_fn(|i| values[i] * weights[i] + values[i + 4] * weights[i + 4]);
        (halves[0] + halves[2]) + (halves[1] + halves[3])
    };
    // Rises from 0 to 1, and is a half at the given distance: no single interval can dominate.
    let saturated = |distances: Lanes, half: f32| {
        sum(distances.map(f32::from).map(|distance| distance / (distance + half * LEVELS_PER_E)))
    };
    let step: Lanes = from_fn(|i| now[i] - last[i]);
    [
        sum(now.map(f32::from)) / LEVELS_PER_E,
        saturated(apart(now, last), 0.3),
        sum(step.map(|step| f32::from(step.clamp(-100, 100)))) / 100.0,
        saturated(apart(step, from_fn(|i| last[i] - second_last[i])), 0.05),
        saturated(apart(from_fn(|i| (now[i] + last[i]) >> 1), second_last), 0.05),
        saturated(apart(longest, now), 0.1),
        saturated(total.map(|total| (total / LAGS as u16) as i16), 0.15),
        saturated(nearest, 0.02),
        saturated(nearest_triple, 0.05),
        saturated(nearest_triple, 0.02),
    ]
}
