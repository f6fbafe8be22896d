//! Lines a complex up with a template, to a fraction of a sample, and measures how they differ.

use super::{
    lead::SlopeTape,
    peaks::vertex,
    scene::{Scene, second_of},
    simd::{Aligned, LANES, Pack, Simd},
};

/// A beat's slope in one lead, from 125 ms before its centre to the T wave's peak.
pub type Wave = Aligned<WAVE>;
pub const WAVE: usize = 64;
/// The part of a wave that holds the QRS complex.
pub const QRS: usize = 32;
/// Where in a wave the complex is centred.
pub const CENTRE: usize = 16;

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
        Self { sample: self.sample + whole as i64, fraction: offset - whole }
    }

    #[inline(always)]
    pub fn since(self, earlier: Self) -> f32 {
        (self.sample - earlier.sample) as f32 + (self.fraction - earlier.fraction)
    }

    /// Weights of the four nearest samples for the value here (a Catmull-Rom spline).
    #[inline(always)]
    pub fn taps(self) -> [f32; 4] {
        let (near, far) = (self.fraction, 1.0 - self.fraction);
        [
            -0.5 * near * far * far,
            1.0 + near * near * (1.5 * near - 2.5),
            1.0 + far * far * (1.5 * far - 2.5),
            -0.5 * far * near * near,
        ]
    }
}

/// How a complex compares with a template.
#[derive(Debug, Clone, Copy)]
pub struct Match {
    /// Where the template fits best.
    pub position: Position,
    /// Squared difference over summed energy: 0 if equal, 1 if unrelated, 2 if opposite.
    pub distance: f32,
    /// The distance in the closest and the farthest of the leads that count.
    pub closest: f32,
    pub farthest: f32,
    /// One less the correlation, which ignores size.
    pub unlikeness: f32,
    /// The complex's energy over the template's.
    pub size: f32,
}

impl Match {
    /// The result when there is no template.
    pub fn none(sample: i64) -> Self {
        let position = Position { sample, fraction: 0.0 };
        Self { position, distance: 1.0, closest: 1.0, farthest: 1.0, unlikeness: 1.0, size: 1.0 }
    }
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
        sum += Pack::load(simd, window, at + offset) * tap;
    }
    sum
}

/// The wave that is centred on a position.
#[inline(always)]
pub fn cut<S: Simd>(simd: S, slope: &SlopeTape, position: Position) -> Wave {
    let window = slope.window::<{ WAVE + 3 }>(position.sample - CENTRE as i64 - 1);
    let taps = position.taps();
    let mut wave = Wave::default();
    for block in 0..WAVE / LANES {
        filtered(simd, window, block * LANES, &taps).store(&mut wave.0, block * LANES);
    }
    wave
}

/// The place within 60 ms of `sample` where the leads correlate best with the template.
#[inline(always)]
fn align<S: Simd>(simd: S, scene: &Scene, template: &[Wave], sample: i64) -> Position {
    const HALF: usize = LANES / 2;
    let mut by_lag = Pack::zero(simd);
    for ((lead, sight), wave) in
        scene.leads.iter().zip(scene.sights(second_of(sample))).zip(template)
    {
        let window = lead.slope.window::<{ 2 * LANES }>(sample - LANES as i64);
        let mut sums = [Pack::zero(simd); 4];
        for tap in 0..LANES {
            sums[tap % 4] += Pack::load(simd, window, tap) * wave.0[CENTRE - HALF + tap];
        }
        by_lag += ((sums[0] + sums[1]) + (sums[2] + sums[3])) * (sight.weight * sight.scale);
    }
    let best = by_lag.at_least(Pack::splat(simd, by_lag.largest())).trailing_zeros() as usize;
    let lag = best.clamp(1, LANES - 2);
    let by_lag = by_lag.lanes();
    let fraction = vertex(by_lag[lag - 1], by_lag[lag], by_lag[lag + 1]);
    Position { sample: sample + lag as i64 - HALF as i64, fraction: 0.0 }.shifted(fraction)
}

/// Compares the complex near `sample` with a template.
#[inline(always)]
pub fn compare<S: Simd>(simd: S, scene: &Scene, template: &[Wave], sample: i64) -> Match {
    // Keeps a lead in which both complexes are tiny from looking very different.
    const FLOOR: f32 = 0.02;
    let position = align(simd, scene, template, sample);
    let taps = position.taps();
    let counts = 0.3 / template.len() as f32;
    let mut result =
        Match { position, distance: 0.0, closest: 2.0, farthest: 0.0, unlikeness: 1.0, size: 0.0 };
    let mut template_size = FLOOR;
    for ((lead, sight), wave) in
        scene.leads.iter().zip(scene.sights(second_of(sample))).zip(template)
    {
        let window = lead.slope.window::<{ QRS + 3 }>(position.sample - CENTRE as i64 - 1);
        let seen = [filtered(simd, window, 0, &taps), filtered(simd, window, LANES, &taps)];
        let known = [Pack::load(simd, &wave.0, 0), Pack::load(simd, &wave.0, LANES)];
        let seen_energy = (seen[0] * seen[0] + seen[1] * seen[1]).sum() * sight.scale;
        let known_energy = (known[0] * known[0] + known[1] * known[1]).sum() * sight.scale;
        let shared = (seen[0] * known[0] + seen[1] * known[1]).sum() * sight.scale;
        let total = seen_energy + known_energy;
        let distance = ((total - 2.0 * shared) / (total + FLOOR)).max(0.0);
        result.distance += sight.weight * distance;
        result.unlikeness -= sight.weight * shared / (seen_energy * known_energy + 1e-9).sqrt();
        result.size += sight.weight * seen_energy;
        template_size += sight.weight * known_energy;
        if sight.weight > counts {
            result.closest = result.closest.min(distance);
            result.farthest = result.farthest.max(distance);
        }
    }
    result.size /= template_size;
    result
}

/// The samples that a complex would last if its slope were even: large for a wide one.
#[inline(always)]
pub fn width<S: Simd>(simd: S, wave: &Wave) -> f32 {
    let halves = [Pack::load(simd, &wave.0, 0), Pack::load(simd, &wave.0, LANES)];
    let travel = (halves[0].abs() + halves[1].abs()).sum();
    travel * travel / ((halves[0] * halves[0] + halves[1] * halves[1]).sum() + f32::MIN_POSITIVE)
}
