//! Decides which peaks are beats. Plain cases take a rule; the rest go to a classifier.

use std::collections::VecDeque;

use super::{
    RATE,
    features::{Cases, Features},
    peaks::Peak,
    scene::{Scene, second_of},
    shape::{Match, align, detail, distance},
    templates::Templates,
    tracker::{Accepted, Tracker},
};
use crate::network::Network;
use crate::simd::Simd;

/// The number of inputs to the classifier that accepts peaks.
pub const FEATURES: usize = 30;
/// Samples after a peak whose own peaks must be known before it is judged.
pub const LOOK_AHEAD: i64 = 3 * RATE as i64 / 2;
/// No two beats are closer than this many samples (180 ms).
const REFRACTORY: i64 = 23;
/// The log-odds given to a beat that the rule accepts.
pub const CERTAIN: f32 = 8.0;

#[derive(Clone, Copy)]
struct Candidate {
    peak: Peak,
    dominant: Match,
    /// The edition of the template that `dominant` was measured against.
    edition: u32,
}

impl Candidate {
    /// From 0 to 1: a rough guess that it is a beat, which only gives its neighbours context.
    fn promise(&self) -> f32 {
        (2.0 * self.peak.strength).min(1.0) * (1.0 - 0.5 * self.dominant.distance.min(1.0))
    }
}

#[derive(Default)]
pub struct Sieve {
    waiting: VecDeque<Candidate>,
    /// The running share of peaks that were refused.
    pub clutter: f32,
    pub cases: Option<Cases>,
}

impl Sieve {
    pub fn offer(&mut self, peak: Peak) {
        self.waiting.push_back(Candidate { peak, dominant: Match::default(), edition: 0 });
    }

    /// Matches the peaks up to sample `last` with the dominant template, where that is still due.
    #[inline(always)]
    pub fn match_peaks<S: Simd>(
        &mut self,
        simd: S,
        scene: &Scene,
        templates: &Templates,
        last: i64,
    ) {
        let (family, edition) = (templates.dominant(), templates.edition);
        let waiting = self.waiting.make_contiguous();
        let count = waiting.iter().take_while(|next| next.peak.sample <= last).count();
        let due = |candidate: &&mut Candidate| candidate.edition != edition;
        // Two short loops let the processor work on several peaks at once.
        for Candidate { peak, dominant, .. } in waiting[..count].iter_mut().filter(due) {
            dominant.position = align(simd, scene, &family.template, peak.sample);
        }
        for candidate in waiting[..count].iter_mut().filter(due) {
            let Candidate { peak, dominant, .. } = candidate;
            dominant.distance =
                distance(simd, scene, &family.template, peak.sample, dominant.position);
            candidate.edition = edition;
        }
    }

    /// The next beat, among the peaks that lie far enough before `horizon`.
    #[inline(always)]
    pub fn next<S: Simd>(
        &mut self,
        simd: S,
        scene: &Scene,
        tracker: &Tracker,
        network: &Network,
        horizon: i64,
    ) -> Option<Accepted> {
        while let Some(&Candidate { peak, edition, .. }) = self.waiting.front() {
            if peak.sample + LOOK_AHEAD > horizon {
                break;
            }
            let templates = &tracker.templates;
            if edition != templates.edition {
                self.match_peaks(simd, scene, templates, peak.sample + LOOK_AHEAD);
            }
            let dominant = self.waiting.pop_front()?.dominant;
            let since = tracker.last.as_ref().map_or(i64::MAX, |last| peak.sample - last.sample);
            if since < REFRACTORY {
                continue;
            }

            if dominant.distance > 0.2 && tracker.explains_as_t_wave(simd, scene, peak.sample) {
                continue;
            }
            let nearest = templates.nearest(simd, scene, peak.sample, dominant);
            let mut complex = Accepted {
                sample: peak.sample,
                strength: peak.strength,
                evidence: CERTAIN,
                dominant,
                nearest,
            };
            if templates.dominant().members == 0 {
                // With nothing to compare it to, any large peak will do to start from.
                complex.evidence = if peak.strength > 0.3 { CERTAIN / 2.0 } else { -CERTAIN };
            } else if dominant.distance > 0.1 || since < 2 * REFRACTORY {
                let features = self.features(simd, scene, tracker, peak, &complex);
                if let Some(cases) = &mut self.cases {
                    cases.note(peak.sample, &features);
                }
                let [other, beat] = network.scores(simd, &features);
                complex.evidence = (beat - other).min(CERTAIN);
                if self.stands_out(scene, peak, since) {
                    complex.evidence = complex.evidence.max(1.0);
                }
            }
            let accepted = complex.evidence > 0.0;
            self.clutter += (f32::from(!accepted) + 1e-6 - self.clutter) / 16.0;
            if accepted {
                return Some(complex);
            }
        }
        None
    }

