//! The onset and offset of a P wave in one lead, from its slopes.

use std::{array::from_fn, sync::LazyLock};

use super::{
    arithmetic::{correlate, quick_exp, vectorised},
    trace::{dot, rms, samples},
};

/// The farthest that a bound lies from the wave's centre.
pub const REACH: usize = samples(128);
pub const INNERMOST: usize = samples(16);
/// A P wave goes on while its slope is above this share of its steepest. The share is higher at
/// the offset, where atrial repolarisation keeps the PR segment sloping.
pub const ONSET_SLOPE: f64 = 0.3;
const OFFSET_SLOPE: f64 = 0.4;
/// Slopes above this share are all alike, or one steep lobe would bridge any flat stretch.
const FULL_SLOPE: f64 = 0.8;
/// The sum of slope shares that makes a bound e times as likely as another.
const SLOPE_PER_NAT: f64 = 0.7;
/// What is expected of a duration before the signal is seen.
const DURATION: Belief = Belief { mean: samples(108) as f64, sd: samples(32) as f64 };
/// How far a lead's bounds are expected to lie from all leads', and a beat's from its neighbours'.
const SPREAD: f64 = samples(24) as f64;

#[derive(Debug, Clone, Copy)]
pub struct Belief {
    pub mean: f64,
    pub sd: f64,
}

impl Belief {
    pub fn log_weight(self, at: usize) -> f64 {
        -0.5 / (self.sd * self.sd) * (f64::from(at as i32) - self.mean).powi(2)
    }
}

/// The log-weight of each place as the onset or the offset, going outwards from the centre.
///
/// It grows while the signal is steep and shrinks while it is flat, so a notch is bridged if
/// enough of the wave lies beyond it.
pub struct Flanks<'a> {
    slope: &'a [f64],
    steepness: f64,
    centre: usize,
    /// By distance from the centre, from `INNERMOST` on. Places out of range have no weight.
    onsets: [f64; PLACES],
    offsets: [f64; PLACES],
}

/// The places that a bound may take on one side, rounded up to whole vectors.
const PLACES: usize = (REACH + 1 - INNERMOST).next_multiple_of(8);

const INDICES: [f64; PLACES] = {
    let (mut indices, mut at) = ([0.0; PLACES], 0);
    while at < PLACES {
        (indices[at], at) = (at as f64, at + 1);
    }
    indices
};

/// The weight of a duration, by the sum of the two bounds' indices into their places.
static DURATION_WEIGHTS: LazyLock<[f64; 2 * PLACES]> =
    LazyLock::new(|| from_fn(|sum| DURATION.log_weight(sum + 2 * INNERMOST).exp()));

impl<'a> Flanks<'a> {
    pub fn new(slope: &'a [f64], steepness: f64, first: usize, centre: usize, last: usize) -> Self {
        fn outwards<'a>(
            slopes: impl Iterator<Item = &'a f64>,
            per_slope: f64,
            threshold: f64,
        ) -> [f64; PLACES] {
            let (mut scores, mut total) = ([f64::NEG_INFINITY; PLACES], 0.0);
            for (distance, slope) in slopes.take(REACH + 1).enumerate() {
                let share = slope.abs() * per_slope;
                total += if share < FULL_SLOPE { share } else { FULL_SLOPE } - threshold;
                if let Some(place) = distance.checked_sub(INNERMOST) {
                    scores[place] = total * (1.0 / SLOPE_PER_NAT);
                }
            }
            scores
        }
        let (before, after) =
            (&slope[first.min(centre + 1)..=centre], &slope[centre..=last.max(centre)]);
        Self {
            slope,
            steepness,
            centre,
            onsets: outwards(before.iter().rev(), 1.0 / steepness, ONSET_SLOPE),
            offsets: outwards(after.iter(), 1.0 / steepness, OFFSET_SLOPE),
        }
    }

    /// The bounds, kept the nearer to `expected` ones the noisier the baseline before those.
    pub fn bounds_near(&self, expected: [f64; 2]) -> (f64, f64) {
        let before = |ms| (expected[0] as usize).saturating_sub(samples(ms));
        let baseline_noise = rms(&self.slope[before(72)..before(16)]) / self.steepness;
        let sd = (SPREAD / (1.0 + (baseline_noise / ONSET_SLOPE).powi(2))).max(1.0);
        self.bounds(Some(expected.map(|mean| Belief { mean, sd })))
    }

    /// The weighted mean of all pairs of bounds, which noise moves far less than the best pair.
    pub fn bounds(&self, beliefs: Option<[Belief; 2]>) -> (f64, f64) {
        // On both sides, a place's distance from the centre grows with its index.
        let innermost = [self.centre as f64 - INNERMOST as f64, (self.centre + INNERMOST) as f64];
        let priors = beliefs.map_or([(0.0, 0.0); 2], |[onset, offset]| {
            [(innermost[0] - onset.mean, onset.sd), (offset.mean - innermost[1], offset.sd)]
                .map(|(index, sd)| (index, -0.5 / (sd * sd)))
        });
        let durations = &*DURATION_WEIGHTS;
        let (total, [onset, offset]) = vectorised(
            #[inline(always)]
            || {
                let mut weights = [self.onsets, self.offsets];
                for (weights, (expected, curvature)) in weights.iter_mut().zip(priors) {
                    for (weight, index) in weights.iter_mut().zip(INDICES) {
                        let found = quick_exp(*weight + curvature * (index - expected).powi(2));
                        *weight = if *weight > f64::NEG_INFINITY { found } else { 0.0 };
                    }
                }
                // Each side's weights, summed over the other side's places.
                let (mut total, mut moments, mut others) = (0.0, [0.0; 2], [0.0; PLACES]);
                for side in 0..2 {
                    correlate(durations, &weights[1 - side], &mut others);
                    for (other, weight) in others.iter_mut().zip(weights[side]) {
                        *other *= weight;
                    }
                    (total, moments[side]) = (dot(&others, &[1.0; PLACES]), dot(&others, &INDICES));
                }
                (total, moments)
            },
        );
        (innermost[0] - onset / total, innermost[1] + offset / total)
    }
}
