//! The arithmetic of the small neural networks, and their inputs.

// Code runs on the chosen instruction set only if it is inlined into the dispatching function.
#![allow(clippy::inline_always)]

mod convolutional;
mod dense;
pub(crate) mod features;

pub use convolutional::DILATIONS;
pub(crate) use convolutional::{Convolutional, Shape};
pub use dense::Matrix;
pub use features::Cases;

use crate::simd::{Aligned, LANES, Pack, Simd};
use crate::{Error, Result};

/// The most units that a layer may have.
const WIDEST: usize = 32;

#[derive(Debug, Clone)]
struct Layer {
    /// A row of weights for each input, then the biases, each padded to whole packs.
    rows: Vec<Aligned<LANES>>,
    packs: usize,
}

/// A fitted perceptron with rectified hidden layers, for one case at a time.
#[derive(Debug, Clone)]
pub struct Network {
    layers: Vec<Layer>,
    pub(crate) inputs: usize,
    pub(crate) outputs: usize,
}

impl Network {
    /// Builds a network from a matrix per layer: a row for each input, then a row of biases.
    pub fn new(matrices: &[Vec<Vec<f32>>]) -> Result<Self> {
        let inputs = matrices.first().map_or(0, |rows| rows.len().saturating_sub(1));
        let mut width = inputs;
        let mut layers = Vec::new();
        for rows in matrices {
            let outputs = rows.first().map_or(0, Vec::len);
            let sound = |row: &Vec<f32>| row.len() == outputs && row.iter().all(|w| w.is_finite());
            if rows.len() != width + 1
                || !(1..=WIDEST).contains(&outputs)
                || !rows.iter().all(sound)
            {
                return Err(Error::argument("network", "its layers do not fit together"));
            }
            let padded = rows.iter().flat_map(|row| row.chunks(LANES)).map(|weights| {
                let mut pack = Aligned::default();
                pack.0[..weights.len()].copy_from_slice(weights);
                pack
            });
            layers.push(Layer { rows: padded.collect(), packs: outputs.div_ceil(LANES) });
            width = outputs;
        }
        Ok(Self { layers, inputs, outputs: width })
    }

    /// The unnormalised log-probability of each class.
    #[inline(always)]
    pub(crate) fn scores<S: Simd, const N: usize>(&self, simd: S, features: &[f32]) -> [f32; N] {
        let mut buffers = [Aligned::<WIDEST>::default(); 2];
        let [mut output, mut spare] = buffers.each_mut();
        for (depth, layer) in self.layers.iter().enumerate() {
            std::mem::swap(&mut output, &mut spare);
            let input = if depth == 0 { features } else { &spare.0[..] };
            let floor = if depth + 1 == self.layers.len() { f32::MIN } else { 0.0 };
            match layer.packs {
                1 => layer.apply::<S, 1>(simd, input, floor, &mut output.0),
                _ => layer.apply::<S, 2>(simd, input, floor, &mut output.0),
            }
        }
        *output.0.first_chunk().expect("fewer classes than units")
    }
}

impl Layer {
    #[inline(always)]
    fn apply<S: Simd, const PACKS: usize>(
        &self,
        simd: S,
        input: &[f32],
        floor: f32,
        output: &mut [f32],
    ) {
        let Some((biases, rows)) = self.rows.as_chunks::<PACKS>().0.split_last() else { return };
        // Partial sums hide the latency of the additions, and four packs fit any registers.
        let (mut sums, together) = ([Pack::zero(simd); 4], 4 / PACKS);
        for (sum, bias) in sums.iter_mut().zip(biases) {
            *sum = Pack::load(simd, &bias.0, 0);
        }
        let (quads, rest) = rows.as_chunks::<4>();
        let (values, last_values) = input[..rows.len()].as_chunks::<4>();
        for (rows, values) in quads.iter().zip(values) {
            for row in 0..4 {
                for (pack, weights) in rows[row].iter().enumerate() {
                    let sum = &mut sums[row % together * PACKS + pack];
                    sum.add_product(Pack::load(simd, &weights.0, 0), values[row]);
                }
            }
        }
        for (row, &value) in rest.iter().zip(last_values) {
            for (sum, weights) in sums.iter_mut().zip(row) {
                sum.add_product(Pack::load(simd, &weights.0, 0), value);
            }
        }
        let mut packs = [sums[0] + sums[2], sums[1] + sums[3]];
        if PACKS == 1 {
            packs[0] += packs[1];
        }
        for (pack, sum) in packs.into_iter().enumerate().take(PACKS) {
            sum.max(Pack::splat(simd, floor)).store(output, pack * LANES);
        }
    }
}
