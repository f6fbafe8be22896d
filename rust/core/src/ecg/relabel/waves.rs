//! What a beat's P wave and QRS complex say of it, against the averages of the beats around.

use super::{
    intervals::Intervals,
    p_waves::{Average, Group, PWaves},
    timing::Surroundings,
};
use crate::{
    ecg::{
        digest::{Measure, Parts},
        features::{Features, named_inputs},
    },
    simd::{LANES, Simd, each},
};

/// Beats on each side whose P waves are averaged by their rate.
pub const REACH: usize = 10;
/// Beats at and beyond each edge of a run that show the P wave which it replaced.
const EDGE_BEATS: usize = 3;

named_inputs! {
    /// `own` is the beat's P wave. The others are averages: of the beats around that are `alike` in
    /// rate or `slower`, of those `outside` its run, and of on-time beats `near` and `far`.
    WaveInputs:
    plain() {
        own_near_correlation,
        own_slower_correlation,
        own_alike_correlation,
        alike_slower_correlation,
        alike_near_correlation,
        alike_far_correlation,
        alike_outside_correlation,
        slower_far_correlation,
        previous_near_correlation,
        next_near_correlation,
        blocked_p,
        previous_blocked_p,
        next_blocked_p,
        edge_blocked_p,
        distance,
        previous_distance,
        next_distance,
        usual_distance,
        ventricular,
        previous_ventricular,
        next_ventricular,
        second_previous_ventricular,
        artefact,
        previous_artefact,
        artefact_around,
        noise,
        /// How much of the usual P wave the beat has: 1 all, -1 its inverse.
        p_gain,
    }
    logs(0.03, 300.0) {
        own_near_difference,
        least_lead_difference,
        own_slower_difference,
        own_alike_difference,
        alike_slower_difference,
        alike_near_difference,
        alike_far_difference,
        alike_outside_difference,
        slower_near_difference,
        previous_near_difference,
        next_near_difference,
        own_previous_difference,
        own_next_difference,
        own_energy,
        alike_energy,
        slower_energy,
        near_energy,
    }
    logs(0.3, 20.0) {
        alike_beats,
        slower_beats,
    }
}

impl PWaves<'_> {
    #[inline(always)]
    pub fn describe<S: Simd, const N: usize>(
        &self,
        simd: S,
        intervals: &Intervals,
        at: usize,
        around: &Surroundings<S>,
        features: &mut Features<N>,
    ) {
        let (mut by_rate, mut outside) = ([Group::empty(simd); 2], Group::empty(simd));
        for side in 0..2 {
            let (first, lane) = if side == 0 { (at - REACH, LANES - REACH) } else { (at + 1, 0) };
            let (alike, slower) = (around.alike[side].lanes(), around.slower[side].lanes());
            self.add_each(
                simd,
                first,
                [&alike[lane..][..REACH], &slower[lane..][..REACH]],
                &mut by_rate,
            );
        }
        let [alike, slower] = by_rate;
        let mut edge_blocked_p = 0.0;
        for side in 0..2 {
            let (Some(edge), outwards) = (around.edges[side], [-1, 1][side]) else { continue };
            edge_blocked_p += 0.5 * self.digest(edge).measure(Measure::BlockedP);
            for beats in 0..EDGE_BEATS as isize {
                let other = edge.wrapping_add_signed(beats * outwards);
                let is_slower = intervals.cycle[other] > intervals.rr[at] + 0.1;
                let weight = f32::from(is_slower) * intervals.is_conducted[other];
                outside.add(self.limited(simd, other), weight);
            }
        }
        let (alike_beats, slower_beats) = (alike.beats, slower.beats);
        let (whitening, [near, far]) = (self.whitening(simd, at), self.usual(simd, at));
        let single = self.single(simd, at);
        let alike = alike.average_or(single, whitening);
        let slower = slower.average_or(near, whitening);
        let outside = outside.average_or(far, whitening);
        let (own, near, far) =
            (single.average(whitening), near.average(whitening), far.average(whitening));
        let previous = self.single(simd, at - 1).average(whitening);
        let next = self.single(simd, at + 1).average(whitening);

        let [own_near, own_slower, own_alike, own_previous] =
            Average::compare_four([(own, near), (own, slower), (own, alike), (own, previous)]);
        let [alike_slower, alike_near, alike_far, alike_outside] =
            Average::compare_four([(alike, slower), (alike, near), (alike, far), (alike, outside)]);
        let [previous_near, next_near, slower_near, slower_far] =
            Average::compare_four([(previous, near), (next, near), (slower, near), (slower, far)]);
        let by_lead = own.differences(near);
        let measure =
            |offset: isize, measure| self.digest(at.wrapping_add_signed(offset)).measure(measure);
        let artefacts = each([-4, -3, -2, 1, 2], |offset| measure(offset, Measure::Artefact));
        WaveInputs {
            own_near_correlation: own_near.0,
            own_slower_correlation: own_slower.0,
            own_alike_correlation: own_alike.0,
            alike_slower_correlation: alike_slower.0,
            alike_near_correlation: alike_near.0,
            alike_far_correlation: alike_far.0,
            alike_outside_correlation: alike_outside.0,
            slower_far_correlation: slower_far.0,
            previous_near_correlation: previous_near.0,
            next_near_correlation: next_near.0,
            blocked_p: measure(0, Measure::BlockedP),
            previous_blocked_p: measure(-1, Measure::BlockedP),
            next_blocked_p: measure(1, Measure::BlockedP),
            edge_blocked_p,
            distance: measure(0, Measure::Distance),
            previous_distance: measure(-1, Measure::Distance),
            next_distance: measure(1, Measure::Distance),
            usual_distance: self.usual_distance(at),
            ventricular: measure(0, Measure::Ventricular),
            previous_ventricular: measure(-1, Measure::Ventricular),
            next_ventricular: measure(1, Measure::Ventricular),
            second_previous_ventricular: measure(-2, Measure::Ventricular),
            artefact: measure(0, Measure::Artefact).sqrt(),
            previous_artefact: measure(-1, Measure::Artefact).sqrt(),
            artefact_around: artefacts.into_iter().sum::<f32>().min(1.0).sqrt(),
            noise: measure(0, Measure::Noise),
            p_gain: (own_near.0 * (own.energy / (near.energy + 0.1)).sqrt()).clamp(-1.5, 2.0),
            own_near_difference: own_near.1,
            least_lead_difference: if by_lead[1] > 0.0 {
                by_lead[0].min(by_lead[1])
            } else {
                0.5 * by_lead[0]
            },
            own_slower_difference: own_slower.1,
            own_alike_difference: own_alike.1,
            alike_slower_difference: alike_slower.1,
            alike_near_difference: alike_near.1,
            alike_far_difference: alike_far.1,
            alike_outside_difference: alike_outside.1,
            slower_near_difference: slower_near.1,
            previous_near_difference: previous_near.1,
            next_near_difference: next_near.1,
            own_previous_difference: own_previous.1,
            own_next_difference: own.compare(next).1,
            own_energy: own.energy,
            alike_energy: alike.energy,
            slower_energy: slower.energy,
            near_energy: near.energy,
            alike_beats,
            slower_beats,
        }
        .append_to(features);
    }
}
