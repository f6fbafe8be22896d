//! Short pieces of smoothed ECG, and the arithmetic on them that the kernels share.

use std::ops::Range;

/// The rate at which waves are found and matched, whatever the recording's own.
pub const RATE_HZ: f64 = 250.0;

/// Values in mV, by lead. A lead that is flat or missing is all zero.
pub type Trace = Vec<Vec<f64>>;

/// The samples of a trace in a time.
pub const fn samples(ms: usize) -> usize {
    ms / 4
}

pub fn is_blank(lead: &[f64]) -> bool {
    lead.iter().all(|&value| value == 0.0)
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len().max(1) as f64
}

pub fn rms(values: &[f64]) -> f64 {
    (dot(values, values) / values.len().max(1) as f64).sqrt()
}

pub fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| value.abs().max(most))
}

/// The mean of the middle half: nearly as robust as the median, and smoother. Zero if empty.
pub fn midmean(values: &mut [f64]) -> f64 {
    values.sort_unstable_by(f64::total_cmp);
    let dropped = (values.len() + 1) / 4;
    mean(&values[dropped..values.len() - dropped])
}

/// The first place in a range with the highest score.
pub fn best(places: Range<usize>, score: impl Fn(usize) -> f64) -> usize {
    let start = (places.start, f64::NEG_INFINITY);
    places.map(|at| (at, score(at))).fold(start, |a, b| if b.1 > a.1 { b } else { a }).0
}

/// Where a parabola through the scores around `at` has its top.
pub fn top(scores: &[f64], at: usize) -> f64 {
    let Some(&[left, middle, right]) = at.checked_sub(1).and_then(|from| scores.get(from..at + 2))
    else {
        return at as f64;
    };
    let bend = 2.0 * middle - left - right;
    at as f64 + if bend > 0.0 { (0.5 * (right - left) / bend).clamp(-0.5, 0.5) } else { 0.0 }
}

/// The sample-by-sample midmean of the traces, each lead over those that have it.
pub fn typical(traces: &[&Trace]) -> Trace {
    let mut column = Vec::with_capacity(traces.len());
    let of_lead = |(lead, values): (usize, &Vec<f64>)| {
        let present: Vec<_> = traces.iter().map(|t| &t[lead]).filter(|t| !is_blank(t)).collect();
        let at = |index: usize| {
            column.clear();
            column.extend(present.iter().map(|values| values[index]));
            midmean(&mut column)
        };
        (0..values.len()).map(at).collect()
    };
    traces[0].iter().enumerate().map(of_lead).collect()
}

/// Moves each lead so that its mean over `span` is zero.
pub fn level(trace: &mut Trace, span: Range<usize>) {
    for lead in trace {
        let level = mean(&lead[span.clone()]);
        for value in lead {
            *value -= level;
        }
    }
}

/// Holds each lead still from `at` on, so that no filter spreads the QRS complex into the P wave.
pub fn hold_from(trace: &mut Trace, at: usize) {
    for lead in trace {
        let held = mean(&lead[at - 2..=at]);
        lead[at..].fill(held);
    }
}

fn padded(lead: &[f64], by: usize) -> Vec<f64> {
    let edge = |value: f64| std::iter::repeat_n(value, by);
    edge(lead[0]).chain(lead.iter().copied()).chain(edge(lead[lead.len() - 1])).collect()
}

/// The mean over 20 ms, which removes 50 Hz.
pub fn smoothed(lead: &[f64]) -> Vec<f64> {
    padded(lead, 2).windows(5).map(mean).collect()
}

/// The change per sample, measured over `reach` samples on each side.
pub fn difference(lead: &[f64], reach: usize) -> Vec<f64> {
    let span = 2 * reach;
    padded(lead, reach).windows(span + 1).map(|w| (w[span] - w[0]) / span as f64).collect()
}

/// The slope on the scale of a P wave. It is blind to 50 Hz, and nearly so to 60 Hz.
pub fn slopes(trace: &Trace) -> Trace {
    trace.iter().map(|lead| difference(&smoothed(lead), 2)).collect()
}

/// The values less the straight line that fits them best.
pub fn detrended(values: &[f64]) -> Vec<f64> {
    let len = values.len() as f64;
    let place = |index: usize| index as f64 - (len - 1.0) / 2.0;
    let moment: f64 = values.iter().enumerate().map(|(index, value)| place(index) * value).sum();
    let (level, slope) = (mean(values), 12.0 * moment / (len * (len * len - 1.0)).max(1.0));
    values.iter().enumerate().map(|(index, value)| value - level - slope * place(index)).collect()
}

/// A shape in several leads, to look for in traces.
#[derive(Debug, Clone)]
pub struct Pattern {
    /// Each lead's mean is zero.
    shape: Trace,
    weights: Vec<f64>,
}

/// How well a pattern fits at one place.
#[derive(Debug, Clone, Copy, Default)]
pub struct Fit {
    pub correlation: f64,
    /// The size of what was found, as a multiple of the pattern.
    pub gain: f64,
}

impl Pattern {
    /// The `span` of a trace. `weights` multiply each lead's squares.
    pub fn new(trace: &Trace, span: Range<usize>, weights: &[f64]) -> Self {
        let mut shape: Trace = trace.iter().map(|lead| lead[span.clone()].to_vec()).collect();
        level(&mut shape, 0..span.len());
        Self { shape, weights: weights.to_vec() }
    }

    /// The fit to what starts at `at`, over the leads that are not blank there.
    pub fn fit(&self, trace: &Trace, at: usize) -> Fit {
        let (mut shared, mut own, mut found) = (0.0, 0.0, 0.0);
        for ((shape, lead), weight) in self.shape.iter().zip(trace).zip(&self.weights) {
            let part = &lead[at..at + shape.len()];
            let (mut product, mut energy, mut squares, mut sum) = (0.0, 0.0, 0.0, 0.0);
            for (a, b) in shape.iter().zip(part) {
                product += a * b;
                energy += a * a;
                squares += b * b;
                sum += b;
            }
            if squares > 0.0 {
                shared += weight * product;
                own += weight * energy;
                found += weight * (squares - sum * sum / part.len() as f64);
            }
        }
        if own > 0.0 && found > 0.0 {
            Fit { correlation: shared / (own * found).sqrt(), gain: shared / own }
        } else {
            Fit::default()
        }
    }

    /// The best start among `places`, to a fraction of a sample, and the fit there.
    pub fn find(&self, trace: &Trace, places: Range<usize>) -> (f64, Fit) {
        let scores: Vec<f64> = places.clone().map(|at| self.fit(trace, at).correlation).collect();
        let at = best(0..scores.len(), |at| scores[at]);
        (places.start as f64 + top(&scores, at), self.fit(trace, places.start + at))
    }
}
