//! Brings any sampling rate to the working rate, a second at a time.

use std::f64::consts::PI;

use super::{
    RATE,
    simd::{Aligned, LANES, Pack, Simd},
};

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
    /// For each tap, and each block: the weight of that input in the block's outputs.
    taps: Vec<[Aligned<LANES>; BLOCKS]>,
}

impl Resampler {
    pub fn new(rate: usize) -> Self {
        if rate == RATE {
            return Self { rate, history: 0, delay: 0.0, starts: [0; BLOCKS], taps: Vec::new() };
        }
        let stride = rate as f64 / RATE as f64;
        let period = stride.max(1.0);
        let half = HALF_WIDTH * period;
        // Upsampling must also remove the images, which lie close above the band.
        let cutoff = if rate < RATE { 0.8 } else { 1.0 };
        let length = (2.0 * half + stride * (LANES - 1) as f64).ceil() as usize + 1;
        let starts: [usize; BLOCKS] = std::array::from_fn(|block| block * rate / BLOCKS);
        let history = starts[BLOCKS - 1] + length - rate;
        let mut taps = vec![[Aligned::default(); BLOCKS]; length];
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
            for (tap, weight) in taps[first..].iter_mut().zip(&kernel) {
                tap[block].0[lane] = (weight * gain) as f32;
            }
        }
        Self { rate, history, delay: history as f64 - half, starts, taps }
    }

    /// Resamples one second. `input` starts `history` samples before it.
    #[inline(always)]
    pub fn second<S: Simd>(&self, simd: S, input: &[f32], output: &mut [f32]) {
        if self.taps.is_empty() {
            output[..RATE].copy_from_slice(&input[..RATE]);
            return;
        }
        let length = self.taps.len();
        // Four sums at once hide the latency of the additions.
        for first in [0, 4] {
            let mut inputs = [input; 4];
            for (block, part) in inputs.iter_mut().enumerate() {
                *part = &input[self.starts[first + block]..][..length];
            }
            let mut sums = [Pack::zero(simd); 4];
            for (tap, weights) in self.taps.iter().enumerate() {
                for block in 0..4 {
                    sums[block] +=
                        Pack::load(simd, &weights[first + block].0, 0) * inputs[block][tap];
                }
            }
            for (block, sum) in sums.into_iter().enumerate() {
                sum.store(output, (first + block) * LANES);
            }
        }
    }
}

fn windowed_sinc(periods: f64, cutoff: f64) -> f64 {
    let phase = PI * periods * cutoff;
    let sinc = if phase.abs() < 1e-9 { 1.0 } else { phase.sin() / phase };
    sinc * (1.0 + (PI * periods / HALF_WIDTH).cos())
}
