//! How irregular the intervals are around each block of beats.
//!
//! Ectopy and breathing make intervals vary, but in patterns that repeat. AF does not repeat, so
//! most measures ask how near an interval, or three in a row, comes to any of the recent ones.

use std::{array::from_fn, sync::LazyLock};

use super::{Beat, MAX_RR_S};
use crate::{
    Label,
    simd::{LANES, Pack, Simd, higher, lower, rounded},
    vectorise::with_packs,
};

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
pub(crate) const LEVELS_PER_E: f32 = 1024.0;
/// The level of an interval that says nothing of the atria.
const NO_LEVEL: i16 = i16::MIN;

const MIN_RR_MS: usize = 200;
const MAX_RR_MS: usize = MAX_RR_S as usize * 1000;
/// After a shorter interval the T wave lies where the P wave is looked for, and is as steady.
const MIN_P_WAVE_RR_MS: usize = 600;
/// The match that speaks neither for a P wave nor against it.
const NEUTRAL_P_WAVE_MATCH: f32 = 0.5;
const LAGS: usize = 16;
/// The longest interval is taken from among so many, the present one included.
const RECENT: usize = 9;
/// The intervals before one that its measures depend on.
pub(crate) const HISTORY: usize = LAGS + 2;
/// Blocks on each side in the wide mean; also the look-ahead.
const REACH: usize = 4;
const RING: usize = 16;

static LEVELS: LazyLock<[i16; MAX_RR_MS + 1]> = LazyLock::new(|| {
    let level = |ms| ((ms as f64 / 1000.0).ln() * f64::from(LEVELS_PER_E)).round() as i16;
    from_fn(|ms| if ms < MIN_RR_MS { NO_LEVEL } else { level(ms) })
});

/// The level of each interval, of which the too short and the too long count as at the limit.
#[inline(always)]
pub(crate) fn levels_of(times_s: &[f64]) -> Vec<i16> {
    let (table, mut levels) = (&*LEVELS, vec![0; times_s.len()]);
    let pairs = times_s.iter().zip(times_s.iter().skip(1));
    for (level, (before, after)) in levels.iter_mut().skip(1).zip(pairs) {
        *level = Leveller::place((after - before) as f32) as i16;
    }
    for level in &mut levels {
        *level = table[(*level as usize).clamp(MIN_RR_MS, MAX_RR_MS)];
    }
    levels
}

/// Turns successive beats into levels.
#[derive(Debug, Clone)]
struct Leveller {
    table: &'static [i16; MAX_RR_MS + 1],
    follows_conducted: bool,
}

impl Default for Leveller {
    fn default() -> Self {
        Self { table: &LEVELS, follows_conducted: false }
    }
}

impl Leveller {
    #[inline]
    pub fn level(&mut self, beat: &Beat) -> i16 {
        let is_conducted = !matches!(beat.label, Some(Label::Ventricular | Label::Unknown));
        let is_measured = std::mem::replace(&mut self.follows_conducted, is_conducted);
        if is_measured && is_conducted {
            self.table[usize::from(Self::place(beat.rr_s)).min(MAX_RR_MS)]
        } else {
            NO_LEVEL
        }
    }

    /// The whole milliseconds of an interval. NaN gives 0, which has no level.
    #[inline(always)]
    fn place(rr_s: f32) -> u16 {
        /// Sampled intervals often lie halfway between two, and all of those go the same way.
        const HALF_UP: f32 = 1.0 / 4096.0;
        rounded(lower(higher(rr_s * 1000.0 + HALF_UP, 0.0), MAX_RR_MS as f32)) as u16
    }
}

type Lanes = [i16; BLOCK_BEATS];

/// A block with its surroundings.
#[derive(Debug, Clone, Copy)]
pub(super) struct Block {
    /// NaN where too few intervals could be measured.
    pub features: Features,
    /// The share of the block's own beats whose interval was measured.
    pub coverage: f32,
    /// Over 3 blocks: up to 0.5 without P waves, down to -0.5 with them, and 0 without a signal.
    pub p_wave_absence: f32,
}

/// The sums of a block's measures, and of three things more. In one array, they are added at once.
type Sums = [f32; 16];
const INTERVALS: usize = MEASURES.len();
const P_WAVE_ABSENCE: usize = INTERVALS + 1;
const P_WAVES: usize = INTERVALS + 2;

