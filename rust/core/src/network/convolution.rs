//! A layer that is applied at many places of a sequence.

use crate::{
    Error, Result,
    simd::{Aligned, Job, LANES, Pack, Path, Simd},
};

/// Places that are computed side by side, to share the loads of weights and hide latency. More would
/// not fit the registers of AVX2.
const TOGETHER: usize = 6;

/// A layer's weights: a row for each input, then a row of biases.
pub type Matrix = Vec<Vec<f32>>;

/// A matrix product with each of many slices of its input, which may overlap.
///
/// With the channels of each time step side by side, that is a convolution over time. With slices
/// that do not overlap it is a dense layer. Every instruction set gives the same bits.
#[derive(Debug, Clone)]
pub struct Convolution {
    /// For each pack of outputs: a row for each input, then the biases.
    packs: Vec<Vec<Aligned<LANES>>>,
    inputs: usize,
    floor: f32,
}

impl Convolution {
    /// A layer with rectified outputs. The matrix must be finite, and of the given shape.
    pub fn hidden(matrix: &Matrix, inputs: usize, outputs: usize) -> Result<Self> {
        let is_sound = |row: &Vec<f32>| row.len() == outputs && row.iter().all(|w| w.is_finite());
        if matrix.len() != inputs + 1 || !matrix.iter().all(is_sound) {
            let cause = format!("expected a layer of {inputs} by {outputs} finite weights");
            return Err(Error::argument("network", cause));
        }
        let pack = |first: usize| {
            let lanes = |row: &Vec<f32>| {
                Aligned(std::array::from_fn(|lane| row.get(first + lane).copied().unwrap_or(0.0)))
            };
            matrix.iter().map(lanes).collect()
        };
        Ok(Self { packs: (0..outputs).step_by(LANES).map(pack).collect(), inputs, floor: 0.0 })
    }

    /// A layer whose outputs are left as they are.
    pub fn linear(matrix: &Matrix, inputs: usize, outputs: usize) -> Result<Self> {
        Ok(Self { floor: f32::MIN, ..Self::hidden(matrix, inputs, outputs)? })
    }

    /// The values that each place takes in the output: its units, padded to whole packs.
    pub fn width(&self) -> usize {
        self.packs.len() * LANES
    }

    /// Applies the layer to the start of each slice of finite values.
    pub fn apply(&self, path: Path, slices: &[&[f32]]) -> Vec<f32> {
        let biases: Vec<_> = self.packs.iter().flat_map(|rows| rows[self.inputs].0).collect();
        self.apply_onto(path, slices, biases.repeat(slices.len()))
    }

    /// As `apply`, with `width` sums for each slice in the place of the biases.
    pub fn apply_onto(&self, path: Path, slices: &[&[f32]], mut sums: Vec<f32>) -> Vec<f32> {
        path.dispatch(Product { layer: self, slices, output: &mut sums });
        sums
    }

    /// Applies the layer at every `stride`-th value of `input`, as far as that reaches.
    pub fn slide(&self, path: Path, input: &[f32], stride: usize) -> Vec<f32> {
        self.apply(path, &input.windows(self.inputs).step_by(stride).collect::<Vec<_>>())
    }

    /// Applies the layer to each whole row of `input`.
    pub fn apply_to_rows(&self, path: Path, input: &[f32]) -> Vec<f32> {
        self.slide(path, input, self.inputs)
    }
}

struct Product<'a> {
    layer: &'a Convolution,
    slices: &'a [&'a [f32]],
    output: &'a mut [f32],
}

impl Job for Product<'_> {
    fn run<S: Simd>(self, simd: S) {
        simd.enable(
            #[inline(always)]
            || {
                let (layer, width) = (self.layer, self.layer.width());
                let (groups, rest) = self.slices.as_chunks::<TOGETHER>();
                let (output, rest_output) =
                    self.output.split_at_mut(groups.len() * TOGETHER * width);
                for (slices, output) in groups.iter().zip(output.chunks_exact_mut(TOGETHER * width))
                {
                    layer.multiply(simd, *slices, output);
                }
                for (slice, output) in rest.iter().zip(rest_output.chunks_exact_mut(width)) {
                    layer.multiply(simd, [slice], output);
                }
            },
        );
    }
}

impl Convolution {
    #[inline(always)]
    fn multiply<S: Simd, const N: usize>(
        &self,
        simd: S,
        mut slices: [&[f32]; N],
        output: &mut [f32],
    ) {
        let (inputs, width, floor) = (self.inputs, self.width(), Pack::splat(simd, self.floor));
        for slice in &mut slices {
            *slice = &slice[..inputs];
        }
        for (pack, rows) in self.packs.iter().enumerate() {
            let (rows, mut sums) = (&rows[..inputs], [floor; N]);
            for (place, sum) in sums.iter_mut().enumerate() {
                *sum = Pack::load(simd, output, place * width + pack * LANES);
            }
            for input in 0..inputs {
                let weights = Pack::load(simd, &rows[input].0, 0);
                for place in 0..N {
                    sums[place].add_product(weights, slices[place][input]);
                }
            }
            for (place, sum) in sums.iter().enumerate() {
                sum.max(floor).store(output, place * width + pack * LANES);
            }
        }
    }
}

/// The mean of the rows of `values`, each `N` wide; zeros if there are none.
#[inline(always)]
pub fn mean_row<const N: usize>(values: &[f32]) -> [f32; N] {
    let rows = values.as_chunks::<N>().0;
    let mut sums = [0.0; N];
    for row in rows {
        for (sum, value) in sums.iter_mut().zip(row) {
            *sum += value;
        }
    }
    let share = 1.0 / rows.len().max(1) as f32;
    for sum in &mut sums {
        *sum *= share;
    }
    sums
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn overlapping_slices_make_a_rectified_convolution() {
        let difference = vec![vec![-1.0], vec![1.0], vec![0.5]];
        let layer = Convolution::hidden(&difference, 2, 1).unwrap();
        let output = layer.slide(Path::default(), &[0.0, 1.0, 4.0, 2.0, 2.0, 3.0], 1);
        let units: Vec<_> = output.into_iter().step_by(layer.width()).collect();
        assert_eq!(units, [1.5, 3.5, 0.0, 0.5, 1.5]);
    }

    #[test]
    fn a_matrix_of_the_wrong_shape_or_with_nan_is_refused() {
        assert!(Convolution::linear(&vec![vec![1.0]; 2], 2, 1).is_err());
        assert!(Convolution::linear(&vec![vec![f32::NAN]; 3], 2, 1).is_err());
    }
}
