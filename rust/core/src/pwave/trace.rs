//! Short pieces of smoothed ECG, and the arithmetic on them that the kernels share.

use std::ops::Range;

use super::arithmetic::{column_midmeans, sum_of, vectorised, zeros};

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
    sum_of(a, b, |a, b| a * b)
}

pub fn mean(values: &[f64]) -> f64 {
    sum_of(values, values, |value, _| value) / values.len().max(1) as f64
}

pub fn rms(values: &[f64]) -> f64 {
    (dot(values, values) / values.len().max(1) as f64).sqrt()
}

pub fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| if value.abs() > most { value.abs() } else { most })
}

/// The mean of the middle half: nearly as robust as the median, and smoother. Zero if empty.
pub fn midmean(values: &mut [f64]) -> f64 {
    let (dropped, len) = ((values.len() + 1) / 4, values.len());
    if dropped > 0 {
        values.select_nth_unstable_by(len - dropped, f64::total_cmp);
        values[..len - dropped].select_nth_unstable_by(dropped, f64::total_cmp);
    }
    mean(&values[dropped..len - dropped])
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
    let of_lead = |(lead, values): (usize, &Vec<f64>)| {
        let present: Vec<_> =
            traces.iter().map(|t| &t[lead][..]).filter(|t| !is_blank(t)).collect();
        column_midmeans(&present, values.len())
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

/// `of` each value with its neighbours. Past its ends, the lead holds its last value.
fn filtered<const N: usize>(lead: &[f64], of: impl Fn([f64; N]) -> f64) -> Vec<f64> {
    let mut output = zeros(lead.len());
    let reach = (N / 2).min(lead.len());
    vectorised(
        #[inline(always)]
        || {
            for (value, window) in output[reach..].iter_mut().zip(lead.windows(N)) {
                *value = of(std::array::from_fn(|at| window[at]));
            }
        },
    );
    for at in (0..reach).chain(lead.len() - reach..lead.len()) {
        output[at] = of(neighbours(lead, at));
    }
    output
}

fn neighbours<const N: usize>(lead: &[f64], at: usize) -> [f64; N] {
    std::array::from_fn(|i| lead[(at + i).saturating_sub(N / 2).min(lead.len() - 1)])
}

fn mean_of_five(x: [f64; 5]) -> f64 {
    0.2 * ((x[0] + x[1]) + (x[2] + x[3]) + x[4])
}

/// The mean over 20 ms, which removes 50 Hz.
pub fn smoothed(lead: &[f64]) -> Vec<f64> {
    filtered(lead, mean_of_five)
}

/// One value of [`smoothed`].
pub fn smoothed_at(lead: &[f64], at: usize) -> f64 {
    mean_of_five(neighbours(lead, at))
}

/// The change per sample, measured between its two neighbours.
pub fn difference(lead: &[f64]) -> Vec<f64> {
    filtered(lead, |[before, _, after]| 0.5 * (after - before))
}

/// The slope on the scale of a P wave. It is blind to 50 Hz, and nearly so to 60 Hz.
pub fn slopes(trace: &Trace) -> Trace {
    // The change of the smoothed lead over two samples to each side, in one pass.
    let change =
        |x: [f64; 9]| 0.05 * (((x[5] + x[6]) + (x[7] + x[8])) - ((x[0] + x[1]) + (x[2] + x[3])));
    trace.iter().map(|lead| filtered(lead, change)).collect()
}

/// The values less the straight line that fits them best.
pub fn detrended(values: &[f64]) -> Vec<f64> {
    let len = values.len() as f64;
    let mut line = zeros(values.len());
    for (place, index) in line.iter_mut().zip(0_i32..) {
        *place = f64::from(index) - (len - 1.0) / 2.0;
    }
    let (level, slope) =
        (mean(values), 12.0 * dot(&line, values) / (len * (len * len - 1.0)).max(1.0));
    for (place, value) in line.iter_mut().zip(values) {
        *place = value - level - slope * *place;
    }
    line
}
