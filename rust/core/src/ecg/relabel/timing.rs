//! What the intervals around a beat say of it. All are logarithms, so a difference is a ratio.

use super::intervals::{Intervals, RUN_PACKS, ramp};
use crate::{
    ecg::features::{Features, named_inputs},
    median::median_of_five,
    simd::{LANES, Pack, Simd, each},
};

/// A run of fast beats starts and ends at an interval so much longer (22%) than theirs.
const RUN_STEP: f32 = 0.2;
/// Neighbours on each side whose intervals are inputs one by one.
const NEIGHBOURS: isize = 6;

named_inputs! {
    /// The rhythm around a beat.
    RhythmInputs:
    plain() {
        log_rr,
        /// Of the sixteen beats on each side: the shares as fast as this one, and clearly slower.
        alike_before,
        alike_after,
        slower_before,
        slower_after,
        steady_before,
        steady_after,
        dips_near,
        slopes_near,
        follows_gap,
        precedes_gap,
        gaps_near,
        edge_near,
    }
    ratios() {
        cycle_over_rr,
        previous_cycle,
        next_cycle,
        median_before,
        median_after,
        mean_of_slower,
        mean_near,
        mean_far,
        /// 0 with a fully compensatory pause.
        pause_over_compensatory,
        /// Each is a shortening in units of twenty usual steps.
        fall_in_steps,
        rise_in_steps,
        prematurity_in_steps,
    }
    logs(0.005, 0.5) {
        step_around,
        second_step_around,
        step_near,
        second_step_near,
        spread_near,
        spread_of_slower,
        quiet_step_near,
        quiet_step_far,
    }
}

named_inputs! {
    /// The nearest slower beat on one side, where a run would start or end, and its neighbours.
    EdgeInputs:
    logs(1.0, 1024.0) {
        beats_away,
    }
    ratios() {
        inside,
        slower,
        beyond,
        further_beyond,
    }
}

pub const TIMING_INPUTS: usize =
    2 * NEIGHBOURS as usize + RhythmInputs::COUNT + 2 * EdgeInputs::COUNT;

pub fn timing_names() -> Vec<String> {
    let before = (1..=NEIGHBOURS).rev().map(|beats| format!("rr_{beats}_before"));
    let after = (1..=NEIGHBOURS).map(|beats| format!("rr_{beats}_after"));
    let edge = |side| EdgeInputs::NAMES.iter().map(move |name| format!("{side}_{name}"));
    let rhythm = RhythmInputs::NAMES.iter().map(ToString::to_string);
    before.chain(after).chain(rhythm).chain(edge("onset")).chain(edge("end")).collect()
}

/// The sixteen beats before one and the sixteen after it, sorted by their rate against its own.
pub struct Surroundings<S: Simd> {
    /// Weights from 0 to 1.
    pub alike: [Pack<S>; 2],
    pub slower: [Pack<S>; 2],
    /// The nearest beat on each side that is too slow to be of the same run.
    pub edges: [Option<usize>; 2],
}

/// The values of the sixteen beats before `at`, and of the sixteen after it.
#[inline(always)]
pub fn sides<S: Simd>(simd: S, series: &[f32], at: usize) -> [Pack<S>; 2] {
    [Pack::load(simd, series, at - LANES), Pack::load(simd, series, at + 1)]
}

/// The sum of weights times values over both sides.
#[inline(always)]
pub fn weighted<S: Simd>(weights: [Pack<S>; 2], values: [Pack<S>; 2]) -> f32 {
    (weights[0] * values[0]).plus_product(weights[1], values[1]).sum()
}

impl Intervals {
    #[inline(always)]
    pub fn surroundings<S: Simd>(&self, simd: S, at: usize) -> Surroundings<S> {
        let (cycles, conducted) =
            (sides(simd, &self.cycle, at), sides(simd, &self.is_conducted, at));
        let (mut alike, mut slower) = (conducted, conducted);
        for side in 0..2 {
            let longer_by = cycles[side] - Pack::splat(simd, self.rr[at]);
            alike[side] = conducted[side] * ramp(simd, longer_by.abs(), 0.1, 0.04);
            slower[side] = conducted[side] * ramp(simd, longer_by, 0.04, 0.12);
        }
        let limit = self.rr[at].max(self.cycle[at]) + RUN_STEP;
        Surroundings { alike, slower, edges: self.nearest_longer(simd, at, limit) }
    }

