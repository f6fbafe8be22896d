//! Sets each beat of one lead beside the average of the beats around it.
//!
//! A window has four packs: diastole, the P wave, the QRS complex and the T wave.

use super::{series::Series, windows::LeadWindows};
use crate::{
    rhythm::irregularity::LEVELS_PER_E,
    simd::{LANES, Pack, Simd, higher, lower, quick_ln},
    slopes::{GRID_HZ, POINTS_BEFORE, SLOPES},
};

const PACKS: usize = SLOPES / LANES;
pub const P: usize = 1;
pub const QRS: usize = 2;
pub const T: usize = 3;
/// Points that a complex reaches before its centre, and after it.
pub const QRS_ONSET: f32 = 4.0;
const QRS_END: f32 = 7.0;
/// The next sinus P wave may start so many points (220 ms) before its complex.
const P_LEAD: f32 = 14.0;
/// What any beat counts in an average, so that there is one in a run of ectopic beats too.
pub const LEAST_WEIGHT: f32 = 0.03;

/// Beats on each side that are averaged.
const REACH: usize = 12;
/// One beat in one lead.
#[derive(Clone, Copy)]
pub struct Wave<S: Simd> {
    pub own: [Pack<S>; PACKS],
    pub mean: [Pack<S>; PACKS],
    /// The mean interval around, in points.
    pub cycle: f32,
    /// Its diastole and P wave, less the T wave of the beat before.
    pub atrial: [Pack<S>; 2],
    /// The logarithms of its energy and of its sharpest bends, less those of the beats around.
    pub excess: [f32; 3],
    /// What it counts in the averages of on-time beats, and of early ones.
    pub weights: [f32; 2],
    pub is_live: bool,
}

/// A beat among its neighbours.
#[derive(Clone, Copy)]
pub struct Place {
    /// Points since the last beat, and until the next.
    since: f32,
    until: f32,
    /// From 0 for an early beat to 1 for one that is hardly earlier than either neighbour.
    on_time: f32,
    is_conducted: f32,
}

impl Place {
    pub fn of(series: &Series, beat: usize) -> Self {
        let times_s = series.beats.times_s;
        let points = |beat: usize| {
            if beat < times_s.len() && beat > 0 {
                lower(((times_s[beat] - times_s[beat - 1]) * GRID_HZ) as f32, 2.0 * SLOPES as f32)
            } else {
                SLOPES as f32
            }
        };
        let longest = series.level(beat, -1).max(series.level(beat, 1));
        let shortfall = f32::from(longest - series.levels[beat]) / LEVELS_PER_E;
        Self {
            since: points(beat),
            until: points(beat + 1),
            on_time: ((0.12 - shortfall) / 0.07).clamp(0.0, 1.0),
            is_conducted: f32::from(series.is_conducted(beat)),
        }
    }
}

/// The sum of each row's neighbours, without the row itself.
#[inline(always)]
pub fn sums_around<S: Simd, const N: usize>(simd: S, rows: &[[Pack<S>; N]]) -> Vec<[Pack<S>; N]> {
    let (mut all, mut total) = (Vec::with_capacity(rows.len()), [Pack::zero(simd); N]);
    for row in rows.iter().take(REACH) {
        for part in 0..N {
            total[part] += row[part];
        }
    }
    for (at, own) in rows.iter().enumerate() {
        let (added, dropped) = (rows.get(at + REACH), rows.get(at.wrapping_sub(REACH + 1)));
        let mut sums = total;
        for part in 0..N {
            if let Some(added) = added {
                total[part] += added[part];
            }
            if let Some(dropped) = dropped {
                total[part] = total[part] - dropped[part];
            }
            sums[part] = total[part] - own[part];
        }
        all.push(sums);
    }
    all
}

/// A few numbers that are summed as a pack.
#[inline(always)]
pub fn packed<S: Simd, const N: usize>(simd: S, values: [f32; N]) -> Pack<S> {
    let mut lanes = [0.0; LANES];
    lanes[..N].copy_from_slice(&values);
    Pack::load(simd, &lanes, 0)
}

/// 1 between two points of the window, and 0 outside, for one of its packs.
#[inline(always)]
pub fn between<S: Simd>(simd: S, pack: usize, start: f32, end: f32) -> Pack<S> {
    let at = Pack::places(simd) + Pack::splat(simd, (pack * LANES) as f32 - POINTS_BEFORE as f32);
    let inside = (at - Pack::splat(simd, start)).min(Pack::splat(simd, end) - at);
    inside.max(Pack::zero(simd)).min(Pack::splat(simd, 1.0))
}

/// The waves of a stretch in one lead.
#[inline(always)]
pub fn waves<S: Simd>(simd: S, places: &[Place], windows: &LeadWindows) -> Vec<Wave<S>> {
    let mut waves = cut(simd, places, windows);
    average(simd, places, &mut waves);
    waves
}

