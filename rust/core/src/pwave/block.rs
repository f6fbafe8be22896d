//! A piece of ECG, as it is stored.

use crate::{Error, Result};

/// A larger change counts as a missing sample, as its powers would overflow.
const MOST_MV: f32 = 1e7;

/// Frame after frame, as a file stores them. NaN and `i16::MIN` mark a missing sample.
#[derive(Debug, Clone, Copy)]
pub enum Samples<'a> {
    /// A converter's units.
    I16(&'a [i16]),
    /// Single precision.
    F32(&'a [f32]),
    /// Double precision.
    F64(&'a [f64]),
}

/// Consecutive frames of ECG.
#[derive(Debug, Clone)]
pub struct Block<'a> {
    samples: Samples<'a>,
    mv_per_unit: Vec<f64>,
    pub(super) leads: usize,
    pub(super) fs: f64,
    first_frame: usize,
    frames: usize,
}

impl<'a> Block<'a> {
    /// The first of the frames is the recording's `first_frame`. `mv_per_unit` is by lead.
    pub fn stored(
        samples: Samples<'a>,
        mv_per_unit: Vec<f64>,
        fs: f64,
        first_frame: usize,
    ) -> Result<Self> {
        let len = match samples {
            Samples::I16(values) => values.len(),
            Samples::F32(values) => values.len(),
            Samples::F64(values) => values.len(),
        };
        let leads = mv_per_unit.len();
        if leads == 0 || len == 0 || !len.is_multiple_of(leads) {
            return Err(Error::argument("ecg", "must hold whole frames, and at least one"));
        }
        if !(1.0..=1e6).contains(&fs) {
            return Err(Error::argument("fs", format!("{fs} Hz is no sampling rate of an ECG")));
        }
        Ok(Self { samples, mv_per_unit, leads, fs, first_frame, frames: len / leads })
    }

    /// From millivolts.
    pub fn new(samples: &'a [f64], leads: usize, fs: f64, first_frame: usize) -> Result<Self> {
        Self::stored(Samples::F64(samples), vec![1.0; leads], fs, first_frame)
    }

    pub(super) fn covers(&self, time_s: f64) -> bool {
        let frame = time_s * self.fs - self.first_frame as f64;
        (0.0..self.frames as f64).contains(&frame)
    }

    /// Fills `mv` with a lead's frames, less the first of them; with zeros if one is missing.
    #[inline(always)]
    pub(super) fn read(&self, lead: usize, from: i64, mv: &mut [f32]) {
        let (from, gain) = (from.saturating_sub(self.first_frame as i64), self.mv_per_unit[lead]);
        let whole = |value: i16, level: i16| {
            let rise = (i32::from(value) - i32::from(level)) as f32 * gain as f32;
            if value == i16::MIN { f32::NAN } else { rise }
        };
        let float = |value: f64, level: f64| ((value - level) * gain) as f32;
        match self.samples {
            Samples::I16(values) => self.convert(values, whole, lead, from, mv),
            Samples::F32(values) => {
                self.convert(values, |a, b| float(a.into(), b.into()), lead, from, mv);
            }
            Samples::F64(values) => self.convert(values, float, lead, from, mv),
        }
        // Counted, since a loop that may stop early does not vectorise.
        if mv.iter().map(|value| u32::from(value.abs() < MOST_MV)).sum::<u32>() as usize != mv.len()
        {
            mv.fill(0.0);
        }
    }

    /// Past its ends, the block holds its last value.
    #[inline(always)]
    fn convert<T: Copy>(
        &self,
        values: &[T],
        rise: impl Fn(T, T) -> f32,
        lead: usize,
        from: i64,
        mv: &mut [f32],
    ) {
        let last = self.frames as i64 - 1;
        let from = from.clamp(-(mv.len() as i64), last);
        let at = |frame: i64| values[frame.clamp(0, last) as usize * self.leads + lead];
        let level = at(from);
        if from < 0 || from + mv.len() as i64 > last {
            for (mv, frame) in mv.iter_mut().zip(from..) {
                *mv = rise(at(frame), level);
            }
            return;
        }
        let values = &values[from as usize * self.leads + lead..];
        if self.leads == 2 {
            for (mv, [value, _]) in mv.iter_mut().zip(values.as_chunks().0) {
                *mv = rise(*value, level);
            }
        } else {
            for (mv, frame) in mv.iter_mut().zip(values.chunks_exact(self.leads)) {
                *mv = rise(frame[0], level);
            }
        }
    }
}
