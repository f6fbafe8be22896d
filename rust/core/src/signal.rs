//! A recording's ECG, for the passes that go back to a few places in it.

use std::ops::Range;

use crate::Result;

/// A signal that can be read again, a few seconds at a time.
pub trait Ecg: Sync {
    /// The sampling rate in Hz.
    fn fs(&self) -> f64;
    /// Its length.
    fn frames(&self) -> usize;
    /// What a lead's stored unit is in millivolts.
    fn mv_per_unit(&self, lead: usize) -> f64;
    /// Each lead's samples of these frames, in its stored unit. A missing one is NaN.
    fn read(&self, frames: Range<usize>) -> Result<Vec<Vec<f64>>>;
    /// Each lead's steps from one of these frames to the next. Beside a missing sample they are 0.
    fn steps(&self, frames: Range<usize>) -> Result<Vec<Vec<f32>>>;
}

/// The frame nearest to a time, or the frames in a length of time.
pub(crate) fn frames_in(seconds: f64, fs: f64) -> usize {
    (seconds * fs).round_ties_even() as usize
}

/// Leads in memory, in millivolts.
#[cfg(test)]
pub(crate) struct Samples(pub f64, pub Vec<Vec<f64>>);

#[cfg(test)]
impl Ecg for Samples {
    fn fs(&self) -> f64 {
        self.0
    }

    fn frames(&self) -> usize {
        self.1[0].len()
    }

    fn mv_per_unit(&self, _: usize) -> f64 {
        1.0
    }

    fn read(&self, frames: Range<usize>) -> Result<Vec<Vec<f64>>> {
        Ok(self.1.iter().map(|lead| lead[frames.clone()].to_vec()).collect())
    }

    fn steps(&self, frames: Range<usize>) -> Result<Vec<Vec<f32>>> {
        let columns: Vec<_> = self.1.iter().map(|lead| &lead[frames.clone()]).collect();
        Ok(crate::ecg::Chunk::Planar(&columns).all_steps())
    }
}
