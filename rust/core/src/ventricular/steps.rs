//! The network's inputs for each step of each lead. None depends on the lead's gain.

use std::ops::Range;

use crate::{
    Ecg, Path, Result,
    median::order_statistic,
    network::features::{Features, named_inputs},
    simd::{Job, LANES, Pack, Simd, higher},
    slopes::{GRID_HZ, SlopeFilter},
};

/// A step holds one pack of slopes.
pub const STEP_S: f64 = LANES as f64 / GRID_HZ;
/// The slopes of a step and of its two neighbours, which start a lead's row.
pub const SAMPLES: usize = 3 * LANES;
/// They are followed by the slopes' autocorrelation at lags of up to 0.73 s, and by the rest.
pub const MEASURES: usize = LAGS + StepInputs::COUNT;

const LAGS: usize = 3 * LANES;
/// Steps on each side over which the measures are taken.
const REACH: usize = 4;
/// The beats that show how steep a lead's complexes are.
const USUAL_BEATS: usize = 15;
const QRS_S: f64 = 0.125;

named_inputs! {
    /// Each is a ratio of energies. `around` is that of the two seconds around the step.
    StepInputs:
    logs(0.00003, 10.0) {
        around_over_usual,
    }
    logs(0.003, 30.0) {
        own_over_around,
        steepest_over_around,
        /// That of the slopes' change, which a narrow complex has far more of than a wide one.
        bend_over_around,
        sharpest_bend_over_around,
        kurtosis,
    }
    plain() {
        /// Of the step, as when the amplifier is saturated.
        flat_share,
        is_live,
    }
}

/// The names of the measures that follow a lead's samples, in the order of the weights.
pub fn measure_names() -> Vec<String> {
    let lags = (0..LAGS).map(|lag| format!("correlation_{lag}"));
    lags.chain(StepInputs::NAMES.iter().map(ToString::to_string)).collect()
}

/// Each lead's steepest slope in a usual one of these beats. Empty if there are none.
pub fn usual_slopes(ecg: &dyn Ecg, times_s: &[f64], path: Path) -> Result<Vec<f32>> {
    let filter = SlopeFilter::new(ecg.fs())?;
    let mut beats = Vec::new();
    for time_s in times_s.iter().step_by(times_s.len().div_ceil(USUAL_BEATS).max(1)) {
        beats.push(filter.along(ecg, time_s - QRS_S, LANES, path)?);
    }
    let steepest = |slopes: &[f32]| f64::from(slopes.iter().map(|s| s.abs()).fold(0.0, higher));
    let usual = |lead: usize| order_statistic(beats.iter().map(|beat| steepest(&beat[lead])), 0.5);
    Ok((0..beats.first().map_or(0, Vec::len)).map(|lead| usual(lead) as f32).collect())
}

/// For each lead, a row of samples and measures for each step.
pub fn inputs(
    ecg: &dyn Ecg,
    usual_slopes: &[f32],
    steps: Range<usize>,
    path: Path,
) -> Result<Vec<Vec<f32>>> {
    // The lags reach half of their span to each side.
    let margin = REACH + 2;
    let start_s = (steps.start as f64 - margin as f64) * STEP_S;
    let points = (steps.len() + 2 * margin) * LANES;
    let leads = SlopeFilter::new(ecg.fs())?.along(ecg, start_s, points, path)?;
    let describe = |(lead, mut slopes): (usize, Vec<f32>)| {
        // Where no beat shows the lead's size, its own steepest slope has to do.
        let steepest = slopes.iter().map(|slope| slope.abs()).fold(1e-30, higher);
        let usual = usual_slopes.get(lead).copied().filter(|&usual| usual > 1e-4 * steepest);
        let per_usual = usual.unwrap_or(steepest).recip();
        for slope in &mut slopes {
            *slope *= per_usual;
        }
        let mut rows = Vec::with_capacity(steps.len() * (SAMPLES + MEASURES));
        path.dispatch(Describing { slopes: &slopes, rows: &mut rows });
        rows
    };
    Ok(leads.into_iter().enumerate().map(describe).collect())
}

