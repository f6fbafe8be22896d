//! A stretch's R-R intervals on a log scale, and how they vary near each beat and far from it.

use std::ops::Range;

use super::{
    blocks::{BLOCK, Blocks},
    observed::Observed,
};
use crate::{
    Label,
    simd::{LANES, Pack, Simd, higher, quick_ln},
};

/// Values on each side of a series, so that no window needs a check.
pub const PAD: usize = BLOCK;
/// Blocks on each side that make a beat's neighbourhood (some minutes) and its region (half an hour).
pub const NEAR_BLOCKS: usize = 1;
pub const FAR_BLOCKS: usize = 16;
/// Groups of sixteen beats over which the start and end of a run are looked for.
pub const RUN_PACKS: usize = 64;
/// Changes below this are lost in the sampling of the beats' times.
const LEAST_CHANGE: f32 = 0.005;

/// What is assumed of a sinus rhythm that ectopy hides.
const USUAL_CHANGE: f32 = 0.02;

/// A value per beat, from index `PAD` on.
pub type Series = Vec<f32>;

/// How the intervals of some minutes vary.
#[derive(Clone, Copy)]
pub struct Variation {
    pub mean: f32,
    pub spread: f32,
    /// Geometric means of the change from the last interval and from the last but one.
    pub step: f32,
    pub second_step: f32,
    /// The same as `step`, away from any dip: dense ectopy leaves it small.
    pub quiet_step: f32,
    /// Shares of beats that are early against both neighbours, and that end two small falls.
    pub dips: f32,
    pub slopes: f32,
}

pub struct Intervals {
    /// Where the beats are in each series.
    pub beats: Range<usize>,
    /// The log of the interval that ends at each beat. One that is unknown repeats the last.
    pub rr: Series,
    /// The same, but a ventricular beat and the next share their two intervals evenly, as the
    /// atria do.
    pub cycle: Series,
    /// 1 for a conducted beat outside AF and pacing, whose interval is known; else 0.
    pub is_conducted: Series,
    pub follows_gap: Series,
    /// With `RUN_PACKS` of padding on each side.
    longest_of_pack: Vec<f32>,
    near: Vec<Variation>,
    far: Vec<Variation>,
}

/// 0 up to `low`, 1 from `high` on, and a line between. `low` may be the larger.
#[inline(always)]
pub fn ramp<S: Simd>(simd: S, values: Pack<S>, low: f32, high: f32) -> Pack<S> {
    Pack::splat(simd, low / (low - high))
        .plus_product(values, (high - low).recip())
        .max(Pack::zero(simd))
        .min(Pack::splat(simd, 1.0))
}

/// The indices of the values that pass a test. Few do, so whole stretches are ruled out at once.
#[inline(always)]
pub fn places<T: Copy>(values: &[T], passes: impl Fn(T) -> bool) -> Vec<usize> {
    const STRETCH: usize = 32;
    let (stretches, rest) = values.as_chunks::<STRETCH>();
    let mut found = Vec::new();
    for (index, stretch) in stretches.iter().enumerate() {
        let mut bits = 0_u32;
        for (bit, &value) in stretch.iter().enumerate() {
            bits |= u32::from(passes(value)) << bit;
        }
        while bits != 0 {
            found.push(index * STRETCH + bits.trailing_zeros() as usize);
            bits &= bits - 1;
        }
    }
    found.extend((values.len() - rest.len()..values.len()).filter(|&at| passes(values[at])));
    found
}

impl Intervals {
    #[inline(always)]
    pub fn new<S: Simd>(simd: S, observed: &Observed) -> Self {
        let count = observed.times_s.len();
        let beats = PAD..PAD + count;
        let length = beats.end.next_multiple_of(BLOCK) + PAD;
        let [mut rr, mut is_conducted, mut follows_gap] = [(); 3].map(|()| vec![0.0; length]);
        let times = observed.times_s;
        for ((rr, later), earlier) in rr[PAD + 1..].iter_mut().zip(&times[1..]).zip(times) {
            *rr = quick_ln(higher((later - earlier) as f32, 0.1));
        }
        let is_gap = |beat: usize| beat == 0 || observed.follows_gap[beat];
        rr[PAD - 1] = (0..count).find(|&beat| !is_gap(beat)).map_or(0.0, |beat| rr[PAD + beat]);
        let flags = observed.codes.iter().zip(observed.is_settled);
        for (is_conducted, (&code, &is_settled)) in is_conducted[PAD..].iter_mut().zip(flags) {
            *is_conducted = f32::from(code != Label::Ventricular as u8 && !is_settled);
        }
        for beat in [0].into_iter().chain(places(observed.follows_gap, |gap| gap)) {
            let at = PAD + beat;
            (rr[at], follows_gap[at], is_conducted[at]) = (rr[at - 1], 1.0, 0.0);
        }
        // The rhythm is taken to go on in mirror image.
        for offset in 0..PAD {
            let inside = (offset + 1).min(count - 1);
            rr[beats.start - 1 - offset] = rr[beats.start + inside];
            rr[beats.end + offset] = rr[beats.end - 1 - inside];
        }
        let mut cycle = rr.clone();
        let ventricular =
            places(&observed.codes[..count - 1], |code| code == Label::Ventricular as u8);
        for beat in ventricular.into_iter().filter(|&beat| !is_gap(beat + 1)) {
            let mean = quick_ln(0.5 * (times[beat + 1] - times[beat.max(1) - 1]) as f32);
            let mean = if is_gap(beat) { rr[PAD + beat + 1] } else { mean };
            (cycle[PAD + beat], cycle[PAD + beat + 1]) = (mean, mean);
        }
        let mut longest_of_pack = vec![f32::MIN; length / LANES + 2 * RUN_PACKS];
        for at in (0..length).step_by(LANES) {
            // Shifted so that a beat that does not count, at 0, is the shortest.
            let shifted = Pack::load(simd, &cycle, at) + Pack::splat(simd, 4.0);
            longest_of_pack[RUN_PACKS + at / LANES] =
                (shifted * Pack::load(simd, &is_conducted, at)).largest() - 4.0;
        }
        let sums = variation_sums(simd, &cycle, &is_conducted);
        let near = sums.around(simd, NEAR_BLOCKS).0.into_iter().map(Variation::from_sums).collect();
        let far = sums.around(simd, FAR_BLOCKS).0.into_iter().map(Variation::from_sums).collect();
        Self { beats, rr, cycle, is_conducted, follows_gap, longest_of_pack, near, far }
    }

