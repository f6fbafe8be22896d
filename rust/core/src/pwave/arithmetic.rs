//! The inner loops of the P-wave kernels, written so that the compiler vectorises them.
//!
//! Each sums in a fixed order, so every instruction set gives the same bits.

// Code runs on the chosen instruction set only if it is inlined into the dispatching function.
#![allow(clippy::inline_always)]

pub use crate::vectorise::vectorised;

/// As `vec![0.0; len]`, whose `calloc` passes by the allocator's cache of small blocks.
#[inline(always)]
pub fn zeros(len: usize) -> Vec<f64> {
    static ZEROS: [f64; 256] = [0.0; 256];
    std::hint::black_box(&ZEROS).get(..len).map_or_else(|| vec![0.0; len], <[f64]>::to_vec)
}

/// The sum of `term` over pairs of values, in four parts that need not wait for each other.
#[inline(always)]
pub fn sum_of(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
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
    total
}

/// Outputs that [`correlate`] keeps in registers at once.
const SPAN: usize = 12;

/// Sets `output[i]` to the dot product of `kernel` with `values[i..]`.
#[inline(always)]
pub fn correlate(values: &[f64], kernel: &[f64], output: &mut [f64]) {
    match output.len() {
        SPAN.. => correlate_by::<SPAN>(values, kernel, output),
        8.. => correlate_by::<8>(values, kernel, output),
        _ => correlate_by::<1>(values, kernel, output),
    }
}

/// The last stretch overlaps the one before it, so that none is partial.
#[inline(always)]
fn correlate_by<const N: usize>(values: &[f64], kernel: &[f64], output: &mut [f64]) {
    for start in (0..output.len()).step_by(N) {
        let start = start.min(output.len() - N);
        let mut sums = [0.0; N];
        for (window, weight) in values[start..start + N + kernel.len() - 1].windows(N).zip(kernel) {
            for lane in 0..N {
                sums[lane] += weight * window[lane];
            }
        }
        output[start..start + N].copy_from_slice(&sums);
    }
}

/// Column by column, the mean of the middle half of the rows, to single precision.
pub fn column_midmeans(rows: &[&[f64]], len: usize) -> Vec<f64> {
    /// Few enough columns for all the rows to stay in the nearest cache.
    const WIDTH: usize = 32;
    let comparisons = sorting_network(rows.len());
    let dropped = (rows.len() + 1) / 4;
    let share = 1.0 / (rows.len() - 2 * dropped).max(1) as f64;
    let mut midmeans = vec![0.0; len];
    let mut table = vec![[0_i32; WIDTH]; rows.len()];
    // Flipping a negative float's other bits, which undoes itself, orders floats as whole numbers.
    let ordered = |bits: i32| bits ^ ((bits >> 31) & i32::MAX);
    vectorised(
        #[inline(always)]
        || {
            for (at, midmeans) in midmeans.chunks_mut(WIDTH).enumerate() {
                for (keys, row) in table.iter_mut().zip(rows) {
                    for (key, &value) in keys.iter_mut().zip(&row[at * WIDTH..]) {
                        *key = ordered((value as f32).to_bits() as i32);
                    }
                }
                sort_columns(&mut table, &comparisons);
                let mut sums = [0.0; WIDTH];
                for keys in &table[dropped..rows.len() - dropped] {
                    for lane in 0..WIDTH {
                        sums[lane] += f32::from_bits(ordered(keys[lane]) as u32);
                    }
                }
                for (midmean, sum) in midmeans.iter_mut().zip(sums) {
                    *midmean = f64::from(sum) * share;
                }
            }
        },
    );
    midmeans
}

#[inline(always)]
fn sort_columns<const N: usize>(table: &mut [[i32; N]], comparisons: &[(usize, usize)]) {
    for &(low, high) in comparisons {
        let (mut lesser, mut greater) = (table[low], table[high]);
        for (a, b) in lesser.iter_mut().zip(&mut greater) {
            (*a, *b) = ((*a).min(*b), (*a).max(*b));
        }
        (table[low], table[high]) = (lesser, greater);
    }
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

/// `exp(x)` to five digits, without a library call. Below -300 it stays at `exp(-300)`.
#[inline(always)]
pub fn quick_exp(x: f64) -> f64 {
    /// Adding this rounds to a whole number, and leaves it in the lowest bits.
    const ROUNDER: f64 = 1.5 * (1_u64 << 52) as f64;
    let x = if x > -300.0 { x } else { -300.0 };
    let rounded = x * std::f64::consts::LOG2_E + ROUNDER;
    let rest = x - (rounded - ROUNDER) * std::f64::consts::LN_2;
    let square = rest * rest;
    let higher = (0.5 + rest * (1.0 / 6.0)) + square * (1.0 / 24.0 + rest * (1.0 / 120.0));
    let series = (1.0 + rest) + square * higher;
    series * f64::from_bits(rounded.to_bits().wrapping_add(1023) << 52)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn scrambled(len: usize, seed: usize) -> Vec<f64> {
        (0..len).map(|at| ((at * 31 + seed * 17) as f64).powi(2).sin()).collect()
    }

    #[test]
    fn the_midmeans_are_those_of_sorted_columns() {
        for count in 1..70 {
            let rows: Vec<Vec<f64>> = (0..count).map(|row| scrambled(41, row)).collect();
            let found = column_midmeans(&rows.iter().map(Vec::as_slice).collect::<Vec<_>>(), 41);
            for (at, midmean) in found.iter().enumerate() {
                let mut column: Vec<f64> = rows.iter().map(|row| row[at]).collect();
                column.sort_by(f64::total_cmp);
                let middle = &column[(count + 1) / 4..count - (count + 1) / 4];
                assert!((midmean - middle.iter().sum::<f64>() / middle.len() as f64).abs() < 1e-6);
            }
        }
    }

    #[test]
    fn a_correlation_of_any_length_is_a_row_of_dot_products() {
        let kernel = scrambled(9, 1);
        for len in 0..30 {
            let (values, mut output) = (scrambled(len + 8, 2), vec![0.0; len]);
            correlate(&values, &kernel, &mut output);
            for (at, found) in output.iter().enumerate() {
                assert!((found - sum_of(&kernel, &values[at..], |a, b| a * b)).abs() < 1e-12);
            }
        }
    }

    #[test]
    fn the_quick_exponential_has_five_digits() {
        for x in (-2990..500).map(|tenth| f64::from(tenth) / 10.0) {
            assert!((quick_exp(x) / x.exp() - 1.0).abs() < 1e-5);
        }
    }
}
