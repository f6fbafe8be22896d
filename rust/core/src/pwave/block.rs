//! A piece of ECG, and reading it between its samples.

// Code runs on the chosen instruction set only if it is inlined into the dispatching function.
#![allow(clippy::inline_always)]

use std::f64::consts::PI;

use super::{
    arithmetic::{vectorised, zeros},
    trace::{RATE_HZ, Trace},
};
use crate::{Error, Result};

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

    /// Fills `pairs` with two leads' frames, less the first of them. NaN is a missing sample.
    #[inline(always)]
    fn read_pair(&self, leads: [usize; 2], from: i64, pairs: &mut [[f64; 2]]) {
        let from = from.saturating_sub(self.first_frame as i64);
        let present = |value: i16| if value == i16::MIN { f64::NAN } else { value.into() };
        match self.samples {
            Samples::I16(values) => self.convert(values, present, leads, from, pairs),
            Samples::F32(values) => self.convert(values, f64::from, leads, from, pairs),
            Samples::F64(values) => self.convert(values, |value| value, leads, from, pairs),
        }
    }

    /// Past its ends, the block holds its last value.
    #[inline(always)]
    fn convert<T: Copy>(
        &self,
        values: &[T],
        float: impl Fn(T) -> f64,
        leads: [usize; 2],
        from: i64,
        pairs: &mut [[f64; 2]],
    ) {
        let last = self.frames as i64 - 1;
        let from = from.clamp(-(pairs.len() as i64), last);
        let at = |frame: i64| {
            let frame = &values[frame.clamp(0, last) as usize * self.leads..];
            [frame[leads[0]], frame[leads[1]]]
        };
        let (level, gains) = (at(from).map(&float), leads.map(|lead| self.mv_per_unit[lead]));
        let mv =
            |[a, b]: [T; 2]| [(float(a) - level[0]) * gains[0], (float(b) - level[1]) * gains[1]];
        if self.leads == 2 && from >= 0 && from + pairs.len() as i64 <= last {
            for (pair, frame) in pairs.iter_mut().zip(&values.as_chunks().0[from as usize..]) {
                *pair = mv(*frame);
            }
        } else {
            for (pair, frame) in pairs.iter_mut().zip(from..) {
                *pair = mv(at(frame));
            }
        }
    }
}

const PHASES: usize = 128;
/// Values that are interpolated before they are dealt out to their leads.
const BATCH: usize = 80;

/// Reads blocks of one sampling rate at another rate, from any moment on.
#[derive(Debug, Clone)]
pub(super) struct Resampler {
    rate_hz: f64,
    taps: usize,
    /// The taps for each of `PHASES` positions between two frames, each twice: for two leads.
    weights: Vec<f64>,
}

impl Resampler {
    /// To the rate of a [`Trace`], passing what lies below about 30 Hz.
    pub fn smoothing(fs: f64) -> Self {
        let width = (0.004 * fs).max(0.55);
        Self::new(RATE_HZ, 3.0 * width, |frames| (-0.5 * (frames / width).powi(2)).exp())
    }

