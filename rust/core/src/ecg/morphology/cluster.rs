//! A cluster of like-shaped beats: its template, and how its beats have come.

use std::ops::Range;

use super::shape::{CENTRE, Position, WAVE, Wave, cut, energies, packs, products, width};
use crate::{
    ecg::{preprocess::SlopeBuffer, quality::WeightedLeads},
    simd::{LANES, Pack, Simd},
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
        let mut energy = [Pack::zero(simd); 2];
        self.width = 0.0;
        for ((_, weighting), wave) in ecg.during(second).zip(&self.template) {
            let complex = packs::<S, 2>(simd, wave);
            self.width += weighting.shape_weight * width(&complex);
            for (sum, slope) in energy.iter_mut().zip(complex) {
                sum.add_product(slope * slope, weighting.scaled_shape_weight);
            }
        }
        let [early, late] = energy;
        let places = Pack::places(simd) - Pack::splat(simd, CENTRE as f32);
        let moments = products(&energy, &[places, places + Pack::splat(simd, LANES as f32)]);
        let [total, moment] = (early + late).sums_with(moments);
        let step = moment / (total + f32::MIN_POSITIVE) - self.centroid;
        self.centroid += if self.members <= NEW_MEMBERS {
            step
        } else {
            step.clamp(-MAX_CENTROID_STEP, MAX_CENTROID_STEP)
        };
        let peak = early.max(late).largest();
        let quiet = !early.at_least(Pack::splat(simd, ONSET_ENERGY * peak));
        // The later of the last two quiet samples in a row, short of the centre.
        let first = (quiet & quiet << 1 & ((1 << (CENTRE - 2)) - 1) | 1).ilog2() as usize;
        self.onset = (CENTRE - first) as f32 + self.centroid;
        let has_drifted = self.centroid.abs() > MAX_DRIFT;
        if has_drifted {
            for wave in &mut self.template {
                if self.centroid > 0.0 {
                    wave.0.copy_within(1..WAVE, 0);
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
    template: &mut Wave,
    (slope, position): (&SlopeBuffer, Position),
    rate: f32,
) -> f32 {
    let (seen, known) = (cut(simd, slope, position), packs::<S, { WAVE / LANES }>(simd, template));
    let (apart, total) = energies(&seen, &known);
    let distance = apart / (total + f32::MIN_POSITIVE);
    // A lead that is out, or struck by an artefact, must not spoil its template.
    if rate > YOUNG_RATE || !UNRELATED.contains(&distance) {
        for (block, (seen, known)) in seen.into_iter().zip(known).enumerate() {
            known.plus_product(seen - known, rate).store(&mut template.0, block * LANES);
        }
    }
    distance
}

/// The weight of the newest of `count` values in a mean that remembers no more than `memory`.
#[inline(always)]
pub fn learning_rate(count: u32, memory: u32) -> f32 {
    const RATES: [f32; 17] = {
        let (mut rates, mut count) = ([1.0; 17], 1);
        while count < rates.len() {
            rates[count] = 1.0 / count as f32;
            count += 1;
        }
        rates
    };
    RATES[count.min(memory) as usize]
}
