//! Labels from beat timing, and AF detection.
//!
//! [`TimingLabeller`] and [`AfDetector`] take one beat at a time, in constant memory and with a
//! bounded look-ahead. They serve the risk monitor; the [`crate::sequence`] model has hindsight.

// Code runs on the chosen instruction set only if it is inlined into the dispatching function.
#![allow(clippy::inline_always)]

mod af;
pub(crate) mod irregularity;
mod slow;
#[cfg(test)]
pub(crate) mod tests;
mod timing;

pub use af::{AfDetector, AfWeights, MAX_BRIDGED_S};
pub use irregularity::{BLOCK_BEATS, FEATURES, Features, MEASURES};
pub use slow::{MIN_SLOW_S, before_dropouts, slow_spans};
pub use timing::{Timed, TimingLabeller};

use crate::{Label, Result, same_length, vectorise::vectorised};
use irregularity::Irregularity;

/// Shorter bursts of AF are not episodes.
pub const MIN_EPISODE_S: f64 = 30.0;
/// A longer time between two beats is a dropout, not an R-R interval.
pub const MAX_RR_S: f64 = 3.0;

/// A beat as it was annotated or detected, before its rhythm is known.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Beat {
    /// Seconds from the start.
    pub time_s: f64,
    /// The interval that ends here; NaN after a gap.
    pub rr_s: f32,
    /// None if only the time is known.
    pub label: Option<Label>,
    /// Near 1 for a steady P wave and near 0 for none; NaN if unknown.
    pub p_wave_match: f32,
}

/// A chunk of beats, as arrays.
#[derive(Debug, Clone, Copy)]
pub struct BeatArrays<'a> {
    pub(crate) times_s: &'a [f64],
    pub(crate) follows_gap: &'a [bool],
    pub(crate) codes: Option<&'a [u8]>,
    pub(crate) p_wave_match: Option<&'a [f32]>,
}

impl<'a> BeatArrays<'a> {
    /// Checks that the arrays are equally long. Times must increase.
    pub fn new(
        times_s: &'a [f64],
        follows_gap: &'a [bool],
        codes: Option<&'a [u8]>,
        p_wave_match: Option<&'a [f32]>,
    ) -> Result<Self> {
        let count = times_s.len();
        same_length("follows_gap", follows_gap.len(), count)?;
        same_length("labels", codes.map_or(count, <[u8]>::len), count)?;
        same_length("p_wave_match", p_wave_match.map_or(count, <[f32]>::len), count)?;
        Ok(Self { times_s, follows_gap, codes, p_wave_match })
    }

    /// How many beats there are.
    pub fn count(self) -> usize {
        self.times_s.len()
    }

    /// The beats, given the time of the one before the chunk, or NaN if there was none.
    pub fn beats(self, mut previous_s: f64) -> impl Iterator<Item = Beat> {
        self.times_s
            .iter()
            .enumerate()
            .map(move |(i, &time_s)| self.beat_after(i, std::mem::replace(&mut previous_s, time_s)))
    }

    /// One beat. The first has no interval.
    #[inline(always)]
    pub(crate) fn beat(&self, at: usize) -> Beat {
        self.beat_after(at, at.checked_sub(1).map_or(f64::NAN, |previous| self.times_s[previous]))
    }

    #[inline(always)]
    fn beat_after(&self, at: usize, previous_s: f64) -> Beat {
        let (time_s, follows_gap) = (self.times_s[at], self.follows_gap[at]);
        Beat {
            time_s,
            rr_s: if follows_gap || time_s - previous_s > MAX_RR_S {
                f32::NAN
            } else {
                (time_s - previous_s) as f32
            },
            label: self.codes.map(|codes| codes[at].into()),
            p_wave_match: self.p_wave_match.map_or(f32::NAN, |matches| matches[at]),
        }
    }

    /// The intervals that end at so many beats from `first` on, if all lie between beats that are
    /// normal or unlabelled, with no gap. Most do, and need none of the work on single beats.
    #[inline(always)]
    pub(crate) fn plain_intervals<const N: usize>(&self, first: usize) -> Option<[f32; N]> {
        let before = first.checked_sub(1)?;
        let (ends_s, starts_s) =
            (self.times_s[first..].first_chunk::<N>()?, self.times_s[before..].first_chunk::<N>()?);
        let is_normal = |codes: &[u8]| {
            codes[before] == Label::Normal as u8
                && codes[first..].first_chunk() == Some(&[Label::Normal as u8; N])
        };
        if self.follows_gap[first..].first_chunk() != Some(&[false; N])
            || !self.codes.is_none_or(is_normal)
        {
            return None;
        }
        let (mut rr_s, mut are_intervals) = ([0.0; N], true);
        for at in 0..N {
            rr_s[at] = (ends_s[at] - starts_s[at]) as f32;
            are_intervals &= ends_s[at] - starts_s[at] <= MAX_RR_S;
        }
        are_intervals.then_some(rr_s)
    }
}

/// What the AF detector weighs, for each block of [`BLOCK_BEATS`] beats: the input of a fit.
pub fn af_features(beats: BeatArrays) -> Vec<Features> {
    let mut irregularity = Irregularity::default();
    let mut rows = Vec::with_capacity(beats.count().div_ceil(BLOCK_BEATS));
    vectorised(
        #[inline(always)]
        || {
            for first in (0..beats.count()).step_by(BLOCK_BEATS) {
                if let Some(rr_s) = beats.plain_intervals(first) {
                    if let Some(block) = irregularity.push_block(rr_s) {
                        rows.push(block.features);
                    }
                    continue;
                }
                for beat in first..beats.count().min(first + BLOCK_BEATS) {
                    if let Some(block) = irregularity.push(&beats.beat(beat)) {
                        rows.push(block.features);
                    }
                }
            }
        },
    );
    rows.extend(std::iter::from_fn(|| Some(irregularity.drain()?.features)));
    rows
}
