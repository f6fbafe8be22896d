//! Compares the stretch before each complex with the running average of the sinus P wave.

use super::shape::{CENTRE, Position, WAVE, Wave, filtered};
use crate::{
    ecg::{
        digest::{Draft, P_LEADS},
        quality::{WeightedLeads, second_of},
        units::RATE,
    },
    simd::{Aligned, LANES, Pack, Simd, lower},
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

/// Samples after a complex's centre (110 ms) before which no P wave can be told from it.
const QRS_TAIL: f32 = 14.0;
/// The next sinus P wave may start this long before its complex, and is no part of the T wave.
const P_LEAD_S: f32 = 0.22;
/// With more than two leads, the best two are chosen anew after so many beats. Another takes over
/// if it shows the P wave this much better, as the change spoils the averages for a while.
const CHOOSE_EVERY: u32 = 256;
const BETTER_LEAD: f32 = 2.0;
/// The share of a long interval that lies between a blocked P wave and the next. It is over a half,
/// as the cycle that holds no complex is the longer.
const BLOCKED_SHARE: f32 = 0.52;

const SMOOTHING_GAIN: f32 = 3.0;
const PLACES: [f32; LANES] =
    [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0, 11.0, 12.0, 13.0, 14.0, 15.0];

/// The beat before one, whose T wave may lie under that one's P wave.
pub struct Preceding<'a> {
    pub template: &'a [Wave],
    /// Samples from the template's centre to the later beat's.
    pub samples: f32,
    pub sinus_s: f32,
}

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
    /// The preceding beat's template, with zeros behind it as far as the stretch can reach.
    preceding: Aligned<{ WAVE + SPAN + LANES }>,
}

pub struct PWaveTemplate {
    leads: Vec<LeadModel>,
    /// The leads that go into a digest.
    best_leads: [usize; P_LEADS],
    learned: u32,
    usual_difference: f32,
    /// The running mean of sinus beats' correlation.
    pub usual_correlation: f32,
}

impl PWaveTemplate {
    pub fn new(leads: usize) -> Self {
        let leads = vec![LeadModel::default(); leads];
        Self {
            leads,
            best_leads: [0, 1],
            learned: 0,
            usual_difference: 1.0,
            usual_correlation: 0.0,
        }
    }

    /// Whether enough beats have been seen for a comparison to mean anything.
    pub fn is_ready(&self) -> bool {
        self.learned >= MIN_BEATS
    }

    #[inline(always)]
    pub fn compare<S: Simd>(&mut self, simd: S, ecg: &WeightedLeads, centre: Position) -> PWave {
        let taps = smoothing(centre.fraction);
        for (lead, model) in ecg.leads.iter().zip(&mut self.leads) {
            let window = lead.slope.window::<{ SPAN + 5 }>(centre.sample - LEAD_TIME as i64 - 2);
            for at in [0, LANES] {
                filtered(simd, window, at, &taps).store(&mut model.latest.0, at);
            }
        }
        // In one loop, the taps and the sums would not fit the registers of AVX2.
        let [mut seen_energy, mut known_energy, mut shared] = [Pack::zero(simd); 3];
        for (weighting, model) in ecg.weightings(second_of(centre.sample)).zip(&self.leads) {
            for at in [0, LANES] {
                let (seen, known) =
                    (Pack::load(simd, &model.latest.0, at), Pack::load(simd, &model.mean.0, at));
                let weights = Pack::load(simd, &model.weights.0, at) * weighting.shape_weight;
                seen_energy += weights * seen * seen;
                shared += weights * known * seen;
                known_energy += weights * known * known;
            }
        }
        let [seen, known, shared, _] = Pack::sums([seen_energy, known_energy, shared, shared]);
        let (seen, known) = (seen.min(1e9), known + 1e-6);
        PWave {
            correlation: (shared / (seen * known + 1e-9).sqrt()).clamp(-1.0, 1.0),
            gain: (shared / known).clamp(-2.0, 3.0),
            residual: (seen + known - 2.0 * shared).max(0.0) / self.usual_difference,
            snr: known / self.usual_difference,
        }
    }

    /// From 0 to 1: how like the sinus P wave the likeliest wave halfway through an interval is.
    #[inline(always)]
    pub fn find_blocked<S: Simd>(
        &mut self,
        simd: S,
        ecg: &WeightedLeads,
        centre: Position,
        interval_s: f32,
    ) -> f32 {
        let first =
            centre.sample - (BLOCKED_SHARE * interval_s * RATE as f32) as i64 - LANES as i64;
        let mut by_lag = [Pack::zero(simd); 2];
        let weightings = ecg.weightings(second_of(centre.sample));
        for ((lead, weighting), model) in ecg.leads.iter().zip(weightings).zip(&self.leads) {
            let window = lead.slope.window::<{ SPAN + 2 * LANES }>(first - LEAD_TIME as i64);
            // The template is smooth enough for every other sample to do.
            for tap in (0..SPAN).step_by(2) {
                let weight = model.weights.0[tap] * model.mean.0[tap] * weighting.shape_weight;
                by_lag[0] += Pack::load(simd, window, tap) * weight;
                by_lag[1] += Pack::load(simd, window, tap + LANES) * weight;
            }
        }
        let best = Pack::splat(simd, by_lag[0].max(by_lag[1]).largest());
        let lag = (by_lag[0].at_least(best) | by_lag[1].at_least(best) << LANES).trailing_zeros();
        let found =
            self.compare(simd, ecg, Position { sample: first + i64::from(lag), fraction: 0.0 });
        found.correlation.max(0.0) * found.gain.min(found.gain.recip()).max(0.0).sqrt()
    }