/// What one step adds to the measures around it.
struct Terms<S: Simd> {
    products: [Pack<S>; LAGS / LANES],
    /// Of the slopes, of their squares, and of their changes; and the number that are flat.
    sums: [f32; 4],
    /// The largest square of a slope, and of a change.
    largest: [f32; 2],
}

impl<S: Simd> Terms<S> {
    /// Of the third step in `slopes`, of five.
    #[inline(always)]
    fn of(simd: S, slopes: &[f32; 5 * LANES]) -> Self {
        let mut products = [Pack::zero(simd); LAGS / LANES];
        for at in LANES / 2..LANES / 2 + LANES {
            for (pack, products) in products.iter_mut().enumerate() {
                products.add_product(Pack::load(simd, slopes, at + pack * LANES), slopes[at]);
            }
        }
        let own = Pack::load(simd, slopes, 2 * LANES);
        let bends = own - Pack::load(simd, slopes, 2 * LANES - 1);
        let (squares, bends) = (own * own, bends * bends);
        let mut sums = Pack::sums([squares, squares * squares, bends, bends]);
        sums[3] = Pack::zero(simd).at_least(squares).count_ones() as f32;
        Self { products, sums, largest: [squares.largest(), bends.largest()] }
    }
}

struct Describing<'a> {
    slopes: &'a [f32],
    rows: &'a mut Vec<f32>,
}

impl Job for Describing<'_> {
    fn run<S: Simd>(self, simd: S) {
        simd.enable(
            #[inline(always)]
            || {
                let mut terms = Vec::with_capacity(self.slopes.len() / LANES);
                for slopes in self.slopes.windows(5 * LANES).step_by(LANES) {
                    terms.push(Terms::of(simd, slopes.try_into().expect("five steps")));
                }
                for (step, around) in terms.windows(2 * REACH + 1).enumerate() {
                    let samples = &self.slopes[(step + REACH + 1) * LANES..][..SAMPLES];
                    self.rows.extend_from_slice(&describe(simd, samples, around));
                }
            },
        );
    }
}

#[inline(always)]
fn describe<S: Simd>(simd: S, samples: &[f32], around: &[Terms<S>]) -> [f32; SAMPLES + MEASURES] {
    const POINTS: f32 = ((2 * REACH + 1) * LANES) as f32;
    let (mut products, mut energy, mut squares) = ([Pack::zero(simd); LAGS / LANES], 0.0, 0.0);
    for terms in around {
        for (sum, part) in products.iter_mut().zip(terms.products) {
            *sum += part;
        }
        (energy, squares) = (energy + terms.sums[0], squares + terms.sums[1]);
    }
    if energy < 1e-12 {
        return [0.0; _];
    }
    let (own, per_mean) = (&around[REACH], POINTS / energy);
    let mut features = Features::new();
    for at in (0..SAMPLES).step_by(LANES) {
        features.plain((Pack::load(simd, samples, at) * (0.4 * per_mean.sqrt())).lanes());
    }
    let per_total = higher(products[0].lanes()[0], energy).recip();
    for sums in products {
        let limit = Pack::splat(simd, 1.0);
        features.plain((sums * per_total).min(limit).max(limit * -1.0).lanes());
    }
    StepInputs {
        around_over_usual: energy / POINTS,
        own_over_around: own.sums[0] * per_mean / LANES as f32,
        steepest_over_around: own.largest[0] * per_mean,
        bend_over_around: own.sums[2] * per_mean / LANES as f32,
        sharpest_bend_over_around: own.largest[1] * per_mean,
        kurtosis: squares / energy * per_mean,
        flat_share: own.sums[3] / LANES as f32,
        is_live: 1.0,
    }
    .append_to(&mut features);
    features.finish()
}