    #[inline(always)]
    pub fn near(&self, at: usize) -> Variation {
        self.near[at / BLOCK]
    }

    #[inline(always)]
    pub fn far(&self, at: usize) -> Variation {
        self.far[at / BLOCK]
    }

    /// A bit for each conducted beat of a pack whose cycle is longer than `limit`.
    #[inline(always)]
    fn longer_in<S: Simd>(&self, simd: S, pack: usize, limit: f32) -> u32 {
        let is_conducted = Pack::load(simd, &self.is_conducted, pack * LANES);
        Pack::load(simd, &self.cycle, pack * LANES).at_least(Pack::splat(simd, limit))
            & is_conducted.at_least(Pack::splat(simd, 0.5))
    }

    /// A bit for each of the `RUN_PACKS` packs before `end` that has a cycle longer than `limit`.
    #[inline(always)]
    fn longer_packs<S: Simd>(&self, simd: S, end: usize, limit: f32) -> u64 {
        let (longest, mut shorter) = (&self.longest_of_pack[end..][..RUN_PACKS], 0);
        for at in (0..RUN_PACKS).step_by(LANES) {
            shorter |=
                u64::from(Pack::splat(simd, limit).at_least(Pack::load(simd, longest, at))) << at;
        }
        !shorter
    }

    /// The nearest conducted beats before and after `at` whose cycle is longer than `limit`.
    #[inline(always)]
    pub fn nearest_longer<S: Simd>(&self, simd: S, at: usize, limit: f32) -> [Option<usize>; 2] {
        let (own, lane) = (at / LANES, at % LANES);
        let bits = self.longer_in(simd, own, limit);
        let mut before = (own, bits & ((1 << lane) - 1));
        if before.1 == 0
            && let Some(bit) = self.longer_packs(simd, own, limit).checked_ilog2()
            && let Some(pack) = (own + bit as usize).checked_sub(RUN_PACKS)
        {
            before = (pack, self.longer_in(simd, pack, limit));
        }
        let mut after = (own, bits >> lane << lane);
        if after.1 == 0
            && let packs @ 1.. = self.longer_packs(simd, own + RUN_PACKS, limit) >> 1
            && let pack = own + 1 + packs.trailing_zeros() as usize
            && pack * LANES < self.cycle.len()
        {
            after = (pack, self.longer_in(simd, pack, limit));
        }
        [
            before.1.checked_ilog2().map(|lane| before.0 * LANES + lane as usize),
            (after.1 != 0).then(|| after.0 * LANES + after.1.trailing_zeros() as usize),
        ]
    }
}

#[inline(always)]
fn variation_sums<S: Simd>(simd: S, cycle: &[f32], is_conducted: &[f32]) -> Blocks<LANES> {
    let mut blocks = Blocks::new(cycle.len());
    for block in 1..blocks.0.len() - 1 {
        let mut sums = [Pack::zero(simd); 9];
        for at in (block * BLOCK..(block + 1) * BLOCK).step_by(LANES) {
            let (second, previous) =
                (Pack::load(simd, cycle, at - 2), Pack::load(simd, cycle, at - 1));
            let (own, next) = (Pack::load(simd, cycle, at), Pack::load(simd, cycle, at + 1));
            let least = Pack::splat(simd, LEAST_CHANGE);
            let third = Pack::load(simd, cycle, at - 3);
            let dip = previous.min(next) - own;
            let recent_dip = dip.max(second.min(own) - previous).max(third.min(previous) - second);
            let quiet = ramp(simd, recent_dip, 0.07, 0.04);
            // A float's bits are nearly its logarithm.
            let step = ((own - previous).abs() + least).bits();
            let values = [
                Pack::splat(simd, 1.0),
                own,
                own * own,
                step,
                ((own - second).abs() + least).bits(),
                ramp(simd, dip, 0.06, 0.14),
                ramp(simd, (second - previous).min(previous - own), 0.02, 0.05),
                quiet,
                quiet * step,
            ];
            let weights = Pack::load(simd, is_conducted, at);
            for (sum, value) in sums.iter_mut().zip(values) {
                sum.add_product(value, weights);
            }
        }
        for (total, sum) in blocks.0[block].iter_mut().zip(sums) {
            *total = sum.sum();
        }
    }
    blocks
}

impl Variation {
    fn from_sums(sums: [f32; LANES]) -> Self {
        let [_, mean, square, step, second_step, dips, slopes, ..] =
            sums.map(|sum| sum / sums[0].max(1.0));
        let geometric = |bits: f32| f32::from_bits(bits as u32).max(LEAST_CHANGE);
        Self {
            mean,
            spread: (square - mean * mean).max(0.0).sqrt(),
            step: geometric(step),
            second_step: geometric(second_step),
            quiet_step: geometric(
                (sums[8] + 3.0 * USUAL_CHANGE.to_bits() as f32) / (sums[7] + 3.0),
            ),
            dips,
            slopes,
        }
    }
}
