//! Compares the stretch before each complex with the running average of the sinus P wave.

use super::shape::{Position, filtered};
use crate::{
    ecg::{
        quality::{WeightedLeads, second_of},
        units::RATE,
    },
    simd::{Aligned, LANES, Pack, Simd},
};

const SPAN: usize = 32;
/// The stretch starts this many samples (320 ms) before the complex's centre.
const LEAD_TIME: usize = 41;
/// Beats that the template averages over: enough to bring a P wave out of muscle noise.
const MEMORY: f32 = 16.0;
/// The variances change slowly, so the weights are renewed only once in so many beats.
const REWEIGH_EVERY: u32 = 8;

/// Beats that give a first mean and variance.
const MIN_BEATS: u32 = 2;
/// Until so many beats are averaged, a residual says more of the template than of the beat.
const WARM_UP_BEATS: u32 = 4;
/// One ectopic P wave raises the usual residual no more than one of this size.
const MAX_LEARNED_RESIDUAL: f32 = 3.0;
/// A P wave with this residual is hardly the sinus one. It is still learned, at a share of the
/// rate, in case the sinus one has changed.
const OUTLIER_RESIDUAL: f32 = 5.0;
const OUTLIER_RATE: f32 = 0.25;
/// Samples left out before the QRS onset, over which the smoothing spreads the complex.
const QRS_GUARD: f32 = 2.0;
/// The T wave is taken to end so long after the complex's centre at 60 a minute, and by Bazett's
/// formula at other rates.
const CORRECTED_QT_S: f32 = 0.37;
/// Samples (110 ms) that are compared even at fast rates: the length of a P wave.
const MIN_P_WINDOW: f32 = 14.0;

/// How a beat's P wave compares with the sinus one.
#[derive(Debug, Clone, Copy, Default)]
pub struct PWave {
    /// From -1 to 1.
    pub correlation: f32,
    /// How much of the sinus P wave is there: 1 all, 0 none, -1 its inverse.
    pub gain: f32,
    /// The squared difference from the sinus P wave, over that of sinus beats.
    pub residual: f32,
    /// The sinus P wave's energy over that usual difference: how well it can be seen.
    pub snr: f32,
}

#[derive(Clone, Default)]
struct LeadModel {
    mean: Aligned<SPAN>,
    variance: Aligned<SPAN>,
    /// The inverse variance within the mask. It plays down what the T wave reaches.
    weights: Aligned<SPAN>,
    latest: Aligned<SPAN>,
}

pub struct PWaveTemplate {
    leads: Vec<LeadModel>,
    learned: u32,
    usual_difference: f32,
    /// The running mean of sinus beats' correlation.
    pub usual_correlation: f32,
}

impl PWaveTemplate {
    pub fn new(leads: usize) -> Self {
        let leads = vec![LeadModel::default(); leads];
        Self { leads, learned: 0, usual_difference: 1.0, usual_correlation: 0.0 }
    }

    /// Whether enough beats have been seen for a comparison to mean anything.
    pub fn is_ready(&self) -> bool {
        self.learned >= MIN_BEATS
    }

    #[inline(always)]
    pub fn compare<S: Simd>(&mut self, simd: S, ecg: &WeightedLeads, centre: Position) -> PWave {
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
        let weightings = ecg.weightings(second_of(centre.sample));
        for ((lead, weighting), model) in ecg.leads.iter().zip(weightings).zip(&mut self.leads) {
            let window = lead.slope.window::<{ SPAN + 5 }>(centre.sample - LEAD_TIME as i64 - 2);
            for at in [0, LANES] {
                let (seen, known) =
                    (filtered(simd, window, at, &taps), Pack::load(simd, &model.mean.0, at));
                let weights = Pack::load(simd, &model.weights.0, at) * weighting.shape_weight;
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
            residual: (seen + known - 2.0 * shared).max(0.0) / self.usual_difference,
            snr: known / self.usual_difference,
        }
    }

    /// Takes the beat that was last compared as a sinus beat.
    #[inline(always)]
    pub fn learn<S: Simd>(
        &mut self,
        simd: S,
        ecg: &WeightedLeads,
        centre: Position,
        seen: PWave,
        mask: (f32, f32),
    ) {
        self.learned = self.learned.saturating_add(1);
        let mut rate = (self.learned as f32).min(MEMORY).recip();
        if self.learned > WARM_UP_BEATS {
            self.usual_difference *= 1.0 + (seen.residual.min(MAX_LEARNED_RESIDUAL) - 1.0) * rate;
            self.usual_difference = self.usual_difference.clamp(0.01, 100.0);
            if seen.residual > OUTLIER_RESIDUAL {
                rate *= OUTLIER_RATE;
            }
        }
        self.usual_correlation += (seen.correlation - self.usual_correlation) * rate;
        let weightings = ecg.weightings(second_of(centre.sample));
        for (model, weighting) in self.leads.iter_mut().zip(weightings) {
            if weighting.shape_weight == 0.0 {
                continue;
            }
            for at in [0, LANES] {
                let (mean, variance) =
                    (Pack::load(simd, &model.mean.0, at), Pack::load(simd, &model.variance.0, at));
                let change = Pack::load(simd, &model.latest.0, at) - mean;
                // The floor keeps a noise-free signal out of the slow subnormal floats.
                let squared = change * change + Pack::splat(simd, 1e-6 / weighting.scale);
                (mean + change * rate).store(&mut model.mean.0, at);
                (variance + (squared - variance) * rate).store(&mut model.variance.0, at);
            }
            if self.learned < REWEIGH_EVERY || self.learned.is_multiple_of(REWEIGH_EVERY) {
                model.reweigh(simd, mask);
            }
        }
    }
}

/// The part of the stretch between the previous T wave's end and the QRS onset, in samples.
#[inline(always)]
pub fn mask(sinus_s: f32, onset: f32) -> (f32, f32) {
    let end = LEAD_TIME as f32 - onset - QRS_GUARD;
    let diastole = (sinus_s - CORRECTED_QT_S * sinus_s.sqrt()) * RATE as f32;
    ((LEAD_TIME as f32 - diastole).min(end - MIN_P_WINDOW), end)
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
