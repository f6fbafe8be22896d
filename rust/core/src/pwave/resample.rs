//! Reads a block between its samples.

use std::f64::consts::PI;

use super::{
    arithmetic::Scratch,
    block::Block,
    trace::{RATE_HZ, Trace},
};
use crate::{
    simd::{Aligned, LANES, Pack, Simd},
    vectorise::with_packs,
};

/// The most places between two frames for which the kernel is worked out.
const PHASES: usize = 128;
/// Frames that are weighed in one turn of the loop.
const TOGETHER: usize = 4;

/// Reads blocks of one sampling rate at another rate, from any moment on.
#[derive(Debug, Clone)]
pub(super) struct Resampler {
    /// Frames from one value to the next.
    step: f64,
    taps: usize,
    /// The places between two frames at which a pack of values can start.
    phases: usize,
    weights: Weights,
}

#[derive(Debug, Clone)]
enum Weights {
    /// At the recording's own rate, all values have the same taps. These are by phase.
    Shared(Vec<f32>),
    /// By phase, and for each of so many frames: its weight in each value of a pack.
    Banded(usize, Vec<Aligned<LANES>>),
}

impl Resampler {
    /// To the rate of a [`Trace`], passing what lies below about 30 Hz. It keeps time to 0.06 ms.
    pub fn smoothing(fs: f64) -> Self {
        let width = (0.004 * fs).max(0.55);
        let kernel = |frames: f64| (-0.5 * (frames / width).powi(2)).exp();
        Self::new(fs / RATE_HZ, 8192.0 / fs, 3.0 * width, kernel)
    }

