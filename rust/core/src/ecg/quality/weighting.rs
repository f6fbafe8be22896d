//! The filtered leads, and how much each counts in each second.

use super::meter::{LOOK_AHEAD_S, LeadQuality, PerSecond};
use crate::{
    ecg::{
        preprocess::{BATCH_S, Lead},
        units::RATE,
    },
    simd::{each, higher},
};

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
    /// The product of `shape_weight` and `scale`.
    pub scaled_shape_weight: f32,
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

/// A filtered lead, and the fields of its `LeadWeighting` for the latest seconds.
pub struct WeightedLead {
    pub filtered: Lead,
    scale: [f32; KEPT_S],
    detection: [f32; KEPT_S],
    shape: [f32; KEPT_S],
    scaled_shape: [f32; KEPT_S],
}

impl WeightedLead {
    #[inline(always)]
    fn at(&self, slot: usize) -> LeadWeighting {
        LeadWeighting {
            scale: self.scale[slot],
            detection_weight: self.detection[slot],
            shape_weight: self.shape[slot],
            scaled_shape_weight: self.scaled_shape[slot],
        }
    }
}

/// The filtered leads, with their weights and joint quality for the latest seconds.
pub struct WeightedLeads {
    pub leads: Vec<WeightedLead>,
    quality: [SignalQuality; KEPT_S],
}

/// The seconds that one batch rates lie side by side.
#[inline(always)]
fn slot(second: i64) -> usize {
    (second + LOOK_AHEAD_S) as usize % KEPT_S
}

/// The second that holds a sample; the first one for samples before the start.
#[inline(always)]
pub fn second_of(sample: i64) -> i64 {
    sample.max(0) / RATE as i64
}

impl WeightedLeads {
    pub fn new(leads: Vec<Lead>) -> Self {
        let [scale, detection, shape, scaled_shape] = [[0.0; KEPT_S]; 4];
        let unweighted =
            |filtered| WeightedLead { filtered, scale, detection, shape, scaled_shape };
        Self {
            leads: leads.into_iter().map(unweighted).collect(),
            quality: [SignalQuality::default(); KEPT_S],
        }
    }

    /// Each lead, and how it counts in a second.
    #[inline(always)]
    pub fn during(&self, second: i64) -> impl Iterator<Item = (&Lead, LeadWeighting)> {
        let slot = slot(second);
        self.leads.iter().map(move |lead| (&lead.filtered, lead.at(slot)))
    }

    #[inline(always)]
    pub fn quality(&self, second: i64) -> SignalQuality {
        self.quality[slot(second)]
    }

    /// Weighs the leads for the seconds that the batch from `first` on has rated.
    /// `lead_variability` is how much each lead's normal beats vary.
    #[inline(always)]
    pub fn weigh(&mut self, first: i64, ratings: &[LeadQuality], lead_variability: &[f32]) {
        let batch = slot(first - LOOK_AHEAD_S) / BATCH_S;
        let [mut detection_sum, mut shape_sum] = [[1e-20; BATCH_S]; 2];
        let [mut noise, mut plausibility, mut clear_share] = [[0.0; BATCH_S]; 3];
        for ((lead, &rating), &variability) in
            self.leads.iter_mut().zip(ratings).zip(lead_variability)
        {
            let [mut scale, mut detection, mut shape] = [[0.0; BATCH_S]; 3];
            for at in 0..BATCH_S {
                let trust = rating.active_share[at] * rating.plausibility[at];
                let cleanness =
                    CLEAN / (CLEAN + rating.noise[at] + VARIABILITY_AS_NOISE * variability);
                scale[at] = rating.level[at].recip();
                detection[at] = trust * cleanness * cleanness;
                shape[at] = trust
                    / (SHAPE_NOISE_FLOOR + NOISE_AS_DISTANCE * rating.noise[at] + variability);
                detection_sum[at] += detection[at];
                shape_sum[at] += shape[at];
                noise[at] += detection[at] * rating.noise[at];
                plausibility[at] += detection[at] * rating.plausibility[at];
                clear_share[at] =
                    higher(if rating.noise[at] < NOISY { trust } else { 0.0 }, clear_share[at]);
            }
            lead.scale.as_chunks_mut().0[batch] = scale;
            lead.detection.as_chunks_mut().0[batch] = detection;
            lead.shape.as_chunks_mut().0[batch] = shape;
        }
        let (per_detection, per_shape) =
            (each(detection_sum, f32::recip), each(shape_sum, f32::recip));
        for lead in &mut self.leads {
            multiply(&mut lead.detection.as_chunks_mut().0[batch], per_detection);
            multiply(&mut lead.shape.as_chunks_mut().0[batch], per_shape);
            let scaled_shape = &mut lead.scaled_shape.as_chunks_mut().0[batch];
            *scaled_shape = lead.shape.as_chunks().0[batch];
            multiply(scaled_shape, lead.scale.as_chunks().0[batch]);
        }
        multiply(&mut noise, per_detection);
        multiply(&mut plausibility, per_detection);
        let mut noisy_seconds = self.quality(first - LOOK_AHEAD_S - 1).noisy_seconds;
        for (at, quality) in self.quality[batch * BATCH_S..][..BATCH_S].iter_mut().enumerate() {
            let has_begun = first + at as i64 >= LOOK_AHEAD_S;
            noisy_seconds += u32::from(has_begun && clear_share[at] <= MIN_CLEAR_SHARE);
            *quality =
                SignalQuality { noise: noise[at], plausibility: plausibility[at], noisy_seconds };
        }
    }
}

#[inline(always)]
fn multiply(values: &mut PerSecond, factors: PerSecond) {
    for (value, factor) in values.iter_mut().zip(factors) {
        *value *= factor;
    }
}
