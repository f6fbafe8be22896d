//! Families of like-shaped beats, each with a template that follows slow change.

use super::{
    scene::{Scene, second_of},
    shape::{CENTRE, Match, Position, QRS, WAVE, Wave, compare, cut, width},
};
use crate::simd::{LANES, Pack, Simd};

const FAMILIES: usize = 8;
/// Beats that a template averages over.
const MEMORY: f32 = 12.0;
/// Tallies fade by this much every `FADE_BEATS`, and so remember some 150 beats.
const FADE: f32 = 0.9;
const FADE_BEATS: u32 = 16;
/// A family with so many members is no accident of noise.
const SETTLED: u32 = 64;
/// After so many beats of other shapes, the dominant one may be gone for good.
pub const ABSENT: u32 = 24;

#[derive(Debug, Clone, Default)]
pub struct Family {
    pub template: Vec<Wave>,
    /// Changes when the slot goes to a new family.
    pub birth: u32,
    pub members: u32,
    /// Fading counts of its beats, and of those that were not early.
    pub recent: f32,
    pub on_time: f32,
    /// Running means over its beats: interval over sinus interval, P-wave match, and distance
    /// from the dominant template.
    pub timing: f32,
    pub p_match: f32,
    pub distance: f32,
    /// The running mean of the two intervals around its beats, over two sinus intervals. A
    /// ventricular beat leaves the sinus node alone, and gives 1; an atrial one resets it.
    pub pause: f32,
    pub width: f32,
    /// Samples from the template's centre to the centre of its energy, which times the beat.
    pub centroid: f32,
    /// Samples from the QRS onset to that centre.
    pub onset: f32,
}

pub struct Templates {
    pub families: [Family; FAMILIES],
    pub dominant: usize,
    /// Per lead, and over the leads: the usual distance of dominant beats from their template.
    pub scatter: Vec<f32>,
    pub usual_distance: f32,
    /// Beats since the last one of the dominant family.
    pub absence: u32,
    /// Changes whenever earlier matches with the dominant template no longer hold.
    pub edition: u32,
    beats: u32,
}

impl Family {
    /// The conducted shape is the one that comes on time, after a P wave, and is narrow.
    fn claim(&self) -> f32 {
        self.on_time * (0.5 + self.p_match.max(0.0)) / (self.width * self.width + 1.0)
    }

    /// Finds the template's width, centre and onset, and says if it had to be centred again.
    #[inline(always)]
    fn survey<S: Simd>(&mut self, simd: S, scene: &Scene, second: i64) -> bool {
        let mut energy = [0.0; QRS];
        self.width = 0.0;
        for (wave, sight) in self.template.iter().zip(scene.sights(second)) {
            self.width += sight.weight * width(simd, wave);
            for (sum, slope) in energy.iter_mut().zip(&wave.0) {
                *sum += slope * slope * (sight.weight * sight.scale);
            }
        }
        let (mut total, mut moment, mut peak) = (f32::MIN_POSITIVE, 0.0, 0.0f32);
        for (index, &value) in energy.iter().enumerate() {
            total += value;
            moment += value * (index as f32 - CENTRE as f32);
            peak = peak.max(value);
        }
        // Small steps keep a change of lead weights out of the intervals.
        let step = moment / total - self.centroid;
        self.centroid += if self.members <= 2 { step } else { step.clamp(-0.1, 0.1) };
        let quiet = |index: &usize| energy[*index].max(energy[index - 1]) < 0.01 * peak;
        let first = (1..CENTRE - 2).rev().find(quiet).unwrap_or(0);
        self.onset = (CENTRE - first) as f32 + self.centroid;
        let has_drifted = self.centroid.abs() > 1.5;
        if has_drifted {
            for wave in &mut self.template {
                if self.centroid > 0.0 {
                    wave.0.copy_within(1.., 0);
                } else {
                    wave.0.copy_within(..WAVE - 1, 1);
                }
            }
            self.centroid -= self.centroid.signum();
        }
        has_drifted
    }
}

impl Templates {
    pub fn new(leads: usize) -> Self {
        let empty = Family { template: vec![Wave::default(); leads], ..Family::default() };
        Self {
            families: std::array::from_fn(|_| empty.clone()),
            dominant: 0,
            scatter: vec![0.02; leads],
            usual_distance: 0.02,
            absence: 0,
            edition: 1,
            beats: 0,
        }
    }

    #[inline(always)]
    pub fn dominant(&self) -> &Family {
        &self.families[self.dominant]
    }

    /// The distance within which a beat belongs to a family.
    #[inline(always)]
    pub fn tolerance(&self) -> f32 {
        (0.06 + 2.5 * self.usual_distance).min(0.25)
    }

    /// The family that a complex is nearest to, given its match with the dominant one.
    #[inline(always)]
    pub fn nearest<S: Simd>(
        &self,
        simd: S,
        scene: &Scene,
        sample: i64,
        dominant: Match,
    ) -> (usize, Match) {
        let mut best = (self.dominant, dominant);
        if dominant.distance < 0.7 * self.tolerance() {
            return best;
        }
        // Favouring the dominant family keeps near copies of it from taking its beats.
        let mut to_beat = 0.7 * dominant.distance;
        for (index, family) in self.families.iter().enumerate() {
            // A lone beat that has long found no like was an artefact.
            let is_alive = family.members > 1 || family.recent > 0.6;
            if index != self.dominant && is_alive {
                let found = compare(simd, scene, &family.template, sample);
                if found.distance < to_beat {
                    (best, to_beat) = ((index, found), found.distance);
                    if to_beat < 0.5 * self.tolerance() {
                        break;
                    }
                }
            }
        }
        best
    }

