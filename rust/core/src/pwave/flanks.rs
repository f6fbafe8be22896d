//! The onset and offset of a P wave in one lead, from its slopes.

use std::{array::from_fn, sync::LazyLock};

use super::{
    arithmetic::{first_lanes, quick_exp, rms},
    trace::samples,
};
use crate::{
    simd::{LANES, Pack, Simd},
    vectorise::with_packs,
};

/// The farthest that a bound lies from the wave's centre.
pub const REACH: usize = samples(128);
pub const INNERMOST: usize = samples(16);
/// A P wave goes on while its slope is above this share of its steepest. The share is higher at
/// the offset, where atrial repolarisation keeps the PR segment sloping.
pub const ONSET_SLOPE: f32 = 0.3;
const OFFSET_SLOPE: f32 = 0.4;
/// Slopes above this share are all alike, or one steep lobe would bridge any flat stretch.
const FULL_SLOPE: f32 = 0.8;
/// The sum of slope shares that makes a bound e times as likely as another.
const SLOPE_PER_NAT: f32 = 0.7;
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
    slope: &'a [f32],
    steepness: f32,
    centre: usize,
    /// Before the centre and after it: the slopes from `INNERMOST` outwards, and how many are in range.
    sides: [([f32; PLACES], usize); 2],
}

/// The places that a bound may take on one side, and those rounded up to whole packs.
const MOST_PLACES: usize = REACH + 1 - INNERMOST;
const PLACES: usize = 2 * LANES;

/// The weight of a duration, by the sum of the two bounds' indices into their places.
static DURATION_WEIGHTS: LazyLock<[f32; 2 * PLACES]> =
    LazyLock::new(|| from_fn(|sum| DURATION.log_weight(sum + 2 * INNERMOST).exp() as f32));

impl<'a> Flanks<'a> {
    pub fn new(slope: &'a [f32], steepness: f32, first: usize, centre: usize, last: usize) -> Self {
        let before = slope.get(first..(centre + 1).saturating_sub(INNERMOST)).unwrap_or_default();
        let after = slope.get(centre + INNERMOST..=last).unwrap_or_default();
        let mut sides =
            [before.len(), after.len()].map(|count| ([0.0; PLACES], count.min(MOST_PLACES)));
        for (place, slope) in sides[0].0.iter_mut().zip(before.iter().rev()) {
            *place = *slope;
        }
        sides[1].0[..sides[1].1].copy_from_slice(&after[..sides[1].1]);
        Self { slope, steepness, centre, sides }
    }

    /// The bounds, kept the nearer to `expected` ones the noisier the baseline before those.
    pub fn bounds_near(&self, expected: [f64; 2]) -> (f64, f64) {
        let before = |ms| (expected[0] as usize).saturating_sub(samples(ms));
        let baseline_noise = rms(&self.slope[before(72)..before(16)]) / f64::from(self.steepness);
        let sd = (SPREAD / (1.0 + (baseline_noise / f64::from(ONSET_SLOPE)).powi(2))).max(1.0);
        self.bounds(Some(expected.map(|mean| Belief { mean, sd })))
    }

    /// The weighted mean of all pairs of bounds, which noise moves far less than the best pair.
    pub fn bounds(&self, beliefs: Option<[Belief; 2]>) -> (f64, f64) {
        // On both sides, a place's distance from the centre grows with its index.
        let innermost = [self.centre as f64 - INNERMOST as f64, (self.centre + INNERMOST) as f64];
        let priors = beliefs.map_or([(0.0, 0.0); 2], |[onset, offset]| {
            [(innermost[0] - onset.mean, onset.sd), (offset.mean - innermost[1], offset.sd)]
                .map(|(index, sd)| (index as f32, (-0.5 / (sd * sd)) as f32))
        });
        let [onset, offset] = with_packs!(|simd| {
            let onsets = self.weights(simd, 0, ONSET_SLOPE, priors[0]);
            let offsets = self.weights(simd, 1, OFFSET_SLOPE, priors[1]);
            [mean_index(simd, &onsets, &offsets), mean_index(simd, &offsets, &onsets)]
        });
        (innermost[0] - f64::from(onset), innermost[1] + f64::from(offset))
    }

    /// The weights of one side's places, of which the greatest is 1.
    #[inline(always)]
    fn weights<S: Simd>(
        &self,
        simd: S,
        side: usize,
        threshold: f32,
        (expected, curvature): (f32, f32),
    ) -> [f32; PLACES] {
        const OUT_OF_RANGE: f32 = -1e9;
        let (slopes, count) = &self.sides[side];
        let (mut scores, mut carried) = ([Pack::zero(simd); 2], 0.0);
        let inside = [first_lanes(simd, *count), first_lanes(simd, count.saturating_sub(LANES))];
        for half in 0..2 {
            let shares = Pack::load(simd, slopes, half * LANES).abs() * self.steepness.recip();
            let gains = shares.min(Pack::splat(simd, FULL_SLOPE)) - Pack::splat(simd, threshold);
            let totals = gains.running_sums() + Pack::splat(simd, carried);
            carried = totals.lanes()[LANES - 1];
            let away = Pack::places(simd) + Pack::splat(simd, (half * LANES) as f32 - expected);
            scores[half] = (totals * SLOPE_PER_NAT.recip())
                .plus_product(away * away, curvature)
                .plus_product(Pack::splat(simd, 1.0) - inside[half], OUT_OF_RANGE);
        }
        let (best, mut weights) = (scores[0].max(scores[1]).largest(), [0.0; PLACES]);
        for half in 0..2 {
            let mut lanes = scores[half].lanes();
            for lane in &mut lanes {
                *lane = quick_exp(*lane - best);
            }
            (Pack::load(simd, &lanes, 0) * inside[half]).store(&mut weights, half * LANES);
        }
        weights
    }
}

/// Of one side's places, each weighted together with all those of the other side.
#[inline(always)]
fn mean_index<S: Simd>(simd: S, own: &[f32; PLACES], others: &[f32; PLACES]) -> f32 {
    let (durations, mut sums) = (&*DURATION_WEIGHTS, [Pack::zero(simd); 2]);
    for (index, &other) in others[..MOST_PLACES].iter().enumerate() {
        sums[0].add_product(Pack::load(simd, durations, index), other);
        sums[1].add_product(Pack::load(simd, durations, index + LANES), other);
    }
    let (near, far) = (sums[0] * Pack::load(simd, own, 0), sums[1] * Pack::load(simd, own, LANES));
    let moments = ((near + far) * Pack::places(simd)).plus_product(far, LANES as f32);
    let [total, moment] = (near + far).sums_with(moments);
    moment / total
}
