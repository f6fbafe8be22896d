//! Compares the stretch before each complex with the running average of the sinus P wave.
//!
//! A P wave is smooth, so it is kept at half the working rate, in one pack.

use super::{cluster::learning_rate, shape::Position};
use crate::{
    ecg::{
        quality::{WeightedLeads, second_of},
        units::RATE,
    },
    simd::{Aligned, LANES, Pack, Simd, higher, lower},
};

/// The most beats that are compared at once.
pub const MOST_AT_ONCE: usize = 16;

const SPAN: usize = 2 * LANES;
/// The stretch starts this many samples (320 ms) before the complex's centre.
const LEAD_TIME: usize = 41;
/// Beats that the template averages over: enough to bring a P wave out of muscle noise.
const MEMORY: u32 = 16;
/// After so many beats, one in a few is enough to follow the wave, and counts so much more.
const SETTLED_BEATS: u32 = 64;
const LEARN_EVERY: u32 = 4;
const THINNED_RATE: f32 = 2.0;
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

/// The share of a long interval that lies between a blocked P wave and the next. It is over a half,
/// as the cycle that holds no complex is the longer.
const BLOCKED_SHARE: f32 = 0.52;

/// A bell that takes out muscle noise.
const BELL: [[f32; 2]; 4] = [[0.25, 1.0], [1.75, 1.75], [1.0, 0.25], [0.0, 0.0]];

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

impl PWave {
    /// From the weighted energies of the wave and of the sinus one, and their product. The usual
    /// difference is taken to be 1.
    #[inline(always)]
    fn of([seen, known, shared, _]: [f32; 4]) -> Self {
        let (seen, known) = (lower(seen, 1e9), known + 1e-6);
        Self {
            correlation: (shared / (seen * known + 1e-9).sqrt()).clamp(-1.0, 1.0),
            gain: (shared / known).clamp(-2.0, 3.0),
            residual: higher(seen + known - 2.0 * shared, 0.0),
            snr: known,
        }
    }
}

#[derive(Clone, Default)]
struct LeadModel {
    mean: Aligned<LANES>,
    variance: Aligned<LANES>,
    /// The inverse variance within the mask. It plays down what the T wave reaches.
    weights: Aligned<LANES>,
    /// Of the beats that were last compared.
    latest: [Aligned<LANES>; MOST_AT_ONCE],
}

