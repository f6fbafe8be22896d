//! A layer that is applied at many places of a sequence.

use std::ops::Range;

use crate::{
    Error, Result,
    simd::{Aligned, LANES, Pack, Simd},
};

/// Rows that are computed side by side, to share the loads of weights and hide latency. More would
/// not fit the registers of AVX2.
pub const TOGETHER: usize = 6;

/// A layer's weights: a row for each input, then a row of biases.
pub type Matrix = Vec<Vec<f32>>;

/// A matrix product with each row of its input.
#[derive(Debug, Clone)]
pub struct Dense {
    /// For each pack of outputs: a row for each input, then the biases.
    packs: Vec<Vec<Aligned<LANES>>>,
    inputs: usize,
}

impl Dense {
    /// The matrix must be finite and of the given shape, and `outputs` a whole number of packs.
    pub fn new(matrix: &Matrix, inputs: usize, outputs: usize) -> Result<Self> {
        let is_sound = |row: &Vec<f32>| row.len() == outputs && row.iter().all(|w| w.is_finite());
        if matrix.len() != inputs + 1
            || !outputs.is_multiple_of(LANES)
            || !matrix.iter().all(is_sound)
        {
            let cause = format!("expected a layer of {inputs} by {outputs} finite weights");
            return Err(Error::argument("network", cause));
        }
        let pack = |first: usize| {
            matrix.iter().map(|row| Aligned(std::array::from_fn(|at| row[first + at]))).collect()
        };
        Ok(Self { packs: (0..outputs).step_by(LANES).map(pack).collect(), inputs })
    }

    /// Adds the layer's values to the rows of `sums`, whose number is a multiple of [`TOGETHER`].
    #[inline(always)]
    pub fn add<S: Simd>(&self, simd: S, inputs: &[f32], sums: &mut [f32]) {
        self.add_where(simd, [inputs], &std::array::from_fn(|_| 0..usize::MAX), sums);
    }

    /// As `add`, where a row's inputs are the rows of that number in all the `parts`, side by side.
    /// With parts that are one sequence at several shifts, that is a convolution.
    ///
    /// Each part must be zero outside its rows of `filled`, which then cost nothing.
    #[inline(always)]
    pub fn add_where<S: Simd, const PARTS: usize>(
        &self,
        simd: S,
        parts: [&[f32]; PARTS],
        filled: &[Range<usize>; PARTS],
        sums: &mut [f32],
    ) {
        if S::HAS_FEW_REGISTERS {
            self.add_in_groups::<S, PARTS, 2>(simd, parts, filled, sums);
        } else {
            self.add_in_groups::<S, PARTS, TOGETHER>(simd, parts, filled, sums);
        }
    }

    #[inline(always)]
    fn add_in_groups<S: Simd, const PARTS: usize, const ROWS: usize>(
        &self,
        simd: S,
        parts: [&[f32]; PARTS],
        filled: &[Range<usize>; PARTS],
        sums: &mut [f32],
    ) {
        let (inputs, outputs) = (self.inputs / PARTS, self.packs.len() * LANES);
        for (group, sums) in sums.chunks_exact_mut(ROWS * outputs).enumerate() {
            for (pack, weights) in self.packs.iter().enumerate() {
                let mut totals = [Pack::load(simd, &weights[self.inputs].0, 0); ROWS];
                for (row, total) in totals.iter_mut().enumerate() {
                    *total += Pack::load(simd, sums, row * outputs + pack * LANES);
                }
                for (part, values) in parts.iter().enumerate() {
                    if filled[part].start >= (group + 1) * ROWS || filled[part].end <= group * ROWS
                    {
                        continue;
                    }
                    let (weights, mut rows) =
                        (&weights[part * inputs..][..inputs], [&values[..0]; ROWS]);
                    for (number, row) in rows.iter_mut().enumerate() {
                        *row = &values[(group * ROWS + number) * inputs..][..inputs];
                    }
                    for input in 0..inputs {
                        let weights = Pack::load(simd, &weights[input].0, 0);
                        for row in 0..ROWS {
                            totals[row].add_product(weights, rows[row][input]);
                        }
                    }
                }
                for (row, total) in totals.iter().enumerate() {
                    total.store(sums, row * outputs + pack * LANES);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shifted_parts_make_a_convolution_that_adds_to_the_sums() {
        let difference = [-1.0, 1.0, 0.5].map(|weight| vec![weight; LANES]).to_vec();
        let (values, mut sums) = ([0.0, 1.0, 4.0, 2.0, 2.0, 3.0, 3.0], [1.0; TOGETHER * LANES]);
        let layer = Dense::new(&difference, 2, LANES).unwrap();
        layer.add_where(pulp::Scalar, [&values, &values[1..]], &[0..6, 0..6], &mut sums);
        let units: Vec<_> = sums.into_iter().step_by(LANES).collect();
        assert_eq!(units, [2.5, 4.5, -0.5, 1.5, 2.5, 1.5]);
    }

    #[test]
    fn a_matrix_of_the_wrong_shape_or_with_nan_is_refused() {
        assert!(Dense::new(&vec![vec![1.0; LANES]; 2], 2, LANES).is_err());
        assert!(Dense::new(&vec![vec![f32::NAN; LANES]; 3], 2, LANES).is_err());
    }
}
