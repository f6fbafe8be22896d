//! Groups of a person's P waves and their averages, in which a small P wave shows.

use super::{
    blocks::{BLOCK, Blocks},
    intervals::{FAR_BLOCKS, Intervals, NEAR_BLOCKS, PAD, ramp},
};
use crate::{
    ecg::digest::{Digest, Measure, P_LEADS, Parts, p_gain},
    simd::{LANES, Pack, Simd, higher, lower},
};

const VALUES: usize = P_LEADS * LANES;
/// The sums of a group's waves, and then of their weights.
pub const GROUP_SUMS: usize = VALUES + LANES;
/// In an average, a wave counts at most so many half octaves above the usual size, so that one
/// artefact cannot swamp it.
const MAX_EXCESS: f32 = 2.0;
/// Up to so many beats, all of them go into the usual P wave.
const SHORT_BEATS: usize = 1024;
/// Breathing alone changes a P wave by this share of its energy, however clean the signal.
const NATURAL_VARIANCE: f32 = 0.03;

/// A P wave, or a sum of them, in each kept lead.
#[derive(Clone, Copy)]
pub struct Group<S: Simd> {
    sums: [Pack<S>; P_LEADS],
    pub beats: f32,
}

/// An average, in units of the noise.
#[derive(Clone, Copy)]
pub struct Average<S: Simd> {
    leads: [Pack<S>; P_LEADS],
    pub energy: f32,
}

/// The usual P wave of some minutes, and what scales each of its samples to the noise.
#[derive(Clone, Copy)]
struct Usual {
    sums: [f32; GROUP_SUMS],
    whitening: [f32; VALUES],
    first_lead_share: f32,
    distance: f32,
}

pub struct PWaves<'a> {
    digests: &'a [Digest],
    /// By block, as `MAX_EXCESS` sets them.
    max_scales: Vec<[u8; P_LEADS]>,
    near: Vec<Usual>,
    far: Blocks<GROUP_SUMS>,
}

impl<S: Simd> Group<S> {
    #[inline(always)]
    pub fn empty(simd: S) -> Self {
        Self { sums: [Pack::zero(simd); P_LEADS], beats: 0.0 }
    }

    #[inline(always)]
    pub fn load(simd: S, sums: &[f32; GROUP_SUMS]) -> Self {
        Self {
            sums: [Pack::load(simd, sums, 0), Pack::load(simd, sums, LANES)],
            beats: sums[VALUES],
        }
    }

    #[inline(always)]
    pub fn stored(self) -> [f32; GROUP_SUMS] {
        let mut sums = [0.0; GROUP_SUMS];
        self.sums[0].store(&mut sums, 0);
        self.sums[1].store(&mut sums, LANES);
        sums[VALUES] = self.beats;
        sums
    }

    #[inline(always)]
    pub fn add(&mut self, other: Self, weight: f32) {
        self.sums[0].add_product(other.sums[0], weight);
        self.sums[1].add_product(other.sums[1], weight);
        self.beats += other.beats * weight;
    }

    /// The group's average, which is drawn towards `prior` while it has hardly a beat.
    #[inline(always)]
    pub fn average_or(mut self, prior: Self, whitening: [Pack<S>; P_LEADS]) -> Average<S> {
        self.add(prior, 0.1 / (prior.beats + 1e-3));
        self.average(whitening)
    }

    #[inline(always)]
    pub fn average(self, whitening: [Pack<S>; P_LEADS]) -> Average<S> {
        let per_beat = higher(self.beats, 1e-3).recip();
        let leads =
            [self.sums[0] * whitening[0] * per_beat, self.sums[1] * whitening[1] * per_beat];
        Average {
            leads,
            energy: lower((leads[0] * leads[0]).plus_product(leads[1], leads[1]).sum(), 1e9),
        }
    }
}

impl<S: Simd> Average<S> {
    /// The correlation, and the squared difference, which is near 1 between a beat and its group.
    #[inline(always)]
    pub fn compare(self, other: Self) -> (f32, f32) {
        let shared =
            (self.leads[0] * other.leads[0]).plus_product(self.leads[1], other.leads[1]).sum();
        likeness(shared, self.energy, other.energy)
    }

    /// As `compare` for four pairs, which share their sums and divisions.
    #[inline(always)]
    pub fn compare_four(pairs: [(Self, Self); 4]) -> [(f32, f32); 4] {
        let (mut products, mut energies) = ([pairs[0].0.leads[0]; 4], [[0.0; 4]; 2]);
        for at in 0..4 {
            let (one, other) = pairs[at];
            products[at] =
                (one.leads[0] * other.leads[0]).plus_product(one.leads[1], other.leads[1]);
            (energies[0][at], energies[1][at]) = (one.energy, other.energy);
        }
        let (shared, mut found) = (Pack::sums(products), [(0.0, 0.0); 4]);
        for at in 0..4 {
            found[at] = likeness(shared[at], energies[0][at], energies[1][at]);
        }
        found
    }

