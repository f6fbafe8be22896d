//! The ECG around a beat or along a stretch, as its slope on a grid that does not depend on the sampling rate.
//!
//! Slopes have no offset and little baseline wander, and a missing sample is simply a flat line.

#![allow(clippy::inline_always, reason = "else it misses the chosen instruction set")]

use std::{borrow::Cow, ops::Range};

use crate::{
    Ecg, Error, Path, Result,
    simd::{Aligned, Job, LANES, Pack, Simd},
};

/// The points of the grid.
pub const SLOPES: usize = 64;
/// One beat in one lead.
pub type BeatSlopes = [f32; SLOPES];

/// P waves and atrial waves lie below 20 Hz.
pub const GRID_HZ: f64 = 64.0;
/// The grid starts 0.56 s before the beat, which holds two flutter waves or the longest PR interval.
pub const POINTS_BEFORE: f64 = 36.0;
/// An annotator may mark a beat up to so many points from the middle of its QRS complex.
const QRS_POINTS: usize = 7;
/// Half the length of the low-pass kernel, which takes 28 dB or more off mains hum.
const HALF_WIDTH_S: f64 = 0.024;
/// Grid points are placed to this fraction of a sample.
const PHASES: usize = 8;
const FRACTION_BITS: u32 = 16;
const RATES_HZ: Range<f64> = 20.0..50_000.0;

/// The steps between successive samples of one lead, over some frames.
#[derive(Debug, Clone, Default)]
pub struct Steps {
    /// The frame that the first step ends at.
    first: usize,
    values: Vec<f32>,
}

impl Steps {
    /// From the steps that start at frame `first`.
    pub fn new(first: usize, values: Vec<f32>) -> Self {
        Self { first: first + 1, values }
    }

    /// The largest change from one step to the next between two times, which shows a join or a spike.
    #[inline(always)]
    pub fn sharpest(&self, fs: f64, times_s: Range<f64>) -> f32 {
        let place = |time_s: f64| {
            (((time_s * fs) as i64).max(0) as usize)
                .saturating_sub(self.first)
                .min(self.values.len())
        };
        let end = place(times_s.end);
        let steps = &self.values[place(times_s.start).min(end)..end];
        // The bits of positive floats sort as they do, and a maximum of integers vectorises.
        let changes = steps.iter().zip(steps.iter().skip(1)).map(|(a, b)| (b - a).abs().to_bits());
        f32::from_bits(changes.fold(0, u32::max))
    }

    /// So many steps from the one at `start` on, with zeros for those that it lacks.
    fn part(&self, start: i64, length: usize) -> Cow<'_, [f32]> {
        let from = |at: i64| self.values.get(usize::try_from(at).ok()?..);
        if let Some(whole) = from(start).and_then(|values| values.get(..length)) {
            return whole.into();
        }
        let step =
            |at: i64| *from(start.saturating_add(at)).and_then(<[f32]>::first).unwrap_or(&0.0);
        (0..length as i64).map(step).collect()
    }
}

