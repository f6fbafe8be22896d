//! Sums over blocks of beats, from which averages of any reach are cheap.

use crate::simd::{LANES, Pack, Simd};

/// Beats in a block.
pub const BLOCK: usize = 64;

/// `N` sums for each block of a series. `N` is a whole number of packs.
pub struct Blocks<const N: usize>(pub Vec<[f32; N]>);

impl<const N: usize> Blocks<N> {
    pub fn new(series_length: usize) -> Self {
        const { assert!(N.is_multiple_of(LANES)) };
        Self(vec![[0.0; N]; series_length / BLOCK])
    }

    /// Adds to the first sums of the block that holds `at`.
    #[inline(always)]
    pub fn add(&mut self, at: usize, values: &[f32]) {
        add(&mut self.0[at / BLOCK], values);
    }

    /// Each block's sums with those of `reach` blocks on each side.
    #[inline(always)]
    pub fn around<S: Simd>(&self, simd: S, reach: usize) -> Self {
        let mut wider = vec![[0.0; N]; self.0.len()];
        for (block, sums) in wider.iter_mut().enumerate() {
            let others = &self.0[block.saturating_sub(reach)..self.0.len().min(block + reach + 1)];
            for at in (0..N).step_by(LANES) {
                let mut sum = Pack::zero(simd);
                for other in others {
                    sum += Pack::load(simd, other, at);
                }
                sum.store(sums, at);
            }
        }
        Self(wider)
    }

    #[inline(always)]
    pub fn at(&self, at: usize) -> &[f32; N] {
        &self.0[at / BLOCK]
    }
}

#[inline(always)]
pub fn add(sums: &mut [f32], values: &[f32]) {
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum += value;
    }
}
