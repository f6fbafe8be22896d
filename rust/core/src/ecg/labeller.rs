//! Labels each beat from its timing, shape and P wave, with a few beats of hindsight.

use super::{
    RATE,
    contour::{contour, t_wave_bump},
    features::{Cases, Features},
    network::Network,
    quality::median_of_five,
    scene::Scene,
    sieve::CERTAIN,
    simd::Simd,
    tracker::{Beat, Tracker},
};
use crate::Label;

/// The number of inputs to the labelling classifier.
pub const FEATURES: usize = 76;
/// The classifier's classes: N, S, V, and no beat at all.
pub const CLASSES: usize = 4;
/// Beats on each side that give a beat its context.
const CONTEXT: usize = 6;
/// Samples that a beat waits for those that follow it.
pub const PATIENCE: i64 = 6 * RATE as i64;
const KEPT: usize = 16;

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
    beats: [Beat; KEPT],
    received: usize,
    labelled: usize,
    pub cases: Option<Cases>,
}

impl Labeller {
    #[inline(always)]
    pub fn push(&mut self, beat: &Beat) {
        self.beats[self.received % KEPT] = *beat;
        self.received += 1;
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
        let beat = self.beat(0)?;
        if self.labelled + CONTEXT >= self.received && beat.sample + PATIENCE > horizon {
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
        if !self.is_routine(beat) {
            let mut features = Features::new();
            self.timing_features(beat, &mut features);
            self.p_wave_features(beat, tracker, &mut features);
            self.shape_features(simd, scene, tracker, beat, &mut features);
            let (features, sample) = (features.finish(), beat.sample);
            (result.label, result.doubt) = decide(network.scores(simd, &features));

            // Where the background nears the size of a complex, good timing alone proves nothing.
            if beat.conditions.noise > 0.25 && beat.own_distance > 0.4 {
                result.doubt = 1.0;
            }
            let is_hurried =
                beat.interval < 0.8 * beat.pulse.sinus && !self.is_after_interpolated(beat);
            result.is_hurried = is_hurried && beat.distance < 0.3 && result.doubt < 0.1;
            let is_atrial =
                (result.is_hurried && self.is_abrupt(beat)) || self.is_in_tachycardia(beat);
            result.label = match result.label {
                Label::Normal if is_atrial => Label::Supraventricular,
                Label::Supraventricular
                    if !is_atrial && (self.is_on_time(beat) || self.is_gradual(beat)) =>
                {
                    Label::Normal
                }
                Label::Ventricular if self.is_aberrant(beat) => Label::Supraventricular,
                label => label,
            };
            if let Some(cases) = &mut self.cases {
                cases.note(sample, &features);
            }
        }
        self.labelled += 1;
        Some(result)
    }

    /// A beat by its place relative to the one being labelled.
    #[inline(always)]
    fn beat(&self, offset: isize) -> Option<&Beat> {
        let index = self.labelled.checked_add_signed(offset)?;
        (index < self.received).then(|| &self.beats[index % KEPT])
    }

    /// A beat of the dominant shape that is in no way early needs no classifier.
    #[inline(always)]
    fn is_routine(&self, beat: &Beat) -> bool {
        let is_late_enough = beat.interval >= 0.93 * beat.pulse.sinus && self.is_on_time(beat);
        is_late_enough && beat.distance < 0.08 && beat.evidence >= CERTAIN
    }

    /// Whether a beat is within a tenth of both the sinus interval and the one before it.
    #[inline(always)]
    fn is_on_time(&self, beat: &Beat) -> bool {
        let sinus = beat.pulse.sinus;
        let previous = self.beat(-1).map_or(sinus, |previous| previous.interval);
        beat.interval >= 0.9 * previous.min(1.1 * sinus).max(sinus)
    }

    /// Whether a mildly odd beat has reset the sinus node, which a ventricular one seldom does.
    #[inline(always)]
    fn is_aberrant(&self, beat: &Beat) -> bool {
        let (Some(previous), Some(next)) = (self.beat(-1), self.beat(1)) else { return false };
        let (own, after) = (beat.interval / beat.pulse.sinus, next.interval / beat.pulse.sinus);
        let is_alone = previous.distance.max(next.distance) < 0.1 && beat.pulse.unrest < 0.15;
        is_alone && beat.distance < 0.4 && own + after < 1.7 && (0.88..1.2).contains(&after)
    }

    /// Whether the rate rose as the sinus node's does: in small steps, or with its own P wave.
    #[inline(always)]
    fn is_gradual(&self, beat: &Beat) -> bool {
        let has_sinus_p =
            beat.p_wave.is_some_and(|p_wave| p_wave.correlation > 0.95 && p_wave.surprise < 2.5);
        let step = if has_sinus_p { 0.8 } else { 0.92 };
        let previous = self.beat(-1).map_or(beat.interval, |previous| previous.interval);
        beat.interval > step * previous && (beat.pulse.run == 0 || beat.pulse.run_onset > step)
    }

    /// Whether a beat comes when it would have without the odd one before it.
    #[inline(always)]
    fn is_after_interpolated(&self, beat: &Beat) -> bool {
        self.beat(-1).is_some_and(|odd| {
            let cycles = (odd.interval + beat.interval) / odd.pulse.sinus;
            odd.distance > 0.15 + beat.distance && (0.88..1.25).contains(&cycles)
        })
    }

    /// Whether a beat is earlier, against both its neighbours, than breathing can make it.
    #[inline(always)]
    fn is_abrupt(&self, beat: &Beat) -> bool {
        let is_longer =
            |offset| self.beat(offset).is_some_and(|other| beat.interval < 0.7 * other.interval);
        is_longer(-1)
            && is_longer(1)
            && beat.interval < 0.72 * beat.pulse.sinus
            && beat.distance < 0.15
    }

    /// Whether a beat is part of a regular tachycardia. Too few patients have one to learn it from.
    #[inline(always)]
    fn is_in_tachycardia(&self, beat: &Beat) -> bool {
        let is_like = |offset: &isize| {
            self.beat(*offset).is_some_and(|other| {
                other.in_tachycardia && (other.interval / beat.interval - 1.0).abs() < 0.12
            })
        };
        [-3, -2, -1, 1, 2, 3].iter().filter(|offset| is_like(offset)).count() >= 3
    }

    #[inline(always)]
    fn timing_features(&self, beat: &Beat, features: &mut Features<FEATURES>) {
        let (pulse, own) = (&beat.pulse, beat.interval);
        let mut around = [pulse.sinus; 2 * CONTEXT + 1];
        for (index, interval) in around.iter_mut().enumerate() {
            if let Some(other) = self.beat(index as isize - CONTEXT as isize) {
                *interval = other.interval;
            }
        }
        let at = |offset: isize| around[CONTEXT.wrapping_add_signed(offset)];
        let change =
            |offset: isize| (at(offset) - at(offset - 1)).abs() / at(offset).max(at(offset - 1));
        let before = median_of_five([-5, -4, -3, -2, -1].map(at));
        let after = median_of_five([2, 3, 4, 5, 6].map(at));
        let unrest_before = median_of_five([-5, -4, -3, -2, -1].map(change));
        let unrest_after = median_of_five([2, 3, 4, 5, 6].map(change));
        let skipping = |offset: isize| {
            (at(offset + 1) - at(offset - 1)).abs() / at(offset + 1).max(at(offset - 1))
        };
        // Small in bigeminy, however large the changes from beat to beat.
        let alternation = median_of_five([-2, -1, 0, 1, 2].map(skipping));
        let steadiest =
            change(-3).min(change(-2)).min(change(-1)).max(change(3).min(change(4)).min(change(5)));
        let longest_after = at(1).max(at(2)).max(at(3)).max(at(4)).max(at(5)).max(at(6));
        features.logs(
            (0.3, 2.5),
            [
                own,
                own / pulse.sinus,
                own / pulse.slow,
                own / pulse.last_sinus,
                own / at(-1),
                own / at(-2),
                own / at(1),
                own / at(2),
                own / before,
                own / after,
                own / longest_after,
                at(1) / after,
                at(-1) / before,
                (own + at(1)) / (before + after),
                (own + at(-1)) / (before + after),
                if pulse.run > 0 { pulse.run_onset } else { 1.0 },
            ],
        );
        features.logs(
            (0.008, 0.4),
            [pulse.jitter, pulse.unrest, unrest_before, unrest_after, alternation, steadiest],
        );
        features.logs((1.0, 16.0), [pulse.run as f32 + 1.0]);
        let shortening = 1.0 - own / pulse.last_sinus.min(pulse.sinus);
        features.logs((0.5, 30.0), [shortening / (pulse.jitter + 0.005)]);
        let gaps = beat.follows_gap || self.beat(1).is_none_or(|next| next.follows_gap);
        features.plain([f32::from(gaps)]);
    }

    #[inline(always)]
    fn p_wave_features(&self, beat: &Beat, tracker: &Tracker, features: &mut Features<FEATURES>) {
        let usual = tracker.atrium.usual_correlation;
        let correlation = |offset: isize| {
            self.beat(offset)
                .and_then(|other| other.p_wave)
                .map_or(usual, |p_wave| p_wave.correlation)
        };
        let surprise = |offset: isize| {
            self.beat(offset).and_then(|other| other.p_wave).map_or(1.0, |p_wave| p_wave.surprise)
        };
        let around = (correlation(-3) + correlation(-2) + correlation(2) + correlation(3)) / 4.0;
        let (gain, clarity) =
            beat.p_wave.map_or((1.0, 0.0), |p_wave| (p_wave.gain, p_wave.clarity));
        features.plain([correlation(0), correlation(-1), correlation(1), around, usual, gain]);
        features.logs((0.3, 100.0), [surprise(0), surprise(-1), surprise(1), clarity]);
    }

    #[inline(always)]
    fn shape_features<S: Simd>(
        &self,
        simd: S,
        scene: &Scene,
        tracker: &Tracker,
        beat: &Beat,
        features: &mut Features<FEATURES>,
    ) {
        let templates = &tracker.templates;
        let dominant = templates.dominant();
        let found = templates.compare_with_dominant(simd, scene, beat.sample);
        let contour = contour(simd, scene, &dominant.template, found.position);
        let neighbour = |offset: isize| {
            self.beat(offset).map_or(templates.usual_distance, |other| other.distance)
        };
        let around = median_of_five([-3, -2, 2, 3, 4].map(neighbour));
        features.logs(
            (0.005, 2.0),
            [
                found.distance,
                found.closest,
                found.farthest,
                found.unlikeness,
                contour.distance,
                contour.onset_distance,
                beat.own_distance,
                templates.usual_distance,
                neighbour(-1),
                neighbour(1),
                around,
            ],
        );
        features
            .logs((0.03, 20.0), [found.size, contour.size, contour.t_difference, beat.strength]);
        features.logs(
            (0.25, 6.0),
            [contour.width / dominant.width, contour.bluntness / contour.dominant_bluntness],
        );
        features.logs((0.5, 30.0), [dominant.width, contour.dominant_bluntness]);
        features.logs((0.001, 0.5), [beat.conditions.noise]);

        let family = Some(&templates.families[beat.family])
            .filter(|family| family.birth == beat.family_birth);
        let (members, share, timing, p_match, distance, width) = match family {
            Some(family) => (
                family.members as f32,
                family.recent / (family.recent + dominant.recent),
                family.timing,
                family.p_match,
                family.distance,
                family.width,
            ),
            None => {
                (1.0, 0.0, beat.interval / beat.pulse.sinus, 0.0, found.distance, contour.width)
            }
        };
        features.logs((1.0, 50.0), [members]);
        features.logs((0.01, 2.0), [share, distance]);
        features.logs((0.3, 3.0), [timing, width / dominant.width]);
        let pause = family.map_or(0.95, |family| family.pause);
        let until = beat.interval * RATE as f32 - 10.0;
        let mut bumps = [0.0; 2];
        for (bump, offset) in bumps.iter_mut().zip([-1, -3]) {
            if let Some(other) = self.beat(offset).filter(|other| other.distance < 0.2) {
                *bump = t_wave_bump(
                    simd,
                    scene,
                    &dominant.template,
                    other.centre.shifted(-dominant.centroid),
                    until,
                );
            }
        }
        features.logs((0.001, 0.3), [bumps[0], bumps[1], tracker.atrial_share]);
        let unlike_atrial =
            (beat.interval / beat.pulse.sinus - tracker.atrial_timing).clamp(-0.2, 0.2);
        features.plain([pause, unlike_atrial, f32::from(self.is_after_interpolated(beat))]);
        let evidence =
            |offset: isize| self.beat(offset).map_or(CERTAIN, |other| other.evidence) / CERTAIN;
        let evidence_around = (evidence(-3) + evidence(-2) + evidence(2) + evidence(3)) / 4.0;
        let kin = |offset: isize| {
            self.beat(offset).is_some_and(|other| other.family_birth == beat.family_birth)
        };
        features.plain([
            p_match,
            contour.t_likeness,
            f32::from(beat.family == templates.dominant),
            f32::from(kin(-1)) + f32::from(kin(1)),
            evidence(0),
            evidence(-1),
            evidence(1),
            evidence_around,
            beat.conditions.plausible,
            self.beat(-1).map_or(1.0, |previous| previous.conditions.plausible),
        ]);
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