pub struct PWaveTemplate {
    leads: Vec<LeadModel>,
    /// For the beats that were last compared, the terms of the sums of `PWave::of`.
    terms: [[Aligned<LANES>; 3]; MOST_AT_ONCE],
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
            terms: Default::default(),
            learned: 0,
            usual_difference: 1.0,
            usual_correlation: 0.0,
        }
    }

    /// Whether enough beats have been seen for a comparison to mean anything.
    pub fn is_ready(&self) -> bool {
        self.learned >= MIN_BEATS
    }

    /// Compares one beat, which takes place 0.
    #[inline(always)]
    pub fn compare<S: Simd>(&mut self, simd: S, ecg: &WeightedLeads, centre: Position) -> PWave {
        let [seen, known, shared] = self.cut(simd, ecg, (0, centre));
        self.against_usual(PWave::of(Pack::sums([seen, known, shared, shared])))
    }

    /// Compares beats in short loops, which lets the processor work on several at once. What is
    /// found must still pass through `against_usual`.
    #[inline(always)]
    pub fn compare_each<S: Simd>(
        &mut self,
        simd: S,
        ecg: &WeightedLeads,
        centres: &[Position],
    ) -> [PWave; MOST_AT_ONCE] {
        for (place, &centre) in centres.iter().enumerate() {
            let [seen, known, shared] = self.cut(simd, ecg, (place, centre));
            self.terms[place] =
                [Aligned(seen.lanes()), Aligned(known.lanes()), Aligned(shared.lanes())];
        }
        let (mut sums, mut found) = ([[0.0; 4]; MOST_AT_ONCE], [PWave::default(); MOST_AT_ONCE]);
        for (sums, [seen, known, shared]) in sums.iter_mut().zip(&self.terms[..centres.len()]) {
            let (seen, known) = (Pack::load(simd, &seen.0, 0), Pack::load(simd, &known.0, 0));
            let shared = Pack::load(simd, &shared.0, 0);
            *sums = Pack::sums([seen, known, shared, shared]);
        }
        for (found, &sums) in found.iter_mut().zip(&sums[..centres.len()]) {
            *found = PWave::of(sums);
        }
        found
    }

    #[inline(always)]
    pub fn against_usual(&self, found: PWave) -> PWave {
        PWave {
            residual: found.residual / self.usual_difference,
            snr: found.snr / self.usual_difference,
            ..found
        }
    }

    /// Keeps a beat's P wave at a place, and gives the terms of the sums of `PWave::of`.
    #[inline(always)]
    fn cut<S: Simd>(
        &mut self,
        simd: S,
        ecg: &WeightedLeads,
        (place, centre): (usize, Position),
    ) -> [Pack<S>; 3] {
        let taps = alternating_taps(simd, BELL, centre.fraction);
        let [mut seen_energy, mut known_energy, mut shared] = [Pack::zero(simd); 3];
        for ((lead, weighting), model) in ecg.during(second_of(centre.sample)).zip(&mut self.leads)
        {
            let window = lead.slope.window::<{ SPAN + 6 }>(centre.sample - LEAD_TIME as i64 - 2);
            let (seen, known) = (halved(simd, window, &taps), Pack::load(simd, &model.mean.0, 0));
            seen.store(&mut model.latest[place].0, 0);
            let weights = Pack::load(simd, &model.weights.0, 0) * weighting.shape_weight;
            seen_energy.add_product(weights * seen, seen);
            shared.add_product(weights * known, seen);
            known_energy.add_product(weights * known, known);
        }
        [seen_energy, known_energy, shared]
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
        for ((lead, weighting), model) in ecg.during(second_of(centre.sample)).zip(&self.leads) {
            let window = lead.slope.window::<{ SPAN + 2 * LANES }>(first - LEAD_TIME as i64);
            let taps = Pack::load(simd, &model.weights.0, 0) * Pack::load(simd, &model.mean.0, 0);
            for (tap, weight) in (taps * weighting.shape_weight).lanes().into_iter().enumerate() {
                by_lag[0].add_product(Pack::load(simd, window, 2 * tap), weight);
                by_lag[1].add_product(Pack::load(simd, window, 2 * tap + LANES), weight);
            }
        }
        let best = Pack::splat(simd, by_lag[0].max(by_lag[1]).largest());
        let lag = (by_lag[0].at_least(best) | by_lag[1].at_least(best) << LANES).trailing_zeros();
        let found =
            self.compare(simd, ecg, Position { sample: first + i64::from(lag), fraction: 0.0 });
        found.correlation.max(0.0) * found.gain.min(found.gain.recip()).max(0.0).sqrt()
    }

    /// Takes the beat that was compared at a place as a sinus beat. Its complex starts `onset` samples
    /// before its centre.
    #[inline(always)]
    pub fn learn<S: Simd>(
        &mut self,
        simd: S,
        ecg: &WeightedLeads,
        (place, centre): (usize, Position),
        seen: PWave,
        (sinus_s, onset): (f32, f32),
    ) {
        self.learned = self.learned.saturating_add(1);
        let mut rate = learning_rate(self.learned, MEMORY);
        if self.learned > WARM_UP_BEATS {
            self.usual_difference *=
                1.0 + (lower(seen.residual, MAX_LEARNED_RESIDUAL) - 1.0) * rate;
            self.usual_difference = self.usual_difference.clamp(0.01, 100.0);
            if seen.residual > OUTLIER_RESIDUAL {
                rate *= OUTLIER_RATE;
            }
        }
        self.usual_correlation += (seen.correlation - self.usual_correlation) * rate;
        if self.learned > SETTLED_BEATS {
            if !self.learned.is_multiple_of(LEARN_EVERY) {
                return;
            }
            rate *= THINNED_RATE;
        }
        let second = second_of(centre.sample);
        for ((_, weighting), model) in ecg.during(second).zip(&mut self.leads) {
            if weighting.shape_weight == 0.0 {
                continue;
            }
            let (mean, variance) =
                (Pack::load(simd, &model.mean.0, 0), Pack::load(simd, &model.variance.0, 0));
            let change = Pack::load(simd, &model.latest[place].0, 0) - mean;
            // The floor keeps a noise-free signal out of the slow subnormal floats.
            let squared = Pack::splat(simd, 4e-6 / weighting.scale).plus_product(change, change);
            mean.plus_product(change, rate).store(&mut model.mean.0, 0);
            variance.plus_product(squared - variance, rate).store(&mut model.variance.0, 0);
        }
        if self.learned < REWEIGH_EVERY || self.learned.is_multiple_of(REWEIGH_EVERY) {
            let mask = mask(simd, sinus_s, onset);
            for ((_, weighting), model) in ecg.during(second).zip(&mut self.leads) {
                if weighting.shape_weight != 0.0 {
                    model.reweigh(mask);
                }
            }
        }
    }
}

