//! Where the P wave lies in a trace that ends with a QRS complex, and its bounds in each lead.

use std::ops::Range;

use super::flanks::{Belief, Flanks, INNERMOST, ONSET_SLOPE, REACH};
use super::{
    arithmetic::{best, largest, midmean, rms, top},
    trace::{RATE_HZ, Trace, samples},
};

/// A beat's place in its trace.
pub const BEAT: usize = samples(520);
/// The length of a beat's trace.
pub const LEN: usize = BEAT + samples(80);

/// From a P wave's centre to the QRS onset.
const FARTHEST: usize = samples(340);
/// From the top of a hump to its feet.
const HUMP: usize = samples(48);
/// The farthest that one beat's bound lies outside the typical beat's.
const BEAT_REACH: usize = samples(32);
const SMALLEST_WAVE_MV: f64 = 0.005;

/// A P wave in one lead, in samples of its trace.
#[derive(Debug, Clone, Copy)]
pub struct Bounds {
    pub onset: f64,
    pub peak: f64,
    pub offset: f64,
}

impl Bounds {
    /// The height of a lead at a place, above the line from onset to offset.
    pub fn height(&self, lead: impl Fn(usize) -> f32, at: f64) -> f64 {
        let value = |at: f64| f64::from(lead(((at + 0.5) as usize).min(LEN - 1)));
        let share = (at - self.onset) / (self.offset - self.onset);
        value(at) - value(self.onset) * (1.0 - share) - value(self.offset) * share
    }

    /// These bounds of a typical wave, moved towards those of one beat's own `slope`.
    pub fn fitted_to(self, slope: &[f32], qrs_onset: usize) -> Self {
        let centre = f64::midpoint(self.onset, self.offset) as usize;
        let first =
            (self.onset as usize).saturating_sub(BEAT_REACH).max(centre.saturating_sub(REACH));
        let last = (self.offset as usize + BEAT_REACH).min(qrs_onset).min(centre + REACH);
        let steepness = steepness(slope, centre);
        let first = past_t_wave(slope, steepness, first, centre);
        if first + INNERMOST > centre || centre + INNERMOST > last || steepness == 0.0 {
            return self;
        }
        let (onset, offset) = Flanks::new(slope, steepness, first, centre, last)
            .bounds_near([self.onset, self.offset]);
        Self { onset, peak: self.peak.max(onset + 1.0).min(offset - 1.0), offset }
    }

    pub fn shifted(self, by: f64) -> Self {
        Self { onset: self.onset + by, peak: self.peak + by, offset: self.offset + by }
    }
}

/// The likeliest P wave of a trace. Whether it is one at all is for the caller to judge.
#[derive(Debug, Clone)]
pub struct Outline {
    /// From the first onset to the last offset, roughly.
    pub span: Range<usize>,
    /// 1 for a hump on level ground, falling to 0 for a mere slope.
    pub relief: f64,
    /// None where the lead shows no wave above its noise.
    pub leads: Vec<Option<Bounds>>,
}

/// Where the slope of all leads together last rests before the beat.
pub fn qrs_onset(trace: &Trace) -> usize {
    // Both are shares of the QRS complex's fastest slope.
    const RESTING: f32 = 0.04;
    const PRICE_PER_SAMPLE: f64 = 0.005;
    let (earliest, complex) = (BEAT - samples(140), BEAT - samples(80));
    let slopes = trace.difference();
    let steepest: Vec<f32> = slopes.iter().map(|lead| largest(&lead[complex..])).collect();
    // Leads count about equally, except for one that is little but noise.
    let floor = 0.25 * largest(&steepest) + f32::MIN_POSITIVE;
    let mut speed = [0.0_f32; LEN];
    for (lead, most) in slopes.iter().zip(&steepest) {
        for (squares, slope) in speed.iter_mut().zip(lead) {
            *squares += (slope / (most + floor)).powi(2);
        }
    }
    let speed = speed.map(f32::sqrt);
    let fastest = largest(&speed[complex..]);
    let steep = (complex..BEAT).find(|&at| speed[at] > 0.5 * fastest).unwrap_or(BEAT);
    let motion = |at: usize| f64::from((largest(&speed[at - 2..=at]) / fastest).max(RESTING));
    // The calm before a P wave is deeper than the one after it, so distance has a price.
    best(earliest..steep + 1, |at| -motion(at) - PRICE_PER_SAMPLE * (steep - at) as f64)
}

/// About where the T wave of a beat `rr_s` earlier ends, by Bazett's formula.
pub fn t_wave_end(rr_s: f64) -> usize {
    (BEAT as f64 + (0.42 * rr_s.sqrt() - 0.02 - rr_s) * RATE_HZ) as usize
}

/// Where the centre of a P wave can be.
pub fn between(t_end: usize, qrs_onset: usize) -> Range<usize> {
    // A hump just after the T wave is a late T or a U wave, unless the QRS complex soon follows.
    let start = (qrs_onset - samples(220)).clamp(t_end, t_end + samples(120));
    start.clamp(qrs_onset - FARTHEST, qrs_onset - samples(100)).max(HUMP + 1)
        ..qrs_onset - samples(32)
}

