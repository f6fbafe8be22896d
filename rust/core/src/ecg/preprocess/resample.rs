//! Brings any sampling rate to the working rate, a few seconds at a time.

use std::f64::consts::PI;

use crate::{
    ecg::units::RATE,
    simd::{Aligned, LANES, Pack, Simd},
};

/// Seconds of input that are converted at once.
pub const BATCH_S: usize = 8;
/// A batch at the working rate, behind a pack of room for the samples before it.
pub type Batch = Aligned<{ LANES + BATCH_S * RATE }>;

const TOGETHER: usize = 4;
const BLOCKS: usize = RATE / LANES;
/// Half the kernel's length, in periods of the slower of the two rates.
const HALF_WIDTH: f64 = 3.0;

/// A windowed-sinc filter, laid out as a banded matrix for each block of sixteen outputs.
pub struct Resampler {
    /// Inputs in a second.
    pub rate: usize,
    /// Inputs from before the second that its outputs also need.
    pub history: usize,
    /// How many inputs the output lags by.
    pub delay: f64,
    starts: [usize; BLOCKS],
    /// For each block, and each input from its start on: that input's weight in its outputs.
    taps: [Vec<Aligned<LANES>>; BLOCKS],
}

impl Resampler {
    pub fn new(rate: usize) -> Self {
        if rate == RATE {
            return Self {
                rate,
                history: 0,
                delay: 0.0,
                starts: [0; BLOCKS],
                taps: Default::default(),
            };
        }
        let stride = rate as f64 / RATE as f64;
        let period = stride.max(1.0);
        let half = HALF_WIDTH * period;
        // Upsampling must also remove the images, which lie close above the band.
        let cutoff = if rate < RATE { 0.8 } else { 1.0 };
        let length = (2.0 * half + stride * (LANES - 1) as f64).ceil() as usize + 1;
        let starts: [usize; BLOCKS] = std::array::from_fn(|block| block * rate / BLOCKS);
        let history = starts[BLOCKS - 1] + length - rate;
        let mut taps = std::array::from_fn(|_| vec![Aligned::default(); length]);
        let mut kernel = Vec::new();
        for output in 0..RATE {
            let (block, lane) = (output / LANES, output % LANES);
            let centre = output as f64 * stride + half - starts[block] as f64;
            let first = (centre - half).ceil() as usize;
            kernel.clear();
            kernel.extend(
                (first..length.min((centre + half) as usize + 1))
                    .map(|tap| windowed_sinc((tap as f64 - centre) / period, cutoff)),
            );
            let gain = stride / kernel.iter().sum::<f64>();
            for (tap, weight) in taps[block][first..].iter_mut().zip(&kernel) {
                tap.0[lane] = (weight * gain) as f32;
            }
        }
        Self { rate, history, delay: history as f64 - half, starts, taps }
    }

    /// Whether the input is at the working rate already, and must not be resampled.
    pub fn is_idle(&self) -> bool {
        self.rate == RATE
    }

    /// Resamples a batch. `input` starts `history` samples before it.
    #[inline(always)]
    pub fn batch<S: Simd>(&self, simd: S, input: &[f32], output: &mut [f32]) {
        // The same block of several seconds shares its weights, and their sums run side by side.
        for (block, (taps, start)) in self.taps.iter().zip(self.starts).enumerate() {
            for first in (0..BATCH_S).step_by(TOGETHER) {
                let mut inputs = [input; TOGETHER];
                for (second, part) in inputs.iter_mut().enumerate() {
                    *part = &input[(first + second) * self.rate + start..][..taps.len()];
                }
                let mut sums = [Pack::zero(simd); TOGETHER];
                for (tap, weights) in taps.iter().enumerate() {
                    let weights = Pack::load(simd, &weights.0, 0);
                    for second in 0..TOGETHER {
                        sums[second].add_product(weights, inputs[second][tap]);
                    }
                }
                for (second, sum) in sums.into_iter().enumerate() {
                    sum.store(output, (first + second) * RATE + block * LANES);
                }
            }
        }
    }
}

fn windowed_sinc(periods: f64, cutoff: f64) -> f64 {
    let phase = PI * periods * cutoff;
    let sinc = if phase.abs() < 1e-9 { 1.0 } else { phase.sin() / phase };
    sinc * (1.0 + (PI * periods / HALF_WIDTH).cos())
}
