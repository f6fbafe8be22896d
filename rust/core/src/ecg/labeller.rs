//! Labels each beat from its timing, shape and P wave, with a few beats of hindsight.

use super::{
    RATE,
    context::Context,
    features::Cases,
    scene::Scene,
    tracker::{Beat, Tracker},
};
use crate::Label;
use crate::network::Network;
use crate::simd::Simd;

/// The classifier's classes: N, S, V, and no beat at all.
pub const CLASSES: usize = 4;

/// Samples that a beat waits for those that follow it.
pub const PATIENCE: i64 = 6 * RATE as i64;

/// A labelled beat.
#[derive(Debug, Clone, Copy)]
pub struct Labelled {
    /// Its centre, in slope samples.
    pub position: f64,
    pub label: Label,
    pub p_wave_match: f32,
    pub follows_gap: bool,
    /// The probability that it is an artefact.
    pub doubt: f32,
    /// Whether it is of the usual shape and far too early for a sinus beat.
    pub is_hurried: bool,
}

#[derive(Default)]
pub struct Labeller {
    context: Context,
    pub cases: Option<Cases>,
}

impl Labeller {
    #[inline(always)]
    pub fn push(&mut self, beat: &Beat) {
        self.context.push(beat);
    }

    /// The next beat that has its context, or has waited long enough by `horizon`.
    #[inline(always)]
    pub fn next<S: Simd>(
        &mut self,
        simd: S,
        scene: &Scene,
        tracker: &Tracker,
        network: &Network,
        horizon: i64,
    ) -> Option<Labelled> {
        let context = &self.context;
        let beat = context.beat(0)?;
        if !context.is_complete() && beat.sample + PATIENCE > horizon {
            return None;
        }
        let mut result = Labelled {
            position: beat.centre.sample as f64 + f64::from(beat.centre.fraction),
            label: Label::Normal,
            p_wave_match: beat.p_wave.map_or(f32::NAN, |p_wave| p_wave.correlation),
            follows_gap: beat.follows_gap,
            doubt: 0.0,
            is_hurried: false,
        };
        if !context.is_routine(beat) {
            let features = context.features(simd, scene, tracker, beat);
            if let Some(cases) = &mut self.cases {
                cases.note(beat.sample, &features);
            }
            let (label, doubt) = decide(network.scores(simd, &features));
            // Where the background nears the size of a complex, good timing alone proves nothing.
            let is_drowned = beat.conditions.noise > 0.25 && beat.own_distance > 0.4;
            result.doubt = if is_drowned { 1.0 } else { doubt };
            result.is_hurried = result.doubt < 0.1 && context.is_hurried(beat);
            result.label = context.corrected(beat, label, result.is_hurried);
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
    (if likeliest < 0.45 * total { Label::Unknown } else { label }, artefact / total)
}
