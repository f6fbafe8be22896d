//! Sums and order statistics of short runs of values.
//!
//! Each sums in a fixed order, so every instruction set gives the same bits.

use std::{borrow::Cow, ops::Range, sync::OnceLock};

use crate::{
    simd::{Aligned, LANES, Pack, Simd, higher},
    vectorise::with_packs,
};

/// As `vec![0.0; len]`, whose `calloc` passes by the allocator's cache of small blocks.
#[inline(always)]
pub fn zeros(len: usize) -> Vec<f32> {
    static ZEROS: [f32; 512] = [0.0; 512];
    std::hint::black_box(&ZEROS).get(..len).map_or_else(|| vec![0.0; len], <[f32]>::to_vec)
}

/// Room for working values, which is on the stack at the rates of Holter recordings.
pub struct Scratch {
    small: [f32; 256],
    large: Vec<f32>,
}

impl Scratch {
    #[inline(always)]
    pub fn new() -> Self {
        Self { small: [0.0; _], large: Vec::new() }
    }

    /// It is zero at first.
    #[inline(always)]
    pub fn room(&mut self, len: usize) -> &mut [f32] {
        if len <= self.small.len() {
            return &mut self.small[..len];
        }
        self.large.resize(len, 0.0);
        &mut self.large
    }
}

/// 1 in the first `count` lanes, and 0 in the others.
#[inline(always)]
pub fn first_lanes<S: Simd>(simd: S, count: usize) -> Pack<S> {
    const MASK: [[f32; LANES]; 2] = [[1.0; LANES], [0.0; LANES]];
    Pack::load(simd, MASK.as_flattened(), LANES - count.min(LANES))
}

/// The sum of `term` over pairs of values, in four parts that need not wait for each other.
#[inline(always)]
pub fn sum_of(a: &[f32], b: &[f32], term: impl Fn(f32, f32) -> f32) -> f64 {
    let len = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (a[..len].as_chunks::<4>(), b[..len].as_chunks::<4>());
    let mut parts = [0.0; 4];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..4 {
            parts[lane] += term(a[lane], b[lane]);
        }
    }
    let mut total = (parts[0] + parts[2]) + (parts[1] + parts[3]);
    for (&a, &b) in a_rest.iter().zip(b_rest) {
        total += term(a, b);
    }
    total.into()
}

#[inline(always)]
pub fn mean(values: &[f32]) -> f64 {
    sum_of(values, values, |value, _| value) / values.len().max(1) as f64
}

pub fn rms(values: &[f32]) -> f64 {
    rms_of(values, values, |value, _| value)
}

/// The RMS of `term` over pairs of values.
#[inline(always)]
pub fn rms_of(a: &[f32], b: &[f32], term: impl Fn(f32, f32) -> f32) -> f64 {
    (sum_of(a, b, |a, b| term(a, b).powi(2)) / a.len().max(1) as f64).sqrt()
}

/// The largest size among the values.
pub fn largest(values: &[f32]) -> f32 {
    // The sizes of floats are in the order of their bits, whose maximum vectorises.
    f32::from_bits(
        values.iter().fold(0, |most, value| most.max(value.abs().to_bits() as i32)) as u32
    )
}

/// The mean of the middle half: nearly as robust as the median, and smoother. Zero if empty.
pub fn midmean(values: &mut [f64]) -> f64 {
    let (dropped, len) = ((values.len() + 1) / 4, values.len());
    if dropped > 0 {
        values.select_nth_unstable_by(len - dropped, f64::total_cmp);
        values[..len - dropped].select_nth_unstable_by(dropped, f64::total_cmp);
    }
    values[dropped..len - dropped].iter().sum::<f64>() / (len - 2 * dropped).max(1) as f64
}

/// The first place in a range with the highest score.
#[inline(always)]
pub fn best(places: Range<usize>, score: impl Fn(usize) -> f64) -> usize {
    let start = (places.start, f64::NEG_INFINITY);
    places.map(|at| (at, score(at))).fold(start, |a, b| if b.1 > a.1 { b } else { a }).0
}

/// Where a parabola through the scores around `at` has its top, if they lie within `places`.
#[inline(always)]
pub fn top(places: Range<usize>, at: usize, score: impl Fn(usize) -> f64) -> f64 {
    if at <= places.start || at + 1 >= places.end {
        return at as f64;
    }
    let (left, right) = (score(at - 1), score(at + 1));
    let bend = 2.0 * score(at) - left - right;
    at as f64 + if bend > 0.0 { (0.5 * (right - left) / bend).clamp(-0.5, 0.5) } else { 0.0 }
}

