//! Decides which peaks are beats. Plain cases take a rule; the rest go to a classifier.

use super::{inputs::QrsInputs, peaks::Peak};
use crate::{
    ecg::{
        morphology::{
            MIN_LEAD_SHARE, Match, Templates, best_lag, compare_in_detail, correlate, distance,
        },
        quality::{WeightedLeads, second_of},
        tracking::{AcceptedQrs, CERTAIN, Tracker},
        units::RATE,
    },
    network::{Cases, Network, features::Features},
    simd::{Aligned, LANES, Simd, lower, outlined},
};

/// Samples after a peak whose own peaks must be known before it is judged.
pub const LOOK_AHEAD: i64 = 3 * RATE as i64 / 2;
/// No two beats are closer than this many samples (180 ms).
const REFRACTORY: i64 = 23;

/// A peak closer than this to the dominant template is too like a QRS complex to be a T wave.
const T_WAVE_DISTANCE: f32 = 0.2;
/// The first template is taken from a peak of this strength, which P and T waves seldom reach.
const FIRST_BEAT_STRENGTH: f32 = 0.3;
/// Until there are so many beats, such a peak is taken whatever the template.
const UNPROVEN_BEATS: usize = 3;
/// Nothing confirms that beat, so the labeller must look at it.
const FIRST_BEAT_LOG_ODDS: f32 = CERTAIN / 2.0;
/// Noise seldom comes this close to the dominant template, so such a peak needs no classifier.
const MATCH_DISTANCE: f32 = 0.1;
/// Within this many samples (360 ms) of a beat, a peak may be its T wave.
const T_WAVE_WINDOW: i64 = 2 * REFRACTORY;
/// The least log-odds of a peak that stands out: accepted, but marked as unsure for the labeller.
const ISOLATED_LOG_ODDS: f32 = 1.0;
/// Peaks over which the rejection rate is averaged: a few seconds of noise.
const REJECTION_MEMORY: f32 = 16.0;
/// A signal is quiet if hardly a peak has lately been refused, its background is low, and its
/// amplitude is usual.
const QUIET_REJECTION_RATE: f32 = 0.02;
const QUIET_NOISE: f32 = 0.03;
const QUIET_PLAUSIBILITY: f32 = 0.9;
/// In a quiet signal, only a QRS complex has this share of the typical energy: half the amplitude.
const ISOLATED_STRENGTH: f32 = 0.25;
/// A peak ahead with a higher prior is taken for the next beat. An unrelated shape stays below it.
const LIKELY_BEAT: f32 = 0.55;
/// A neighbour that is missing is described as an ordinary beat just beyond the look-ahead.
const STAND_IN_S: f32 = 1.6;
const STAND_IN_DISTANCE: f32 = 0.1;

#[derive(Clone, Copy)]
struct Candidate {
    peak: Peak,
    dominant: Match,
    /// The version of the template that `dominant` was measured against.
    version: u32,
}

impl Candidate {
    /// From 0 to 1: a rough prior that it is a beat, which only gives its neighbours context.
    fn prior(&self) -> f32 {
        (2.0 * self.peak.strength).min(1.0) * (1.0 - 0.5 * self.dominant.distance.min(1.0))
    }
}

#[derive(Default)]
pub struct QrsValidator {
    /// The peaks that wait, behind so many that are judged.
    candidates: Vec<Candidate>,
    judged: usize,
    correlations: Vec<Aligned<LANES>>,
    /// The running share of peaks that were refused.
    pub rejection_rate: f32,
    pub cases: Option<Cases>,
}

impl QrsValidator {
    #[inline(always)]
    pub fn offer(&mut self, peak: Peak) {
        if self.judged > 0 {
            self.candidates.drain(..std::mem::take(&mut self.judged));
        }
        self.candidates.push(Candidate { peak, dominant: Match::default(), version: 0 });
    }

    #[inline(always)]
    fn waiting(&self) -> &[Candidate] {
        &self.candidates[self.judged..]
    }

    /// Matches the peaks up to sample `last` with the dominant template, where that is still due.
    #[inline(always)]
    pub fn match_peaks<S: Simd>(
        &mut self,
        simd: S,
        ecg: &WeightedLeads,
        templates: &Templates,
        last: i64,
    ) {
        let (template, version) = (&templates.dominant().template[..], templates.version);
        let waiting = &mut self.candidates[self.judged..];
        // Peaks are matched in order, so those that are due lie side by side.
        let end = waiting.iter().rposition(|next| next.peak.sample <= last).map_or(0, |at| at + 1);
        let start = waiting[..end].iter().take_while(|next| next.version == version).count();
        let due = &mut waiting[start..end];
        if self.correlations.len() < due.len() {
            self.correlations.resize(due.len(), Aligned::default());
        }
        let correlations = &mut self.correlations[..];
        outlined(
            simd,
            #[inline(always)]
            move || {
                // Short loops let the processor work on several peaks at once.
                for (candidate, by_lag) in due.iter().zip(&mut *correlations) {
                    *by_lag = correlate(simd, ecg, template, candidate.peak.sample);
                }
                for (candidate, by_lag) in due.iter_mut().zip(&*correlations) {
                    candidate.dominant.position = best_lag(simd, by_lag, candidate.peak.sample);
                    candidate.version = version;
                }
                for Candidate { peak, dominant, .. } in due {
                    dominant.distance =
                        distance(simd, ecg, template, peak.sample, dominant.position);
                }
            },
        );
    }

