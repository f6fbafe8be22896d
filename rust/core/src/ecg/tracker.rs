//! Takes accepted complexes in order, and describes each against what came before it.

use super::{
    RATE,
    atrial::{Atrium, PWave, mask},
    pulse::Pulse,
    scene::{Conditions, Scene, second_of},
    shape::{CENTRE, Match, Position, WAVE},
    sieve::CERTAIN,
    templates::{ABSENT, Templates},
};
use crate::simd::{LANES, Pack, Simd};

use crate::rhythm::MAX_RR_S;

/// A beat before it is labelled.
#[derive(Debug, Clone, Copy, Default)]
pub struct Beat {
    /// The sample at which its energy peaks.
    pub sample: i64,
    pub centre: Position,
    /// Seconds since the previous beat; the sinus interval if that is unknown.
    pub interval: f32,
    /// Whether beats may have gone unseen since the previous one.
    pub follows_gap: bool,
    /// The rhythm before it.
    pub pulse: Pulse,
    /// Whether it is an early beat of a tachycardia that set in abruptly.
    pub in_tachycardia: bool,
    pub family: usize,
    pub family_birth: u32,
    /// Its distance from the dominant template, and from its nearest one.
    pub distance: f32,
    pub own_distance: f32,
    pub p_wave: Option<PWave>,
    pub strength: f32,
    pub conditions: Conditions,
    /// The sieve's log-odds that it is a beat.
    pub evidence: f32,
}

/// A complex that the sieve has accepted.
pub struct Accepted {
    pub sample: i64,
    pub strength: f32,
    pub evidence: f32,
    pub dominant: Match,
    pub nearest: (usize, Match),
}

pub struct Tracker {
    pub templates: Templates,
    pub atrium: Atrium,
    pub pulse: Pulse,
    pub last: Option<Beat>,
    /// The running share of beats that are early but of the dominant shape, and how early they
    /// are. Where they abound, an odd shape may well be aberrant conduction.
    pub atrial_share: f32,
    pub atrial_timing: f32,
    /// The running share of beats, outside runs, that are plainly normal.
    sinus_share: f32,
}

impl Tracker {
    pub fn new(leads: usize) -> Self {
        Self {
            templates: Templates::new(leads),
            atrium: Atrium::new(leads),
            pulse: Pulse::default(),
            last: None,
            atrial_share: 0.002,
            atrial_timing: 0.7,
            sinus_share: 0.0,
        }
    }

    /// Starts afresh, but lets a well-known shape take over again when it comes back.
    #[cold]
    pub fn forget(&mut self) {
        let leads = self.templates.scatter.len();
        let former = std::mem::replace(self, Self::new(leads));
        self.templates.inherit(former.templates);
    }

    /// Whether the signal at `sample` is what follows every beat of the last one's family.
    #[inline(always)]
    pub fn explains_as_t_wave<S: Simd>(&self, simd: S, scene: &Scene, sample: i64) -> bool {
        let Some(last) = &self.last else { return false };
        let family = &self.templates.families[last.family];
        let origin = last.centre.shifted(0.5 - family.centroid).sample - CENTRE as i64;
        let is_settled = family.members >= 3 || last.family == self.templates.dominant;
        let index = sample - origin;
        if !is_settled || !(0..WAVE as i64).contains(&index) {
            return false;
        }
        let start = (index as usize).saturating_sub(LANES / 2).min(WAVE - LANES);
        let (mut left, mut all) = (Pack::zero(simd), Pack::zero(simd));
        let sights = scene.sights(second_of(sample));
        for ((lead, sight), template) in scene.leads.iter().zip(sights).zip(&family.template) {
            let seen = Pack::load(simd, lead.slope.window::<LANES>(origin + start as i64), 0);
            let unexplained = seen - Pack::load(simd, &template.0, start);
            left += unexplained * unexplained * (sight.weight * sight.scale);
            all += seen * seen * (sight.weight * sight.scale);
        }
        left.sum() < 0.25 * all.sum()
    }

    #[inline(always)]
    pub fn push<S: Simd>(&mut self, simd: S, scene: &Scene, complex: &Accepted) -> Beat {
        let (index, centre) = self.templates.admit(simd, scene, complex.sample, complex.nearest);
        let conditions = scene.conditions(second_of(complex.sample));
        let pulse = self.pulse;
        let interval = self.last.as_ref().and_then(|last| {
            let interval = (centre.since(last.centre) / RATE as f32).max(0.1);
            let murky = conditions.murky_seconds > last.conditions.murky_seconds;
            let limit = if murky { (1.7 * pulse.sinus).clamp(1.2, 2.5) } else { MAX_RR_S as f32 };
            (interval < limit).then_some(interval)
        });

        if let (Some(interval), Some(last)) = (interval, &self.last) {
            self.templates
                .note_pause(last.family, (last.interval + interval) / (2.0 * last.pulse.sinus));
        }

        let has_p_wave = self.atrium.is_ready();
        let p_wave = self.atrium.compare(simd, scene, centre);
        let sinus_p = p_wave.correlation > 0.8 && p_wave.surprise < 3.0;
        let early = interval
            .is_some_and(|interval| self.pulse.push(interval, sinus_p, self.sinus_share > 0.2));
        let is_plain = index == self.templates.dominant && complex.evidence >= CERTAIN;
        if !(early && self.pulse.run > 1) {
            self.sinus_share += (f32::from(is_plain && !early) + 1e-6 - self.sinus_share) / 24.0;
        }
        if interval.is_none() {
            self.pulse.interrupt();
            self.sinus_share = 0.0;
        }
        let pulse = if pulse.is_known() { pulse } else { self.pulse };
        let timing = interval.map_or(1.0, |interval| interval / pulse.sinus);
        let distance =
            if self.templates.dominant().recent > 0.0 { complex.dominant.distance } else { 0.0 };
        self.templates.tally(index, timing, early, p_wave.correlation, distance);

        let is_atrial = early && timing < 0.85 && index == self.templates.dominant;
        self.atrial_share += (f32::from(is_atrial) + 1e-6 - self.atrial_share) / 128.0;
        if is_atrial {
            self.atrial_timing += (timing - self.atrial_timing) / 4.0;
        }

        let family = &self.templates.families[index];
        let conducted = index == self.templates.dominant
            || self.templates.absence > ABSENT
            || (family.members > 8 && family.timing > 0.95 && family.p_match > 0.3);
        if conducted && !early {
            self.atrium.learn(simd, scene, centre, p_wave, mask(self.pulse.sinus, family.onset));
        }
        let beat = Beat {
            sample: complex.sample,
            centre,
            interval: interval.unwrap_or(pulse.sinus),
            follows_gap: interval.is_none(),
            pulse,
            in_tachycardia: early && self.pulse.in_tachycardia,
            family: index,
            family_birth: family.birth,
            distance,
            own_distance: complex.nearest.1.distance,
            p_wave: has_p_wave.then_some(p_wave),
            strength: complex.strength,
            conditions,
            evidence: complex.evidence,
        };
        self.last = Some(beat);
        beat
    }
}
