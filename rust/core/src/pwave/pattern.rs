//! Looking for a shape in a trace.

use std::ops::Range;

use super::{
    arithmetic::{best, first_lanes, sum_of, top},
    outline::LEN,
    trace::Trace,
};
use crate::{
    simd::{LANES, Pack, Simd},
    vectorise::with_packs,
};

/// A shape in several leads, to look for in traces.
#[derive(Debug, Clone)]
pub struct Pattern {
    /// Each lead's mean is zero.
    shape: Trace,
    /// Each lead's weight, and its weighted sum of squares.
    scales: Vec<(f32, f32)>,
}

/// How well a pattern fits at one place.
#[derive(Debug, Clone, Copy, Default)]
pub struct Fit {
    pub correlation: f64,
    /// The size of what was found, as a multiple of the pattern.
    pub gain: f64,
}

/// The correlation and the gain, from the sums of the products, of the pattern's squares, and of
/// those of what was found.
#[inline(always)]
fn correlation_and_gain(shared: f32, own: f32, found: f32) -> (f32, f32) {
    let (correlation, gain) = (shared / (own * found).sqrt(), shared / own);
    if own * found > 0.0 { (correlation, gain) } else { (0.0, 0.0) }
}

impl Pattern {
    /// The `span` of a trace. `weights` multiply each lead's squares.
    pub fn new(trace: &Trace, span: Range<usize>, weights: &[f64]) -> Self {
        let mut shape = trace.part(span.clone());
        shape.level(0..span.len());
        // Only their ratios count, and these fit single precision.
        let per_most =
            weights.iter().fold(f64::MIN_POSITIVE, |most, weight| weight.max(most)).recip();
        let scale = |(lead, weight): (&[f32], &f64)| {
            let weight = weight * per_most;
            (weight as f32, (weight * sum_of(lead, lead, |a, b| a * b)) as f32)
        };
        Self { scales: shape.iter().zip(weights).map(scale).collect(), shape }
    }

    /// The fit to what starts at `at`, over the leads that are not blank there.
    pub fn fit(&self, trace: &Trace, at: usize) -> Fit {
        let (mut shared, mut own, mut found, len) = (0.0, 0.0, 0.0, self.shape.len());
        with_packs!(|simd| {
            for (lead, &(weight, energy)) in self.scales.iter().enumerate() {
                let (shape, part) = (self.shape.onwards(lead, 0), trace.onwards(lead, at));
                let [mut products, mut sums, mut squares] = [Pack::zero(simd); 3];
                for first in (0..len).step_by(LANES) {
                    let values = Pack::load(simd, part, first) * first_lanes(simd, len - first);
                    products.add_product(values, Pack::load(simd, shape, first));
                    squares.add_product(values, values);
                    sums += values;
                }
                let [product, sum, square, _] = Pack::sums([products, sums, squares, squares]);
                if square > 0.0 {
                    shared += weight * product;
                    own += energy;
                    found += weight * (square - sum * sum / len as f32);
                }
            }
        });
        let (correlation, gain) = correlation_and_gain(shared, own, found);
        Fit { correlation: correlation.into(), gain: gain.into() }
    }

    /// The best start among `places`, which are no more than a beat's samples, to a fraction of a
    /// sample. And the fit there.
    pub fn find(&self, trace: &Trace, places: Range<usize>) -> (f64, Fit) {
        let count = places.len();
        let mut fits = [[[0.0; LANES]; LEN.div_ceil(LANES)]; 2];
        let [correlations, gains] = &mut fits;
        with_packs!(|simd| {
            for pack in 0..count.div_ceil(LANES) {
                (correlations[pack], gains[pack]) =
                    self.fits(simd, trace, places.start + pack * LANES);
            }
        });
        let score = |at: usize| f64::from(correlations.as_flattened()[at]);
        let at = best(0..count, score);
        let fit = Fit { correlation: score(at), gain: gains.as_flattened()[at].into() };
        (places.start as f64 + top(0..count, at, score), fit)
    }

    /// The correlation and the gain at a pack of places.
    #[inline(always)]
    fn fits<S: Simd>(&self, simd: S, trace: &Trace, first: usize) -> ([f32; LANES], [f32; LANES]) {
        let len = self.shape.len();
        let ([mut shared, mut found], mut own) = ([Pack::zero(simd); 2], [0.0; LANES]);
        for (lead, &(weight, energy)) in self.scales.iter().enumerate() {
            let windows = trace.onwards(lead, first)[..len + LANES - 1].windows(LANES);
            let [mut products, mut sums, mut squares] = [Pack::zero(simd); 3];
            for (window, &tap) in windows.zip(&self.shape[lead]) {
                let values = Pack::load(simd, window, 0);
                products.add_product(values, tap);
                squares.add_product(values, values);
                sums += values;
            }
            shared.add_product(products, weight);
            found.add_product(squares - sums * sums * (len as f32).recip(), weight);
            let squares = squares.lanes();
            for lane in 0..LANES {
                own[lane] += if squares[lane] > 0.0 { energy } else { 0.0 };
            }
        }
        let (mut shared, mut found) = (shared.lanes(), found.lanes());
        for lane in 0..LANES {
            (shared[lane], found[lane]) =
                correlation_and_gain(shared[lane], own[lane], found[lane]);
        }
        (shared, found)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hump_is_found_where_it_lies_with_its_size_though_a_lead_is_blank() {
        let humps = |centre: f32, heights: [f32; 2]| {
            let mut trace = Trace::zeros(2, 80);
            for (lead, height) in heights.into_iter().enumerate() {
                for (at, value) in trace[lead].iter_mut().enumerate() {
                    *value = height * (-((at as f32 - centre) / 5.0).powi(2)).exp();
                }
            }
            trace
        };
        let pattern = Pattern::new(&humps(30.0, [1.0; 2]), 15..45, &[1.0, 1.0]);
        let trace = humps(37.0, [2.0, 0.0]);
        let (at, fit) = pattern.find(&trace, 5..51);
        assert!((at - 22.0).abs() < 0.05 && (fit.gain - 2.0).abs() < 1e-5);
        assert!((fit.correlation - pattern.fit(&trace, 22).correlation).abs() < 1e-5);
    }
}