/// A low-pass filter that is evaluated at the grid points alone.
#[derive(Debug, Clone)]
pub struct SlopeFilter {
    pub fs: f64,
    /// Samples on each side of a grid point.
    reach: usize,
    /// For each pack of taps, by phase.
    kernels: Vec<[Aligned<LANES>; PHASES]>,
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
        let taps = (2 * reach + 2).next_multiple_of(LANES);
        let kernel = |phase: usize| -> Vec<_> {
            // The biweight needs no library function, so it is the same on every platform.
            let weight = |tap: usize| {
                let away = (tap as f64 - reach as f64 - phase as f64 / PHASES as f64) / half;
                let height = (1.0 - away * away).max(0.0);
                height * height
            };
            let gain = fs / GRID_HZ / (0..taps).map(weight).sum::<f64>();
            let pack = |first: usize| std::array::from_fn(|i| (gain * weight(first + i)) as f32);
            (0..taps).step_by(LANES).map(pack).map(Aligned).collect()
        };
        let by_phase: [_; PHASES] = std::array::from_fn(kernel);
        let kernels = (0..taps / LANES).map(|pack| by_phase.each_ref().map(|kernel| kernel[pack]));
        Ok(Self { fs, reach, kernels: kernels.collect() })
    }

    /// The frames that the beats from `first_s` to `last_s` need, in a signal of `frames`.
    pub fn frames(&self, first_s: f64, last_s: f64, frames: usize) -> Range<usize> {
        let margin = self.kernels.len() * LANES + 2;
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

    /// The slopes around the beat at each time. They are zero beyond the steps.
    pub fn around(&self, path: Path, steps: &Steps, times_s: &[f64]) -> Vec<BeatSlopes> {
        let mut beats = vec![[0.0; SLOPES]; times_s.len()];
        path.dispatch(Filtering { filter: self, steps, times_s, beats: &mut beats });
        beats
    }

    /// Each lead's slopes at so many points of the grid, from `start_s` on.
    pub fn along(
        &self,
        ecg: &dyn Ecg,
        start_s: f64,
        points: usize,
        path: Path,
    ) -> Result<Vec<Vec<f32>>> {
        /// The most windows that are read at once.
        const BLOCK: usize = 48;
        let centre_s = |point: usize| start_s + (point as f64 + POINTS_BEFORE) / GRID_HZ;
        let times_s: Vec<_> = (0..points).step_by(SLOPES).map(centre_s).collect();
        let mut leads: Vec<Vec<f32>> = Vec::new();
        for block in times_s.chunks(BLOCK) {
            let frames = self.frames(block[0], block[block.len() - 1], ecg.frames());
            let steps = ecg.steps(frames.clone())?;
            leads.resize(steps.len(), Vec::new());
            for (lead, steps) in leads.iter_mut().zip(steps) {
                lead.extend(
                    self.around(path, &Steps::new(frames.start, steps), block).as_flattened(),
                );
                lead.truncate(points);
            }
        }
        Ok(leads)
    }

    #[inline(always)]
    fn filter<S: Simd>(&self, simd: S, steps: &Steps, time_s: f64, slopes: &mut BeatSlopes) {
        /// Whole numbers, in these parts of a sample, are far quicker to turn into an index.
        const PARTS: usize = PHASES << FRACTION_BITS;
        // A step lies half a sample before the frame that it ends at.
        let first = (time_s - POINTS_BEFORE / GRID_HZ) * self.fs + 0.5 - steps.first as f64;
        let fixed = |samples: f64| (samples * PARTS as f64) as i64;
        let origin = fixed(first - self.reach as f64 + 0.5 / PHASES as f64);
        let (start, stride) = (origin as usize % PARTS, fixed(self.fs / GRID_HZ) as usize);
        let length = (start + (SLOPES - 1) * stride) / PARTS + self.kernels.len() * LANES;
        let values = steps.part(origin.div_euclid(PARTS as i64), length);
        if stride == 2 * PARTS && length == 2 * SLOPES - 2 + LANES {
            return self.halve(simd, &values, (start >> FRACTION_BITS) % PHASES, slopes);
        }
        for (pack, kernels) in self.kernels.iter().enumerate() {
            let (values, mut place) = (&values[pack * LANES..], start);
            for four in slopes.as_chunks_mut::<4>().0 {
                let mut products = [Pack::zero(simd); 4];
                for product in &mut products {
                    let weights =
                        Pack::load(simd, &kernels[(place >> FRACTION_BITS) % PHASES].0, 0);
                    *product = Pack::load(simd, &values[place / PARTS..place / PARTS + LANES], 0)
                        * weights;
                    place += stride;
                }
                let sums = Pack::sums(products);
                for at in 0..4 {
                    four[at] += sums[at];
                }
            }
        }
    }

    /// At 128 Hz, the usual rate of a Holter, all points have one phase, and so share their weights.
    #[inline(always)]
    fn halve<S: Simd>(&self, simd: S, values: &[f32], phase: usize, slopes: &mut BeatSlopes) {
        /// Those beyond are zero at this rate.
        const PAIRS_OF_TAPS: usize = 4;
        let values = &values[..2 * SLOPES - 2 + LANES];
        let mut pairs = [Pack::zero(simd); PAIRS_OF_TAPS];
        for (pair, taps) in pairs.iter_mut().zip(self.kernels[0][phase].0.as_chunks::<2>().0) {
            *pair = Pack::load(simd, [*taps; LANES / 2].as_flattened(), 0);
        }
        for first in (0..SLOPES).step_by(LANES) {
            let mut halves = [Pack::zero(simd); 2];
            for (half, sums) in halves.iter_mut().enumerate() {
                for (number, pair) in pairs.iter().enumerate() {
                    let at = 2 * (first + number) + half * LANES;
                    sums.add_product(Pack::load(simd, values, at), *pair);
                }
            }
            halves[0].pair_sums(halves[1]).store(slopes, first);
        }
    }
}

struct Filtering<'a> {
    filter: &'a SlopeFilter,
    steps: &'a Steps,
    times_s: &'a [f64],
    beats: &'a mut [BeatSlopes],
}

impl Job for Filtering<'_> {
    fn run<S: Simd>(self, simd: S) {
        simd.enable(
            #[inline(always)]
            || {
                for (slopes, &time_s) in self.beats.iter_mut().zip(self.times_s) {
                    self.filter.filter(simd, self.steps, time_s, slopes);
                }
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::ecg::Chunk;

    fn slopes_of(fs: f64, wave: impl Fn(f64) -> f64) -> BeatSlopes {
        let filter = SlopeFilter::new(fs).unwrap();
        let frames = filter.frames(2.0, 2.0, usize::MAX);
        let samples: Vec<_> = frames.clone().map(|frame| wave(frame as f64 / fs)).collect();
        let steps = Steps::new(frames.start, Chunk::Planar(&[&samples]).all_steps().remove(0));
        filter.around(Path::default(), &steps, &[2.0])[0]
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
    fn the_quick_way_at_128_hz_agrees_with_the_general_one_in_every_phase() {
        let steps = Steps::new(0, (0..600_u16).map(|at| f32::from(at).powi(2).sin()).collect());
        let times_s: Vec<_> = (0..8_u8).map(|phase| 2.0 + f64::from(phase) / 1024.0).collect();
        let [quick, general] = [128.0, 128.000_01].map(|fs| {
            SlopeFilter::new(fs).unwrap().around(Path::default(), &steps, &times_s).concat()
        });
        assert!(quick.iter().zip(general).all(|(a, b)| (a - b).abs() < 1e-5));
    }

    #[test]
    fn missing_samples_are_a_flat_line() {
        for value in [f64::NAN, f64::INFINITY] {
            assert!(slopes_of(250.0, |_| value).iter().all(|&slope| slope == 0.0));
        }
    }
}
