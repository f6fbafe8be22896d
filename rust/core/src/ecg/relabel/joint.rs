//! The second round, which decides each doubtful beat in the light of the first round's verdicts on
//! all the others: the sinus cycle and P wave that they leave, and the ectopic ones that they share.

use std::collections::BTreeMap;

use super::{
    blocks::{BLOCK, Blocks, add},
    intervals::{Intervals, Series, ramp},
    p_waves::{GROUP_SUMS, Group, PWaves},
    timing::{sides, weighted},
};
use crate::{
    ecg::{
        digest::{Measure, Parts},
        features::{Features, named_inputs},
    },
    simd::{LANES, Pack, Simd, quick_ln},
};

/// Blocks on each side over which ectopic beats are pooled: about ten minutes in all.
const ECTOPY_BLOCKS: usize = 5;
/// The farthest that a beat in that pool can be.
pub const ECTOPY_BEATS: usize = (ECTOPY_BLOCKS + 1) * BLOCK;
/// Beats on each side whose P waves give the sinus one of the moment.
const SINUS_P_REACH: usize = 6;
/// The weights of the sixteen beats before one and of those after it: the nearest count most.
const NEARNESS: [f32; 2 * LANES] = {
    let mut weights = [0.0; 2 * LANES];
    let mut beats = 0;
    while beats < LANES {
        let weight = 1.0 / (1.0 + 0.15 * (beats * beats) as f32);
        (weights[LANES - 1 - beats], weights[LANES + beats]) = (weight, weight);
        beats += 1;
    }
    weights
};

/// The first round's probabilities for a beat: N, S, V and artefact.
pub type Probabilities = [f32; 4];

named_inputs! {
    /// The verdicts on a beat and its neighbours, and the sinus cycle that they leave.
    JointTimingInputs:
    plain() {
        atrial_log_odds,
        ventricular_log_odds,
        artefact_log_odds,
        atrial,
        atrial_3_before,
        atrial_2_before,
        atrial_1_before,
        atrial_1_after,
        atrial_2_after,
        atrial_3_after,
        previous_normal,
        next_normal,
        atrial_before,
        atrial_after,
        /// Among the neighbours of the same rate, and the slower ones.
        atrial_among_alike,
        atrial_among_slower,
        log_rr,
    }
    ratios() {
        sinus_over_rr,
        previous_over_sinus,
        next_over_sinus,
        prematurity_in_sinus_steps,
        coupling_over_rr,
    }
    logs(0.003, 1.0) {
        sinus_step,
        sinus_share,
        alike_share,
        atrial_share,
        coupling_spread,
    }
}

named_inputs! {
    /// A beat against the average sinus and ectopic P waves, and the other beats of its QRS group.
    JointWaveInputs:
    plain() {
        own_sinus_correlation,
        own_ectopic_correlation,
        ectopic_sinus_correlation,
        /// -1 at the sinus P wave, and 1 at the ectopic one.
        towards_ectopic,
        group_atrial,
        group_ventricular,
        group_first_pass_ventricular,
        ventricular,
        distance,
        noise,
    }
    ratios() {
        /// The log-likelihood ratio of the two P waves, over ten.
        ectopic_evidence,
        group_pause,
    }
    logs(0.03, 300.0) {
        own_sinus_difference,
        own_ectopic_difference,
        ectopic_sinus_difference,
        sinus_energy,
        ectopic_beats,
        group_beats,
    }
}

/// The first round's verdicts, and what they add up to.
pub struct Verdicts {
    normal: Series,
    atrial: Series,
    /// Sums of the atrial beats' weights, intervals and squared intervals.
    coupling: Blocks<LANES>,
    ectopic_p: Blocks<GROUP_SUMS>,
    qrs_groups: BTreeMap<u16, [f32; 5]>,
}

