//! Describes a beat to the labelling classifier: its timing, its P wave and its shape.

use super::{
    RATE,
    context::{CONTEXT, Context},
    contour::{contour, t_wave_bump},
    features::Features,
    scene::Scene,
    shape::{align, detail},
    sieve::CERTAIN,
    tracker::{Beat, Tracker},
};
use crate::median::median_of_five;
use crate::simd::{Simd, higher};

/// The number of inputs to the labelling classifier.
pub const FEATURES: usize = 76;
/// Samples before a beat whose signal is sure to be still kept.
const KEPT: i64 = 6 * RATE as i64;

impl Context {
    #[inline(always)]
    pub fn features<S: Simd>(
        &self,
        simd: S,
        scene: &Scene,
        tracker: &Tracker,
        beat: &Beat,
    ) -> [f32; FEATURES] {
        let mut features = Features::new();
        self.timing_features(beat, &mut features);
        self.p_wave_features(beat, tracker, &mut features);
        self.shape_features(simd, scene, tracker, beat, &mut features);
        features.finish()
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
        let change = |offset: isize| {
            (at(offset) - at(offset - 1)).abs() / higher(at(offset), at(offset - 1))
        };
        let before = median_of_five([-5, -4, -3, -2, -1].map(at));
        let after = median_of_five([2, 3, 4, 5, 6].map(at));
        let unrest_before = median_of_five([-5, -4, -3, -2, -1].map(change));
        let unrest_after = median_of_five([2, 3, 4, 5, 6].map(change));
        let skipping = |offset: isize| {
            (at(offset + 1) - at(offset - 1)).abs() / higher(at(offset + 1), at(offset - 1))
        };
        // Small in bigeminy, however large the changes from beat to beat.
        let alternation = median_of_five([-2, -1, 0, 1, 2].map(skipping));
        let steadiest =
            change(-3).min(change(-2)).min(change(-1)).max(change(3).min(change(4)).min(change(5)));
        let longest_after = around[CONTEXT + 1..].iter().copied().fold(0.0, higher);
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
        let position = align(simd, scene, &dominant.template, beat.sample);
        let found = detail(simd, scene, &dominant.template, beat.sample, position);
        let contour = contour(simd, scene, &dominant.template, position);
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
            if let Some(other) = self
                .beat(offset)
                .filter(|other| other.distance < 0.2 && beat.sample - other.sample < KEPT)
            {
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
