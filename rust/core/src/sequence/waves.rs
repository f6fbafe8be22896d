//! The model's inputs from one lead: each beat against the average of the beats around it.
//!
//! Nothing depends on the lead's gain. Inverting the lead negates the samples, and leaves the
//! measures as they are.

use std::ops::Range;

use super::{
    averages::{
        LEAST_WEIGHT, P, Place, QRS, QRS_ONSET, T, Wave, between, packed, sums_around, waves,
    },
    series::Series,
    windows::{self, LeadWindows},
};
use crate::{
    Ecg, Path, Result,
    network::features::{Features, named_inputs},
    simd::{Job, LANES, Pack, Simd, each, higher, lower},
    slopes::SLOPES,
};

/// The samples that start a lead's row: the mean beat; the beat's QRS complex and T wave less that;
/// its diastole; its P wave less the mean one; and that mean one.
pub const LEAD_SAMPLES: usize = 9 * LANES;
/// They are followed by the measures.
pub const LEAD_INPUTS: usize = LEAD_SAMPLES + LeadInputs::COUNT;

/// The cycle of flutter waves in points, from 170 to 280 ms.
const FLUTTER_CYCLES: Range<usize> = 11..19;
/// Breathing alone changes a P wave by this share of its energy, however clean the signal.
const NATURAL_VARIANCE: f32 = 0.03;
named_inputs! {
    /// `p` is the beat's P wave, less the T wave under it. `usual` is that of the beats around that
    /// are on time, and `early` that of the others. Differences are in units of the noise.
    LeadInputs:
    plain() {
        p_usual_correlation,
        p_early_correlation,
        p_previous_correlation,
        p_second_previous_correlation,
        /// How well the mean beat repeats at a flutter wave's cycle, outside its QRS complex.
        flutter_periodicity,
        /// The same before the beat's own complex, which needs no fixed conduction.
        own_periodicity,
        /// How well the mean beat repeats after a half, a third and a quarter of its cycle.
        two_to_one,
        three_to_one,
        four_to_one,
        /// Each is a log ratio to the beats around.
        diastole_sharpness,
        qrs_sharpness,
        qrs_size,
    }
    logs(0.03, 300.0) {
        p_usual_difference,
        p_early_difference,
        p_energy,
        usual_energy,
    }
    logs(0.002, 2.0) {
        qrs_usual_distance,
        qrs_previous_distance,
    }
    logs(0.00001, 1.0) {
        noise_over_qrs,
        usual_over_qrs,
    }
    plain() {
        /// 0 where the lead is flat or missing.
        is_live,
    }
}

/// The names of the measures that follow a lead's samples, in the order of the weights.
pub fn lead_input_names() -> &'static [&'static str] {
    LeadInputs::NAMES
}

/// For each lead, a row of [`LEAD_INPUTS`] for each beat.
pub fn lead_inputs(
    series: &Series,
    ecg: Option<&dyn Ecg>,
    beats: Range<usize>,
    path: Path,
) -> Result<Vec<Vec<f32>>> {
    let Some(ecg) = ecg else { return Ok(Vec::new()) };
    let places: Vec<_> = beats.clone().map(|beat| Place::of(series, beat)).collect();
    let describe = |windows| {
        let mut rows = Vec::with_capacity((places.len() + LANES) * LEAD_INPUTS);
        path.dispatch(Describing { places: &places, windows, rows: &mut rows });
        rows
    };
    Ok(windows::read(series, ecg, beats, path)?.into_iter().map(describe).collect())
}

/// Each value squeezed into -1 to 1. One of size `half` becomes a half.
#[inline(always)]
fn squeezed<S: Simd>(values: Pack<S>, half: f32) -> [f32; LANES] {
    let mut lanes = values.lanes();
    for lane in &mut lanes {
        *lane /= lane.abs() + half;
    }
    lanes
}

struct Describing<'a> {
    places: &'a [Place],
    windows: LeadWindows,
    rows: &'a mut Vec<f32>,
}

impl Job for Describing<'_> {
    fn run<S: Simd>(self, simd: S) {
        simd.enable(
            #[inline(always)]
            || {
                let waves = waves(simd, self.places, &self.windows);
                let mut terms = Vec::with_capacity(waves.len());
                for Wave { atrial: [_, p], weights: [usual, early], .. } in &waves {
                    let weights = packed(simd, [*usual, *early]);
                    terms.push([*p * *usual, *p * *p * *usual, *p * *early, weights]);
                }
                for (at, sums) in sums_around(simd, &terms).iter().enumerate() {
                    let earlier = [&waves[at.saturating_sub(1)], &waves[at.saturating_sub(2)]];
                    self.rows.extend_from_slice(&describe(simd, &waves[at], earlier, sums));
                }
            },
        );
    }
}