impl Outline {
    /// `noise` is each lead's, as an RMS of [`Trace::slopes`].
    pub fn find(trace: &Trace, noise: &[f64], centres: Range<usize>, qrs_onset: usize) -> Self {
        let mut trace = trace.clone();
        trace.hold_from(qrs_onset);
        let (slopes, smooth) = (trace.slopes(), trace.smoothed());
        let weight = |(slope, noise): (&[f32], &f64)| {
            1.0 / (rms(&slope[centres.start..qrs_onset]).powi(2) + 4.0 * noise * noise + 1e-12)
        };
        let weights: Vec<f64> = slopes.iter().zip(noise).map(weight).collect();
        let centre = centre(&smooth, &weights, centres.clone(), qrs_onset);

        let first = centre.saturating_sub(REACH).max(centres.start.saturating_sub(samples(40)));
        let last = (centre + REACH).min(qrs_onset);
        let flanks = |lead: usize| {
            let (slope, noise) = (&slopes[lead], noise[lead]);
            let steepness = steepness(slope, centre);
            let first = past_t_wave(slope, steepness, first, centre);
            (f64::from(steepness) > 2.0 * noise)
                .then(|| Flanks::new(slope, steepness, first, centre, last))
        };
        let flanks: Vec<Option<Flanks>> = (0..slopes.leads()).map(flanks).collect();
        let (mut onsets, mut offsets): (Vec<f64>, Vec<f64>) =
            flanks.iter().flatten().map(|lead| lead.bounds(None)).unzip();
        let common = [midmean(&mut onsets), midmean(&mut offsets)];

        let bounds = |(flanks, lead): (&Option<Flanks>, &[f32])| {
            let (onset, offset) = flanks.as_ref()?.bounds_near(common);
            let bounds = with_peak(lead, onset, offset);
            (bounds.height(|at| lead[at], bounds.peak).abs() >= SMALLEST_WAVE_MV).then_some(bounds)
        };
        let start = (common[0] as usize).saturating_sub(samples(12)).max(first);
        let end = (common[1] as usize + samples(12)).clamp(centre + 1, last + 1);
        let relief = relief(&smooth, &weights, centre);
        Self {
            span: start..end,
            relief,
            leads: flanks.iter().zip(smooth.iter()).map(bounds).collect(),
        }
    }
}

/// The top of the most prominent hump or dip. The corner where a T wave ends is neither.
fn centre(smooth: &Trace, weights: &[f64], centres: Range<usize>, qrs_onset: usize) -> usize {
    let lead_time = Belief { mean: samples(108) as f64, sd: samples(180) as f64 };
    let prominence = |at: usize| -> f64 {
        let in_lead = |(lead, weight): (&[f32], &f64)| {
            let (rise, fall) = (lead[at] - lead[at - HUMP], lead[at] - lead[at + HUMP]);
            weight * f64::from(rise * fall).max(0.0)
        };
        smooth.iter().zip(weights).map(in_lead).sum()
    };
    // What is already falling where the search begins is a late T wave.
    let start = centres.clone().find(|&at| prominence(at) >= prominence(at - 1));
    best(start.unwrap_or(centres.start)..centres.end, |at| {
        prominence(at) * lead_time.log_weight(qrs_onset - at).exp()
    })
}

fn relief(smooth: &Trace, weights: &[f64], centre: usize) -> f64 {
    let (mut lesser, mut greater) = (0.0, f64::MIN_POSITIVE);
    for (lead, weight) in smooth.iter().zip(weights) {
        let [rise, fall] = [centre - HUMP, centre + HUMP].map(|foot| lead[centre] - lead[foot]);
        lesser += weight * f64::from(rise * fall).max(0.0);
        greater += weight * f64::from(largest(&[rise, fall])).powi(2);
    }
    lesser / greater
}

/// `first`, or the foot of a slope that began well before it: the tail of the T wave.
fn past_t_wave(slope: &[f32], steepness: f32, first: usize, centre: usize) -> usize {
    let is_tail = |at: usize| slope[at] * slope[first].signum() > ONSET_SLOPE * steepness;
    if !(first.saturating_sub(samples(16))..=first).all(is_tail) {
        return first;
    }
    (first..centre.saturating_sub(samples(28))).find(|&at| !is_tail(at)).unwrap_or(first)
}

/// The mean of the steepest slopes on the two sides of a wave's centre.
fn steepness(slope: &[f32], centre: usize) -> f32 {
    const HALF: usize = samples(60);
    largest(&slope[centre.saturating_sub(HALF)..centre])
        .midpoint(largest(&slope[centre..centre + HALF]))
}

fn with_peak(lead: &[f32], onset: f64, offset: f64) -> Bounds {
    let chord = Bounds { onset, peak: onset, offset };
    let height = |at: usize| chord.height(|at| lead[at], at as f64).abs();
    let inside = onset as usize + 2..(offset as usize).saturating_sub(1);
    Bounds { peak: top(0..LEN, best(inside, height), height), ..chord }
}
