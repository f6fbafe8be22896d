//! Labels each beat from its timing, shape and P wave, with a few beats of hindsight.

use super::context::Context;
use crate::{
    Label,
    ecg::{
        digest::{Digest, Measure, Parts},
        features::Cases,
        quality::WeightedLeads,
        tracking::{Beat, Tracker},
        units::RATE,
    },
    network::Network,
    simd::Simd,
};

/// The classifier's classes: N, S, V, and no beat at all.
pub const CLASSES: usize = 4;

/// Samples that a beat waits for those that follow it.
pub const MAX_WAIT: i64 = 6 * RATE as i64;

/// Where the background nears the size of a complex and the shape is like no other, good timing
/// alone proves nothing.
const BURIED_NOISE: f32 = 0.25;
const BURIED_DISTANCE: f32 = 0.4;
/// Below this the beat is Q. It is under a half, so that a close call between two classes is still
/// made.
const MIN_CLASS_PROBABILITY: f32 = 0.45;

/// Log-odds beyond this say nothing more. A beat that needs no classifier is at the lower end.
const MAX_LOG_ODDS: f32 = 6.0;

/// A labelled beat.
#[derive(Debug, Clone, Copy)]
pub struct Labelled {
    /// Its centre, in slope samples.
    pub position: f64,
    pub label: Label,
    pub p_wave_match: f32,
    pub follows_gap: bool,
    /// The probability that it is an artefact.
    pub artefact_probability: f32,
    pub digest: Digest,
}

#[derive(Default)]
pub struct Labeller {
    context: Context,
    pub cases: Option<Cases>,
}

impl Labeller {
    #[inline(always)]
    pub fn push(&mut self, beat: &Beat, digest: &Digest) {
        self.context.push(beat, digest);
    }

    /// The next beat that has its context, or has waited long enough by `horizon`.
    #[inline(always)]
    pub fn next<S: Simd>(
        &mut self,
        simd: S,
        ecg: &WeightedLeads,
        tracker: &Tracker,
        network: &Network,
        horizon: i64,
    ) -> Option<Labelled> {
        let context = &self.context;
        let beat = context.beat(0)?;
        if !context.is_complete() && beat.sample + MAX_WAIT > horizon {
            return None;
        }
        let mut result = Labelled {
            position: beat.centre.sample as f64 + f64::from(beat.centre.fraction),
            label: Label::Normal,
            p_wave_match: beat.p_wave.map_or(f32::NAN, |p_wave| p_wave.correlation),
            follows_gap: beat.follows_gap,
            artefact_probability: 0.0,
            digest: *context.digest(),
        };
        if !context.is_routine(beat) {
            let features = context.features(simd, ecg, tracker, beat);
            if let Some(cases) = &mut self.cases {
                cases.note(beat.sample, &features);
            }
            let scores = network.scores(simd, &features);
            let (label, artefact_probability) = decide(scores);
            let is_buried =
                beat.quality.noise > BURIED_NOISE && beat.own_distance > BURIED_DISTANCE;
            result.artefact_probability = if is_buried { 1.0 } else { artefact_probability };
            let log_odds = scores[2] - scores[0].max(scores[1]);
            result.digest.set_measure(Measure::Ventricular, 0.5 + 0.5 * log_odds / MAX_LOG_ODDS);
            result.digest.set_measure(Measure::Artefact, result.artefact_probability);
            let is_sinus = label == Label::Supraventricular && context.is_sinus(beat);
            result.label = if is_sinus { Label::Normal } else { label };
        }
        self.context.advance();
        Some(result)
    }
}

/// The label and the probability of an artefact. A beat with no likely class is Q.
#[inline(always)]
fn decide(scores: [f32; CLASSES]) -> (Label, f32) {
    let best = scores.into_iter().fold(f32::MIN, f32::max);
    let [normal, atrial, ventricular, artefact] = scores.map(|score| (score - best).exp());
    let total = normal + atrial + ventricular + artefact;
    let (label, likeliest) = if normal >= atrial.max(ventricular) {
        (Label::Normal, normal)
    } else if atrial >= ventricular {
        (Label::Supraventricular, atrial)
    } else {
        (Label::Ventricular, ventricular)
    };
    (
        if likeliest < MIN_CLASS_PROBABILITY * total { Label::Unknown } else { label },
        artefact / total,
    )
}
