//! Takes accepted complexes in order, and describes each against what came before it.

use super::{
    beat::{Beat, RecentBeats},
    rr::RrTracker,
};
use crate::{
    ecg::{
        morphology::{ABSENT, CENTRE, Match, PWaveTemplate, Templates, WAVE},
        quality::{WeightedLeads, second_of},
        units::RATE,
    },
    rhythm::MAX_RR_S,
    simd::{LANES, Pack, Simd, higher, lower, outlined},
};

/// The log-odds given to a beat that matches the dominant template, and the most for any beat.
pub const CERTAIN: f32 = 8.0;
/// What is assumed until it is measured: atrial premature beats are rare, and 30% early.
const INITIAL_ATRIAL_SHARE: f32 = 0.002;
const INITIAL_ATRIAL_TIMING: f32 = 0.7;
/// With fewer beats, a template's T wave may be the next beat of a run.
const T_WAVE_MEMBERS: u32 = 3;
/// A peak is a T wave if the template leaves less than this share of its energy unexplained.
const T_WAVE_RESIDUAL: f32 = 0.25;
/// Alignment can bring two centres closer than any beats are; ratios to their interval stay finite.
const MIN_INTERVAL_S: f32 = 0.1;
/// In noise, an interval of so many sinus ones, within these bounds, more likely hides a beat than
/// is a pause.
const NOISY_GAP_RATIO: f32 = 1.7;
const MIN_NOISY_GAP_S: f32 = 1.2;
const MAX_NOISY_GAP_S: f32 = 2.5;
/// A P wave is the sinus one if it agrees in both shape and size.
const SINUS_P_CORRELATION: f32 = 0.8;
const SINUS_P_RESIDUAL: f32 = 3.0;
/// With a smaller share of plainly normal beats, of so many, the sinus interval is too unsure to
/// call a tachycardia by.
const MIN_SINUS_SHARE: f32 = 0.2;
pub(super) const SINUS_SHARE_MEMORY: f32 = 24.0;
/// A beat of the dominant shape that comes this early is counted as atrial: breathing seldom does
/// that.
const ATRIAL_PREMATURITY: f32 = 0.85;
/// Beats over which their share is averaged, and atrial beats over which their timing is: one focus
/// keeps its coupling interval.
pub(super) const ATRIAL_SHARE_MEMORY: f32 = 128.0;
const ATRIAL_TIMING_MEMORY: f32 = 4.0;
/// A second shape that recurs on time and after a P wave is conducted too, as in intermittent
/// bundle branch block.
const CONDUCTED_MEMBERS: u32 = 8;
const CONDUCTED_TIMING: f32 = 0.95;
const CONDUCTED_P_MATCH: f32 = 0.3;

/// A blocked P wave is looked for in an interval this long, or of so many sinus ones, or after one
/// that matched this well.
const BLOCK_INTERVAL_S: f32 = 1.15;
const BLOCK_RATIO: f32 = 1.4;
pub(super) const BLOCK_GOES_ON: f32 = 0.6;

/// A complex that the QRS validator has accepted.
pub struct AcceptedQrs {
    pub sample: i64,
    pub strength: f32,
    pub qrs_log_odds: f32,
    pub dominant: Match,
    pub nearest: (usize, Match),
}

pub struct Tracker {
    pub templates: Templates,
    pub sinus_p_wave: PWaveTemplate,
    pub rr: RrTracker,
    pub beats: RecentBeats,
    /// The number of the last beat; past all beats at the start, and after forgetting.
    pub(super) last: usize,
    /// The running share of beats that are early but of the dominant shape, and how early they
    /// are. Where they abound, an odd shape may well be aberrant conduction.
    pub atrial_share: f32,
    pub atrial_timing: f32,
    /// How well a blocked P wave matched before the last beat.
    pub(super) blocked_p: f32,
    /// The running share of beats, outside runs, that are plainly normal.
    pub(super) sinus_share: f32,
}

impl Tracker {
    pub fn new(leads: usize) -> Self {
        Self {
            templates: Templates::new(leads),
            sinus_p_wave: PWaveTemplate::new(leads),
            rr: RrTracker::default(),
            beats: RecentBeats::default(),
            last: usize::MAX,
            atrial_share: INITIAL_ATRIAL_SHARE,
            atrial_timing: INITIAL_ATRIAL_TIMING,
            blocked_p: 0.0,
            sinus_share: 0.0,
        }
    }

    /// Starts afresh, but lets a well-known shape take over again when it comes back.
    #[cold]
    pub fn forget(&mut self) {
        let leads = self.templates.lead_variability.len();
        let former = std::mem::replace(self, Self::new(leads));
        self.templates.inherit(former.templates);
        self.beats = former.beats;
    }

    #[inline(always)]
    pub fn last(&self) -> Option<&Beat> {
        self.beats.get(self.last)
    }