#[derive(Debug, Clone)]
pub(super) struct Irregularity {
    leveller: Leveller,
    /// The levels before this block, and then its own.
    levels: [i16; HISTORY + BLOCK_BEATS],
    history: usize,
    intervals: usize,
    beats: usize,
    open: Sums,
    closed: [Sums; RING],
    blocks_closed: usize,
    blocks_given: usize,
}

impl Default for Irregularity {
    fn default() -> Self {
        Self {
            leveller: Leveller::default(),
            levels: [0; _],
            history: 0,
            intervals: 0,
            beats: 0,
            open: Sums::default(),
            closed: [Sums::default(); _],
            blocks_closed: 0,
            blocks_given: 0,
        }
    }
}

impl Irregularity {
    /// Gives the block whose surroundings the beat completes, if any.
    #[inline(always)]
    pub fn push(&mut self, beat: &Beat) -> Option<Block> {
        let level = self.leveller.level(beat);
        if level != NO_LEVEL {
            self.levels[HISTORY + self.intervals] = level;
            self.intervals += 1;
            if !beat.p_wave_match.is_nan() && level >= self.leveller.table[MIN_P_WAVE_RR_MS] {
                self.open[P_WAVE_ABSENCE] += NEUTRAL_P_WAVE_MATCH - beat.p_wave_match;
                self.open[P_WAVES] += 1.0;
            }
        }
        self.beats += 1;
        if self.beats < BLOCK_BEATS {
            return None;
        }
        self.complete_block()
    }

    /// As `push` for a whole block of conducted beats that follow one, without their P waves.
    #[inline(always)]
    pub fn push_block(&mut self, rr_s: [f32; BLOCK_BEATS]) -> Option<Block> {
        debug_assert!(self.beats == 0 && self.leveller.follows_conducted);
        let (mut intervals, mut places) = (0, [0; BLOCK_BEATS]);
        for at in 0..BLOCK_BEATS {
            places[at] = Leveller::place(rr_s[at]);
        }
        for &place in &places {
            let level = self.leveller.table[usize::from(place).min(MAX_RR_MS)];
            if level != NO_LEVEL {
                self.levels[HISTORY + intervals] = level;
                intervals += 1;
            }
        }
        self.intervals = intervals;
        self.complete_block()
    }

    #[inline(always)]
    fn complete_block(&mut self) -> Option<Block> {
        self.close_block();
        if self.blocks_closed > REACH { Some(self.next_block()) } else { None }
    }

    /// After the last beat: the next of the blocks that were waiting for their surroundings.
    pub fn drain(&mut self) -> Option<Block> {
        if self.beats > 0 {
            self.close_block();
        }
        (self.blocks_given < self.blocks_closed).then(|| self.next_block())
    }

    #[inline(always)]
    fn close_block(&mut self) {
        let count = std::mem::take(&mut self.intervals);
        let mut sums = std::mem::take(&mut self.open);
        // The first intervals have too little to be compared with.
        if self.history >= HISTORY - 2 {
            let measures = with_packs!(|simd| sum_measures(simd, &self.levels, count));
            sums[..INTERVALS].copy_from_slice(&measures[..INTERVALS]);
            sums[INTERVALS] = count as f32;
        }
        self.history = (self.history + count).min(HISTORY);
        self.levels.copy_within(count..count + HISTORY, 0);
        self.closed[self.blocks_closed % RING] = sums;
        self.blocks_closed += 1;
        self.beats = 0;
    }

    #[inline(always)]
    fn next_block(&mut self) -> Block {
        let centre = self.blocks_given;
        self.blocks_given += 1;
        let (near, wide) = (self.sums_around(centre, 1), self.sums_around(centre, REACH));
        let mut features = [f32::NAN; FEATURES];
        if near[INTERVALS] > 0.0 && wide[INTERVALS] >= BLOCK_BEATS as f32 {
            for (means, sums) in features.chunks_exact_mut(MEASURES.len()).zip([near, wide]) {
                let scale = sums[INTERVALS].recip();
                for (mean, sum) in means.iter_mut().zip(&sums) {
                    *mean = sum * scale;
                }
            }
        }
        Block {
            features,
            coverage: self.closed[centre % RING][INTERVALS] / BLOCK_BEATS as f32,
            p_wave_absence: near[P_WAVE_ABSENCE] / near[P_WAVES].max(BLOCK_BEATS as f32),
        }
    }