    /// The squared difference in each lead.
    #[inline(always)]
    pub fn differences(self, other: Self) -> [f32; P_LEADS] {
        let apart = [self.leads[0] - other.leads[0], self.leads[1] - other.leads[1]];
        [(apart[0] * apart[0]).sum(), (apart[1] * apart[1]).sum()]
    }
}

#[inline(always)]
fn likeness(shared: f32, energy: f32, other_energy: f32) -> (f32, f32) {
    let correlation = shared / (energy * other_energy + 1e-4).sqrt();
    (correlation.clamp(-1.0, 1.0), higher(energy + other_energy - 2.0 * shared, 0.0))
}

impl<'a> PWaves<'a> {
    #[inline(always)]
    pub fn new<S: Simd>(simd: S, digests: &'a [Digest], intervals: &Intervals) -> Self {
        let length = intervals.rr.len();
        // A long recording's usual values show as well in a quarter of its beats.
        let sampled = if digests.len() > SHORT_BEATS { LANES } else { BLOCK };
        let mut measures = Blocks::<LANES>::new(length);
        for (sums, digests) in measures.0[PAD / BLOCK..].iter_mut().zip(digests.chunks(BLOCK)) {
            let mut totals = [0; 7];
            for digest in digests.iter().take(sampled) {
                let [first, second] = [digest.p_scale(0), digest.p_scale(1)];
                let (share, distance) =
                    (digest.byte(Measure::FirstLeadShare), digest.byte(Measure::Distance));
                let values = [first, second, first.min(1), second.min(1), share, distance, 1];
                for (total, value) in totals.iter_mut().zip(values) {
                    *total += u32::from(value);
                }
            }
            for (sum, total) in sums.iter_mut().zip(totals) {
                *sum = total as f32;
            }
        }
        let measures = measures.around(simd, NEAR_BLOCKS);
        let limit = |sums: &[f32; LANES], lead: usize| {
            (sums[lead] / sums[2 + lead] + MAX_EXCESS + 0.5) as u8
        };
        let max_scales = measures.0.iter().map(|sums| [limit(sums, 0), limit(sums, 1)]).collect();
        let mut waves = Self { digests, max_scales, near: Vec::new(), far: Blocks::new(0) };

        let (mut sums, mut squares) = (Blocks::new(length), Blocks::new(length));
        for first in intervals.beats.clone().step_by(BLOCK) {
            let (mut group, mut powers) = (Group::empty(simd), Group::empty(simd));
            for pack in (first..first + sampled).step_by(LANES) {
                let weights = on_time(simd, intervals, pack).lanes();
                for (at, weight) in (pack..intervals.beats.end).zip(weights) {
                    let wave = waves.limited(simd, at);
                    group.add(wave, weight);
                    let sums = [wave.sums[0] * wave.sums[0], wave.sums[1] * wave.sums[1]];
                    powers.add(Group { sums, ..wave }, weight);
                }
            }
            sums.add(first, &group.stored());
            squares.add(first, &powers.stored());
        }
        waves.far = sums.around(simd, FAR_BLOCKS);
        let (sums, squares) = (sums.around(simd, NEAR_BLOCKS), squares.around(simd, NEAR_BLOCKS));
        for ((sums, squares), measures) in sums.0.iter().zip(&squares.0).zip(&measures.0) {
            let per_byte = (255.0 * measures[6].max(1.0)).recip();
            waves.near.push(Usual {
                sums: *sums,
                whitening: whitening(simd, sums, squares),
                first_lead_share: measures[4] * per_byte,
                distance: measures[5] * per_byte,
            });
        }
        waves
    }

    /// The digest at a place in the series, or the nearest one.
    #[inline(always)]
    pub fn digest(&self, at: usize) -> &Digest {
        &self.digests[at.saturating_sub(PAD).min(self.digests.len() - 1)]
    }

    /// A beat's P wave as it was.
    #[inline(always)]
    pub fn single<S: Simd>(&self, simd: S, at: usize) -> Group<S> {
        let digest = self.digest(at);
        scaled(simd, digest, [p_gain(digest.p_scale(0)), p_gain(digest.p_scale(1))])
    }

