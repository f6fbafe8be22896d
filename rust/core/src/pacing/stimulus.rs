//! The trace that a pacing stimulus leaves at the start of a wide complex.

use crate::{
    Ecg, Result,
    median::{order_statistic, ranked_row},
    signal::frames_in,
};

/// How far a beat's excerpt reaches on each side, and its complex.
const REACH_S: f64 = 0.25;
const QRS_REACH_S: f64 = 0.17;
/// The times over which the bend and the slope are taken, on each side of a sample.
const CURVE_S: f64 = 0.008;
const SLOPE_S: f64 = 0.012;
/// A stimulus comes out of a quiet baseline, and ahead of the bulk of the complex.
const MIN_STIMULUS_LEAD_S: f64 = 0.03;
const MIN_LATE_ENERGY: f64 = 0.25;
const MAX_EARLY_SLOPE: f64 = 0.5;
/// Of the sharpest bend of the complex, which may be its peak.
const MIN_STIMULUS_CURVE: f64 = 0.65;
/// Seconds from the stimulus: the baseline, the complex's body, and its end.
const BASELINE_S: (f64, f64) = (-0.07, -0.028);
const BODY_S: (f64, f64) = (0.035, 0.16);
const END_S: (f64, f64) = (0.11, 0.17);

/// The ECG around a beat, by lead, in millivolts.
pub type Excerpt = Vec<Vec<f64>>;

/// The beats at these times, which lie close together, unless an end of the signal cuts them.
pub fn cut_out(ecg: &dyn Ecg, times_s: &[f64]) -> Result<Vec<Excerpt>> {
    let reach = frames_in(REACH_S, ecg.fs());
    let starts =
        times_s.iter().filter_map(|&time_s| frames_in(time_s, ecg.fs()).checked_sub(reach));
    let starts: Vec<_> =
        starts.filter(|start| start.saturating_add(2 * reach) <= ecg.frames()).collect();
    let (Some(&first), Some(&last)) = (starts.first(), starts.last()) else {
        return Ok(Vec::new());
    };
    let mut leads = ecg.read(first..last + 2 * reach)?;
    for (lead, samples) in leads.iter_mut().enumerate() {
        let mv_per_unit = ecg.mv_per_unit(lead);
        for sample in samples {
            *sample *= mv_per_unit;
        }
    }
    let excerpt = |start: usize| {
        leads.iter().map(|lead| lead[start - first..][..2 * reach].to_vec()).collect()
    };
    Ok(starts.into_iter().map(excerpt).collect())
}

/// How much sharper a complex's start is than its body, times how steep it still is 110 ms on.
pub fn evidence(beats: &[Excerpt], fs: f64) -> f64 {
    let (curve, slope) = curve_and_slope(beats, fs);
    let at_s = |sample: usize| sample as f64 / fs - REACH_S;
    let qrs = || (0..curve.len()).filter(|&sample| at_s(sample).abs() < QRS_REACH_S);
    let early = qrs().filter(|&sample| at_s(sample) < -MIN_STIMULUS_LEAD_S);
    let Some(stimulus) = early.rev().max_by(|&a, &b| curve[a].total_cmp(&curve[b])) else {
        return 0.0;
    };
    let during = |(start_s, end_s): (f64, f64)| {
        (0..curve.len()).filter(move |&sample| {
            let since_s = at_s(sample) - at_s(stimulus);
            since_s > start_s && since_s < end_s
        })
    };
    let energy = |span_s| during(span_s).map(|sample| slope[sample].powi(2)).sum::<f64>();
    let steepest = largest(&slope, qrs());
    if curve[stimulus] <= MIN_STIMULUS_CURVE * largest(&curve, qrs())
        || energy(BODY_S) <= MIN_LATE_ENERGY * energy((BASELINE_S.0, BODY_S.1))
        || largest(&slope, during(BASELINE_S)) > MAX_EARLY_SLOPE * steepest
    {
        return 0.0;
    }
    let body = order_statistic(during(BODY_S).map(|sample| curve[sample]), 0.8);
    curve[stimulus] / (body + 1e-3 * curve[stimulus]) * largest(&slope, during(END_S)) / steepest
}

/// Their sizes at each sample, over all leads. The spike falls on other samples in each beat, so the
/// bend is measured beat by beat, and the slope on their average.
fn curve_and_slope(beats: &[Excerpt], fs: f64) -> (Vec<f64>, Vec<f64>) {
    let [span, step] = [CURVE_S, SLOPE_S].map(|seconds| frames_in(seconds, fs).max(1));
    let known = |value: f64| if value.is_nan() { 0.0 } else { value };
    let length = 2 * frames_in(REACH_S, fs);
    let (mut curve, mut slope) = (vec![0.0; length], vec![0.0; length]);
    for lead in 0..beats[0].len() {
        let bend = |part: &[f64]| known(part[2 * span] - 2.0 * part[span] + part[0]).abs() as f32;
        let mut bends: Vec<Vec<_>> =
            beats.iter().map(|beat| beat[lead].windows(2 * span + 1).map(bend).collect()).collect();
        let middle = (0.5 * (beats.len() - 1) as f64).round_ties_even() as usize;
        for (sum, &median) in curve.iter_mut().skip(span).zip(&*ranked_row(&mut bends, middle)) {
            *sum += f64::from(median).powi(2);
        }
        for at in step..length.saturating_sub(step) {
            let rises =
                beats.iter().map(|beat| known(beat[lead][at + step] - beat[lead][at - step]));
            slope[at] += (rises.sum::<f64>() / beats.len() as f64).powi(2);
        }
    }
    let roots = |squares: Vec<f64>| squares.into_iter().map(f64::sqrt).collect();
    (roots(curve), roots(slope))
}

fn largest(values: &[f64], samples: impl Iterator<Item = usize>) -> f64 {
    samples.map(|sample| values[sample]).fold(0.0, f64::max)
}
