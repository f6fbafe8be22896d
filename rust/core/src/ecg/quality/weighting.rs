//! The filtered leads, and how much each counts in each second.

use super::meter::LeadQuality;
use crate::ecg::{preprocess::Lead, units::RATE};

const KEPT_S: usize = 32;
/// Below this ratio of background to QRS energy, a lead is as good as clean.
const CLEAN: f32 = 0.006;
/// Above it in every lead, a beat could go unseen.
const NOISY: f32 = 0.06;

/// How much a lead's varying beats count as noise in detection: little, as odd beats are still
/// beats.
const VARIABILITY_AS_NOISE: f32 = 0.05;
/// The template distance that even a clean lead shows, so that none takes all the weight.
const SHAPE_NOISE_FLOOR: f32 = 0.01;
/// The template distance that a unit of background energy is taken to add.
const NOISE_AS_DISTANCE: f32 = 3.0;
/// A quiet lead that is less active or plausible than this is quiet because it is failing.
const MIN_CLEAR_SHARE: f32 = 0.4;

/// How one lead counts during one second.
#[derive(Debug, Clone, Copy, Default)]
pub struct LeadWeighting {
    /// Turns the lead's energies into fractions of a typical complex's.
    pub scale: f32,
    /// Its share in detection. It falls steeply with noise, so one clean lead outvotes the rest.
    pub detection_weight: f32,
    /// Its share in comparing shapes, where even a fair lead adds what the best one cannot see.
    pub shape_weight: f32,
}

/// The state of all leads together during one second.
#[derive(Debug, Clone, Copy, Default)]
pub struct SignalQuality {
    /// Background energy as a fraction of a typical complex's.
    pub noise: f32,
    /// As `LeadQuality::plausibility`.
    pub plausibility: f32,
    /// How many seconds up to this one had no clear lead.
    pub noisy_seconds: u32,
}

/// The filtered leads, with their weights and joint quality for the latest seconds.
pub struct WeightedLeads {
    pub leads: Vec<Lead>,
    weightings: Vec<LeadWeighting>,
    quality: [SignalQuality; KEPT_S],
}

fn slot(second: i64) -> usize {
    second as usize % KEPT_S
}

/// The second that holds a sample; the first one for samples before the start.
#[inline(always)]
pub fn second_of(sample: i64) -> i64 {
    sample.max(0) / RATE as i64
}

impl WeightedLeads {
    pub fn new(leads: Vec<Lead>) -> Self {
        let weightings = vec![LeadWeighting::default(); leads.len() * KEPT_S];
        Self { leads, weightings, quality: [SignalQuality::default(); KEPT_S] }
    }

    #[inline(always)]
    pub fn weightings(&self, second: i64) -> &[LeadWeighting] {
        &self.weightings[slot(second) * self.leads.len()..][..self.leads.len()]
    }

    #[inline(always)]
    pub fn quality(&self, second: i64) -> SignalQuality {
        self.quality[slot(second)]
    }

    /// Weighs the leads for a second. `lead_variability` is how much each lead's normal beats vary.
    #[inline(always)]
    pub fn weigh(
        &mut self,
        second: i64,
        ratings: impl Iterator<Item = LeadQuality>,
        lead_variability: &[f32],
    ) {
        let weightings =
            &mut self.weightings[slot(second) * self.leads.len()..][..self.leads.len()];
        let (mut detection_sum, mut shape_sum, mut noise, mut clear) = (1e-20, 1e-20, 0.0, false);
        let mut plausibility = 0.0;
        for ((weighting, rating), lead_variability) in
            weightings.iter_mut().zip(ratings).zip(lead_variability)
        {
            let cleanness =
                CLEAN / (CLEAN + rating.noise + VARIABILITY_AS_NOISE * lead_variability);
            weighting.scale = rating.level.recip();
            weighting.detection_weight =
                rating.active_share * rating.plausibility * cleanness * cleanness;
            weighting.shape_weight = rating.active_share * rating.plausibility
                / (SHAPE_NOISE_FLOOR + NOISE_AS_DISTANCE * rating.noise + lead_variability);
            detection_sum += weighting.detection_weight;
            shape_sum += weighting.shape_weight;
            noise += weighting.detection_weight * rating.noise;
            plausibility += weighting.detection_weight * rating.plausibility;
            clear |=
                rating.noise < NOISY && rating.active_share * rating.plausibility > MIN_CLEAR_SHARE;
        }
        let (per_detection, per_shape) = (1.0 / detection_sum, 1.0 / shape_sum);
        for weighting in weightings {
            weighting.detection_weight *= per_detection;
            weighting.shape_weight *= per_shape;
        }
        let noisy_seconds = self.quality[slot(second - 1)].noisy_seconds + u32::from(!clear);
        self.quality[slot(second)] = SignalQuality {
            noise: noise * per_detection,
            plausibility: plausibility * per_detection,
            noisy_seconds,
        };
    }
}
