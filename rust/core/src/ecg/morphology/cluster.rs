//! A cluster of like-shaped beats: its template, and how its beats have come.

use std::ops::Range;

use super::shape::{CENTRE, Position, QRS, WAVE, Wave, filtered, products, wave_window, width};
use crate::{
    ecg::{preprocess::SlopeBuffer, quality::WeightedLeads},
    simd::{Aligned, LANES, Pack, Simd},
};

/// Up to so many beats, a template is measured afresh with each.
pub const NEW_MEMBERS: u32 = 2;
/// What a shape counts without a P wave, against 1 more with one: in AF the conducted shape has
/// none.
const DOMINANCE_WITHOUT_P: f32 = 0.5;
/// Samples by which the centroid may move at once. Small steps keep a change of lead weights out of
/// the intervals.
const MAX_CENTROID_STEP: f32 = 0.1;
/// The QRS complex starts where its slope energy passes this share of its peak: a tenth of the
/// slope.
const ONSET_ENERGY: f32 = 0.01;
/// Samples off centre at which a template is shifted by one. Above 1, so that it does not shift
/// back.
const MAX_DRIFT: f32 = 1.5;
/// A template that still learns faster than this has too few beats to judge a wave by.
const YOUNG_RATE: f32 = 0.2;
/// A wave at such a distance has nothing to do with the template.
const UNRELATED: Range<f32> = 0.9..1.1;

#[derive(Debug, Clone, Default)]
pub struct Cluster {
    pub template: Vec<Wave>,
    /// Changes when the slot goes to a new cluster.
    pub id: u32,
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

impl Cluster {
    /// The conducted shape is the one that comes on time, after a P wave, and is narrow.
    pub fn dominance(&self) -> f32 {
        self.on_time * (DOMINANCE_WITHOUT_P + self.p_match.max(0.0))
            / (self.width * self.width + 1.0)
    }

    /// Finds the template's width, centre and onset, and says if it had to be centred again.
    #[inline(always)]
    pub fn measure<S: Simd>(&mut self, simd: S, ecg: &WeightedLeads, second: i64) -> bool {
        let mut energy = [0.0; QRS];
        self.width = 0.0;
        for (wave, weighting) in self.template.iter().zip(ecg.weightings(second)) {
            self.width += weighting.shape_weight * width(simd, wave);
            for (sum, slope) in energy.iter_mut().zip(&wave.0) {
                *sum += slope * slope * (weighting.shape_weight * weighting.scale);
            }
        }
        let (mut total, mut moment) = (f32::MIN_POSITIVE, 0.0);
        for (index, &value) in energy.iter().enumerate() {
            total += value;
            moment += value * (index as f32 - CENTRE as f32);
        }
        let step = moment / total - self.centroid;
        self.centroid += if self.members <= NEW_MEMBERS {
            step
        } else {
            step.clamp(-MAX_CENTROID_STEP, MAX_CENTROID_STEP)
        };
        let early = Pack::load(simd, &energy, 0);
        let peak = early.max(Pack::load(simd, &energy, LANES)).largest();
        let quiet = !early.at_least(Pack::splat(simd, ONSET_ENERGY * peak));
        // The later of the last two quiet samples in a row, short of the centre.
        let first = (quiet & quiet << 1 & ((1 << (CENTRE - 2)) - 1) | 1).ilog2() as usize;
        self.onset = (CENTRE - first) as f32 + self.centroid;
        let has_drifted = self.centroid.abs() > MAX_DRIFT;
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

/// Moves a template towards the wave at a position, and returns how far apart their QRS complexes
/// were.
#[inline(always)]
pub fn blend<S: Simd>(
    simd: S,
    Aligned(template): &mut Wave,
    (slope, position): (&SlopeBuffer, Position),
    rate: f32,
) -> f32 {
    let (window, taps) = (wave_window(slope, position), position.taps());
    let seen = [filtered(simd, window, 0, &taps), filtered(simd, window, LANES, &taps)];
    let known = [Pack::load(simd, template, 0), Pack::load(simd, template, LANES)];
    let apart = [seen[0] - known[0], seen[1] - known[1]];
    let total =
        (seen[0] * seen[0] + known[0] * known[0]) + (seen[1] * seen[1] + known[1] * known[1]);
    let distance = products(&apart, &apart).sum() / (total.sum() + f32::MIN_POSITIVE);
    // A lead that is out, or struck by an artefact, must not spoil its template.
    if rate > YOUNG_RATE || !UNRELATED.contains(&distance) {
        (known[0] + apart[0] * rate).store(template, 0);
        (known[1] + apart[1] * rate).store(template, LANES);
        for at in [QRS, QRS + LANES] {
            let known = Pack::load(simd, template, at);
            (known + (filtered(simd, window, at, &taps) - known) * rate).store(template, at);
        }
    }
    distance
}