    /// The beats that `next` would give without the classifier, for as long as they come in a row
    /// and the templates stay as they are. Those that are used must be passed to `accept`.
    #[inline(always)]
    pub fn plain<'a>(
        &'a self,
        tracker: &Tracker,
        horizon: i64,
    ) -> impl Iterator<Item = AcceptedQrs> + use<'a> {
        let (templates, mut last) =
            (&tracker.templates, tracker.last().map_or(i64::MAX / 2, |last| last.sample));
        let (cluster, current) = (templates.dominant, templates.version);
        let farthest = lower(templates.sure_distance(), MATCH_DISTANCE);
        self.waiting().iter().map_while(
            #[inline(always)]
            move |&Candidate { peak, dominant, version }| {
                let since = peak.sample - std::mem::replace(&mut last, peak.sample);
                let is_due = version == current && peak.sample + LOOK_AHEAD <= horizon;
                (is_due && since >= T_WAVE_WINDOW && dominant.distance < farthest).then_some(
                    AcceptedQrs {
                        sample: peak.sample,
                        strength: peak.strength,
                        qrs_log_odds: CERTAIN,
                        dominant,
                        nearest: (cluster, dominant),
                    },
                )
            },
        )
    }

    /// Passes over so many of the `plain` beats.
    #[inline(always)]
    pub fn accept(&mut self, count: usize) {
        self.judged += count;
        for _ in 0..count {
            self.note_verdict(true);
        }
    }

    #[inline(always)]
    fn note_verdict(&mut self, accepted: bool) {
        self.rejection_rate +=
            (f32::from(!accepted) + 1e-6 - self.rejection_rate) / REJECTION_MEMORY;
    }

    /// The next beat, among the peaks that lie far enough before `horizon`.
    #[inline(always)]
    pub fn next<S: Simd>(
        &mut self,
        simd: S,
        ecg: &WeightedLeads,
        tracker: &Tracker,
        network: &Network,
        horizon: i64,
    ) -> Option<AcceptedQrs> {
        while let Some(&Candidate { peak, version, .. }) = self.waiting().first() {
            if peak.sample + LOOK_AHEAD > horizon {
                break;
            }
            let templates = &tracker.templates;
            if version != templates.version {
                self.match_peaks(simd, ecg, templates, peak.sample + LOOK_AHEAD);
            }
            let dominant = self.candidates[self.judged].dominant;
            self.judged += 1;
            let since = tracker.last().map_or(i64::MAX, |last| peak.sample - last.sample);
            if since < REFRACTORY {
                continue;
            }

            if dominant.distance > T_WAVE_DISTANCE
                && tracker.explains_as_t_wave(simd, ecg, peak.sample)
            {
                continue;
            }
            let nearest = templates.nearest(simd, ecg, peak.sample, dominant);
            let mut complex = AcceptedQrs {
                sample: peak.sample,
                strength: peak.strength,
                qrs_log_odds: CERTAIN,
                dominant,
                nearest,
            };
            if templates.dominant().members == 0 {
                // With nothing to compare it to, any large peak will do to start from.
                complex.qrs_log_odds = if peak.strength > FIRST_BEAT_STRENGTH {
                    FIRST_BEAT_LOG_ODDS
                } else {
                    -CERTAIN
                };
            } else if dominant.distance > MATCH_DISTANCE || since < T_WAVE_WINDOW {
                let (this, known) = (&mut *self, (dominant, nearest));
                complex.qrs_log_odds = outlined(
                    simd,
                    #[inline(always)]
                    move || {
                        let features = this.features(simd, ecg, tracker, peak, known);
                        if let Some(cases) = &mut this.cases {
                            cases.note(peak.sample, &features);
                        }
                        let [other, beat] = network.scores(simd, &features);
                        (beat - other).min(CERTAIN)
                    },
                );
                // The first template may be of a calibration pulse, and then vouches for nothing.
                let may_found = tracker.beats.count() < UNPROVEN_BEATS
                    && peak.strength > FIRST_BEAT_STRENGTH
                    && since >= T_WAVE_WINDOW;
                if may_found || self.is_isolated(ecg, peak, since) {
                    complex.qrs_log_odds = complex.qrs_log_odds.max(ISOLATED_LOG_ODDS);
                }
            }
            let accepted = complex.qrs_log_odds > 0.0;
            self.note_verdict(accepted);
            if accepted {
                return Some(complex);
            }
        }
        None
    }

    /// Whether a peak is large and alone in a quiet signal, where an artefact is unlikely.
    #[inline(always)]
    fn is_isolated(&self, ecg: &WeightedLeads, peak: Peak, since: i64) -> bool {
        let quality = ecg.quality(second_of(peak.sample));
        let is_quiet = self.rejection_rate < QUIET_REJECTION_RATE
            && quality.noise < QUIET_NOISE
            && quality.plausibility > QUIET_PLAUSIBILITY;
        let until = self.waiting().first().map_or(i64::MAX, |next| next.peak.sample - peak.sample);
        is_quiet && peak.strength > ISOLATED_STRENGTH && since.min(until) >= T_WAVE_WINDOW
    }

    #[inline(always)]
    fn features<S: Simd>(
        &self,
        simd: S,
        ecg: &WeightedLeads,
        tracker: &Tracker,
        peak: Peak,
        (dominant, (cluster, own)): (Match, (usize, Match)),
    ) -> [f32; QrsInputs::COUNT] {
        let second = second_of(peak.sample);
        let (mut weakest, mut strongest) = (f32::MAX, 0.0f32);
        let counts = MIN_LEAD_SHARE / ecg.leads.len() as f32;
        for (lead, weighting) in ecg.during(second) {
            if weighting.shape_weight > counts {
                let cells = lead.energy.window::<3>(peak.cell - 1);
                let strength = cells[0].max(cells[1]).max(cells[2]) * weighting.scale;
                (weakest, strongest) = (weakest.min(strength), strongest.max(strength));
            }
        }
        let sinus = tracker.rr.sinus;
        let seconds_to = |sample: i64| (sample - peak.sample) as f32 / RATE as f32;
        let last = tracker.last();
        let since = last.map_or(sinus, |last| -seconds_to(last.sample));
        let ahead =
            self.waiting().iter().take_while(|next| next.peak.sample <= peak.sample + LOOK_AHEAD);
        let describe = |next: Option<&Candidate>| {
            next.map_or((STAND_IN_S, 1.0, STAND_IN_DISTANCE), |next| {
                (seconds_to(next.peak.sample), next.peak.strength, next.dominant.distance)
            })
        };
        let (until, next_strength, next_distance) = describe(ahead.clone().next());
        let (until_likely, _, likely_distance) =
            describe(ahead.clone().find(|next| next.prior() > LIKELY_BEAT));
        let template = &tracker.templates.dominant().template;
        let dominant = compare_in_detail(simd, ecg, template, peak.sample, dominant.position);
        let cluster = &tracker.templates.clusters[cluster];

        let mut features = Features::new();
        QrsInputs {
            strength: peak.strength,
            weakest_lead_strength: weakest,
            strongest_lead_strength: strongest,
            energy_over_dominant: dominant.size,
            next_peak_strength: next_strength,
            previous_beat_strength: last.map_or(1.0, |last| last.strength),
            distance: dominant.distance,
            closest_lead_distance: dominant.closest,
            decorrelation: dominant.decorrelation,
            nearest_cluster_distance: own.distance,
            next_peak_distance: next_distance,
            next_beat_distance: likely_distance,
            previous_beat_distance: last.map_or(STAND_IN_DISTANCE, |last| last.distance),
            usual_distance: tracker.templates.usual_distance,
            rr_irregularity: tracker.rr.irregularity,
            since_beat_s: since,
            until_peak_s: until,
            sinus_rr_s: sinus,
            since_beat_over_sinus: since / sinus,
            until_beat_over_sinus: until_likely / sinus,
            enclosing_rr_over_sinus: (since + until_likely) / sinus,
            previous_rr_over_sinus: last.map_or(1.0, |last| last.interval / sinus),
            noise: ecg.quality(second).noise,
            cluster_members: cluster.members as f32,
            dominant_members: tracker.templates.dominant().members as f32 * 5.0,
            peaks_ahead: ahead.count() as f32 * sinus.min(1.5) / 4.0,
            rejection_rate: self.rejection_rate,
            amplitude_plausibility: ecg.quality(second).plausibility,
            previous_beat_log_odds: last.map_or(1.0, |last| last.qrs_log_odds / CERTAIN),
            enclosing_rr_error: ((since + until_likely) / sinus - 1.0).abs().min(0.4),
        }
        .append_to(&mut features);
        features.finish()
    }
}
