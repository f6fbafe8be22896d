//! Approximate entropy (Pincus) and sample entropy (Richman and Moorman), with m = 2.

use super::{Series, mean, series::STEPS_PER_MS, standard_deviation};
use crate::vectorise::vectorised;

const TOLERANCE_SD: f64 = 0.2;
/// The cost of a block is quadratic, and the value drifts with its length, so a longer series is
/// cut into equal blocks. Half an hour at up to 133 beats a minute is one block.
const MAX_BLOCK: usize = 4000;
const MIN_TRIPLES: usize = 50;
/// 50 s in steps: far beyond any interval, and small enough that no difference overflows.
const LONGEST: i32 = 500_000_000;
/// Stands for the third interval of a pair that none follows, and matches no real one.
const NO_THIRD: i32 = -LONGEST - 1;
/// The product of so many counts cannot overflow, and spares a logarithm for each.
const COUNTS_PER_LOGARITHM: usize = 64;

#[derive(Debug, Clone, Copy, Default)]
pub struct Entropies {
    pub approximate: Option<f64>,
    pub sample: Option<f64>,
}

/// The means over the blocks.
pub fn of(series: &Series) -> Entropies {
    let count = series.rr_ms.len();
    let length = count.div_ceil(count.div_ceil(MAX_BLOCK).max(1)).max(1);
    let blocks = series.rr_ms.chunks(length).zip(series.adjacent.chunks(length));
    let found: Vec<_> = blocks.filter_map(|(rr_ms, adjacent)| of_block(rr_ms, adjacent)).collect();
    Entropies {
        approximate: mean(found.iter().filter_map(|block| block.approximate)),
        sample: mean(found.iter().filter_map(|block| block.sample)),
    }
}

fn of_block(rr_ms: &[f64], adjacent: &[bool]) -> Option<Entropies> {
    let tolerance = (TOLERANCE_SD * standard_deviation(rr_ms)? * STEPS_PER_MS) as i32;
    // As whole steps, twice as many intervals fit into a vector.
    let steps = |at: usize| ((rr_ms[at] * STEPS_PER_MS + 0.5) as i32).min(LONGEST);
    let mut patterns: Vec<[i32; 3]> = (1..rr_ms.len())
        .filter(|&at| adjacent[at])
        .map(|at| {
            let third = if adjacent.get(at + 1) == Some(&true) { steps(at + 1) } else { NO_THIRD };
            [steps(at - 1), steps(at), third]
        })
        .collect();
    let n_triples = patterns.iter().filter(|pattern| pattern[2] != NO_THIRD).count();
    if n_triples < MIN_TRIPLES {
        return None;
    }

    // Once sorted, the patterns that match in their first interval are neighbours.
    patterns.sort_unstable_by_key(|pattern| pattern[0]);
    let column = |index: usize| patterns.iter().map(|pattern| pattern[index]).collect::<Vec<_>>();
    let (seconds, thirds, tolerance) = (column(1), column(2), tolerance.min(LONGEST));
    let (mut low, mut high) = (0, 0);
    let (mut log_pairs, mut log_triples) = (0.0, 0.0);
    // Among the patterns that have a third interval, without each one's match with itself.
    let (mut pair_matches, mut triple_matches) = (0_i64, 0_i64);
    for some in patterns.chunks(COUNTS_PER_LOGARITHM) {
        let mut products = (1.0, 1.0);
        for &[first, second, third] in some {
            while first - patterns[low][0] > tolerance {
                low += 1;
            }
            while patterns.get(high).is_some_and(|other| other[0] - first <= tolerance) {
                high += 1;
            }
            let (pairs, triples) = vectorised(
                #[inline(always)]
                || {
                    let others = seconds[low..high].iter().zip(&thirds[low..high]);
                    others.fold((0_u32, 0_u32), |(pairs, triples), (other_second, other_third)| {
                        let pair = (other_second - second).abs() <= tolerance;
                        let triple = pair & ((other_third - third).abs() <= tolerance);
                        (pairs + u32::from(pair), triples + u32::from(triple))
                    })
                },
            );
            products.0 *= f64::from(pairs);
            if third == NO_THIRD {
                // Its matches with whole patterns were counted from their side.
                pair_matches -= i64::from(pairs - triples);
            } else {
                products.1 *= f64::from(triples);
                pair_matches += i64::from(pairs) - 1;
                triple_matches += i64::from(triples) - 1;
            }
        }
        log_pairs += f64::ln(products.0);
        log_triples += f64::ln(products.1);
    }
    let phi = |log_sum: f64, count: usize| log_sum / count as f64 - (count as f64).ln();
    Some(Entropies {
        approximate: Some(phi(log_pairs, patterns.len()) - phi(log_triples, n_triples)),
        sample: (triple_matches > 0).then(|| (pair_matches as f64 / triple_matches as f64).ln()),
    })
}
