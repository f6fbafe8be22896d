//! Lines a complex up with a template, to a fraction of a sample, and measures how they differ.

use std::hint::select_unpredictable;

use crate::{
    ecg::{
        preprocess::SlopeBuffer,
        quality::{LeadWeighting, WeightedLeads, second_of},
    },
    simd::{Aligned, LANES, Pack, Simd, each, higher, lower, rounded},
};

/// A beat's slope in one lead, from 125 ms before its centre to the T wave's peak. Zeros follow, so
/// that three packs can be read from any place in it.
pub type Wave = Aligned<{ WAVE + 3 * LANES }>;
pub const WAVE: usize = 64;
/// The part of a wave that holds the QRS complex.
pub const QRS: usize = 32;
/// Where in a wave the complex is centred.
pub const CENTRE: usize = 16;

/// A lead with less than this share of an even weight is too noisy to be heard on its own.
pub const MIN_LEAD_SHARE: f32 = 0.3;

/// A place in the slope signals.
#[derive(Debug, Clone, Copy, Default)]
pub struct Position {
    pub sample: i64,
    /// From 0 up to 1.
    pub fraction: f32,
}

impl Position {
    #[inline(always)]
    pub fn shifted(self, samples: f32) -> Self {
        let offset = self.fraction + samples;
        let whole = offset.floor();
        Self { sample: self.sample + i64::from(rounded(whole)), fraction: offset - whole }
    }

    #[inline(always)]
    pub fn since(self, earlier: Self) -> f32 {
        (self.sample - earlier.sample) as f32 + (self.fraction - earlier.fraction)
    }

    /// Weights of the four nearest samples for the value here (a Catmull-Rom spline).
    #[inline(always)]
    pub fn taps(self) -> [f32; 4] {
        let (near, far) = (self.fraction, 1.0 - self.fraction);
        let bow = -0.5 * near * far;
        let (first, last) = (bow * far, bow * near);
        [first, far + (last - 2.0 * first), near + (first - 2.0 * last), last]
    }
}

/// How a complex compares with a template.
#[derive(Debug, Clone, Copy, Default)]
pub struct Match {
    /// Where the template fits best.
    pub position: Position,
    /// Squared difference over summed energy: 0 if equal, 1 if unrelated, 2 if opposite.
    pub distance: f32,
}

/// More of the same, for the beats that a classifier looks at.
#[derive(Debug, Clone, Copy)]
pub struct DetailedMatch {
    pub distance: f32,
    /// The distance in the closest and the farthest of the leads that count.
    pub closest: f32,
    pub farthest: f32,
    /// One less the correlation, which ignores size.
    pub decorrelation: f32,
    /// The complex's energy over the template's.
    pub size: f32,
}

/// Compares the complex near `sample` with a template.
#[inline(always)]
pub fn compare<S: Simd>(simd: S, ecg: &WeightedLeads, template: &[Wave], sample: i64) -> Match {
    let position = align(simd, ecg, template, sample);
    Match { position, distance: distance(simd, ecg, template, sample, position) }
}

/// Sixteen filtered samples, the first from `window[at..at + TAPS]`.
#[inline(always)]
pub fn filtered<S: Simd, const TAPS: usize>(
    simd: S,
    window: &[f32],
    at: usize,
    taps: &[f32; TAPS],
) -> Pack<S> {
    let mut sum = Pack::load(simd, window, at) * taps[0];
    for (offset, &tap) in taps.iter().enumerate().skip(1) {
        sum.add_product(Pack::load(simd, window, at + offset), tap);
    }
    sum
}

/// The slopes that the wave centred on a position is interpolated from.
#[inline(always)]
pub fn wave_window(slope: &SlopeBuffer, position: Position) -> &[f32; WAVE + 3] {
    slope.window(position.sample - CENTRE as i64 - 1)
}

/// The wave that is centred on a position.
#[inline(always)]
pub fn cut<S: Simd>(simd: S, slope: &SlopeBuffer, position: Position) -> [Pack<S>; WAVE / LANES] {
    let (window, taps) = (wave_window(slope, position), position.taps());
    let mut wave = [Pack::zero(simd); WAVE / LANES];
    for (block, part) in wave.iter_mut().enumerate() {
        *part = filtered(simd, window, block * LANES, &taps);
    }
    wave
}

