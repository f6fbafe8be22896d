//! Labels each beat from its timing, shape and P wave, with a few beats of hindsight.

use std::vec::Drain;

use super::{context::Context, description::Description};
use crate::{
    Label,
    ecg::{
        digest::{Measure, Parts, RecentDigests},
        features::Cases,
        quality::WeightedLeads,
        tracking::{Beat, Tracker},
        units::RATE,
    },
    network::Network,
    simd::{Simd, each, outlined},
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
    /// How many beats the tracker took before it.
    pub number: usize,
}

/// A beat that is not routine, and waits for the classifier.
struct Question {
    description: Description,
    /// Its place among the beats of the batch.
    place: usize,
    sample: i64,
    is_buried: bool,
    is_sinus: bool,
}

#[derive(Default)]
pub struct Labeller {
    context: Context,
    beats: Vec<Labelled>,
    questions: Vec<Question>,
    pub cases: Option<Cases>,
}

impl Labeller {
    #[inline(always)]
    pub fn push(&mut self, beat: &Beat) {
        self.context.push(beat);
    }

    /// Describes each beat that has its context, or has waited long enough by `horizon`.
    #[inline(always)]
    pub fn describe<S: Simd>(
        &mut self,
        simd: S,
        ecg: &WeightedLeads,
        tracker: &Tracker,
        horizon: i64,
    ) {
        let Self { context, beats, questions, .. } = self;
        while let Some(beat) = context.beat(0)
            && (context.is_complete() || beat.sample + MAX_WAIT <= horizon)
        {
            if !context.is_routine(beat) {
                outlined(
                    simd,
                    #[inline(always)]
                    || {
                        questions.push(Question {
                            description: context.describe(simd, ecg, tracker, beat),
                            place: beats.len(),
                            sample: beat.sample,
                            is_buried: beat.quality.noise > BURIED_NOISE
                                && beat.own_distance > BURIED_DISTANCE,
                            is_sinus: context.is_sinus(beat),
                        });
                    },
                );
            }
            beats.push(Labelled {
                position: beat.centre.sample as f64 + f64::from(beat.centre.fraction),
                label: Label::Normal,
                p_wave_match: beat.p_wave.map_or(f32::NAN, |p_wave| p_wave.correlation),
                follows_gap: beat.follows_gap,
                artefact_probability: 0.0,
                number: context.number(),
            });
            context.advance();
        }
    }

    /// Labels the beats that were described. No earlier stage depends on a label, so the classifier
    /// takes them all in a row, with its weights in the cache.
    #[inline(always)]
    pub fn label<S: Simd>(
        &mut self,
        simd: S,
        network: &Network,
        digests: &mut RecentDigests,
    ) -> Drain<'_, Labelled> {
        for question in &self.questions {
            let features = question.description.features();
            if let Some(cases) = &mut self.cases {
                cases.note(question.sample, &features);
            }
            let scores = network.scores(simd, &features);
            let (label, artefact_probability) = decide(scores);
            let beat = &mut self.beats[question.place];
            beat.artefact_probability = if question.is_buried { 1.0 } else { artefact_probability };
            let log_odds = scores[2] - scores[0].max(scores[1]);
            let digest = digests.get(beat.number);
            digest.set_measure(Measure::Ventricular, 0.5 + 0.5 * log_odds / MAX_LOG_ODDS);
            digest.set_measure(Measure::Artefact, beat.artefact_probability);
            let is_sinus = label == Label::Supraventricular && question.is_sinus;
            beat.label = if is_sinus { Label::Normal } else { label };
        }
        self.questions.clear();
        self.beats.drain(..)
    }
}

/// The label and the probability of an artefact. A beat with no likely class is Q.
#[inline(always)]
fn decide(scores: [f32; CLASSES]) -> (Label, f32) {
    let best = scores.into_iter().fold(f32::MIN, f32::max);
    let [normal, atrial, ventricular, artefact] = each(scores, |score| (score - best).exp());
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