    #[inline(always)]
    fn sums_around(&self, centre: usize, reach: usize) -> Sums {
        let mut total = Sums::default();
        for block in centre.saturating_sub(reach)..self.blocks_closed.min(centre + reach + 1) {
            for (total, sum) in total.iter_mut().zip(&self.closed[block % RING]) {
                *total += sum;
            }
        }
        total
    }
}

/// Each of [`MEASURES`] for the eight intervals after the history.
///
/// The inner loops run over those eight, so that each becomes vector instructions.
#[inline(always)]
pub(crate) fn measures(
    levels: &[i16; HISTORY + BLOCK_BEATS],
) -> [[f32; BLOCK_BEATS]; MEASURES.len()] {
    let mut nearest: Lanes = [i16::MAX; _];
    let mut nearest_triple: Lanes = [i16::MAX; _];
    let mut longest: Lanes = [i16::MIN; _];
    let mut total = [0_u16; BLOCK_BEATS];
    // A window holds an interval for each lane, and the two before it.
    let own = &levels[LAGS..];
    for start in 0..LAGS {
        let earlier = &levels[start..start + own.len()];
        for i in 0..BLOCK_BEATS {
            let apart = |at: usize| (own[at] - earlier[at]).wrapping_abs();
            let triple = apart(i).max(apart(i + 1)).max(apart(i + 2));
            nearest[i] = nearest[i].min(apart(i + 2));
            nearest_triple[i] = nearest_triple[i].min(triple);
            total[i] += apart(i + 2) as u16;
        }
    }
    for lag in 0..RECENT {
        for i in 0..BLOCK_BEATS {
            longest[i] = longest[i].max(levels[HISTORY + i - lag]);
        }
    }

    // Rises from 0 to 1, and is a half at the given distance: no single interval can dominate.
    let saturated = |distance: f32, half: f32| distance / (distance + half * LEVELS_PER_E);
    let mut values = [[0.0; BLOCK_BEATS]; MEASURES.len()];
    for i in 0..BLOCK_BEATS {
        let level = |back: usize| f32::from(levels[HISTORY + i - back]);
        let (step, last_step) = (level(0) - level(1), level(1) - level(2));
        values[0][i] = level(0) / LEVELS_PER_E;
        values[1][i] = saturated(step.abs(), 0.3);
        values[2][i] = (step / 100.0).clamp(-1.0, 1.0);
        values[3][i] = saturated((step - last_step).abs(), 0.05);
        values[4][i] = saturated((step / 2.0 + last_step).abs(), 0.05);
        values[5][i] = saturated(f32::from(longest[i]) - level(0), 0.1);
        values[6][i] = saturated(f32::from(total[i]) / LAGS as f32, 0.15);
        values[7][i] = saturated(nearest[i].into(), 0.02);
        values[8][i] = saturated(nearest_triple[i].into(), 0.05);
        values[9][i] = saturated(nearest_triple[i].into(), 0.02);
    }
    values
}

/// The sum of each of [`MEASURES`] over the block's first `count` intervals.
#[inline(always)]
fn sum_measures<S: Simd>(simd: S, levels: &[i16; HISTORY + BLOCK_BEATS], count: usize) -> Sums {
    let values = measures(levels);
    // A pack holds two measures, and three rounds of pairs sum each.
    let counted: [f32; LANES] =
        from_fn(|lane| f32::from(((lane % BLOCK_BEATS) as u32) < count as u32));
    let mut packs = [Pack::zero(simd); 6];
    for (at, pack) in packs[..MEASURES.len() / 2].iter_mut().enumerate() {
        *pack = Pack::load(simd, values.as_flattened(), at * LANES) * Pack::load(simd, &counted, 0);
    }
    let first = packs[0].pair_sums(packs[1]).pair_sums(packs[2].pair_sums(packs[3]));
    first.pair_sums(packs[4].pair_sums(packs[5]).pair_sums(packs[5])).lanes()
}