/// The first `N` packs of a wave.
#[inline(always)]
pub fn packs<S: Simd, const N: usize>(simd: S, wave: &Wave) -> [Pack<S>; N] {
    let mut packs = [Pack::zero(simd); N];
    for (block, part) in packs.iter_mut().enumerate() {
        *part = Pack::load(simd, &wave.0, block * LANES);
    }
    packs
}

/// The lag, of a pack's, at which a complex lies where it was looked for.
const NO_LAG: usize = LANES / 2;

/// The place within 60 ms of `sample` where the leads correlate best with the template.
#[inline(always)]
pub fn align<S: Simd>(simd: S, ecg: &WeightedLeads, template: &[Wave], sample: i64) -> Position {
    best_lag(simd, &correlate(simd, ecg, template, sample), sample)
}

/// The first half of [`align`]: the leads' weighted correlation with the template, lag by lag.
#[inline(always)]
pub fn correlate<S: Simd>(
    simd: S,
    ecg: &WeightedLeads,
    template: &[Wave],
    sample: i64,
) -> Aligned<LANES> {
    let mut by_lag = Pack::zero(simd);
    for ((lead, weighting), wave) in ecg.during(second_of(sample)).zip(template) {
        let window = lead.slope.window::<{ 2 * LANES }>(sample - LANES as i64);
        let taps = &wave.0[CENTRE - NO_LAG..][..LANES];
        let mut sums = [Pack::zero(simd); 2];
        for (first, sum) in sums.iter_mut().enumerate() {
            *sum = Pack::slid(simd, window, first) * taps[first];
            for pair in 1..LANES / 2 {
                let tap = first + 2 * pair;
                sum.add_product(Pack::slid(simd, window, tap), taps[tap]);
            }
        }
        by_lag.add_product(sums[0] + sums[1], weighting.scaled_shape_weight);
    }
    Aligned(by_lag.lanes())
}

/// The second half. It has no branch on the lag or its fraction, which no processor could foresee.
#[inline(always)]
pub fn best_lag<S: Simd>(simd: S, Aligned(by_lag): &Aligned<LANES>, sample: i64) -> Position {
    let all = Pack::load(simd, by_lag, 0);
    let best = all.at_least(Pack::splat(simd, all.largest()));
    // Without a template every lag is as good, and the peak's own is kept.
    let best = select_unpredictable(best & 1 << NO_LAG == 0, best, 1 << NO_LAG);
    let lag = (best.trailing_zeros() as usize).clamp(1, LANES - 2);
    let fraction = vertex(by_lag[lag - 1], by_lag[lag], by_lag[lag + 1]);
    Position {
        sample: sample + lag as i64 - NO_LAG as i64 - i64::from(fraction < 0.0),
        fraction: fraction - fraction.floor(),
    }
}

/// Keeps a lead in which both complexes are tiny from looking very different.
const FLOOR: f32 = 0.02;

/// The QRS parts of the signal at a position, and of a template.
#[inline(always)]
fn complexes<S: Simd>(
    simd: S,
    slope: &SlopeBuffer,
    wave: &Wave,
    position: Position,
) -> [[Pack<S>; 2]; 2] {
    let window = wave_window(slope, position);
    let taps = position.taps();
    [[filtered(simd, window, 0, &taps), filtered(simd, window, LANES, &taps)], packs(simd, wave)]
}