    /// Stores the P wave that was last compared, less the T wave under it and the QRS complex,
    /// which starts `onset` samples before its centre.
    #[inline(always)]
    pub fn write_draft<S: Simd>(
        &mut self,
        simd: S,
        ecg: &WeightedLeads,
        (centre, onset): (Position, f32),
        preceding: Option<Preceding>,
        draft: &mut Draft,
    ) {
        let places = Pack::load(simd, &PLACES, 0);
        let mut inside =
            unit(simd, Pack::splat(simd, 0.5 * (LEAD_TIME as f32 - onset - QRS_GUARD)) - places);
        let mut waves = [Pack::zero(simd); P_LEADS];
        for (kept, &lead) in self.best_leads.iter().enumerate() {
            let Some(LeadModel { latest, .. }) = self.leads.get(lead) else { continue };
            waves[kept] =
                Pack::load(simd, &latest.0, 0).pair_sums(Pack::load(simd, &latest.0, LANES));
            draft.lead_weights[kept] = ecg.weighting(lead, second_of(centre.sample)).shape_weight;
        }
        // Where the stretch starts, in samples after the preceding centre.
        if let Some(beat) = preceding
            && let start = (beat.samples - LEAD_TIME as f32).max(2.0 - CENTRE as f32)
            && start < (WAVE - CENTRE) as f32
        {
            let end = ((beat.sinus_s - P_LEAD_S) * RATE as f32).min((WAVE - CENTRE) as f32);
            inside = inside * unit(simd, places + Pack::splat(simd, 0.5 * (start - QRS_TAIL)));
            let under_t_wave = unit(simd, (Pack::splat(simd, 0.5 * (end - start)) - places) * 0.5);
            // A T wave is smooth already, and needs only the smoothing's gain.
            let first = start + CENTRE as f32;
            let (at, near) = (usize::from(first as u8).min(WAVE), first - first.floor());
            let taps = [SMOOTHING_GAIN * (1.0 - near), SMOOTHING_GAIN * near];
            for (wave, &lead) in waves.iter_mut().zip(&self.best_leads) {
                let Some(model) = self.leads.get_mut(lead) else { continue };
                let padded = &mut model.preceding.0;
                padded[..WAVE].copy_from_slice(&beat.template[lead].0);
                let halves =
                    [filtered(simd, padded, at, &taps), filtered(simd, padded, at + LANES, &taps)];
                *wave = *wave - halves[0].pair_sums(halves[1]) * under_t_wave;
            }
        }
        for (wave, kept) in waves.into_iter().zip(&mut draft.p_waves) {
            (wave * inside).store(&mut kept.0, 0);
        }
    }

    #[cold]
    fn choose_leads(&mut self) {
        let clarity = |lead: usize| {
            let LeadModel { mean, weights, .. } = &self.leads[lead];
            mean.0.iter().zip(&weights.0).map(|(mean, weight)| mean * mean * weight).sum::<f32>()
        };
        let mut best = self.best_leads;
        for lead in (0..self.leads.len()).filter(|lead| !self.best_leads.contains(lead)) {
            let worse = usize::from(clarity(best[1]) < clarity(best[0]));
            if clarity(lead) > BETTER_LEAD * clarity(best[worse]) {
                best[worse] = lead;
            }
        }
        self.best_leads = best;
    }

    /// Takes the beat that was last compared as a sinus beat. Its complex starts `onset` samples
    /// before its centre.
    #[inline(always)]
    pub fn learn<S: Simd>(
        &mut self,
        simd: S,
        ecg: &WeightedLeads,
        centre: Position,
        seen: PWave,
        (sinus_s, onset): (f32, f32),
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
        }
        if self.learned < REWEIGH_EVERY || self.learned.is_multiple_of(REWEIGH_EVERY) {
            let leads = self.leads.iter_mut().zip(ecg.weightings(second_of(centre.sample)));
            let mask = mask(sinus_s, onset);
            for (model, _) in leads.filter(|(_, weighting)| weighting.shape_weight != 0.0) {
                model.reweigh(simd, mask);
            }
        }
        if self.leads.len() > P_LEADS && self.learned % CHOOSE_EVERY == MEMORY as u32 {
            self.choose_leads();
        }
    }
}

#[inline(always)]
fn unit<S: Simd>(simd: S, values: Pack<S>) -> Pack<S> {
    values.max(Pack::zero(simd)).min(Pack::splat(simd, 1.0))
}

/// Linear interpolation, widened by a bell of five samples that takes out muscle noise.
#[inline(always)]
fn smoothing(fraction: f32) -> [f32; 6] {
    let (near, far) = (fraction, 1.0 - fraction);
    [
        0.25 * far,
        0.75 * far + 0.25 * near,
        far + 0.75 * near,
        near + 0.75 * far,
        0.75 * near + 0.25 * far,
        0.25 * near,
    ]
}

/// The part of the stretch between the previous T wave's end and the QRS onset, in samples.
#[inline(always)]
fn mask(sinus_s: f32, onset: f32) -> (f32, f32) {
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
            let inside = lower(index as f32 - start, end - index as f32);
            *weight =
                (0.5 * inside).clamp(0.0, 1.0) / (10.0 * (variance + typical) + f32::MIN_POSITIVE);
        }
    }
}
