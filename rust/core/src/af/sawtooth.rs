//! The network that tells flutter conducted at 2:1 or 3:1 from other fast and steady rhythms.
//!
//! The QRS complex and the T wave hide all its waves but one, which passes for a P wave. What gives them
//! away is that they recur after a half or a third of a cycle, so this network sees a cycle by its phase.

use std::ops::RangeInclusive;

use super::slopes::{BeatSlopes, GRID_HZ, POINTS_BEFORE};
use crate::{
    Error, Path, Result,
    median::ranked_row,
    network::{Convolution, Matrix},
    vectorise::vectorised,
};

/// The intervals of flutter at 2:1 or 3:1, as far as the slopes reach: 83 to 182 beats a minute.
pub const SAWTOOTH_RR_S: RangeInclusive<f64> = 0.33..=0.72;
/// Flutter with longer intervals is conducted at 3:1.
pub const MAX_TWO_TO_ONE_RR_S: f64 = 0.55;
/// A steady rhythm has so many intervals, and three in four of them are this near to their median.
const MIN_INTERVALS: usize = 7;
const STEADY_S: f64 = 0.02;

/// At the rates of 3:1, sinus rhythm is far commoner than at those of 2:1, and flutter is rarer.
const THREE_TO_ONE_PRIOR: f32 = -2.5;

const PHASES: usize = 36;
/// The phases at each end of the cycle that belong to a QRS complex.
const QRS_PHASES: usize = 4;
/// Slopes are squashed to within so many times their mean size between the QRS complexes.
const CEILING: f32 = 3.0;
/// That size is at least this share of the steepest slope, so that a flat line stays flat.
const FLOOR: f32 = 0.01;
const INPUTS: usize = 2 * PHASES + 3;
const UNITS: (usize, usize) = (64, 32);

/// The median interval of these beats, if it is steady and one that such flutter can have.
pub fn steady_rr_s(times_s: &[f64]) -> Option<f64> {
    let mut intervals: Vec<_> = times_s.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let count = intervals.len();
    if count < MIN_INTERVALS {
        return None;
    }
    let median = *intervals.select_nth_unstable_by(count / 2, f64::total_cmp).1;
    let near = intervals.iter().filter(|&rr_s| (rr_s - median).abs() < STEADY_S).count();
    (SAWTOOTH_RR_S.contains(&median) && 4 * near >= 3 * count).then_some(median)
}

/// The median beat of one lead, from one R peak to the next.
pub struct Cycle {
    /// The slope at each phase.
    slopes: [f32; PHASES],
    /// The flutter waves that it would hold.
    waves: usize,
    /// How the QRS complex compares with the rest, the interval, and the waves, each near 0.
    measures: [f32; 3],
}

impl Cycle {
    /// None if the lead is flat, or the interval is not one of [`SAWTOOTH_RR_S`].
    pub fn new(beats: &[BeatSlopes], rr_s: f64) -> Option<Self> {
        if beats.is_empty() || !SAWTOOTH_RR_S.contains(&rr_s) {
            return None;
        }
        let median = vectorised(
            #[inline(always)]
            || *ranked_row(&mut beats.to_vec(), beats.len() / 2),
        );
        let slopes: [f32; PHASES] = std::array::from_fn(|phase| {
            let at = POINTS_BEFORE - GRID_HZ * rr_s * (1.0 - phase as f64 / PHASES as f64);
            // What the grid lacks of the cycle before the beat, it has of the one after.
            let at = if at < 0.0 { at + GRID_HZ * rr_s } else { at };
            let (before, after) = (median[at as usize], median[at as usize + 1]);
            before + at.fract() as f32 * (after - before)
        });
        let sizes = slopes.map(f32::abs);
        let steepest = sizes.into_iter().fold(0.0, f32::max);
        let between = &sizes[QRS_PHASES + 1..PHASES - QRS_PHASES];
        let scale = between.iter().sum::<f32>() / between.len() as f32 + FLOOR * steepest;
        let waves = if rr_s > MAX_TWO_TO_ONE_RR_S { 3 } else { 2 };
        (scale.is_normal() && sizes.iter().all(|size| size.is_finite())).then(|| Self {
            slopes: slopes.map(|slope| slope / (scale + slope.abs() / CEILING)),
            waves,
            measures: [
                (steepest / scale).ln() - 2.0,
                6.0 * (rr_s as f32 - 0.5),
                waves as f32 - 2.5,
            ],
        })
    }

    /// The network's input for the lead as it is, and upside down: the slopes, how far each is
    /// from the one a flutter wave later, and the measures.
    pub fn inputs(&self) -> [Vec<f32>; 2] {
        let later = self.slopes.iter().cycle().skip(PHASES / self.waves);
        [1.0, -1.0].map(|sign| {
            let apart = self.slopes.iter().zip(later.clone()).map(|(a, b)| (a - b).abs());
            self.slopes.iter().map(|slope| sign * slope).chain(apart).chain(self.measures).collect()
        })
    }
}

/// A perceptron with two hidden layers.
#[derive(Debug, Clone)]
pub struct SawtoothNetwork([Convolution; 3]);

impl SawtoothNetwork {
    /// From a matrix for each layer.
    pub fn new(matrices: &[Matrix]) -> Result<Self> {
        let [first, second, verdict] = matrices else {
            return Err(Error::argument("network", "the sawtooth network has three layers"));
        };
        Ok(Self([
            Convolution::hidden(first, INPUTS, UNITS.0)?,
            Convolution::hidden(second, UNITS.0, UNITS.1)?,
            Convolution::linear(verdict, UNITS.1, 1)?,
        ]))
    }

    /// The log odds of flutter, as the mean of both ways up.
    pub fn log_odds(&self, path: Path, cycle: &Cycle) -> f32 {
        let [upright, inverted] = cycle.inputs().map(|input| {
            self.0.iter().fold(input, |row, layer| layer.apply_to_rows(path, &row))[0]
        });
        upright.midpoint(inverted) + if cycle.waves == 3 { THREE_TO_ONE_PRIOR } else { 0.0 }
    }
}