    /// Whether the signal at `sample` is what follows every beat of the last one's cluster.
    #[inline(always)]
    pub fn explains_as_t_wave<S: Simd>(&self, simd: S, ecg: &WeightedLeads, sample: i64) -> bool {
        let Some(last) = self.last() else { return false };
        let cluster = &self.templates.clusters[last.cluster];
        let origin = last.centre.shifted(0.5 - cluster.centroid).sample - CENTRE as i64;
        let is_settled =
            cluster.members >= T_WAVE_MEMBERS || last.cluster == self.templates.dominant;
        let index = sample - origin;
        if !is_settled || !(0..WAVE as i64).contains(&index) {
            return false;
        }
        let start = (index as usize).saturating_sub(LANES / 2).min(WAVE - LANES);
        let (mut left, mut all) = (Pack::zero(simd), Pack::zero(simd));
        for ((lead, weighting), template) in ecg.during(second_of(sample)).zip(&cluster.template) {
            let seen = Pack::load(simd, lead.slope.window::<LANES>(origin + start as i64), 0);
            let unexplained = seen - Pack::load(simd, &template.0, start);
            left.add_product(unexplained * unexplained, weighting.scaled_shape_weight);
            all.add_product(seen * seen, weighting.scaled_shape_weight);
        }
        left.sum() < T_WAVE_RESIDUAL * all.sum()
    }

    #[inline(always)]
    pub fn push<S: Simd>(&mut self, simd: S, ecg: &WeightedLeads, complex: &AcceptedQrs) {
        let (index, centre) = self.templates.admit(simd, ecg, complex.sample, complex.nearest);
        let quality = ecg.quality(second_of(complex.sample));
        let rr = self.rr;
        let last = self.beats.get(self.last);
        let interval = last.and_then(|last| {
            let interval = higher(centre.since(last.centre) / RATE as f32, MIN_INTERVAL_S);
            let is_noisy = quality.noisy_seconds > last.quality.noisy_seconds;
            let limit = if is_noisy {
                (NOISY_GAP_RATIO * rr.sinus).clamp(MIN_NOISY_GAP_S, MAX_NOISY_GAP_S)
            } else {
                MAX_RR_S as f32
            };
            (interval < limit).then_some(interval)
        });

        if let (Some(interval), Some(last)) = (interval, last) {
            self.templates
                .note_pause(last.cluster, (last.interval + interval) / (2.0 * last.rr.sinus));
        }

        let has_p_wave = self.sinus_p_wave.is_ready();
        let was_blocked = std::mem::take(&mut self.blocked_p) > BLOCK_GOES_ON;
        if let Some(interval) = interval
            && (may_hold_blocked_p(interval, rr.sinus) || was_blocked)
        {
            let template = &mut self.sinus_p_wave;
            self.blocked_p = outlined(
                simd,
                #[inline(always)]
                move || template.find_blocked(simd, ecg, centre, interval),
            );
        }
        let p_wave = self.sinus_p_wave.compare(simd, ecg, centre);
        let sinus_p =
            p_wave.correlation > SINUS_P_CORRELATION && p_wave.residual < SINUS_P_RESIDUAL;
        let early = interval.is_some_and(|interval| {
            self.rr.push(interval, sinus_p, self.sinus_share > MIN_SINUS_SHARE)
        });
        let is_plain = index == self.templates.dominant && complex.qrs_log_odds >= CERTAIN;
        if !(early && self.rr.run > 1) {
            follow_share(&mut self.sinus_share, is_plain && !early, SINUS_SHARE_MEMORY);
        }
        if interval.is_none() {
            self.rr.interrupt();
            self.sinus_share = 0.0;
        }
        let rr = if rr.is_known() { rr } else { self.rr };
        let timing = interval.map_or(1.0, |interval| interval / rr.sinus);
        let distance =
            if self.templates.dominant().recent > 0.0 { complex.dominant.distance } else { 0.0 };
        self.templates.note_beat(index, timing, early, p_wave.correlation, distance);

        let is_atrial = early && timing < ATRIAL_PREMATURITY && index == self.templates.dominant;
        follow_share(&mut self.atrial_share, is_atrial, ATRIAL_SHARE_MEMORY);
        if is_atrial {
            self.atrial_timing += (timing - self.atrial_timing) / ATRIAL_TIMING_MEMORY;
        }

        let cluster = &self.templates.clusters[index];
        let conducted = index == self.templates.dominant
            || self.templates.absence > ABSENT
            || (cluster.members > CONDUCTED_MEMBERS
                && cluster.timing > CONDUCTED_TIMING
                && cluster.p_match > CONDUCTED_P_MATCH);
        if conducted && !early {
            self.sinus_p_wave.learn(simd, ecg, (0, centre), p_wave, (self.rr.sinus, cluster.onset));
        }
        let beat = Beat {
            sample: complex.sample,
            centre,
            interval: interval.unwrap_or(rr.sinus),
            follows_gap: interval.is_none(),
            rr,
            cluster: index,
            cluster_id: cluster.id,
            cluster_width: cluster.width,
            distance,
            own_distance: complex.nearest.1.distance,
            p_wave: has_p_wave.then_some(p_wave),
            blocked_p: self.blocked_p,
            strength: complex.strength,
            quality,
            qrs_log_odds: complex.qrs_log_odds,
        };
        self.last = self.beats.count();
        self.beats.push(beat);
    }
}

#[inline(always)]
pub(super) fn may_hold_blocked_p(interval: f32, sinus: f32) -> bool {
    interval > lower(BLOCK_RATIO * sinus, BLOCK_INTERVAL_S)
}

/// The floor keeps a share out of the slow subnormal floats.
#[inline(always)]
pub(super) fn follow_share(share: &mut f32, counts: bool, memory: f32) {
    *share += (f32::from(counts) + 1e-6 - *share) * memory.recip();
}
