//! A look at the ECG of a few beats in all its leads, and what it adds to their timing.

use super::{
    Networks,
    sawtooth::{Cycle, steady_rr_s},
    slopes::{SlopeFilter, Steps},
    waveform::WINDOW_BEATS,
};
use crate::{Ecg, Label, Path, Result, rhythm::Observed};

/// Fewer beats show no atrial rhythm.
pub const MIN_LOOK_BEATS: usize = 5;
/// Annotations that lie nearer than this to where the detector would put them are not moved.
const TOLERATED_LAG_S: f64 = 0.02;

/// The log odds of AF are a weighted sum of those from timing and from the waveform.
const TIMING_WEIGHT: f32 = 0.6;
const WAVEFORM_WEIGHT: f32 = 0.8;
/// Timing is as sure of multifocal tachycardia as of AF, and dismisses flutter, so the waveform
/// must be able to outweigh it either way.
const TIMING_LOG_ODDS: (f32, f32) = (-5.0, 4.0);
/// The log odds of a lead that tells nothing. What the leads add to them grows with the cube root
/// of their number, as they are far from independent.
const SILENT_LEAD: f32 = -1.5;
/// Regular flutter rests on the waveform alone, and is rare, so it takes these log odds to call it.
const FLUTTER_LOG_ODDS: f32 = 2.5;
/// A sudden onset rules out sinus tachycardia, which adds these log odds to those of flutter.
pub(super) const SUDDEN_ONSET_LOG_ODDS: f32 = 2.0;
/// The sawtooth network's log odds at which flutter is called. Few sinus tachycardias come near them.
const SAWTOOTH_LOG_ODDS: f32 = 1.5;
/// What it has beyond them counts double, as it is all the evidence that such flutter gives.
const SAWTOOTH_WEIGHT: f32 = 2.0;
/// What its log odds lack of these is taken off the waveform network's, up to a limit.
const NO_SAWTOOTH: f32 = -1.5;
const MAX_VETO: f32 = 2.0;
/// Flutter waves show in some leads only, so a lead that is surer by this much counts e times more.
const LEAD_SOFTNESS: f32 = 2.0;
/// It makes no look surer of flutter than this, so that one look cannot rename a long episode of AF.
const MAX_SAWTOOTH: f32 = 8.0;
/// With a greater chance of noise than this, the beats may be noise too.
const NOISY: f32 = 0.5;
const NOISE_LOG_ODDS: f32 = -2.0;

/// What the networks saw.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Look {
    /// The log odds of AF or flutter against any other rhythm.
    pub atrial: f32,
    /// The log odds of flutter against any rhythm but AF.
    pub flutter: f32,
    /// The chance that even the best lead is noise.
    pub noise: f32,
}

impl Look {
    /// The mean, by the weight of each. None if there is no weight.
    pub(super) fn mean(looks: impl Iterator<Item = (Self, f32)>) -> Option<Self> {
        let (mut sum, mut total) = (Self::default(), 0.0);
        for (look, weight) in looks {
            sum.atrial += weight * look.atrial;
            sum.flutter += weight * look.flutter;
            sum.noise += weight * look.noise;
            total += weight;
        }
        let Self { atrial, flutter, noise } = sum;
        (total > 0.0).then(|| Self {
            atrial: atrial / total,
            flutter: flutter / total,
            noise: noise / total,
        })
    }

    fn of_leads(leads: &[Lead]) -> Option<Self> {
        let clarity = |lead: &Lead| (1.0 - lead.look.noise).max(f32::EPSILON);
        let mean = Self::mean(leads.iter().map(|lead| (lead.look, clarity(lead))))?;
        let clear_leads: f32 = leads.iter().map(clarity).sum();
        let gain = clear_leads.cbrt();
        let together = |log_odds: f32| SILENT_LEAD + gain * (log_odds - SILENT_LEAD);
        let noise = leads.iter().map(|lead| lead.look.noise).fold(1.0, f32::min);

        let mut flutter = together(mean.flutter);
        let odds = |lead: &Lead| Some(clarity(lead) * (lead.sawtooth? / LEAD_SOFTNESS).exp());
        if let Some(odds) = leads.iter().filter_map(odds).reduce(|a, b| a + b) {
            let pooled = LEAD_SOFTNESS * (odds / clear_leads).ln();
            let sawtooth =
                FLUTTER_LOG_ODDS + SAWTOOTH_WEIGHT * (together(pooled) - SAWTOOTH_LOG_ODDS);
            flutter -= (NO_SAWTOOTH - pooled).clamp(0.0, MAX_VETO);
            flutter = flutter.max(sawtooth.min(MAX_SAWTOOTH));
        }
        Some(Self { atrial: together(mean.atrial), flutter, noise })
    }

    /// Whether no lead can be read.
    pub fn is_noisy(self) -> bool {
        self.noise > NOISY
    }

    /// Whether flutter is likelier than AF.
    pub fn favours_flutter(self) -> bool {
        self.flutter > self.atrial - std::f32::consts::LN_2
    }

