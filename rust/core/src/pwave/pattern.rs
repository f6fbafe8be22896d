//! Looking for a shape in a trace.

use std::ops::Range;

use super::{
    arithmetic::{correlate, sum_of, vectorised, zeros},
    trace::{Trace, best, dot, level, top},
};

/// A shape in several leads, to look for in traces.
#[derive(Debug, Clone)]
pub struct Pattern {
    /// Each lead's mean is zero.
    shape: Trace,
    /// Each lead's weight, and its weighted sum of squares.
    scales: Vec<(f64, f64)>,
}

/// How well a pattern fits at one place.
#[derive(Debug, Clone, Copy, Default)]
pub struct Fit {
    pub correlation: f64,
    /// The size of what was found, as a multiple of the pattern.
    pub gain: f64,
}

impl Fit {
    /// From the sums of the products, of the pattern's squares, and of those of what was found.
    fn of(shared: f64, own: f64, found: f64) -> Self {
        if own > 0.0 && found > 0.0 {
            Self { correlation: shared / (own * found).sqrt(), gain: shared / own }
        } else {
            Self::default()
        }
    }
}

impl Pattern {
    /// The `span` of a trace. `weights` multiply each lead's squares.
    pub fn new(trace: &Trace, span: Range<usize>, weights: &[f64]) -> Self {
        let mut shape: Trace = trace.iter().map(|lead| lead[span.clone()].to_vec()).collect();
        level(&mut shape, 0..span.len());
        let scales = shape.iter().zip(weights).map(|(lead, &w)| (w, w * dot(lead, lead))).collect();
        Self { shape, scales }
    }

    /// The fit to what starts at `at`, over the leads that are not blank there.
    pub fn fit(&self, trace: &Trace, at: usize) -> Fit {
        let (mut shared, mut own, mut found) = (0.0, 0.0, 0.0);
        vectorised(
            #[inline(always)]
            || {
                for ((shape, lead), (weight, energy)) in
                    self.shape.iter().zip(trace).zip(&self.scales)
                {
                    let part = &lead[at..at + shape.len()];
                    let squares = sum_of(part, part, |a, b| a * b);
                    if squares > 0.0 {
                        shared += weight * sum_of(shape, part, |a, b| a * b);
                        own += energy;
                        found += weight
                            * (squares - sum_of(part, part, |a, _| a).powi(2) / part.len() as f64);
                    }
                }
            },
        );
        Fit::of(shared, own, found)
    }

    /// The best start among `places`, to a fraction of a sample, and the fit there.
    pub fn find(&self, trace: &Trace, places: Range<usize>) -> (f64, Fit) {
        let count = places.len();
        let len = self.shape[0].len();
        let mut scratch = zeros(4 * count + 2 * (count + len));
        let (shared, rest) = scratch.split_at_mut(count);
        let (own, rest) = rest.split_at_mut(count);
        let (found, rest) = rest.split_at_mut(count);
        let (scores, rest) = rest.split_at_mut(count);
        let (sums, squares) = rest.split_at_mut(count + len);
        let per_sample = 1.0 / len as f64;
        vectorised(
            #[inline(always)]
            || {
                for ((shape, lead), &(weight, energy)) in
                    self.shape.iter().zip(trace).zip(&self.scales)
                {
                    let part = &lead[places.start..places.end + len - 1];
                    correlate(part, shape, scores);
                    // Running totals give every place's sums by one subtraction.
                    let (mut sum, mut square) = (0.0, 0.0);
                    for ((value, sums), squares) in
                        part.iter().zip(&mut sums[1..]).zip(&mut squares[1..])
                    {
                        (sum, square) = (sum + value, square + value * value);
                        (*sums, *squares) = (sum, square);
                    }
                    let spans =
                        sums[len..].iter().zip(&squares[len..]).zip(sums.iter().zip(&*squares));
                    let totals =
                        shared.iter_mut().zip(&mut *own).zip(found.iter_mut().zip(&*scores));
                    for (((shared, own), (found, product)), (end, start)) in totals.zip(spans) {
                        let (sum, square) = (end.0 - start.0, end.1 - start.1);
                        *shared += weight * product;
                        *own += if square > 0.0 { energy } else { 0.0 };
                        *found += weight * (square - sum * sum * per_sample);
                    }
                }
                for ((score, shared), (own, found)) in
                    scores.iter_mut().zip(&*shared).zip(own.iter().zip(&*found))
                {
                    let correlation = shared / (own * found).sqrt();
                    *score = if own * found > 0.0 { correlation } else { 0.0 };
                }
            },
        );
        let at = best(0..count, |at| scores[at]);
        (places.start as f64 + top(scores, at), Fit::of(shared[at], own[at], found[at]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hump_is_found_where_it_lies_with_its_size_though_a_lead_is_blank() {
        let hump = |centre: f64, height: f64| -> Vec<f64> {
            (0..80).map(|at| height * (-((f64::from(at) - centre) / 5.0).powi(2)).exp()).collect()
        };
        let pattern = Pattern::new(&vec![hump(30.0, 1.0); 2], 15..45, &[1.0, 1.0]);
        let trace = vec![hump(37.0, 2.0), vec![0.0; 80]];
        let (at, fit) = pattern.find(&trace, 5..40);
        assert!((at - 22.0).abs() < 0.05 && (fit.gain - 2.0).abs() < 1e-9);
        assert!((fit.correlation - pattern.fit(&trace, 22).correlation).abs() < 1e-9);
    }
}
