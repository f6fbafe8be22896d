//! Made-up ECG and classifiers for the tests of every stage.

use std::f64::consts::TAU;

pub use pulp::Scalar;

use super::{
    morphology::compare,
    preprocess::{BATCH_S, Batch, Lead, Resampler, SLOPE_DELAY},
    quality::{QualityMeter, WeightedLeads},
    tracking::{AcceptedQrs, Beat, CERTAIN, Tracker},
    units::RATE,
};
use crate::network::Network;

/// Seconds of signal: few enough for the ring buffers to hold them all.
pub const LENGTH_S: usize = 24;

/// A lead's value at a time in seconds.
pub type Signal<'a> = &'a dyn Fn(f64) -> f64;

pub fn bell(time: f64, width: f64) -> f64 {
    (-(time / width).powi(2)).exp()
}

/// A narrow complex at time 0, with its T wave and a P wave of this height.
pub fn conducted(time: f64, p_height: f64) -> f64 {
    p_height * bell(time + 0.16, 0.03) + bell(time, 0.015) + 0.3 * bell(time - 0.26, 0.05)
}

pub fn sinus(time: f64) -> f64 {
    conducted(time, 0.15)
}

/// A wide, inverted complex without a P wave.
pub fn ventricular(time: f64) -> f64 {
    -1.8 * bell(time, 0.04) + 0.5 * bell(time - 0.28, 0.07)
}

/// A beat of this shape in the middle of every second.
pub fn steady(shape: impl Fn(f64) -> f64) -> impl Fn(f64) -> f64 {
    move |time| shape(time.fract() - 0.5)
}

/// Tones in the band of the QRS complex, as a stand-in for muscle noise.
pub fn noise(time: f64) -> f64 {
    [11.3, 14.9, 17.7, 22.1].iter().map(|hz| (TAU * hz * time).sin()).sum::<f64>() / 4.0
}

/// The slope sample at a time in seconds.
pub fn sample_at(time: f64) -> i64 {
    (time * RATE as f64 + SLOPE_DELAY + 0.5).round() as i64
}

/// A signal at the working rate, filtered.
pub fn filtered(signal: Signal) -> Lead {
    let resampler = Resampler::new(RATE);
    let mut lead = Lead::new(&resampler);
    let value = |frame: usize| signal(frame as f64 / RATE as f64);
    for second in (0..LENGTH_S).step_by(BATCH_S) {
        for (step, frame) in lead.room(&resampler).iter_mut().zip(second * RATE..) {
            *step = (value(frame) - value(frame.saturating_sub(1))) as f32;
        }
        lead.filter(Scalar, &resampler, second as i64, &mut Batch::default(), &mut Vec::new());
    }
    lead
}

/// Signals that are filtered, and weighted for all but their last `LOOK_AHEAD_S`.
pub fn weighted(signals: &[Signal]) -> WeightedLeads {
    let mut ecg = WeightedLeads::new(signals.iter().map(|signal| filtered(signal)).collect());
    let mut meters: Vec<_> = signals.iter().map(|_| QualityMeter::new()).collect();
    for first in (0..LENGTH_S as i64).step_by(BATCH_S) {
        let ratings: Vec<_> = (meters.iter_mut().zip(&mut ecg.leads))
            .map(|(meter, lead)| meter.batch(Scalar, &mut lead.filtered.energy, first, i64::MAX))
            .collect();
        ecg.weigh(first, &ratings, &vec![0.02; signals.len()]);
    }
    ecg
}

/// The complex at this time, as a certain beat.
pub fn complex_at(tracker: &Tracker, ecg: &WeightedLeads, time: f64) -> AcceptedQrs {
    let sample = sample_at(time);
    let dominant = compare(Scalar, ecg, &tracker.templates.dominant().template, sample);
    let nearest = tracker.templates.nearest(Scalar, ecg, sample, dominant);
    AcceptedQrs { sample, strength: 1.0, qrs_log_odds: CERTAIN, dominant, nearest }
}

pub fn track(tracker: &mut Tracker, ecg: &WeightedLeads, time: f64) -> Beat {
    tracker.push(Scalar, ecg, &complex_at(tracker, ecg, time));
    *tracker.last().unwrap()
}

/// A tracker that has seen the beats in the middle of the first so many seconds.
pub fn tracker_after(ecg: &WeightedLeads, seconds: u32) -> Tracker {
    let mut tracker = Tracker::new(ecg.leads.len());
    for second in 0..seconds {
        track(&mut tracker, ecg, f64::from(second) + 0.5);
    }
    tracker
}

/// A classifier that gives these scores whatever it is asked.
pub fn constant_network(inputs: usize, scores: &[f32]) -> Network {
    let mut rows = vec![vec![0.0; scores.len()]; inputs];
    rows.push(scores.to_vec());
    Network::new(&[rows]).unwrap()
}
