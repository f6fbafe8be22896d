//! What the second pass is given.

use std::ops::Range;

use crate::{Result, ecg::digest::Digest, same_length};

/// The first pass's beats, with a value of each kind per beat.
#[derive(Debug, Clone, Copy)]
pub struct Observed<'a> {
    /// Seconds from the start, increasing.
    pub times_s: &'a [f64],
    /// Where the time since the last beat is no interval.
    pub follows_gap: &'a [bool],
    /// Codes of [`crate::Label`].
    pub codes: &'a [u8],
    /// Beats that keep their label and show no sinus rhythm, such as those in AF.
    pub is_settled: &'a [bool],
    /// None with beat times alone.
    pub digests: Option<&'a [Digest]>,
}

impl Observed<'_> {
    pub(super) fn check(&self) -> Result<()> {
        let count = self.times_s.len();
        same_length("follows_gap", self.follows_gap.len(), count)?;
        same_length("labels", self.codes.len(), count)?;
        same_length("is_settled", self.is_settled.len(), count)?;
        same_length("digests", self.digests.map_or(count, <[Digest]>::len), count)
    }

    pub(super) fn part(&self, beats: Range<usize>) -> Self {
        Self {
            times_s: &self.times_s[beats.clone()],
            follows_gap: &self.follows_gap[beats.clone()],
            codes: &self.codes[beats.clone()],
            is_settled: &self.is_settled[beats.clone()],
            digests: self.digests.map(|digests| &digests[beats]),
        }
    }
}
