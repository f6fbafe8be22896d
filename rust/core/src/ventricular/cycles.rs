//! Follows a tachycardia whose complexes run into each other, by how its waveform repeats.

use std::ops::{Range, RangeInclusive};

use crate::{
    Ecg, Path, Result,
    slopes::{GRID_HZ, SlopeFilter},
    vectorise::vectorised,
};

/// The cycles in points: from 350 to 85 a minute.
const CYCLES: RangeInclusive<usize> = 11..=45;
const LAGS: usize = *CYCLES.end() - *CYCLES.start() + 3;
/// So many points on each side of a beat are compared with those a cycle later.
const REACH: usize = 24;
const MARGIN: usize = REACH + *CYCLES.end() + 2;
/// Two cycles repeat as well as one, so the shortest is taken that comes this near to the best.
const NEARLY: f32 = 0.65;
/// The slopes are summed to a waveform, which forgets its baseline at about 1 Hz.
const LEAK: f32 = 0.9;
/// A complex reaches so many points from its centre.
const HALF_QRS: usize = 3;

/// The beat at either end belongs to the run if its complex is so like the next one inside.
const SAME_COMPLEX: f32 = 0.6;
const MOST_TRIMMED: usize = 3;

/// A tachycardia's complexes.
#[derive(Debug, Clone, Default)]
pub struct Cycles {
    /// In seconds.
    pub times_s: Vec<f64>,
    /// The waveform's mean correlation with itself a cycle later.
    pub regularity: f32,
    /// The same with its inverse half a cycle later. It is 1 for a sine.
    pub symmetry: f32,
}

/// Follows whatever repeats in a span of the signal.
pub fn follow(ecg: &dyn Ecg, span_s: Range<f64>, path: Path) -> Result<Cycles> {
    let points = ((span_s.end - span_s.start) * GRID_HZ) as usize;
    let start_s = span_s.start - MARGIN as f64 / GRID_HZ;
    let mut leads = SlopeFilter::new(ecg.fs())?.along(ecg, start_s, points + 2 * MARGIN, path)?;
    let (inside, mut steepness) = (MARGIN..MARGIN + points, vec![0.0; points + 2 * MARGIN]);
    for lead in &mut leads {
        let size = lead[inside.clone()].iter().map(|slope| slope.abs()).sum::<f32>();
        let (gain, mut level) = (points as f32 / (size + 1e-30), 0.0);
        for (at, (value, steepness)) in lead.iter_mut().zip(&mut steepness).enumerate() {
            let slope = if inside.contains(&at) { gain * *value } else { 0.0 };
            level = LEAK * level + slope;
            (*value, *steepness) = (level, *steepness + slope * slope);
        }
        // For the spare lags of `correlations`.
        lead.extend([0.0; 8]);
    }
    let around = |at: usize| &steepness[at - HALF_QRS..=at + HALF_QRS];
    let first = MARGIN..inside.end.min(MARGIN + cycle_at(&leads, MARGIN).0 as usize);
    let energy = |at: &usize| around(*at).iter().sum::<f32>();
    let steepest = first.max_by(|a, b| energy(a).total_cmp(&energy(b)));
    let (mut places, mut regularity, mut symmetry) = (Vec::new(), 0.0, 0.0);
    let mut place = steepest.unwrap_or(inside.end) as f32;
    while inside.contains(&(place as usize)) {
        let at = place as usize;
        places.push(place);
        // A pull towards the steepest part keeps the errors of the cycles from adding up.
        let moment: f32 =
            around(at).iter().zip(0_u8..).map(|(own, point)| own * f32::from(point)).sum();
        let centre = (at - HALF_QRS) as f32 + moment / (energy(&at) + 1e-9);
        let at = at.min(inside.end.saturating_sub(REACH).max(MARGIN));
        let (cycle, repeat) = cycle_at(&leads, at);
        regularity += repeat;
        symmetry -= correlation(&leads, at - REACH..at + REACH, (0.5 * cycle).round() as usize);
        place += cycle + 0.5 * (centre - place);
    }
    let count = places.len().max(1) as f32;
    let times_s = trimmed(&leads, &places).iter().map(|&at| start_s + f64::from(at) / GRID_HZ);
    Ok(Cycles {
        times_s: times_s.collect(),
        regularity: regularity / count,
        symmetry: symmetry / count,
    })
}

/// Without the T waves and the conducted beats that a span's coarse edges take in.
fn trimmed<'a>(leads: &[Vec<f32>], mut places: &'a [f32]) -> &'a [f32] {
    let are_unlike = |pair: &[f32]| {
        let [at, next] = [0, 1].map(|beat| pair[beat].round() as usize);
        let complex = at - 2 * HALF_QRS..at + 2 * HALF_QRS;
        (next - at - 1..=next - at + 1)
            .all(|lag| correlation(leads, complex.clone(), lag) < SAME_COMPLEX)
    };
    for _ in 0..MOST_TRIMMED {
        if places.len() > 2 && are_unlike(places) {
            places = &places[1..];
        }
        if places.len() > 2 && are_unlike(&places[places.len() - 2..]) {
            places = &places[..places.len() - 1];
        }
    }
    places
}

/// Of some points with those a lag later. It falls if their sizes differ.
fn correlation(leads: &[Vec<f32>], points: Range<usize>, lag: usize) -> f32 {
    let (mut shared, mut energy) = (0.0, 1e-9);
    for lead in leads {
        for (now, later) in lead[points.clone()].iter().zip(&lead[points.start + lag..]) {
            (shared, energy) = (shared + now * later, energy + now * now + later * later);
        }
    }
    2.0 * shared / energy
}

/// The `correlation` around a point at each lag of `CYCLES`, and one more on either side. The lags
/// lie side by side, so that the loop vectorises.
fn correlations(leads: &[Vec<f32>], at: usize) -> [f32; LAGS] {
    const WIDE: usize = LAGS.next_multiple_of(8);
    let (mut shared, mut energies) = ([0.0; WIDE], [1e-9; WIDE]);
    vectorised(
        #[inline(always)]
        || {
            for lead in leads {
                let laters = lead[at - REACH + CYCLES.start() - 1..].windows(WIDE);
                for (now, later) in lead[at - REACH..at + REACH].iter().zip(laters) {
                    for lag in 0..WIDE {
                        shared[lag] += now * later[lag];
                        energies[lag] = energies[lag] + now * now + later[lag] * later[lag];
                    }
                }
            }
        },
    );
    std::array::from_fn(|lag| 2.0 * shared[lag] / energies[lag])
}

/// The cycle that starts at a point, and the correlation at that lag.
fn cycle_at(leads: &[Vec<f32>], at: usize) -> (f32, f32) {
    let all = correlations(leads, at);
    let peaks = || CYCLES.zip(all.windows(3)).filter(|(_, own)| own[1] > own[0].max(own[2]));
    let best = peaks().map(|(_, own)| own[1]).fold(0.0, f32::max);
    peaks().find(|(_, own)| own[1] >= NEARLY * best).map_or((REACH as f32, 0.0), |(lag, own)| {
        (lag as f32 + 0.5 * (own[0] - own[2]) / (own[0] - 2.0 * own[1] + own[2]), own[1])
    })
}