    /// The log odds of flutter, whatever the timing.
    pub(super) fn steady_flutter(self) -> f32 {
        if self.is_noisy() { NOISE_LOG_ODDS } else { self.flutter - FLUTTER_LOG_ODDS }
    }

    /// The log odds of flutter in a regular tachycardia of sudden onset.
    pub(super) fn sudden_flutter(self) -> f32 {
        if self.is_noisy() { NOISE_LOG_ODDS } else { self.steady_flutter() + SUDDEN_ONSET_LOG_ODDS }
    }

    /// The log odds of AF or flutter, given those of AF from timing.
    pub fn with_timing(self, log_odds: f32) -> f32 {
        let timing = TIMING_WEIGHT * log_odds.clamp(TIMING_LOG_ODDS.0, TIMING_LOG_ODDS.1);
        let both = (timing + WAVEFORM_WEIGHT * self.atrial).max(self.steady_flutter());
        if self.is_noisy() { both.min(NOISE_LOG_ODDS) } else { both }
    }
}

/// What they saw in one lead.
struct Lead {
    look: Look,
    /// The log odds of flutter from the sawtooth network, if the rhythm is fast and steady.
    sawtooth: Option<f32>,
}

/// Looks at a recording's ECG.
#[derive(Clone)]
pub(super) struct Viewer<'a> {
    pub ecg: &'a dyn Ecg,
    pub filter: SlopeFilter,
    pub networks: &'a Networks,
    pub path: Path,
    /// Whether the beats are the detector's, which marks the middle of each QRS complex.
    pub is_detected: bool,
    /// Whether a person has confirmed the beats. They then stand, however noisy the signal.
    pub is_reviewed: bool,
    /// Whether each lead is also turned upside down, for the mean of two opinions at twice the cost.
    pub both_ways_up: bool,
}

impl Viewer<'_> {
    /// At the beats of a window from `first` on, or at the last that `beats` have.
    /// None if there are too few, or no lead tells anything.
    pub fn look(&self, beats: Observed, first: usize) -> Result<Option<Look>> {
        let end = beats.count().min(first + WINDOW_BEATS);
        let window = beats.part(end.saturating_sub(WINDOW_BEATS)..end);
        // A ventricular beat hides the atria, but in bundle branch block every beat may be called one.
        let narrow = window.beats(f64::NAN).filter(|beat| beat.label != Some(Label::Ventricular));
        let mut times_s: Vec<_> = narrow.map(|beat| beat.time_s).collect();
        if times_s.len() < MIN_LOOK_BEATS {
            times_s = window.times_s.to_vec();
        }
        if times_s.len() < MIN_LOOK_BEATS {
            return Ok(None);
        }
        let slack_s = if self.is_detected { 0.0 } else { SlopeFilter::MAX_LAG_S };
        let (first_s, last_s) = (times_s[0] - slack_s, times_s[times_s.len() - 1] + slack_s);
        let frames = self.filter.frames(first_s, last_s, self.ecg.frames());
        let look = |samples: Vec<f64>| self.lead(&Steps::new(frames.start, &samples), &times_s);
        let leads: Vec<_> = self.ecg.read(frames.clone())?.into_iter().filter_map(look).collect();
        Ok(Look::of_leads(&leads).filter(|look| !(self.is_reviewed && look.is_noisy())))
    }

    fn lead(&self, steps: &Steps, times_s: &[f64]) -> Option<Lead> {
        let mut beats = self.filter.around(self.path, steps, times_s);
        if !self.is_detected {
            let lag_s = SlopeFilter::lag_s(&beats);
            if lag_s.abs() > TOLERATED_LAG_S {
                let moved_s: Vec<_> = times_s.iter().map(|time_s| time_s + lag_s).collect();
                beats = self.filter.around(self.path, steps, &moved_s);
            }
        }
        let cycle = steady_rr_s(times_s).and_then(|rr_s| Cycle::new(&beats, rr_s));
        let sawtooth = cycle.map(|cycle| self.networks.sawtooth.log_odds(self.path, &cycle));
        let mut scores = self.networks.waveform.scores(self.path, &beats)?;
        if self.both_ways_up {
            beats.as_flattened_mut().iter_mut().for_each(|slope| *slope = -*slope);
            let inverted = self.networks.waveform.scores(self.path, &beats)?;
            scores = std::array::from_fn(|class| scores[class].midpoint(inverted[class]));
        }
        let [other, af, flutter, noise] = scores;
        let atrial = log_sum(af, flutter);
        let noise = (noise - log_sum(log_sum(other, noise), atrial)).exp();
        Some(Lead {
            look: Look { atrial: atrial - other, flutter: flutter - other, noise },
            sawtooth,
        })
    }
}

/// The logarithm of a sum, from those of its terms.
fn log_sum(a: f32, b: f32) -> f32 {
    a.max(b) + (-(a - b).abs()).exp().ln_1p()
}
