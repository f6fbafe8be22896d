//! A piece of ECG, and reading it between its samples.

use std::f64::consts::PI;

use super::trace::{RATE_HZ, Trace};
use crate::{Error, Result};

/// Consecutive frames of ECG in mV, with NaN where a sample is missing.
#[derive(Debug, Clone, Copy)]
pub struct Block<'a> {
    samples: &'a [f64],
    pub(super) leads: usize,
    pub(super) fs: f64,
    first_frame: usize,
}

impl<'a> Block<'a> {
    /// `samples` holds frame after frame, the first of which is the recording's `first_frame`.
    pub fn new(samples: &'a [f64], leads: usize, fs: f64, first_frame: usize) -> Result<Self> {
        if leads == 0 || samples.is_empty() || !samples.len().is_multiple_of(leads) {
            return Err(Error::argument("ecg", "must hold whole frames, and at least one"));
        }
        if !(1.0..=1e6).contains(&fs) {
            return Err(Error::argument("fs", format!("{fs} Hz is no sampling rate of an ECG")));
        }
        Ok(Self { samples, leads, fs, first_frame })
    }

    fn frames(&self) -> usize {
        self.samples.len() / self.leads
    }

    pub(super) fn covers(&self, time_s: f64) -> bool {
        let frame = time_s * self.fs - self.first_frame as f64;
        (0.0..self.frames() as f64).contains(&frame)
    }

    /// One lead's frames, less the first of them. Past its ends, the block holds its last value.
    fn frames_of(&self, lead: usize, from: i64, len: usize) -> impl Iterator<Item = f64> {
        let last = self.frames() as i64 - 1;
        let from = from.saturating_sub(self.first_frame as i64).clamp(-(len as i64), last);
        let at = move |frame: i64| self.samples[frame.clamp(0, last) as usize * self.leads + lead];
        let level = at(from);
        (from..from + len as i64).map(move |frame| at(frame) - level)
    }
}

const PHASES: usize = 128;

/// Reads blocks of one sampling rate at another rate, from any moment on.
#[derive(Debug, Clone)]
pub(super) struct Resampler {
    rate_hz: f64,
    taps: usize,
    /// The taps for each of `PHASES` positions between two frames.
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
        let mut weights = Vec::with_capacity(PHASES * taps);
        for phase in 0..PHASES {
            let centre = (taps / 2 - 1) as f64 + phase as f64 / PHASES as f64;
            let row = (0..taps).map(|tap| kernel(tap as f64 - centre));
            let total: f64 = row.clone().sum();
            weights.extend(row.map(|weight| weight / total));
        }
        Self { rate_hz, taps, weights }
    }

    /// `len` values of each lead from `start_s` on. A lead that misses a sample there is all zero.
    pub fn read(&self, block: &Block, start_s: f64, len: usize) -> Trace {
        let (start, step) = (start_s * block.fs, block.fs / self.rate_hz);
        let from = (start.floor() as i64).saturating_sub(self.taps as i64 / 2 - 1);
        let offset = start - start.floor() + 0.5 / PHASES as f64;
        let span = (len as f64 * step) as usize + self.taps + 2;
        let read_lead = |lead| {
            let frames: Vec<f64> = block.frames_of(lead, from, span).collect();
            if !frames.iter().sum::<f64>().is_finite() {
                return vec![0.0; len];
            }
            let value = |index: usize| {
                let place = ((offset + index as f64 * step) * PHASES as f64) as usize;
                let weights = &self.weights[place % PHASES * self.taps..][..self.taps];
                weights.iter().zip(&frames[place / PHASES..]).map(|(w, x)| w * x).sum()
            };
            (0..len).map(value).collect()
        };
        (0..block.leads).map(read_lead).collect()
    }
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
    fn a_missing_sample_blanks_only_its_lead() {
        let mut samples: Vec<f64> = (0..400).map(f64::from).collect();
        samples[101] = f64::NAN;
        let block = Block::new(&samples, 2, 250.0, 0).unwrap();
        let trace = Resampler::smoothing(250.0).read(&block, 0.1, 50);
        assert!(trace[0][49] > 90.0);
        assert_eq!(trace[1], [0.0; 50]);
    }
}