    /// Adds a beat to its nearest family, or founds one. Returns the family and the beat's centre.
    #[inline(always)]
    pub fn admit<S: Simd>(
        &mut self,
        simd: S,
        scene: &Scene,
        sample: i64,
        (mut index, found): (usize, Match),
    ) -> (usize, Position) {
        self.beats = self.beats.wrapping_add(1);
        let mut position = found.position;
        if index == self.dominant && self.dominant().members > 0 {
            let distance = found.distance.min(0.03 + 3.0 * self.usual_distance);
            self.usual_distance += (distance - self.usual_distance) / 32.0;
        }
        if found.distance > self.tolerance() || self.families[index].members == 0 {
            index = self.vacate();
            position = Position { sample, fraction: 0.0 };
        }
        let is_dominant = index == self.dominant;
        let family = &mut self.families[index];
        let centre = position.shifted(family.centroid);
        family.members += 1;
        // Every other beat is enough to follow a settled dominant shape.
        if !is_dominant || family.members < SETTLED || family.members.is_multiple_of(2) {
            let rate = (family.members as f32).min(MEMORY).recip();
            let sights = scene.sights(second_of(sample));
            for (lead, template) in family.template.iter_mut().enumerate() {
                let wave = cut(simd, &scene.leads[lead].slope, position);
                let distance = blend(simd, template, &wave, rate);
                if is_dominant && family.members > 1 && sights[lead].weight > 0.0 {
                    self.scatter[lead] += (distance - self.scatter[lead]) / 16.0;
                }
            }
        }
        if family.members <= 2 || family.members % 16 == 4 {
            let has_moved = family.survey(simd, scene, second_of(sample));
            self.edition = self
                .edition
                .wrapping_add(u32::from(is_dominant && (has_moved || family.members <= 4)));
        }
        (index, if family.members == 1 { position.shifted(family.centroid) } else { centre })
    }

    /// Takes over the strongest well-known family, as one that is not dominant.
    pub fn inherit(&mut self, former: Self) {
        let known = former.families.into_iter().filter(|family| family.members >= SETTLED);
        if let Some(family) = known.max_by(|a, b| a.claim().total_cmp(&b.claim())) {
            self.families[FAMILIES - 1] = family;
        }
        (self.beats, self.edition) = (former.beats, former.edition.wrapping_add(1));
    }

    /// Empties the slot of the family that matters least.
    fn vacate(&mut self) -> usize {
        let worth = |index: &usize| {
            let family = &self.families[*index];
            family.recent + 0.3 * (family.members.min(30) as f32).sqrt()
        };
        let spare =
            (0..FAMILIES).filter(|&index| index != self.dominant || self.dominant().members == 0);
        let index = spare.min_by(|a, b| worth(a).total_cmp(&worth(b))).unwrap_or(0);
        let mut template = std::mem::take(&mut self.families[index].template);
        template.fill(Wave::default());
        self.families[index] =
            Family { template, birth: self.beats, pause: 0.95, ..Family::default() };
        index
    }

    #[inline(always)]
    pub fn note_pause(&mut self, index: usize, pause: f32) {
        let family = &mut self.families[index];
        family.pause +=
            (pause.clamp(0.7, 1.1) - family.pause) / (family.members as f32).clamp(1.0, 16.0);
    }

    /// Notes how a family's newest beat came, and lets the family take over if it now has the claim.
    #[inline(always)]
    pub fn tally(&mut self, index: usize, timing: f32, early: bool, p_match: f32, distance: f32) {
        let family = &mut self.families[index];
        let rate = (family.members as f32).min(16.0).recip();
        family.recent += 1.0;
        family.on_time += if early { 0.1 } else { 1.0 };
        family.timing += (timing.min(1.2) - family.timing) * rate;
        family.p_match += (p_match - family.p_match) * rate;
        family.distance += (distance - family.distance) * rate;
        let p_match = family.p_match;
        self.absence = if index == self.dominant { 0 } else { self.absence.saturating_add(1) };
        // A shape that follows a P wave, and has wholly replaced the dominant one,
        // comes of a change of posture or electrodes.
        if self.absence > ABSENT && !early && p_match > 0.7 {
            self.families[self.dominant].on_time *= 0.8;
        }
        if index != self.dominant && self.families[index].claim() > 1.2 * self.dominant().claim() {
            let (distance, former) = (self.families[index].distance, self.dominant);
            self.families[former].distance = distance;
            self.families[index].distance = self.usual_distance;
            self.dominant = index;
            self.edition = self.edition.wrapping_add(1);
        }
        if self.beats.is_multiple_of(FADE_BEATS) {
            for family in &mut self.families {
                // The floor keeps the tallies out of the slow subnormal floats.
                family.recent = (family.recent * FADE).max(1e-6);
                family.on_time = (family.on_time * FADE).max(1e-6);
            }
        }
    }
}

/// Moves a template towards a wave, and returns how far apart their QRS complexes were.
#[inline(always)]
fn blend<S: Simd>(simd: S, template: &mut Wave, wave: &Wave, rate: f32) -> f32 {
    let (mut apart, mut total) = (Pack::zero(simd), Pack::zero(simd));
    let mut blended = Wave::default();
    for block in 0..WAVE / LANES {
        let (known, seen) = (
            Pack::load(simd, &template.0, block * LANES),
            Pack::load(simd, &wave.0, block * LANES),
        );
        (known + (seen - known) * rate).store(&mut blended.0, block * LANES);
        if block < QRS / LANES {
            apart += (seen - known) * (seen - known);
            total += seen * seen + known * known;
        }
    }
    let distance = apart.sum() / (total.sum() + f32::MIN_POSITIVE);
    // A lead that is out, or struck by an artefact, must not spoil its template.
    if rate > 0.2 || !(0.9..1.1).contains(&distance) {
        *template = blended;
    }
    distance
}
