//! Labels each beat from its timing, shape and P wave, with a few beats of hindsight.

use std::collections::VecDeque;

use super::{context::Context, description::Description};
use crate::{
    Label,
    ecg::{
        digest::{Digest, Measure, of_qrs_group},
        morphology::Position,
        quality::WeightedLeads,
        tracking::{RecentBeats, Tracker},
    },
    network::{Cases, Network},
    simd::{Simd, each, outlined},
};

/// The classifier's classes: N, S, V, and no beat at all.
pub const CLASSES: usize = 4;

/// Where the background nears the size of a complex and the shape is like no other, good timing
/// alone proves nothing.
const BURIED_NOISE: f32 = 0.25;
const BURIED_DISTANCE: f32 = 0.4;
/// Below this the beat is Q. It is under a half, so that a close call between two classes is still
/// made.
const MIN_CLASS_PROBABILITY: f32 = 0.45;

/// A labelled beat.
#[derive(Debug, Clone, Copy)]
pub struct Labelled {
    pub centre: Position,
    pub label: Label,
    pub p_wave_match: f32,
    pub follows_gap: bool,
    /// The probability that it is an artefact.
    pub artefact_probability: f32,
    /// How many beats the tracker took before it.
    pub number: usize,
    pub digest: Digest,
}

/// A beat that is not routine, and waits for the classifier.
struct Question {
    description: Description,
    number: usize,
    sample: i64,
    is_buried: bool,
    is_sinus: bool,
}

#[derive(Default)]
pub struct Labeller {
    /// The latest beats, until they are released, and how many there have been.
    beats: Vec<Labelled>,
    taken: usize,
    /// The numbers of those that are not routine, and wait for their context.
    doubtful: VecDeque<usize>,
    questions: Vec<Question>,
    pub cases: Option<Cases>,
}

impl Labeller {
    /// Takes the beats that are new, as N until more is known.
    #[inline(always)]
    pub fn take(&mut self, beats: &RecentBeats) {
        for number in std::mem::replace(&mut self.taken, beats.count())..beats.count() {
            self.push(Context { beats, number });
        }
    }

    #[inline(always)]
    fn push(&mut self, context: Context) {
        let Some(beat) = context.beat(0) else { return };
        if !context.is_routine(beat) {
            self.doubtful.push_back(context.number);
        }
        let mut digest = of_qrs_group(beat.cluster_id as u16);
        Measure::Distance.store(beat.distance, &mut digest);
        Measure::Noise.store(beat.quality.noise, &mut digest);
        Measure::BlockedP.store(beat.blocked_p, &mut digest);
        Measure::Width.store(beat.cluster_width, &mut digest);
        self.beats.push(Labelled {
            centre: beat.centre,
            label: Label::Normal,
            p_wave_match: beat.p_wave.map_or(f32::NAN, |p_wave| p_wave.correlation),
            follows_gap: beat.follows_gap,
            artefact_probability: 0.0,
            number: context.number,
            digest,
        });
    }

    /// Describes each doubtful beat that has its context, or has waited long enough by `horizon`.
    #[inline(always)]
    pub fn describe<S: Simd>(
        &mut self,
        simd: S,
        ecg: &WeightedLeads,
        tracker: &Tracker,
        horizon: i64,
    ) {
        while let Some(&number) = self.doubtful.front()
            && let context = (Context { beats: &tracker.beats, number })
            && context.is_settled(horizon)
        {
            self.doubtful.pop_front();
            let questions = &mut self.questions;
            outlined(
                simd,
                #[inline(always)]
                move || {
                    let Some(beat) = context.beat(0) else { return };
                    questions.push(Question {
                        description: context.describe(simd, ecg, tracker, beat),
                        number,
                        sample: beat.sample,
                        is_buried: beat.quality.noise > BURIED_NOISE
                            && beat.own_distance > BURIED_DISTANCE,
                        is_sinus: context.is_sinus(beat),
                    });
                },
            );
        }
    }

    /// The beats that have their label, once all up to `horizon` were described and labelled.
    #[inline(always)]
    pub fn finished(&self, beats: &RecentBeats, horizon: i64) -> &[Labelled] {
        let is_settled =
            |beat: &Labelled| Context { beats, number: beat.number }.is_settled(horizon);
        &self.beats[..self.beats.iter().rposition(is_settled).map_or(0, |last| last + 1)]
    }

    /// Lets go of the earliest beats.
    #[inline(always)]
    pub fn release(&mut self, count: usize) {
        self.beats.drain(..count);
    }

    /// Labels the beats that were described. No earlier stage depends on a label, so the classifier
    /// takes them all in a row, with its weights in the cache.
    #[inline(always)]
    pub fn label<S: Simd>(&mut self, simd: S, network: &Network) {
        for question in &self.questions {
            let features = question.description.features();
            if let Some(cases) = &mut self.cases {
                cases.note(question.sample, &features);
            }
            let scores = network.scores(simd, &features);
            let (label, artefact_probability) = decide(scores);
            let place = question.number - self.beats[0].number;
            let beat = &mut self.beats[place];
            beat.artefact_probability = if question.is_buried { 1.0 } else { artefact_probability };
            let log_odds = scores[2] - scores[0].max(scores[1]);
            Measure::Ventricular.store(log_odds, &mut beat.digest);
            Measure::Artefact.store(beat.artefact_probability, &mut beat.digest);
            let is_sinus = label == Label::Supraventricular && question.is_sinus;
            beat.label = if is_sinus { Label::Normal } else { label };
        }
        self.questions.clear();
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