    #[inline(always)]
    pub fn describe<S: Simd, const N: usize>(
        &self,
        simd: S,
        at: usize,
        around: &Surroundings<S>,
        features: &mut Features<N>,
    ) {
        let own = self.rr[at];
        let longer = |series: &[f32], offset: isize| series[at.wrapping_add_signed(offset)] - own;
        features
            .ratios(each([-6, -5, -4, -3, -2, -1, 1, 2, 3, 4, 5, 6], |to| longer(&self.rr, to)));

        let cycles = sides(simd, &self.cycle, at);
        let (previous, second) =
            (sides(simd, &self.cycle, at - 1), sides(simd, &self.cycle, at - 2));
        let (mut steady, mut apart) = ([0.0; 2], cycles);
        let (mut steps, mut second_steps) = (Pack::zero(simd), Pack::zero(simd));
        let most = Pack::splat(simd, 0.15);
        for side in 0..2 {
            let step = (cycles[side] - previous[side]).abs();
            steady[side] = ramp(simd, step, 0.05, 0.02).sum();
            steps += step.min(most);
            second_steps += (cycles[side] - second[side]).abs().min(most);
            apart[side] = cycles[side] - Pack::splat(simd, own);
        }
        let slower = [around.slower[0].sum(), around.slower[1].sum()];
        let per_slower = (slower[0] + slower[1] + 0.01).recip();
        let mean_of_slower = weighted(around.slower, apart) * per_slower;
        let squares = [apart[0] * apart[0], apart[1] * apart[1]];
        let variance = weighted(around.slower, squares) * per_slower - mean_of_slower.powi(2);
        let before = median_of_five(each([-5, -4, -3, -2, -1], |to| longer(&self.cycle, to)));
        let after = median_of_five(each([2, 3, 4, 5, 6], |to| longer(&self.cycle, to)));
        let (near, far) = (self.near(at), self.far(at));
        let per_steps = (20.0 * near.quiet_step).recip();
        let share = (LANES as f32).recip();
        let to_edge = (at - self.beats.start).min(self.beats.end - 1 - at);
        RhythmInputs {
            log_rr: own,
            alike_before: around.alike[0].sum() * share,
            alike_after: around.alike[1].sum() * share,
            slower_before: slower[0] * share,
            slower_after: slower[1] * share,
            steady_before: steady[0] * share,
            steady_after: steady[1] * share,
            dips_near: near.dips.sqrt(),
            slopes_near: near.slopes.sqrt(),
            follows_gap: self.follows_gap[at],
            precedes_gap: self.follows_gap[at + 1],
            gaps_near: Pack::load(simd, &self.follows_gap, at - 12).sum().min(2.0),
            edge_near: 1.0 - 0.25 * to_edge.min(4) as f32,
            cycle_over_rr: longer(&self.cycle, 0),
            previous_cycle: longer(&self.cycle, -1),
            next_cycle: longer(&self.cycle, 1),
            median_before: before,
            median_after: after,
            mean_of_slower,
            mean_near: near.mean - own,
            mean_far: far.mean - own,
            pause_over_compensatory: longer(&self.rr, 1) - before - after,
            fall_in_steps: longer(&self.cycle, -1) * per_steps,
            rise_in_steps: longer(&self.rr, 1) * per_steps,
            prematurity_in_steps: before.min(after) * per_steps,
            step_around: steps.sum() * (0.5 * share),
            second_step_around: second_steps.sum() * (0.5 * share),
            step_near: near.step,
            second_step_near: near.second_step,
            spread_near: near.spread,
            spread_of_slower: variance.max(0.0).sqrt(),
            quiet_step_near: near.quiet_step,
            quiet_step_far: far.quiet_step,
        }
        .append_to(features);

        for side in 0..2 {
            let (edge, outwards) = (around.edges[side], [-1, 1][side]);
            let from_edge = |beats: isize| {
                edge.map_or(0.0, |edge| {
                    self.cycle[edge.wrapping_add_signed(beats * outwards)] - own
                })
            };
            EdgeInputs {
                beats_away: edge.map_or(RUN_PACKS * LANES, |edge| edge.abs_diff(at)) as f32,
                inside: from_edge(-1),
                slower: from_edge(0),
                beyond: from_edge(1),
                further_beyond: from_edge(2),
            }
            .append_to(features);
        }
    }
}
