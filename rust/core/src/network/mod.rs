//! A small perceptron with rectified hidden layers.

// Code runs on the chosen instruction set only if it is inlined into the dispatching function.
#![allow(clippy::inline_always)]

mod convolution;

pub use convolution::{Convolution, Matrix, mean_row};

use std::ops::Range;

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

/// A fitted classifier.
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
        // Four partial sums hide the latency of the additions. Two of them at a time are all that
        // fit the registers of AVX2 in a wide layer.
        let mut parts = [[Pack::zero(simd); PACKS]; 4];
        let (quads, rest) = rows.as_chunks::<4>();
        let (values, last_values) = input[..rows.len()].as_chunks::<4>();
        if PACKS == 1 {
            add_products(simd, quads, values, 0..4, &mut parts);
        } else {
            add_products(simd, quads, values, 0..2, &mut parts);
            add_products(simd, quads, values, 2..4, &mut parts);
        }
        for (row, &value) in rest.iter().zip(last_values) {
            for pack in 0..PACKS {
                parts[0][pack] += Pack::load(simd, &row[pack].0, 0) * value;
            }
        }
        for (pack, bias) in biases.iter().enumerate() {
            let sum = (parts[0][pack] + parts[1][pack]) + (parts[2][pack] + parts[3][pack]);
            (sum + Pack::load(simd, &bias.0, 0))
                .max(Pack::splat(simd, floor))
                .store(output, pack * LANES);
        }
    }
}

/// Adds some inputs of every four, times their weights, each to its own partial sum.
#[inline(always)]
fn add_products<S: Simd, const PACKS: usize>(
    simd: S,
    rows: &[[[Aligned<LANES>; PACKS]; 4]],
    values: &[[f32; 4]],
    chosen: Range<usize>,
    parts: &mut [[Pack<S>; PACKS]; 4],
) {
    for (rows, values) in rows.iter().zip(values) {
        for part in chosen.clone() {
            for (sum, weights) in parts[part].iter_mut().zip(&rows[part]) {
                *sum += Pack::load(simd, &weights.0, 0) * values[part];
            }
        }
    }
}