    /// To `rate_hz`, passing all that both rates can hold: a Lanczos kernel.
    pub fn faithful(fs: f64, rate_hz: f64) -> Self {
        const LOBES: f64 = 6.0;
        let sinc = |x: f64| if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) };
        let stretch = (fs / rate_hz).max(1.0);
        Self::new(rate_hz, LOBES * stretch, |frames| {
            sinc(frames / stretch) * sinc(frames / stretch / LOBES)
        })
    }

    fn new(rate_hz: f64, reach: f64, kernel: impl Fn(f64) -> f64) -> Self {
        let taps = 2 * reach.ceil() as usize;
        let mut weights = Vec::with_capacity(2 * PHASES * taps);
        for phase in 0..PHASES {
            let centre = (taps / 2 - 1) as f64 + phase as f64 / PHASES as f64;
            let row = (0..taps).map(|tap| kernel(tap as f64 - centre));
            let total: f64 = row.clone().sum();
            weights.extend(row.flat_map(|weight| [weight / total; 2]));
        }
        Self { rate_hz, taps, weights }
    }

    /// `len` values of each lead from `start_s` on. A lead that misses a sample there is all zero.
    pub fn read(&self, block: &Block, start_s: f64, len: usize) -> Trace {
        let (start, step) = (start_s * block.fs, block.fs / self.rate_hz);
        let from = (start.floor() as i64).saturating_sub(self.taps as i64 / 2 - 1);
        let offset = start - start.floor() + 0.5 / PHASES as f64;
        let span = (len as f64 * step) as usize + self.taps + 2;
        // Places are counted in phases, with 32 more bits of fraction.
        let [first, stride] =
            [offset, step].map(|frames| (frames * (PHASES << 32) as f64) as usize);
        let mut trace: Trace = (0..block.leads.next_multiple_of(2)).map(|_| zeros(len)).collect();
        let mut frames = zeros(2 * span);
        for (pair, [a, b]) in trace.as_chunks_mut().0.iter_mut().enumerate() {
            let leads = [2 * pair, (2 * pair + 1).min(block.leads - 1)];
            let is_whole = vectorised(
                #[inline(always)]
                || {
                    block.read_pair(leads, from, frames.as_chunks_mut().0);
                    let mut pairs = [[0.0; 2]; BATCH];
                    for (at, (a, b)) in a.chunks_mut(BATCH).zip(b.chunks_mut(BATCH)).enumerate() {
                        let (places, pairs) =
                            ((first + at * BATCH * stride, stride), &mut pairs[..a.len()]);
                        match self.taps {
                            // Holter rates have too few taps to pay for a loop.
                            4 => self.interpolate(4, &frames, places, pairs),
                            taps => self.interpolate(taps, &frames, places, pairs),
                        }
                        for ((a, b), pair) in a.iter_mut().zip(b).zip(pairs) {
                            [*a, *b] = *pair;
                        }
                    }
                    [is_finite(a), is_finite(b)]
                },
            );
            for (lead, _) in [a, b].into_iter().zip(is_whole).filter(|(_, is_whole)| !is_whole) {
                lead.fill(0.0);
            }
        }
        trace.truncate(block.leads);
        trace
    }

    /// Reads two leads at once from their interleaved frames.
    #[inline(always)]
    fn interpolate(
        &self,
        taps: usize,
        frames: &[f64],
        (first, stride): (usize, usize),
        pairs: &mut [[f64; 2]],
    ) {
        let weights = &self.weights[..2 * PHASES * taps];
        for (index, pair) in pairs.iter_mut().enumerate() {
            let place = (first + index * stride) >> 32;
            let weights = weights[place % PHASES * 2 * taps..][..2 * taps].as_chunks::<4>().0;
            let frames = frames[place / PHASES * 2..][..2 * taps].as_chunks::<4>().0;
            let mut sums = [[-0.0; 2]; 2];
            for (weights, frames) in weights.iter().zip(frames) {
                for lane in 0..4 {
                    sums[lane / 2][lane % 2] += weights[lane] * frames[lane];
                }
            }
            *pair = [sums[0][0] + sums[1][0], sums[0][1] + sums[1][1]];
        }
    }
}

/// Counts, since a loop that may stop early does not vectorise.
#[inline(always)]
fn is_finite(values: &[f64]) -> bool {
    values.iter().map(|value| u64::from(!value.is_finite())).sum::<u64>() == 0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tone_is_read_between_its_samples() {
        let tone = |time_s: f64| (2.0 * PI * 100.0 * time_s).sin();
        let samples: Vec<f64> = (500..1000).map(|frame| tone(f64::from(frame) / 500.0)).collect();
        let block = Block::new(&samples, 1, 500.0, 500).unwrap();
        let read = &Resampler::faithful(500.0, 1000.0).read(&block, 1.2003, 100)[0];
        for (ms, value) in read.iter().enumerate() {
            let expected = tone(1.2003 + ms as f64 / 1000.0) - tone(1.2003);
            assert!((value - read[0] - expected).abs() < 0.02);
        }
    }

    #[test]
    fn stored_units_read_as_their_millivolts() {
        let mut units: Vec<i16> = (0..400).map(|at| at * at % 97).collect();
        units[101] = i16::MIN;
        let mv: Vec<f64> = units.iter().map(|&unit| f64::from(unit) / 256.0).collect();
        let stored = Block::stored(Samples::I16(&units), vec![1.0 / 256.0; 2], 128.0, 0).unwrap();
        let read = |block: &Block| Resampler::smoothing(128.0).read(block, 0.2, 100);
        assert_eq!(
            read(&stored),
            [read(&Block::new(&mv, 2, 128.0, 0).unwrap()).remove(0), vec![0.0; 100]]
        );
    }

    #[test]
    fn a_missing_sample_blanks_only_its_lead() {
        let mut samples: Vec<f64> = (0..400).map(f64::from).collect();
        samples[101] = f64::NAN;
        let block = Block::new(&samples, 2, 250.0, 0).unwrap();
        let trace = Resampler::smoothing(250.0).read(&block, 0.1, 50);
        assert!(trace[0][49] > 90.0);
        assert_eq!(trace[1], [0.0; 50]);
    }
}