#[inline(always)]
fn unit<S: Simd>(simd: S, values: Pack<S>) -> Pack<S> {
    values.max(Pack::zero(simd)).min(Pack::splat(simd, 1.0))
}

/// A kernel that is delayed by a fraction of a sample, as a pack for each pair of its taps.
#[inline(always)]
fn alternating_taps<S: Simd, const PAIRS: usize>(
    simd: S,
    kernel: [[f32; 2]; PAIRS],
    fraction: f32,
) -> [Pack<S>; PAIRS] {
    let (mut taps, mut earlier) = ([Pack::zero(simd); PAIRS], 0.0);
    for pair in 0..PAIRS {
        let [even, odd] = kernel[pair];
        let change = [[earlier - even, even - odd]; LANES / 2];
        taps[pair] = Pack::load(simd, [kernel[pair]; LANES / 2].as_flattened(), 0)
            .plus_product(Pack::load(simd, change.as_flattened(), 0), fraction);
        earlier = odd;
    }
    taps
}

/// Every other value of a filtered window. Even samples meet even taps, and odd ones odd taps.
#[inline(always)]
fn halved<S: Simd, const PAIRS: usize>(
    simd: S,
    window: &[f32],
    taps: &[Pack<S>; PAIRS],
) -> Pack<S> {
    let mut halves = [taps[0]; 2];
    for (half, sum) in halves.iter_mut().enumerate() {
        *sum = *sum * Pack::load(simd, window, half * LANES);
        for (pair, &taps) in taps.iter().enumerate().skip(1) {
            sum.add_product(Pack::load(simd, window, half * LANES + 2 * pair), taps);
        }
    }
    halves[0].pair_sums(halves[1])
}

/// 1 between the previous T wave's end and the QRS onset, and 0 outside.
#[inline(always)]
fn mask<S: Simd>(simd: S, sinus_s: f32, onset: f32) -> Pack<S> {
    let end = LEAD_TIME as f32 - onset - QRS_GUARD;
    let diastole = (sinus_s - CORRECTED_QT_S * sinus_s.sqrt()) * RATE as f32;
    let start = lower(LEAD_TIME as f32 - diastole, end - MIN_P_WINDOW);
    // A value stands for two samples, and lies between them.
    let places = Pack::places(simd) + Pack::splat(simd, 0.25);
    unit(simd, (places - Pack::splat(simd, 0.5 * start)).min(Pack::splat(simd, 0.5 * end) - places))
}

impl LeadModel {
    #[inline(always)]
    fn reweigh<S: Simd>(&mut self, mask: Pack<S>) {
        let (variance, mask) = (self.variance.0, mask.lanes());
        let typical = variance[LANES / 4..][..LANES / 2].iter().sum::<f32>() / (LANES / 2) as f32;
        for at in 0..LANES {
            self.weights.0[at] = mask[at] / (5.0 * (variance[at] + typical) + f32::MIN_POSITIVE);
        }
    }
}
