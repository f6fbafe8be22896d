//! Approximate entropy (Pincus), with m = 2.

use super::{Series, mean, standard_deviation};

const TOLERANCE_SD: f64 = 0.2;
/// The cost of a block is quadratic, and the value drifts with its length, so a longer series is
/// cut into equal blocks. Half an hour at up to 133 beats a minute is one block.
const MAX_BLOCK: usize = 4000;
const MIN_TRIPLES: usize = 50;

/// The mean over the blocks.
pub fn approximate(series: &Series) -> Option<f64> {
    let count = series.rr_ms.len();
    let length = count.div_ceil(count.div_ceil(MAX_BLOCK).max(1)).max(1);
    let blocks = series.rr_ms.chunks(length).zip(series.adjacent.chunks(length));
    mean(blocks.filter_map(|(rr_ms, adjacent)| of_block(rr_ms, adjacent)))
}

fn of_block(rr_ms: &[f64], adjacent: &[bool]) -> Option<f64> {
    let tolerance = TOLERANCE_SD * standard_deviation(rr_ms)?;
    // A pair that no third interval follows gets NaN, which matches nothing.
    let mut patterns: Vec<[f64; 3]> = (1..rr_ms.len())
        .filter(|&at| adjacent[at])
        .map(|at| {
            let third = if adjacent.get(at + 1) == Some(&true) { rr_ms[at + 1] } else { f64::NAN };
            [rr_ms[at - 1], rr_ms[at], third]
        })
        .collect();
    let n_triples = patterns.iter().filter(|pattern| !pattern[2].is_nan()).count();
    if n_triples < MIN_TRIPLES {
        return None;
    }

    // Once sorted, the patterns that match in their first interval are neighbours.
    patterns.sort_unstable_by(|a, b| a[0].total_cmp(&b[0]));
    let column = |index: usize| patterns.iter().map(|pattern| pattern[index]).collect::<Vec<_>>();
    let (seconds, thirds) = (column(1), column(2));
    let (mut low, mut high) = (0, 0);
    let (mut log_pairs, mut log_triples) = (0.0, 0.0);
    let arch = pulp::Arch::new();
    for &[first, second, third] in &patterns {
        while first - patterns[low][0] > tolerance {
            low += 1;
        }
        while patterns.get(high).is_some_and(|other| other[0] - first <= tolerance) {
            high += 1;
        }
        let (pairs, triples) = arch.dispatch(|| {
            let others = seconds[low..high].iter().zip(&thirds[low..high]);
            others.fold((0_u64, 0_u64), |(pairs, triples), (other_second, other_third)| {
                let pair = (other_second - second).abs() <= tolerance;
                let triple = pair & ((other_third - third).abs() <= tolerance);
                (pairs + u64::from(pair), triples + u64::from(triple))
            })
        });
        log_pairs += (pairs as f64).ln();
        log_triples += (triples.max(1) as f64).ln();
    }
    let phi = |log_sum: f64, count: usize| log_sum / count as f64 - (count as f64).ln();
    Some(phi(log_pairs, patterns.len()) - phi(log_triples, n_triples))
}
