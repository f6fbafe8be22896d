//! Compares the stretch before each complex with the running average of the sinus P wave.

use super::{
    RATE,
    scene::{Scene, second_of},
    shape::{Position, filtered},
};
use crate::simd::{Aligned, LANES, Pack, Simd};

const SPAN: usize = 32;
/// The stretch starts this many samples (320 ms) before the complex's centre.
const LEAD_TIME: usize = 41;
const MEMORY: f32 = 16.0;

/// How a beat's P wave compares with the sinus one.
#[derive(Debug, Clone, Copy, Default)]
pub struct PWave {
    /// From -1 to 1.
    pub correlation: f32,
    /// How much of the sinus P wave is there: 1 all, 0 none, -1 its inverse.
    pub gain: f32,
    /// The squared difference, over that of sinus beats.
    pub surprise: f32,
    /// The sinus P wave's energy over that usual difference: how well it can be seen.
    pub clarity: f32,
}

#[derive(Clone, Default)]
struct LeadModel {
    mean: Aligned<SPAN>,
    variance: Aligned<SPAN>,
    /// The inverse variance within the mask. It plays down what the T wave reaches.
    weights: Aligned<SPAN>,
    latest: Aligned<SPAN>,
}

pub struct Atrium {
    leads: Vec<LeadModel>,
    learned: u32,
    usual_difference: f32,
    /// The running mean of sinus beats' correlation.
    pub usual_correlation: f32,
}

impl Atrium {
    pub fn new(leads: usize) -> Self {
        let leads = vec![LeadModel::default(); leads];
        Self { leads, learned: 0, usual_difference: 1.0, usual_correlation: 0.0 }
    }

    /// Whether enough beats have been seen for a comparison to mean anything.
    pub fn is_ready(&self) -> bool {
        self.learned >= 2
    }

    #[inline(always)]
    pub fn compare<S: Simd>(&mut self, simd: S, scene: &Scene, centre: Position) -> PWave {
        // Linear interpolation, widened by a bell of five samples that takes out muscle noise.
        let (near, far) = (centre.fraction, 1.0 - centre.fraction);
        let taps = [
            0.25 * far,
            0.75 * far + 0.25 * near,
            far + 0.75 * near,
            near + 0.75 * far,
            0.75 * near + 0.25 * far,
            0.25 * near,
        ];
        let [mut seen_energy, mut known_energy, mut shared] = [Pack::zero(simd); 3];
        let sights = scene.sights(second_of(centre.sample));
        for ((lead, sight), model) in scene.leads.iter().zip(sights).zip(&mut self.leads) {
            let window = lead.slope.window::<{ SPAN + 5 }>(centre.sample - LEAD_TIME as i64 - 2);
            for at in [0, LANES] {
                let (seen, known) =
                    (filtered(simd, window, at, &taps), Pack::load(simd, &model.mean.0, at));
                let weights = Pack::load(simd, &model.weights.0, at) * sight.weight;
                seen.store(&mut model.latest.0, at);
                seen_energy += weights * seen * seen;
                shared += weights * known * seen;
                known_energy += weights * known * known;
            }
        }
        let (seen, known, shared) =
            (seen_energy.sum().min(1e9), known_energy.sum() + 1e-6, shared.sum());
        PWave {
            correlation: (shared / (seen * known + 1e-9).sqrt()).clamp(-1.0, 1.0),
            gain: (shared / known).clamp(-2.0, 3.0),
            surprise: (seen + known - 2.0 * shared).max(0.0) / self.usual_difference,
            clarity: known / self.usual_difference,
        }
    }

    /// Takes the beat that was last compared as a sinus beat.
    #[inline(always)]
    pub fn learn<S: Simd>(
        &mut self,
        simd: S,
        scene: &Scene,
        centre: Position,
        seen: PWave,
        mask: (f32, f32),
    ) {
        self.learned = self.learned.saturating_add(1);
        let mut rate = (self.learned as f32).min(MEMORY).recip();
        if self.learned > 4 {
            self.usual_difference *= 1.0 + (seen.surprise.min(3.0) - 1.0) * rate;
            self.usual_difference = self.usual_difference.clamp(0.01, 100.0);
            if seen.surprise > 5.0 {
                rate *= 0.25;
            }
        }
        self.usual_correlation += (seen.correlation - self.usual_correlation) * rate;
        let sights = scene.sights(second_of(centre.sample));
        for (model, sight) in self.leads.iter_mut().zip(sights) {
            if sight.weight == 0.0 {
                continue;
            }
            for at in [0, LANES] {
                let (mean, variance) =
                    (Pack::load(simd, &model.mean.0, at), Pack::load(simd, &model.variance.0, at));
                let change = Pack::load(simd, &model.latest.0, at) - mean;
                // The floor keeps a noise-free signal out of the slow subnormal floats.
                let squared = change * change + Pack::splat(simd, 1e-6 / sight.scale);
                (mean + change * rate).store(&mut model.mean.0, at);
                (variance + (squared - variance) * rate).store(&mut model.variance.0, at);
            }
            if self.learned < 8 || self.learned.is_multiple_of(8) {
                model.reweigh(simd, mask);
            }
        }
    }
}

/// The part of the stretch between the previous T wave's end and the QRS onset, in samples.
#[inline(always)]
pub fn mask(sinus_s: f32, onset: f32) -> (f32, f32) {
    let end = LEAD_TIME as f32 - onset - 2.0;
    let diastole = (sinus_s - 0.37 * sinus_s.sqrt()) * RATE as f32;
    ((LEAD_TIME as f32 - diastole).min(end - 14.0), end)
}

impl LeadModel {
    #[inline(always)]
    fn reweigh<S: Simd>(&mut self, simd: S, (start, end): (f32, f32)) {
        let variance = &self.variance.0;
        let typical = Pack::load(simd, variance, LANES / 2).sum() / LANES as f32;
        for (index, (weight, variance)) in self.weights.0.iter_mut().zip(variance).enumerate() {
            let inside = (index as f32 - start).min(end - index as f32);
            *weight =
                (0.5 * inside).clamp(0.0, 1.0) / (10.0 * (variance + typical) + f32::MIN_POSITIVE);
        }
    }
}