    /// To `rate_hz`, passing all that both rates can hold: a Lanczos kernel.
    pub fn faithful(fs: f64, rate_hz: f64) -> Self {
        const LOBES: f64 = 6.0;
        let sinc = |x: f64| if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) };
        let stretch = (fs / rate_hz).max(1.0);
        Self::new(fs / rate_hz, 131_072.0 / fs, LOBES * stretch, |frames| {
            sinc(frames / stretch) * sinc(frames / stretch / LOBES)
        })
    }

    fn new(step: f64, phases: f64, reach: f64, kernel: impl Fn(f64) -> f64) -> Self {
        let (taps, phases) = (2 * reach.ceil() as usize, (phases.ceil() as usize).clamp(1, PHASES));
        let mut rows = Vec::with_capacity(phases * taps);
        for phase in 0..phases {
            let centre = (taps / 2 - 1) as f64 + phase as f64 / phases as f64;
            let row: Vec<_> = (0..taps).map(|tap| kernel(tap as f64 - centre)).collect();
            let total: f64 = row.iter().sum();
            rows.extend(row.iter().map(|weight| (weight / total) as f32));
        }
        if (step - 1.0).abs() < f64::EPSILON {
            return Self { step, taps, phases, weights: Weights::Shared(rows) };
        }
        let offsets: [_; LANES] =
            std::array::from_fn(|lane| (lane as f64 * step * phases as f64).round() as usize);
        let frames = (offsets[LANES - 1].div_ceil(phases) + taps).next_multiple_of(TOGETHER);
        let mut bands = vec![Aligned::default(); phases * frames];
        for (phase, band) in bands.chunks_exact_mut(frames).enumerate() {
            for (lane, place) in offsets.iter().map(|offset| phase + offset).enumerate() {
                let row = &rows[place % phases * taps..][..taps];
                for (weights, weight) in band[place / phases..].iter_mut().zip(row) {
                    weights.0[lane] = *weight;
                }
            }
        }
        Self { step, taps, phases, weights: Weights::Banded(frames, bands) }
    }

    /// `len` values of each lead from `start_s` on. A lead that misses a sample there is all zero.
    pub fn read(&self, block: &Block, start_s: f64, len: usize) -> Trace {
        let start = start_s * block.fs;
        let from = (start.floor() as i64).saturating_sub(self.taps as i64 / 2 - 1);
        let offset = start - start.floor() + 0.5 / self.phases as f64;
        let needed = (offset + len.saturating_sub(1) as f64 * self.step) as usize + self.taps;
        let mut trace = Trace::zeros(block.leads, len);
        // The last pack's spare values reach further.
        let (room, mut scratch) =
            (needed + (LANES as f64 * self.step) as usize + TOGETHER + 2, Scratch::new());
        let (first, second) = scratch.room(2 * room).split_at_mut(room);
        with_packs!(|simd| {
            for lead in (0..block.leads).step_by(2) {
                let leads = [lead, (lead + 1).min(block.leads - 1)];
                block.read(leads[0], from, &mut first[..needed]);
                block.read(leads[1], from, &mut second[..needed]);
                // Places are counted in frames, with 32 bits of fraction.
                let fixed = |frames: f64| (frames * (1_u64 << 32) as f64) as i64 as u64;
                let (mut place, stride) = (fixed(offset), fixed(self.step * LANES as f64));
                for at in (0..len).step_by(LANES) {
                    let packs = self.interpolate(simd, [first, second], place);
                    packs[0].store(trace.padded_mut(leads[0]), at);
                    packs[1].store(trace.padded_mut(leads[1]), at);
                    place += stride;
                }
            }
        });
        trace
    }

    /// A pack of values in two leads, which share the loads of their weights.
    #[inline(always)]
    fn interpolate<S: Simd>(&self, simd: S, frames: [&[f32]; 2], place: u64) -> [Pack<S>; 2] {
        let phase = (((place & u64::from(u32::MAX)) * self.phases as u64) >> 32) as usize;
        let (start, mut sums) = ((place >> 32) as usize, [Pack::zero(simd); 2]);
        match &self.weights {
            Weights::Shared(rows) => {
                let windows =
                    |lead: usize| frames[lead][start..][..self.taps + LANES - 1].windows(LANES);
                let taps = &rows[phase * self.taps..][..self.taps];
                for ((first, second), &weight) in windows(0).zip(windows(1)).zip(taps) {
                    sums[0].add_product(Pack::load(simd, first, 0), weight);
                    sums[1].add_product(Pack::load(simd, second, 0), weight);
                }
            }
            Weights::Banded(count, bands) => {
                let groups =
                    |lead: usize| frames[lead][start..][..*count].as_chunks::<TOGETHER>().0;
                let band = bands[phase * count..][..*count].as_chunks::<TOGETHER>().0;
                for ((first, second), weights) in groups(0).iter().zip(groups(1)).zip(band) {
                    for at in 0..TOGETHER {
                        let weights = Pack::load(simd, &weights[at].0, 0);
                        sums[0].add_product(weights, first[at]);
                        sums[1].add_product(weights, second[at]);
                    }
                }
            }
        }
        sums
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::pwave::Samples;

    #[test]
    fn a_tone_is_read_between_its_samples() {
        let tone = |time_s: f64| (2.0 * PI * 100.0 * time_s).sin();
        let samples: Vec<f64> = (500..1000).map(|frame| tone(f64::from(frame) / 500.0)).collect();
        let block = Block::new(&samples, 1, 500.0, 500).unwrap();
        for rate_hz in [500.0, 1000.0] {
            let read = &Resampler::faithful(500.0, rate_hz).read(&block, 1.2003, 100)[0];
            for (at, value) in read.iter().enumerate() {
                let expected = tone(1.2003 + at as f64 / rate_hz) - tone(1.2003);
                assert!((f64::from(value - read[0]) - expected).abs() < 0.02);
            }
        }
    }

    #[test]
    fn a_ramp_keeps_its_slope_at_any_rate_start_and_length() {
        for fs in [100.0, 128.0, 250.0, 257.3, 1000.0, 20_000.0] {
            let samples: Vec<_> =
                (0..(2.0 * fs) as u32).map(|frame| f64::from(frame) / fs).collect();
            let (block, reader) =
                (Block::new(&samples, 1, fs, 0).unwrap(), Resampler::smoothing(fs));
            for len in 1..100 {
                let read = &reader.read(&block, 0.5 + 0.000_37 * len as f64, len)[0];
                let rise_s = f64::from(read[len - 1] - read[0]);
                assert!((rise_s - (len - 1) as f64 / RATE_HZ).abs() < 0.000_4, "{fs} Hz");
            }
        }
    }

    #[test]
    fn stored_units_read_as_their_millivolts() {
        let mut units: Vec<i16> = (0..400).map(|at: i32| (at * at % 97) as i16).collect();
        units[101] = i16::MIN;
        let mv: Vec<f64> = units.iter().map(|&unit| f64::from(unit) / 256.0).collect();
        let stored = Block::stored(Samples::I16(&units), vec![1.0 / 256.0; 2], 128.0, 0).unwrap();
        let read = |block: &Block| Resampler::smoothing(128.0).read(block, 0.2, 100);
        assert_eq!(read(&stored)[0], read(&Block::new(&mv, 2, 128.0, 0).unwrap())[0]);
        assert_eq!(read(&stored)[1], [0.0; 100]);
    }

    #[test]
    fn a_missing_or_absurd_sample_blanks_only_its_lead() {
        for value in [f64::NAN, 1e30] {
            let mut samples: Vec<f64> = (0..400).map(f64::from).collect();
            samples[101] = value;
            let block = Block::new(&samples, 2, 250.0, 0).unwrap();
            let trace = Resampler::smoothing(250.0).read(&block, 0.1, 50);
            assert!(trace[0][49] > 90.0);
            assert_eq!(trace[1], [0.0; 50]);
        }
    }
}