/// Column by column, the mean of the middle half of the rows. Each is as long as `midmeans` at
/// least, and that is a whole number of packs.
pub fn column_midmeans(rows: &[&[f32]], midmeans: &mut [f32]) {
    static NETWORKS: [OnceLock<Vec<(usize, usize)>>; 65] = [const { OnceLock::new() }; 65];
    let comparisons: Cow<[_]> = match NETWORKS.get(rows.len()) {
        Some(known) => known.get_or_init(|| sorting_network(rows.len())).into(),
        None => sorting_network(rows.len()).into(),
    };
    let dropped = (rows.len() + 1) / 4;
    let share = 1.0 / (rows.len() - 2 * dropped).max(1) as f32;
    let mut table = vec![Aligned::<LANES>::default(); rows.len()];
    with_packs!(|simd| {
        for at in (0..midmeans.len()).step_by(LANES) {
            for (values, row) in table.iter_mut().zip(rows) {
                Pack::load(simd, row, at).store(&mut values.0, 0);
            }
            for &(low, high) in &*comparisons {
                let (a, b) =
                    (Pack::load(simd, &table[low].0, 0), Pack::load(simd, &table[high].0, 0));
                a.min(b).store(&mut table[low].0, 0);
                a.max(b).store(&mut table[high].0, 0);
            }
            let mut sum = Pack::zero(simd);
            for values in &table[dropped..rows.len() - dropped] {
                sum += Pack::load(simd, &values.0, 0);
            }
            (sum * share).store(midmeans, at);
        }
    });
}

/// The pairs of places whose ordering, in turn, sorts `len` values: Batcher's merge exchange.
fn sorting_network(len: usize) -> Vec<(usize, usize)> {
    let mut pairs = Vec::with_capacity(8 * len);
    let top = len.next_power_of_two() / 2;
    let mut bit = top;
    while bit > 0 {
        let (mut reach, mut wanted, mut distance) = (top, 0, bit);
        loop {
            let places = (0..len.saturating_sub(distance)).filter(|at| at & bit == wanted);
            pairs.extend(places.map(|at| (at, at + distance)));
            if reach == bit {
                break;
            }
            (distance, reach, wanted) = (reach - bit, reach / 2, bit);
        }
        bit /= 2;
    }
    pairs
}

/// Below this, [`quick_exp`] stays as it is, so that its products are no slow subnormal floats.
const LEAST_EXPONENT: f32 = -30.0;

/// `exp(x)` to five digits, without a library call.
#[inline(always)]
pub fn quick_exp(x: f32) -> f32 {
    /// Adding this rounds to a whole number, and leaves it in the lowest bits.
    const ROUNDER: f32 = 1.5 * (1 << 23) as f32;
    let x = higher(x, LEAST_EXPONENT);
    let rounded = x * std::f32::consts::LOG2_E + ROUNDER;
    let rest = x - (rounded - ROUNDER) * std::f32::consts::LN_2;
    let square = rest * rest;
    let upper = (0.5 + rest * (1.0 / 6.0)) + square * (1.0 / 24.0 + rest * (1.0 / 120.0));
    let series = (1.0 + rest) + square * upper;
    series * f32::from_bits(rounded.to_bits().wrapping_add(127) << 23)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn scrambled(len: usize, seed: usize) -> Vec<f32> {
        (0..len).map(|at| ((at * 31 + seed * 17) as f32).powi(2).sin()).collect()
    }

    #[test]
    fn the_midmeans_are_those_of_sorted_columns() {
        for count in 1..70 {
            let rows: Vec<_> = (0..count).map(|row| scrambled(3 * LANES, row)).collect();
            let mut found = [0.0; 3 * LANES];
            column_midmeans(&rows.iter().map(Vec::as_slice).collect::<Vec<_>>(), &mut found);
            for (at, midmean) in found.iter().enumerate() {
                let mut column: Vec<f32> = rows.iter().map(|row| row[at]).collect();
                column.sort_by(f32::total_cmp);
                let middle = &column[(count + 1) / 4..count - (count + 1) / 4];
                assert!((midmean - middle.iter().sum::<f32>() / middle.len() as f32).abs() < 1e-6);
            }
        }
    }

    #[test]
    fn the_quick_exponential_has_five_digits() {
        for x in (-300..300_i16).map(|tenth| f32::from(tenth) / 10.0) {
            assert!((quick_exp(x) / x.exp() - 1.0).abs() < 1e-5);
        }
    }
}
