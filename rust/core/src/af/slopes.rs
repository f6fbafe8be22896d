//! The ECG around each beat, as its slope on a grid that does not depend on the sampling rate.
//!
//! Slopes have no offset and little baseline wander, and a missing sample is simply a flat line.

use std::ops::Range;

use crate::{Error, Result, ecg::Sample};

/// The points of the grid.
pub const SLOPES: usize = 48;
/// One beat in one lead.
pub type BeatSlopes = [f32; SLOPES];

/// P waves and atrial waves lie below 20 Hz.
pub(super) const GRID_HZ: f64 = 64.0;
/// The grid starts 0.56 s before the beat, which holds two flutter waves or the longest PR interval.
pub(super) const POINTS_BEFORE: f64 = 36.0;
/// An annotator may mark a beat up to so many points from the middle of its QRS complex.
const QRS_POINTS: usize = 7;
/// Half the length of the low-pass kernel, which takes 28 dB or more off mains hum.
const HALF_WIDTH_S: f64 = 0.024;
/// Grid points are placed to this fraction of a sample.
const PHASES: usize = 8;
const FRACTION_BITS: u32 = 16;
/// Taps that are summed side by side.
const QUAD: usize = 4;
const RATES_HZ: Range<f64> = 20.0..50_000.0;

/// The steps between successive samples of each lead, over some frames.
#[derive(Debug, Clone, Default)]
pub struct Steps {
    /// The frame that the first step ends at.
    first: usize,
    leads: Vec<Vec<f32>>,
}

impl Steps {
    /// From the samples of each lead, starting at frame `first`.
    pub fn new<T: Sample>(first: usize, leads: impl Iterator<Item = impl AsRef<[T]>>) -> Self {
        let steps = |samples: &[T]| {
            let pairs = samples.iter().zip(samples.iter().skip(1));
            pairs.map(|(&before, after)| after.step_from(before)).collect()
        };
        Self { first: first + 1, leads: leads.map(|lead| steps(lead.as_ref())).collect() }
    }

    /// How many leads there are.
    pub fn leads(&self) -> usize {
        self.leads.len()
    }
}

/// A low-pass filter that is evaluated at the grid points alone.
#[derive(Debug, Clone)]
pub struct SlopeFilter {
    fs: f64,
    /// Samples on each side of a grid point.
    reach: usize,
    kernels: [Vec<[f32; QUAD]>; PHASES],
}

impl SlopeFilter {
    /// The most that [`Self::lag_s`] can be.
    pub const MAX_LAG_S: f64 = QRS_POINTS as f64 / GRID_HZ;

    /// For a signal sampled at `fs` Hz.
    pub fn new(fs: f64) -> Result<Self> {
        if !RATES_HZ.contains(&fs) {
            return Err(Error::argument("fs", format!("{fs} Hz is no rate of an ECG")));
        }
        let half = (HALF_WIDTH_S * fs).max(1.0);
        let reach = half.ceil() as usize;
        let kernel = |phase: usize| {
            // The biweight needs no library function, so it is the same on every platform.
            let weight = |tap: usize| {
                let away = (tap as f64 - reach as f64 - phase as f64 / PHASES as f64) / half;
                let height = (1.0 - away * away).max(0.0);
                height * height
            };
            let taps = (2 * reach + 2).next_multiple_of(QUAD);
            let gain = fs / GRID_HZ / (0..taps).map(weight).sum::<f64>();
            let quad = |first: usize| std::array::from_fn(|i| (gain * weight(first + i)) as f32);
            (0..taps).step_by(QUAD).map(quad).collect()
        };
        Ok(Self { fs, reach, kernels: std::array::from_fn(kernel) })
    }

    /// The frames that the beats from `first_s` to `last_s` need, in a signal of `frames`.
    pub fn frames(&self, first_s: f64, last_s: f64, frames: usize) -> Range<usize> {
        let margin = self.kernels[0].len() * QUAD + 2;
        let start = (first_s - POINTS_BEFORE / GRID_HZ) * self.fs;
        let stop = (last_s + (SLOPES as f64 - POINTS_BEFORE) / GRID_HZ) * self.fs;
        let stop = (stop as usize).saturating_add(margin).min(frames);
        (start as usize).saturating_sub(margin).min(stop)..stop
    }

    /// How long after the marks of these beats their QRS complexes are steepest, on average.
    pub fn lag_s(beats: &[BeatSlopes]) -> f64 {
        let (mut moment, mut energy) = (0.0, f64::MIN_POSITIVE);
        for slopes in beats {
            let near = &slopes[POINTS_BEFORE as usize - QRS_POINTS..][..=2 * QRS_POINTS];
            for (point, &slope) in near.iter().enumerate() {
                let power = f64::from(slope) * f64::from(slope);
                moment += power * (point as f64 - QRS_POINTS as f64);
                energy += power;
            }
        }
        moment / energy / GRID_HZ
    }

    /// The slopes of one lead around the beat at `time_s`. They are zero beyond the steps.
    pub fn around(&self, steps: &Steps, lead: usize, time_s: f64) -> BeatSlopes {
        let values = &steps.leads[lead];
        // A step lies half a sample before the frame that it ends at.
        let first = (time_s - POINTS_BEFORE / GRID_HZ) * self.fs + 0.5 - steps.first as f64;
        // Whole numbers, in units of 2^-16 phases, are far quicker to turn into an index.
        let fixed = |samples: f64| (samples * (PHASES << FRACTION_BITS) as f64) as i64;
        let origin = fixed(first - self.reach as f64 + 0.5 / PHASES as f64);
        let stride = fixed(self.fs / GRID_HZ);
        std::array::from_fn(|point| {
            // A place before the first step wraps round to one far beyond the last.
            let place = (origin.wrapping_add(point as i64 * stride) >> FRACTION_BITS) as usize;
            let (kernel, from) = (&self.kernels[place % PHASES], values.get(place / PHASES..));
            let mut sums = [0.0; QUAD];
            for (weights, quad) in kernel.iter().zip(from.unwrap_or(&[]).as_chunks::<QUAD>().0) {
                for i in 0..QUAD {
                    sums[i] += weights[i] * quad[i];
                }
            }
            (sums[0] + sums[2]) + (sums[1] + sums[3])
        })
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    fn slopes_of(fs: f64, wave: impl Fn(f64) -> f64) -> BeatSlopes {
        let filter = SlopeFilter::new(fs).unwrap();
        let frames = filter.frames(2.0, 2.0, usize::MAX);
        let samples: Vec<_> = frames.clone().map(|frame| wave(frame as f64 / fs)).collect();
        filter.around(&Steps::new(frames.start, [samples].into_iter()), 0, 2.0)
    }

    #[test]
    fn slopes_do_not_depend_on_the_rate_or_the_offset() {
        let exact = slopes_of(2000.0, |time_s| (TAU * 6.0 * time_s).sin());
        for fs in [100.0, 128.0, 257.0, 360.0] {
            let found = slopes_of(fs, |time_s| 500.0 + (TAU * 6.0 * time_s).sin());
            assert!(found.iter().zip(exact).all(|(a, b)| (a - b).abs() < 0.03), "{fs} Hz");
        }
        assert!(exact.iter().any(|&slope| slope > 0.5));
    }

    #[test]
    fn missing_samples_are_a_flat_line() {
        for value in [f64::NAN, f64::INFINITY] {
            assert!(slopes_of(250.0, |_| value).iter().all(|&slope| slope == 0.0));
        }
    }
}