/// The windows without the complexes of other beats, in units of the lead's usual size.
#[inline(always)]
fn cut<S: Simd>(simd: S, places: &[Place], windows: &LeadWindows) -> Vec<Wave<S>> {
    let LeadWindows { slopes, sharpest } = windows;
    let (mut waves, mut sizes) =
        (Vec::with_capacity(slopes.len()), Vec::with_capacity(slopes.len()));
    let (mut live, mut log_sizes) = (0.0, 0.0);
    for ((slopes, place), [diastole, qrs]) in slopes.iter().zip(places).zip(sharpest) {
        let start = lower(QRS_END - place.since, -QRS_END);
        let end = higher(place.until - QRS_ONSET, QRS_END);
        let (mut own, mut squares) = ([Pack::zero(simd); PACKS], Pack::zero(simd));
        for (pack, own) in own.iter_mut().enumerate() {
            *own = Pack::load(simd, slopes, pack * LANES) * between(simd, pack, start, end);
            squares.add_product(*own, *own);
        }
        let energy = squares.sum();
        let is_live = energy > 1e-30;
        let (counts, floor) = (f32::from(is_live), 0.01 * energy.sqrt());
        let excess = [quick_ln(energy), quick_ln(diastole + floor), quick_ln(qrs + floor)];
        sizes.push([packed(simd, [excess[0], excess[1], excess[2], 1.0]) * counts]);
        (live, log_sizes) = (live + counts, log_sizes + counts * excess[0]);
        waves.push(Wave {
            own,
            mean: own,
            cycle: 0.0,
            atrial: [own[0], own[P]],
            excess,
            weights: [0.0; 2],
            is_live,
        });
    }
    // A power of two changes no bit of a ratio, and keeps products of energies within range.
    let octaves = 0.5 * std::f32::consts::LOG2_E * log_sizes / higher(live, 1.0);
    let gain = f32::from_bits(((127 - (octaves as i32).clamp(-60, 60)) as u32) << 23);
    for ((wave, place), [sums]) in waves.iter_mut().zip(places).zip(sums_around(simd, &sizes)) {
        let sums = sums.lanes();
        for (excess, sum) in wave.excess.iter_mut().zip(sums) {
            *excess = ((*excess * sums[3] - sum) / higher(sums[3], 1.0)).clamp(-4.0, 4.0);
        }
        for own in &mut wave.own {
            *own = (*own * gain).max(Pack::splat(simd, -1e3)).min(Pack::splat(simd, 1e3));
        }
        // A beat of an unusual size is struck by an artefact, or of another kind.
        let is_usual = (1.5 - wave.excess[0].abs()).clamp(LEAST_WEIGHT, 1.0);
        let weight = is_usual * f32::from(wave.is_live);
        wave.weights = [
            weight * higher(place.on_time * place.is_conducted, LEAST_WEIGHT),
            weight * (1.0 - place.on_time) * place.is_conducted,
        ];
    }
    waves
}

/// Finds the mean beat around each, and takes its T wave out from under the P wave.
#[inline(always)]
fn average<S: Simd>(simd: S, places: &[Place], waves: &mut [Wave<S>]) {
    let mut terms = Vec::with_capacity(waves.len());
    for (Wave { own, weights: [weight, _], .. }, place) in waves.iter().zip(places) {
        let weight = *weight;
        let rest = packed(simd, [weight, weight * place.since]);
        terms.push([own[0] * weight, own[P] * weight, own[QRS] * weight, own[T] * weight, rest]);
    }
    for ((wave, place), sums) in waves.iter_mut().zip(places).zip(sums_around(simd, &terms)) {
        let [weight, cycles, ..] = sums[PACKS].lanes();
        let per_weight = higher(weight, 0.5 * LEAST_WEIGHT * LEAST_WEIGHT).recip();
        for (mean, sum) in wave.mean.iter_mut().zip(sums) {
            *mean = sum * per_weight;
        }
        (wave.cycle, wave.atrial) = (cycles * per_weight, [wave.own[0], wave.own[P]]);
        if place.since < SLOPES as f32 {
            let mut t_wave = [0.0; SLOPES + 2 * LANES + 1];
            for pack in [QRS, T] {
                let inside = between(simd, pack, QRS_END, wave.cycle - P_LEAD);
                (wave.mean[pack] * inside).store(&mut t_wave, pack * LANES);
            }
            let since = higher(place.since, 0.0);
            let (whole, fraction) = (since as usize, since - since.floor());
            for (pack, atrial) in wave.atrial.iter_mut().enumerate() {
                let near = Pack::load(simd, &t_wave, whole + pack * LANES);
                let far = Pack::load(simd, &t_wave, whole + pack * LANES + 1);
                *atrial = *atrial - near.plus_product(far - near, fraction);
            }
        }
    }
}