/// `sums` are those of the usual P waves around, of their squares, of the early ones, and of both
/// weights.
#[inline(always)]
fn describe<S: Simd>(
    simd: S,
    wave: &Wave<S>,
    earlier: [&Wave<S>; 2],
    sums: &[Pack<S>; 4],
) -> [f32; LEAD_INPUTS] {
    let Wave { own, mean, atrial: [diastole, p], excess, .. } = *wave;
    let [usual_weight, early_weight, ..] = sums[3].lanes();
    let per_weight = higher(usual_weight, 0.5 * LEAST_WEIGHT * LEAST_WEIGHT).recip();
    let usual = sums[0] * per_weight;
    let early = sums[2].plus_product(usual, 0.1) * (higher(early_weight, 0.0) + 0.1).recip();
    let variance = (sums[1] * per_weight - usual * usual).max(Pack::zero(simd));
    let (apart, previous_qrs) = (own[QRS] - mean[QRS], earlier[0].own[QRS]);
    let [noise, usual_size, mean_qrs, own_qrs] =
        Pack::sums([variance, usual * usual, mean[QRS] * mean[QRS], own[QRS] * own[QRS]]);
    let mean_qrs = mean_qrs + 0.01 * own_qrs + 1e-8;
    let noise = noise + NATURAL_VARIANCE * usual_size + 1e-5 * mean_qrs;

    // Samples that vary most count least. A beat then differs from its average by about 1.
    let mut weights = variance.lanes();
    for weight in &mut weights {
        *weight = 1.5 / (LANES as f32 * *weight + noise);
    }
    let weights = Pack::load(simd, &weights, 0);
    let (weighed, [previous, second]) = (p * weights, [earlier[0].atrial[1], earlier[1].atrial[1]]);
    let shared =
        Pack::sums([weighed * usual, weighed * early, weighed * previous, weighed * second]);
    let energies = Pack::sums([
        weights * usual * usual,
        weights * early * early,
        weights * previous * previous,
        weights * second * second,
    ]);
    let change = own[QRS] - previous_qrs;
    let [p_energy, usual_distance, previous_distance, previous_energy] =
        Pack::sums([weighed * p, apart * apart, change * change, previous_qrs * previous_qrs]);
    let mut correlations = [0.0; 4];
    for at in 0..4 {
        correlations[at] = (shared[at] / (p_energy * energies[at] + 1e-2).sqrt()).clamp(-1.0, 1.0);
    }

    let mut features = Features::<LEAD_INPUTS>::new();
    let (qrs_size, atrial_size) = (mean_qrs.sqrt(), ((noise + usual_size) / LANES as f32).sqrt());
    let mut without_qrs = mean;
    for (pack, kept) in without_qrs.iter_mut().enumerate() {
        let values = squeezed(*kept, 0.1 * qrs_size);
        features.plain(values);
        *kept = Pack::load(simd, &values, 0);
        *kept = *kept - *kept * between(simd, pack, -QRS_ONSET - 1.0, QRS_ONSET + 2.0);
    }
    features.plain(squeezed(apart, 0.3 * qrs_size));
    features.plain(squeezed(own[T] - mean[T], 0.1 * qrs_size));
    for pack in [diastole, p - usual, usual] {
        features.plain(squeezed(pack, 2.0 * atrial_size));
    }
    let repeats = Repeats::of(simd, without_qrs);
    let flutter_periodicity = repeats.at_best(simd);
    let lag = |ratio: f32| lower(wave.cycle / ratio + 0.5, 2.0 * LANES as f32) as usize;
    let [two_to_one, three_to_one, four_to_one, _] =
        repeats.at(simd, [lag(2.0), lag(3.0), lag(4.0), 0]);
    LeadInputs {
        p_usual_correlation: correlations[0],
        p_early_correlation: correlations[1],
        p_previous_correlation: correlations[2],
        p_second_previous_correlation: correlations[3],
        flutter_periodicity,
        own_periodicity: Repeats::of(simd, [own[0], own[P]]).at_best(simd),
        two_to_one,
        three_to_one,
        four_to_one,
        diastole_sharpness: excess[1],
        qrs_sharpness: excess[2],
        qrs_size: excess[0],
        p_usual_difference: p_energy + energies[0] - 2.0 * shared[0],
        p_early_difference: p_energy + energies[1] - 2.0 * shared[1],
        p_energy,
        usual_energy: energies[0],
        qrs_usual_distance: usual_distance / (own_qrs + mean_qrs),
        qrs_previous_distance: previous_distance / (own_qrs + previous_energy + 1e-8),
        noise_over_qrs: noise / mean_qrs,
        usual_over_qrs: usual_size / mean_qrs,
        is_live: 1.0,
    }
    .append_to(&mut features);
    if wave.is_live { features.finish() } else { [0.0; LEAD_INPUTS] }
}

/// Correlates a window of `N` packs with itself, from -1 to 1.
struct Repeats<const N: usize> {
    values: [f32; SLOPES + 2 * LANES],
    per_energy: f32,
}

impl<const N: usize> Repeats<N> {
    #[inline(always)]
    fn of<S: Simd>(simd: S, window: [Pack<S>; N]) -> Self {
        let (mut values, mut squares) = ([0.0; _], Pack::zero(simd));
        for (pack, part) in window.iter().enumerate() {
            part.store(&mut values, pack * LANES);
            squares.add_product(*part, *part);
        }
        Self { values, per_energy: (squares.sum() + 1e-9).recip() }
    }

    /// So many points later, up to two packs.
    #[inline(always)]
    fn at<S: Simd>(&self, simd: S, lags: [usize; 4]) -> [f32; 4] {
        let mut products = [Pack::zero(simd); 4];
        for (products, lag) in products.iter_mut().zip(lags) {
            for at in (0..N - 1).map(|pack| pack * LANES) {
                products.add_product(
                    Pack::load(simd, &self.values, at),
                    Pack::load(simd, &self.values, at + lag),
                );
            }
        }
        each(Pack::sums(products), |sum| sum * self.per_energy)
    }

    /// At the flutter cycle that fits best.
    #[inline(always)]
    fn at_best<S: Simd>(&self, simd: S) -> f32 {
        let mut best = f32::MIN;
        for lag in FLUTTER_CYCLES.step_by(4) {
            best = self.at(simd, [lag, lag + 1, lag + 2, lag + 3]).into_iter().fold(best, higher);
        }
        best
    }
}
