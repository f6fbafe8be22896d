//! Compares a beat with the dominant one as an eye would: on the ECG itself, T wave included.
//!
//! The slope favours sharp detail. A ventricular beat also differs in its slow parts.

use super::shape::{CENTRE, Position, QRS, WAVE, Wave, cut, filtered, packs, products, width};
use crate::{
    ecg::quality::{WeightedLeads, second_of},
    simd::{LANES, Pack, Simd, each, lower},
};

/// Samples (156 ms) after a complex's centre from which on the complex itself is over.
const T_WAVE_START: f32 = 20.0;
/// Caps on what one lead adds, so that a lead with a tiny dominant complex cannot decide alone.
const MAX_T_DIFFERENCE: f32 = 50.0;
const MAX_ONSET_DISTANCE: f32 = 4.0;
/// The sample of a wave, 78 ms before its centre, that lies in the PR segment.
const ISOELECTRIC_SAMPLE: usize = 6;

/// How far the T wave of the beat at `centre` departs from the dominant one before `until`
/// samples have passed, in units of a typical complex. A premature P wave hides there.
#[inline(always)]
pub fn t_wave_residual<S: Simd>(
    simd: S,
    ecg: &WeightedLeads,
    dominant: &[Wave],
    position: Position,
    until: f32,
) -> f32 {
    let mut inside = [0.0; WAVE - QRS];
    for (index, weight) in inside.iter_mut().enumerate() {
        let after_centre = (QRS - CENTRE + index) as f32;
        *weight = (0.25 * lower(until - after_centre, after_centre - T_WAVE_START)).clamp(0.0, 1.0);
    }
    let mut residual = Pack::zero(simd);
    for ((lead, weighting), template) in ecg.during(second_of(position.sample)).zip(dominant) {
        let window =
            lead.slope.window::<{ WAVE - QRS + 3 }>(position.sample + (QRS - CENTRE) as i64 - 1);
        for at in [0, LANES] {
            let seen = filtered(simd, window, at, &[0.25, 0.25, 0.25, 0.25]);
            let gap = seen - Pack::load(simd, &template.0, QRS + at);
            let weights = Pack::load(simd, &inside, at) * weighting.scaled_shape_weight;
            residual.add_product(gap * gap, weights);
        }
    }
    residual.sum()
}

/// Each measure is a weighted mean over the leads.
#[derive(Debug, Default)]
pub struct WaveformMatch {
    /// As `Match::distance`, for the QRS complex.
    pub distance: f32,
    /// The complex's energy over the dominant one's.
    pub size: f32,
    /// The difference in the ST segment and T wave, over the dominant complex's energy.
    pub t_difference: f32,
    /// From -1 to 1: how like the dominant beat's the ST segment and T wave are.
    pub t_correlation: f32,
    /// The slope's difference in the complex's first half, which aberrant conduction tends to spare.
    pub onset_distance: f32,
    /// Energy over slope energy, for the beat and for the dominant one: large if slow.
    pub low_frequency_ratio: f32,
    pub dominant_low_frequency_ratio: f32,
    pub width: f32,
}

/// The QRS part about its own mean, and the T part about the level before the beat.
#[inline(always)]
fn integrate<S: Simd>(simd: S, mut parts: [Pack<S>; 4]) -> [Pack<S>; 4] {
    parts[0] = parts[0].running_sums();
    for block in 1..parts.len() {
        let carried = Pack::splat(simd, parts[block - 1].lanes()[LANES - 1]);
        parts[block] = parts[block].running_sums() + carried;
    }
    let mean = Pack::splat(simd, (parts[0] + parts[1]).sum() / QRS as f32);
    let base = Pack::splat(simd, parts[0].lanes()[ISOELECTRIC_SAMPLE]);
    [parts[0] - mean, parts[1] - mean, parts[2] - base, parts[3] - base]
}

#[inline(always)]
pub fn compare_waveform<S: Simd>(
    simd: S,
    ecg: &WeightedLeads,
    dominant: &[Wave],
    position: Position,
) -> WaveformMatch {
    const FLOOR: f32 = 0.05;
    let mut result = WaveformMatch::default();
    let mut dominant_size = FLOOR;
    for ((lead, weighting), template) in ecg.during(second_of(position.sample)).zip(dominant) {
        let (weight, scale) = (weighting.shape_weight, weighting.scale);
        let (slopes, known_slopes) = (cut(simd, &lead.slope, position), packs(simd, template));
        let (seen, known) = (integrate(simd, slopes), integrate(simd, known_slopes));
        let gap = slopes[0] - known_slopes[0];
        let energy = |sum: f32| sum * scale + FLOOR;
        let [seen_energy, known_energy, shared, seen_slope] = each(
            Pack::sums([
                products(&seen, &seen),
                products(&known, &known),
                products(&seen, &known),
                products(&slopes, &slopes),
            ]),
            energy,
        );
        let [seen_t, known_t, shared_t, known_slope] = each(
            Pack::sums([
                products(&seen[2..], &seen[2..]),
                products(&known[2..], &known[2..]),
                products(&seen[2..], &known[2..]),
                products(&known_slopes, &known_slopes),
            ]),
            energy,
        );

        result.distance += weight * (1.0 - 2.0 * shared / (seen_energy + known_energy));
        result.size += weight * seen_energy;
        dominant_size += weight * known_energy;
        result.t_difference +=
            weight * lower((seen_t + known_t - 2.0 * shared_t) / known_energy, MAX_T_DIFFERENCE);
        result.t_correlation += weight * shared_t / (seen_t * known_t).sqrt();
        result.onset_distance +=
            weight * lower((gap * gap).sum() * scale / known_slope, MAX_ONSET_DISTANCE);
        result.low_frequency_ratio += weight * seen_energy / seen_slope;
        result.dominant_low_frequency_ratio += weight * known_energy / known_slope;
        result.width += weight * width(&slopes);
    }
    result.size /= dominant_size;
    result
}
