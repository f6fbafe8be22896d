//! The intervals that a measure may use, and where their sequence is broken.

use crate::{Error, Label, Result, same_length};

/// Intervals are rounded to 0.1 microseconds, which undoes the error of subtracting two times.
pub(super) const STEPS_PER_MS: f64 = 1e4;

/// Labelled beats, as parallel slices.
#[derive(Debug, Clone, Copy)]
pub struct Beats<'a> {
    /// Seconds, strictly increasing.
    pub times: &'a [f64],
    /// The codes of [`Label`].
    pub codes: &'a [u8],
    /// Whether the time since the previous beat is no R-R interval.
    pub follows_gap: &'a [bool],
    /// Whether the beat lies in atrial fibrillation.
    pub in_af: &'a [bool],
}

/// R-R intervals outside atrial fibrillation.
#[derive(Debug, Clone, Default)]
pub struct Series {
    pub(super) rr_ms: Vec<f64>,
    /// When each interval ends.
    pub(super) times: Vec<f64>,
    /// Whether each interval begins where the one before it ends.
    pub(super) adjacent: Vec<bool>,
    /// Whether a gap or fibrillation, rather than a removed beat, comes before each interval.
    pub(super) interrupted: Vec<bool>,
}

impl Series {
    /// All intervals if `ectopics` is set, and otherwise those between two normal beats.
    pub fn new(beats: Beats<'_>, ectopics: bool) -> Result<Self> {
        let Beats { times, codes, follows_gap, in_af } = beats;
        same_length("codes", codes.len(), times.len())?;
        same_length("follows_gap", follows_gap.len(), times.len())?;
        same_length("in_af", in_af.len(), times.len())?;

        let wanted = |beat: usize| ectopics || Label::from(codes[beat]) == Label::Normal;
        let mut series = Self {
            rr_ms: Vec::with_capacity(times.len()),
            times: Vec::with_capacity(times.len()),
            adjacent: Vec::with_capacity(times.len()),
            interrupted: Vec::with_capacity(times.len()),
        };
        let (mut adjacent, mut interrupted) = (false, true);
        for beat in 1..times.len() {
            let rr_ms = (times[beat] - times[beat - 1]) * 1000.0;
            if !(rr_ms > 0.0 && rr_ms.is_finite()) {
                return Err(Error::argument("times", format!("does not increase at beat {beat}")));
            }
            if follows_gap[beat] || in_af[beat] || in_af[beat - 1] {
                (adjacent, interrupted) = (false, true);
            } else if wanted(beat - 1) && wanted(beat) {
                series.rr_ms.push((rr_ms * STEPS_PER_MS).round() / STEPS_PER_MS);
                series.times.push(times[beat]);
                series.adjacent.push(adjacent);
                series.interrupted.push(interrupted);
                (adjacent, interrupted) = (true, false);
            } else {
                adjacent = false;
            }
        }
        Ok(series)
    }

    /// The unbroken sequences of intervals.
    pub(super) fn runs(&self) -> impl Iterator<Item = &[f64]> {
        self.split(|at| !self.adjacent[at]).map(|run| &self.rr_ms[run])
    }

    /// The ranges of intervals, cut before each index for which `cut` holds.
    pub(super) fn split(
        &self,
        cut: impl Fn(usize) -> bool,
    ) -> impl Iterator<Item = std::ops::Range<usize>> {
        let count = self.rr_ms.len();
        let mut start = 0;
        (1..=count)
            .filter(move |&end| end == count || cut(end))
            .map(move |end| std::mem::replace(&mut start, end)..end)
    }
}