impl Verdicts {
    #[inline(always)]
    pub fn new<S: Simd>(
        simd: S,
        intervals: &Intervals,
        waves: Option<&PWaves>,
        judged: &[(usize, Probabilities)],
    ) -> Self {
        let length = intervals.rr.len();
        let (mut normal, mut atrial) = (intervals.is_conducted.clone(), vec![0.0; length]);
        let mut coupling = Blocks::new(length);
        let mut ectopic_p = Blocks::new(if waves.is_some() { length } else { 0 });
        let mut qrs_groups = BTreeMap::<_, [f32; 5]>::new();
        for &(at, probabilities) in judged {
            let (weight, rr) = (sure(probabilities[1]), intervals.rr[at]);
            (normal[at], atrial[at]) = (probabilities[0], probabilities[1]);
            coupling.add(at, &[weight, weight * rr, weight * rr * rr]);
            let Some(waves) = waves else { continue };
            if weight > 0.0 {
                let mut wave = Group::empty(simd);
                wave.add(waves.limited(simd, at), weight);
                ectopic_p.add(at, &wave.stored());
            }
            let sums = qrs_groups.entry(waves.digest(at).qrs_group()).or_default();
            add(sums, &group_terms(intervals, waves, at, probabilities));
        }
        Self {
            normal,
            atrial,
            coupling: coupling.around(simd, ECTOPY_BLOCKS),
            ectopic_p: ectopic_p.around(simd, ECTOPY_BLOCKS),
            qrs_groups,
        }
    }

    #[inline(always)]
    pub fn describe_timing<S: Simd, const N: usize>(
        &self,
        simd: S,
        intervals: &Intervals,
        (at, probabilities): (usize, Probabilities),
        features: &mut Features<N>,
    ) {
        let own = intervals.rr[at];
        let (cycles, earlier) =
            (sides(simd, &intervals.rr, at), sides(simd, &intervals.rr, at - 1));
        let (normal, atrial) = (sides(simd, &self.normal, at), sides(simd, &self.atrial, at));
        let (after_one, after_two) =
            (sides(simd, &self.normal, at - 1), sides(simd, &self.normal, at - 2));
        let [mut sinus, mut steady, mut steps, mut alike, mut slower] = [normal; 5];
        for side in 0..2 {
            let nearness = Pack::load(simd, &NEARNESS, side * LANES);
            // In bigeminy only the pauses show the sinus cycle, so they count a little.
            sinus[side] = nearness * normal[side] * (after_one[side] + Pack::splat(simd, 0.02));
            steady[side] = normal[side] * after_one[side] * after_two[side];
            steps[side] = (cycles[side] - earlier[side]).abs().min(Pack::splat(simd, 0.25));
            let longer_by = cycles[side] - Pack::splat(simd, own);
            let counts = normal[side] + atrial[side];
            alike[side] = counts * ramp(simd, longer_by.abs(), 0.08, 0.03);
            slower[side] = counts * ramp(simd, longer_by, 0.03, 0.1);
        }
        let [sinus_beats, steady_beats, alike_beats, slower_beats] = [
            (sinus[0] + sinus[1]).sum(),
            (steady[0] + steady[1]).sum(),
            (alike[0] + alike[1]).sum(),
            (slower[0] + slower[1]).sum(),
        ];
        let cycle =
            (weighted(sinus, cycles) + 0.005 * intervals.far(at).mean) / (sinus_beats + 0.005);
        let step = (weighted(steady, steps) + 0.03) / (steady_beats + 1.0);
        let weight = sure(probabilities[1]);
        let [count, sum, squares, ..] = *self.coupling.at(at);
        let others = (count - weight).max(0.0);
        let coupling = (sum - weight * own + 0.2 * (cycle - 0.35)) / (others + 0.2);
        let spread = (squares - weight * own * own) / (others + 0.01) - coupling * coupling;
        let odds = |class: usize| {
            0.2 * quick_ln((probabilities[class] + 1e-4) / (probabilities[0] + 1e-4))
        };
        let share = (LANES as f32).recip();
        JointTimingInputs {
            atrial_log_odds: odds(1),
            ventricular_log_odds: odds(2),
            artefact_log_odds: odds(3),
            atrial: probabilities[1],
            atrial_3_before: self.atrial[at - 3],
            atrial_2_before: self.atrial[at - 2],
            atrial_1_before: self.atrial[at - 1],
            atrial_1_after: self.atrial[at + 1],
            atrial_2_after: self.atrial[at + 2],
            atrial_3_after: self.atrial[at + 3],
            previous_normal: self.normal[at - 1],
            next_normal: self.normal[at + 1],
            atrial_before: atrial[0].sum() * share,
            atrial_after: atrial[1].sum() * share,
            atrial_among_alike: (weighted(alike, atrial) + 0.3 * probabilities[1])
                / (alike_beats + 0.3),
            atrial_among_slower: weighted(slower, atrial) / (slower_beats + 0.3),
            log_rr: own,
            sinus_over_rr: cycle - own,
            previous_over_sinus: intervals.rr[at - 1] - cycle,
            next_over_sinus: intervals.rr[at + 1] - cycle,
            prematurity_in_sinus_steps: (cycle - own) / (20.0 * step + 0.1),
            coupling_over_rr: coupling - own,
            sinus_step: step,
            sinus_share: steady_beats * (0.5 * share),
            alike_share: alike_beats * (0.5 * share),
            atrial_share: others / 700.0,
            coupling_spread: if others > 2.0 { spread.max(0.0).sqrt() } else { 0.1 },
        }
        .append_to(features);
    }

