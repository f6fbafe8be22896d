//! Joins the leads' energies by their quality, and finds the peaks that could be beats.

use crate::{
    ecg::{
        morphology::vertex,
        preprocess::{ENERGY_OFFSET, EnergyBuffer},
        quality::WeightedLeads,
        units::{CELL, CELLS},
    },
    simd::{LANES, Pack, Simd, rounded},
};

/// One lead's artefact or giant beat counts for no more than this many typical complexes.
const CEILING: f32 = 2.5;
/// The weakest peak worth a look, as a fraction of a typical complex's energy.
const WEAKEST: f32 = 0.02;
/// A peak must be the highest within this many cells (125 ms) on each side.
const APART: usize = 4;
/// A peak far below one in the surrounding cells is that beat's P or T wave.
const MASKING_BEFORE: i64 = 12;
const MASKING_AFTER: i64 = 7;
const MASKING_RATIO: f32 = 0.06;

/// A peak of the joint energy.
#[derive(Debug, Clone, Copy, Default)]
pub struct Peak {
    pub cell: i64,
    /// The slope sample at its centre.
    pub sample: i64,
    /// Its height; a typical complex has 1.
    pub strength: f32,
}

#[derive(Default)]
pub struct Envelope {
    joint: EnergyBuffer,
}

impl Envelope {
    #[inline(always)]
    pub fn join<S: Simd>(&mut self, simd: S, ecg: &WeightedLeads, second: i64) {
        let start = second * CELLS as i64;
        let mut sums = [Pack::zero(simd); 2];
        for (lead, weighting) in ecg.during(second) {
            let cells = lead.energy.window::<CELLS>(start);
            for (half, sum) in sums.iter_mut().enumerate() {
                let relative = Pack::load(simd, cells, half * LANES) * weighting.scale;
                sum.add_product(
                    relative.min(Pack::splat(simd, CEILING)),
                    weighting.detection_weight,
                );
            }
        }
        let mut joint = [0.0; CELLS];
        for (half, sum) in sums.into_iter().enumerate() {
            sum.store(&mut joint, half * LANES);
        }
        self.joint.write(start, &joint);
    }

    /// A bit for each cell of the second that is a local maximum. Needs the next second joined.
    #[inline(always)]
    pub fn maxima<S: Simd>(&self, simd: S, second: i64) -> u32 {
        let cells =
            self.joint.window::<{ CELLS + 2 * APART }>(second * CELLS as i64 - APART as i64);
        let mut bits = 0;
        for half in [0, LANES] {
            let (mut before, mut after) = (Pack::splat(simd, WEAKEST), Pack::zero(simd));
            for offset in 0..APART {
                before = before.max(Pack::load(simd, cells, half + offset));
                after = after.max(Pack::load(simd, cells, half + APART + 1 + offset));
            }
            let centre = Pack::load(simd, cells, half + APART);
            bits |= (centre.at_least(after) & !before.at_least(centre)) << half;
        }
        bits
    }

    /// The peak at a local maximum, unless a far larger one nearby masks it.
    #[inline(always)]
    pub fn peak<S: Simd>(&self, simd: S, cell: i64) -> Option<Peak> {
        let strength = self.joint.at(cell);
        let before = self.joint.window::<LANES>(cell - MASKING_BEFORE);
        let after = self.joint.window::<LANES>(cell + MASKING_AFTER + 1 - LANES as i64);
        let masking = Pack::load(simd, before, 0).max(Pack::load(simd, after, 0));
        if masking.at_least(Pack::splat(simd, strength * MASKING_RATIO.recip())) != 0 {
            return None;
        }
        let offset = vertex(self.joint.at(cell - 1), strength, self.joint.at(cell + 1));
        let within = i64::from(rounded(offset * CELL as f32 + ENERGY_OFFSET));
        Some(Peak { cell, sample: cell * CELL as i64 + within, strength })
    }
}
