//! A recording's beats as the sequence model takes them.

use std::ops::Range;

use crate::{
    Error, Label, Result,
    ecg::Digest,
    rhythm::{
        BLOCK_BEATS, BeatArrays, MEASURES,
        irregularity::{HISTORY, LEVELS_PER_E, levels_of, measures},
    },
    same_length,
    simd::rounded,
    vectorise::vectorised,
};

/// Where the beats and their labels come from.
#[derive(Debug, Clone, Copy)]
pub enum Origin<'a> {
    /// pafcore's detector, with its digest of each beat.
    Detected(&'a [Digest]),
    /// Annotations that a person has checked. Their labels stand.
    Reviewed,
    /// Times alone.
    Unlabelled,
}

/// The first intervals have none before them. They are compared with one 35% longer, which matches
/// nothing.
const UNLIKE_LEVELS: i16 = 300;

/// Beats in order of time.
pub struct Series<'a> {
    pub(super) beats: BeatArrays<'a>,
    pub(super) origin: Origin<'a>,
    /// The logarithm of the interval that ends at each beat. After a gap it repeats a neighbour's.
    pub(super) levels: Vec<i16>,
}

/// A natural logarithm, or a small share, in levels.
pub const fn in_levels(log_ratio: f32) -> i16 {
    (log_ratio * LEVELS_PER_E) as i16
}

impl<'a> Series<'a> {
    /// Checks that the beats have what their origin promises.
    pub fn new(beats: BeatArrays<'a>, origin: Origin<'a>) -> Result<Self> {
        if let Origin::Detected(digests) = origin {
            same_length("digests", digests.len(), beats.count())?;
        }
        if beats.codes.is_none() != matches!(origin, Origin::Unlabelled) {
            return Err(Error::argument("labels", "must be given for all but unlabelled beats"));
        }
        let mut levels = vectorised(
            #[inline(always)]
            || levels_of(beats.times_s),
        );
        let first = (1..levels.len()).find(|&at| !beats.follows_gap[at]);
        let mut last = first.map_or(0, |first| levels[first]);
        for (at, (level, &follows_gap)) in levels.iter_mut().zip(beats.follows_gap).enumerate() {
            if follows_gap || at == 0 {
                *level = last;
            }
            last = *level;
        }
        Ok(Self { beats, origin, levels })
    }

    /// How many beats there are.
    #[inline(always)]
    pub fn count(&self) -> usize {
        self.levels.len()
    }

    /// The label that a beat came with; N if it has none.
    #[inline(always)]
    pub(super) fn label(&self, beat: usize) -> Label {
        self.beats.codes.map_or(Label::Normal, |codes| codes[beat].into())
    }

    #[inline(always)]
    pub(super) fn is_conducted(&self, beat: usize) -> bool {
        self.beats.codes.is_none_or(|codes| codes[beat] < Label::Ventricular as u8)
    }

    #[inline(always)]
    pub(super) fn follows_gap(&self, beat: usize) -> bool {
        beat == 0 || self.beats.follows_gap[beat]
    }

    /// Whether the interval that ends at a beat says anything of the atria.
    #[inline(always)]
    pub(super) fn is_measured(&self, beat: usize) -> bool {
        !self.follows_gap(beat) && self.is_conducted(beat) && self.is_conducted(beat - 1)
    }

    /// The level so many beats from one, or that of the nearest beat there is.
    #[inline(always)]
    pub(super) fn level(&self, beat: usize, offset: isize) -> i16 {
        self.levels[beat.saturating_add_signed(offset).min(self.count() - 1)]
    }

    /// Some beats with so many more on each side, as far as there are any.
    #[inline(always)]
    pub(super) fn widened(&self, beats: &Range<usize>, reach: usize) -> Range<usize> {
        beats.start.saturating_sub(reach)..(beats.end + reach).min(self.count())
    }

    /// Gives `take` the measures of irregularity of the measured intervals, eight at a time.
    /// The last eight are filled up with values that mean nothing.
    #[inline(always)]
    pub(super) fn measure_irregularity(
        &self,
        beats: Range<usize>,
        mut take: impl FnMut(&[[f32; BLOCK_BEATS]; MEASURES.len()]),
    ) {
        let (mut levels, mut filled) = (vec![0; HISTORY + beats.len() + BLOCK_BEATS], HISTORY);
        for beat in beats {
            levels[filled] = self.levels[beat];
            filled += usize::from(self.is_measured(beat));
        }
        let unlike = levels[HISTORY] + UNLIKE_LEVELS;
        levels[..HISTORY].fill(unlike);
        for first in (0..filled - HISTORY).step_by(BLOCK_BEATS) {
            take(&measures(levels[first..].first_chunk().expect("room for a block")));
        }
    }
}

/// The mean of the values within `reach` of each. Whole numbers sum exactly, so where the series
/// starts changes nothing.
#[inline(always)]
pub fn sliding_means(values: &[i16], reach: usize) -> Vec<i16> {
    let (count, mut total) = (values.len(), 0_i32);
    let mut sums = vec![0; count + 1];
    for (sum, &value) in sums[1..].iter_mut().zip(values) {
        total = total.wrapping_add(value.into());
        *sum = total;
    }
    let mean = |sum: i32, count: usize| rounded(sum as f32 * (count as f32).recip());
    let (mut means, width) = (vec![0; count], 2 * reach + 1);
    let pairs = sums.iter().zip(sums.iter().skip(width));
    for (kept, (before, after)) in means.iter_mut().skip(reach).zip(pairs) {
        *kept = mean(after.wrapping_sub(*before), width);
    }
    for at in (0..reach.min(count)).chain(count.saturating_sub(reach)..count) {
        let (first, end) = (at.saturating_sub(reach), (at + reach + 1).min(count));
        means[at] = mean(sums[end].wrapping_sub(sums[first]), end - first);
    }
    means
}