    #[inline(always)]
    pub fn describe_waves<S: Simd, const N: usize>(
        &self,
        simd: S,
        intervals: &Intervals,
        waves: &PWaves,
        (at, probabilities): (usize, Probabilities),
        features: &mut Features<N>,
    ) {
        let (whitening, [near, far]) = (waves.whitening(simd, at), waves.usual(simd, at));
        let mut sinus = Group::empty(simd);
        for beats in 1..=SINUS_P_REACH {
            for other in [at - beats, at + beats] {
                sinus.add(waves.limited(simd, other), sure(self.normal[other]));
            }
        }
        // The beat itself is left out of both its groups, or it would vouch for itself.
        let mut ectopic = Group::load(simd, self.ectopic_p.at(at));
        ectopic.add(waves.limited(simd, at), -sure(probabilities[1]));
        let ectopic_beats = ectopic.beats;
        let (sinus, ectopic) =
            (sinus.average_or(far, whitening), ectopic.average_or(near, whitening));
        let own = waves.single(simd, at).average(whitening);
        let (own_sinus, own_ectopic, apart) =
            (own.compare(sinus), own.compare(ectopic), ectopic.compare(sinus));

        let digest = waves.digest(at);
        let terms = group_terms(intervals, waves, at, probabilities);
        let sums = self.qrs_groups.get(&digest.qrs_group()).unwrap_or(&terms);
        // It counts for a tenth of a beat, which is all there is in a group of one.
        let mean = |term: usize| (sums[term] - 0.9 * terms[term]) / (sums[0] - 0.9);
        JointWaveInputs {
            own_sinus_correlation: own_sinus.0,
            own_ectopic_correlation: own_ectopic.0,
            ectopic_sinus_correlation: apart.0,
            towards_ectopic: ((own_sinus.1 - own_ectopic.1) / (apart.1 + 0.2)).clamp(-2.0, 2.0),
            group_atrial: mean(1),
            group_ventricular: mean(2),
            group_first_pass_ventricular: mean(3),
            ventricular: digest.measure(Measure::Ventricular),
            distance: digest.measure(Measure::Distance),
            noise: digest.measure(Measure::Noise),
            ectopic_evidence: 0.3 * (own_sinus.1 - own_ectopic.1)
                / own_sinus.1.min(own_ectopic.1).max(1.0),
            group_pause: mean(4),
            own_sinus_difference: own_sinus.1,
            own_ectopic_difference: own_ectopic.1,
            ectopic_sinus_difference: apart.1,
            sinus_energy: sinus.energy,
            ectopic_beats,
            group_beats: sums[0],
        }
        .append_to(features);
    }
}

/// A probability as a weight in an average, which the many slight doubts must not dilute.
#[inline(always)]
fn sure(probability: f32) -> f32 {
    (1.25 * probability - 0.25).max(0.0)
}

/// What a beat adds to the sums of its QRS group.
#[inline(always)]
fn group_terms(
    intervals: &Intervals,
    waves: &PWaves,
    at: usize,
    probabilities: Probabilities,
) -> [f32; 5] {
    let rr = &intervals.rr;
    let pause = (rr[at] + rr[at + 1] - rr[at - 1] - rr[at + 2]).clamp(-0.6, 0.3);
    let ventricular = waves.digest(at).measure(Measure::Ventricular);
    [1.0, probabilities[1], probabilities[2], ventricular, pause]
}