/// As `Match::distance`, for the complex that peaks at `sample` and lines up at `position`.
#[inline(always)]
pub fn distance<S: Simd>(
    simd: S,
    ecg: &WeightedLeads,
    template: &[Wave],
    sample: i64,
    position: Position,
) -> f32 {
    let (mut distance, mut leads) = (0.0, ecg.during(second_of(sample)).zip(template));
    // Two leads share their horizontal sums.
    while let Some(((lead, weighting), wave)) = leads.next() {
        let [seen, known] = complexes(simd, &lead.slope, wave, position);
        let [apart, shared] = energy_terms(&seen, &known);
        let Some(((lead, other), wave)) = leads.next() else {
            return distance + weighted_distance(apart.sums_with(shared), weighting);
        };
        let [seen, known] = complexes(simd, &lead.slope, wave, position);
        let [other_apart, other_shared] = energy_terms(&seen, &known);
        let sums = Pack::sums([apart, other_apart, shared, other_shared]);
        distance += weighted_distance([sums[0], sums[2]], weighting);
        distance += weighted_distance([sums[1], sums[3]], other);
    }
    distance
}

/// What a lead adds to a distance, from the sums of its `energy_terms`.
#[inline(always)]
fn weighted_distance([apart, shared]: [f32; 2], weighting: LeadWeighting) -> f32 {
    apart * weighting.scaled_shape_weight / ((apart + 2.0 * shared) * weighting.scale + FLOOR)
}

#[inline(always)]
pub fn compare_in_detail<S: Simd>(
    simd: S,
    ecg: &WeightedLeads,
    template: &[Wave],
    sample: i64,
    position: Position,
) -> DetailedMatch {
    let counts = MIN_LEAD_SHARE / template.len() as f32;
    let mut result =
        DetailedMatch { distance: 0.0, closest: 2.0, farthest: 0.0, decorrelation: 1.0, size: 0.0 };
    let mut template_size = FLOOR;
    for ((lead, weighting), wave) in ecg.during(second_of(sample)).zip(template) {
        let [seen, known] = complexes(simd, &lead.slope, wave, position);
        let shared = products(&seen, &known);
        let sums = Pack::sums([products(&seen, &seen), products(&known, &known), shared, shared]);
        let [seen_energy, known_energy, shared, _] = each(sums, |sum| sum * weighting.scale);
        let total = seen_energy + known_energy;
        let distance = (total - 2.0 * shared) / (total + FLOOR);
        result.distance += weighting.shape_weight * distance;
        result.decorrelation -=
            weighting.shape_weight * shared / (seen_energy * known_energy + 1e-9).sqrt();
        result.size += weighting.shape_weight * seen_energy;
        template_size += weighting.shape_weight * known_energy;
        if weighting.shape_weight > counts {
            result.closest = lower(result.closest, distance);
            result.farthest = higher(result.farthest, distance);
        }
    }
    result.size /= template_size;
    result
}

/// The energy of the difference between two complexes, and the sum of their own energies.
#[inline(always)]
pub fn energies<S: Simd>(seen: &[Pack<S>], known: &[Pack<S>]) -> (f32, f32) {
    let [apart, shared] = energy_terms(seen, known);
    let [apart, shared] = apart.sums_with(shared);
    (apart, apart + 2.0 * shared)
}

/// The squared differences of two complexes, and their products.
#[inline(always)]
fn energy_terms<S: Simd>(seen: &[Pack<S>], known: &[Pack<S>]) -> [Pack<S>; 2] {
    let apart = [seen[0] - known[0], seen[1] - known[1]];
    [products(&apart, &apart), products(seen, known)]
}

/// The products of two signals of two packs each, ready to be summed.
#[inline(always)]
pub fn products<S: Simd>(left: &[Pack<S>], right: &[Pack<S>]) -> Pack<S> {
    (left[0] * right[0]).plus_product(left[1], right[1])
}

/// The samples that a complex would last if its slope were even: large for a wide one.
#[inline(always)]
pub fn width<S: Simd>(complex: &[Pack<S>]) -> f32 {
    let [travel, energy] =
        (complex[0].abs() + complex[1].abs()).sums_with(products(complex, complex));
    travel * travel / (energy + f32::MIN_POSITIVE)
}

/// Where the parabola through three values peaks, relative to the middle one.
#[inline(always)]
pub fn vertex(before: f32, middle: f32, after: f32) -> f32 {
    let bend = 2.0 * middle - before - after;
    if bend > 0.0 { (0.5 * (after - before) / bend).clamp(-0.5, 0.5) } else { 0.0 }
}