    /// Whether a peak is large and alone in a quiet signal, where an artefact is unlikely.
    #[inline(always)]
    fn stands_out(&self, scene: &Scene, peak: Peak, since: i64) -> bool {
        let conditions = scene.conditions(second_of(peak.sample));
        let is_quiet = self.clutter < 0.02 && conditions.noise < 0.03 && conditions.plausible > 0.9;
        let until = self.waiting.front().map_or(i64::MAX, |next| next.peak.sample - peak.sample);
        is_quiet && peak.strength > 0.25 && since.min(until) >= 2 * REFRACTORY
    }

    #[inline(always)]
    fn features<S: Simd>(
        &self,
        simd: S,
        scene: &Scene,
        tracker: &Tracker,
        peak: Peak,
        complex: &Accepted,
    ) -> [f32; FEATURES] {
        let second = second_of(peak.sample);
        let (mut weakest, mut strongest) = (f32::MAX, 0.0f32);
        let counts = 0.3 / scene.leads.len() as f32;
        for (lead, sight) in scene.leads.iter().zip(scene.sights(second)) {
            if sight.weight > counts {
                let cells = lead.energy.window::<3>(peak.cell - 1);
                let strength = cells[0].max(cells[1]).max(cells[2]) * sight.scale;
                (weakest, strongest) = (weakest.min(strength), strongest.max(strength));
            }
        }
        let sinus = tracker.pulse.sinus;
        let seconds_to = |sample: i64| (sample - peak.sample) as f32 / RATE as f32;
        let last = tracker.last.as_ref();
        let since = last.map_or(sinus, |last| -seconds_to(last.sample));
        let ahead =
            self.waiting.iter().take_while(|next| next.peak.sample <= peak.sample + LOOK_AHEAD);
        let describe = |next: Option<&Candidate>| {
            next.map_or((1.6, 1.0, 0.1), |next| {
                (seconds_to(next.peak.sample), next.peak.strength, next.dominant.distance)
            })
        };
        let (until, next_strength, next_distance) = describe(ahead.clone().next());
        let (until_likely, _, likely_distance) =
            describe(ahead.clone().find(|next| next.promise() > 0.55));
        let template = &tracker.templates.dominant().template;
        let dominant = detail(simd, scene, template, peak.sample, complex.dominant.position);
        let (family, own) = &complex.nearest;
        let family = &tracker.templates.families[*family];

        let mut features = Features::new();
        features.logs(
            (0.01, 20.0),
            [
                peak.strength,
                weakest,
                strongest,
                dominant.size,
                next_strength,
                last.map_or(1.0, |last| last.strength),
            ],
        );
        features.logs(
            (0.01, 2.0),
            [
                dominant.distance,
                dominant.closest,
                dominant.unlikeness,
                own.distance,
                next_distance,
                likely_distance,
                last.map_or(0.1, |last| last.distance),
                tracker.templates.usual_distance,
                tracker.pulse.unrest,
            ],
        );
        features.logs(
            (0.1, 3.0),
            [
                since,
                until,
                sinus,
                since / sinus,
                until_likely / sinus,
                (since + until_likely) / sinus,
                last.map_or(1.0, |last| last.interval / sinus),
            ],
        );
        features.logs((0.001, 0.5), [scene.conditions(second).noise]);
        features.logs(
            (1.0, 100.0),
            [family.members as f32, tracker.templates.dominant().members as f32 * 5.0],
        );
        features.plain([
            ahead.count() as f32 * sinus.min(1.5) / 4.0,
            self.clutter,
            scene.conditions(second).plausible,
            last.map_or(1.0, |last| last.evidence / CERTAIN),
            ((since + until_likely) / sinus - 1.0).abs().min(0.4),
        ]);
        features.finish()
    }
}