    /// A beat's P wave as it counts in an average.
    #[inline(always)]
    pub fn limited<S: Simd>(&self, simd: S, at: usize) -> Group<S> {
        limited(simd, self.digest(at), self.max_scales[at / BLOCK])
    }

    /// The sums of the limited P waves from `first` on, under two sets of weights.
    #[inline(always)]
    pub fn add_each<S: Simd>(
        &self,
        simd: S,
        first: usize,
        weights: [&[f32]; 2],
        groups: &mut [Group<S>; 2],
    ) {
        // The padding on each side has no weight.
        let skipped = PAD.saturating_sub(first).min(weights[0].len());
        let digests = self.digests.get((first + skipped).saturating_sub(PAD)..).unwrap_or_default();
        let weights = weights[0][skipped..].iter().zip(&weights[1][skipped..]);
        for ((digest, (&one, &other)), at) in digests.iter().zip(weights).zip(first + skipped..) {
            let wave = limited(simd, digest, self.max_scales[at / BLOCK]);
            groups[0].add(wave, one);
            groups[1].add(wave, other);
        }
    }

    /// The P waves of beats that are not early, over some minutes and over half an hour.
    #[inline(always)]
    pub fn usual<S: Simd>(&self, simd: S, at: usize) -> [Group<S>; 2] {
        [Group::load(simd, &self.near[at / BLOCK].sums), Group::load(simd, self.far.at(at))]
    }

    /// The mean `Measure::Distance` over some minutes.
    #[inline(always)]
    pub fn usual_distance(&self, at: usize) -> f32 {
        self.near[at / BLOCK].distance
    }

    /// Scales to the noise, and plays down a lead that is worse at this beat than it usually is.
    #[inline(always)]
    pub fn whitening<S: Simd>(&self, simd: S, at: usize) -> [Pack<S>; P_LEADS] {
        let usual = &self.near[at / BLOCK];
        let share = self.digest(at).measure(Measure::FirstLeadShare);
        let first = (1.3 * share / (usual.first_lead_share + 0.01)).min(1.0);
        let second = (1.3 * (1.0 - share) / (1.01 - usual.first_lead_share)).min(1.0);
        [
            Pack::load(simd, &usual.whitening, 0) * first,
            Pack::load(simd, &usual.whitening, LANES) * second,
        ]
    }
}

#[inline(always)]
fn limited<S: Simd>(simd: S, digest: &Digest, [first, second]: [u8; P_LEADS]) -> Group<S> {
    scaled(
        simd,
        digest,
        [p_gain(digest.p_scale(0).min(first)), p_gain(digest.p_scale(1).min(second))],
    )
}

#[inline(always)]
fn scaled<S: Simd>(simd: S, digest: &Digest, gains: [f32; P_LEADS]) -> Group<S> {
    Group {
        sums: [digest.p_wave(simd, 0) * gains[0], digest.p_wave(simd, 1) * gains[1]],
        beats: 1.0,
    }
}

/// Weights of sixteen beats: 1 for those that are hardly earlier than either neighbour.
#[inline(always)]
fn on_time<S: Simd>(simd: S, intervals: &Intervals, first: usize) -> Pack<S> {
    let cycle = &intervals.cycle;
    let longest = Pack::load(simd, cycle, first - 1).max(Pack::load(simd, cycle, first + 1));
    ramp(simd, longest - Pack::load(simd, cycle, first), 0.12, 0.05)
        * Pack::load(simd, &intervals.is_conducted, first)
}

/// Factors under which a beat differs from its group by 1. Samples that vary most count least.
#[inline(always)]
fn whitening<S: Simd>(
    simd: S,
    sums: &[f32; GROUP_SUMS],
    squares: &[f32; GROUP_SUMS],
) -> [f32; VALUES] {
    let per_beat = sums[VALUES].max(1e-3).recip();
    let (mut weights, mut total) = ([0.0; VALUES], 0.0);
    for at in [0, LANES] {
        let mean = Pack::load(simd, sums, at) * per_beat;
        let natural = NATURAL_VARIANCE * (mean * mean).sum() / LANES as f32;
        let variance = (Pack::load(simd, squares, at) * per_beat - mean * mean)
            .max(Pack::zero(simd))
            + Pack::splat(simd, natural);
        let typical = variance.sum() / LANES as f32;
        if typical > 1e-36 {
            for (weight, variance) in weights[at..].iter_mut().zip(variance.lanes()) {
                *weight = (variance + 0.5 * typical).recip();
            }
            total += (variance * Pack::load(simd, &weights, at)).sum();
        }
    }
    let per_total = total.max(1.0).recip();
    for weight in &mut weights {
        *weight = (*weight * per_total).sqrt();
    }
    weights
}
