//! What physiology settles about a beat, where the training records hold too few cases.

use super::{context::Context, sieve::CERTAIN, tracker::Beat};
use crate::Label;

impl Context {
    /// The classifier's label, unless a rule overrides it.
    #[inline(always)]
    pub fn corrected(&self, beat: &Beat, label: Label, is_hurried: bool) -> Label {
        let is_atrial = (is_hurried && self.is_abrupt(beat)) || self.is_in_tachycardia(beat);
        match label {
            Label::Normal | Label::Supraventricular if is_atrial => Label::Supraventricular,
            Label::Supraventricular if self.is_on_time(beat) || self.is_gradual(beat) => {
                Label::Normal
            }
            Label::Ventricular if self.is_aberrant(beat) => Label::Supraventricular,
            _ => label,
        }
    }

    /// Whether a beat is of the usual shape, and far too early for a sinus beat.
    #[inline(always)]
    pub fn is_hurried(&self, beat: &Beat) -> bool {
        beat.interval < 0.8 * beat.pulse.sinus
            && beat.distance < 0.3
            && !self.is_after_interpolated(beat)
    }

    /// A beat of the dominant shape that is in no way early needs no classifier.
    #[inline(always)]
    pub fn is_routine(&self, beat: &Beat) -> bool {
        let is_late_enough = beat.interval >= 0.93 * beat.pulse.sinus && self.is_on_time(beat);
        is_late_enough && beat.distance < 0.08 && beat.evidence >= CERTAIN
    }

    /// Whether a beat is within a tenth of both the sinus interval and the one before it.
    #[inline(always)]
    fn is_on_time(&self, beat: &Beat) -> bool {
        let sinus = beat.pulse.sinus;
        let previous = self.beat(-1).map_or(sinus, |previous| previous.interval);
        beat.interval >= 0.9 * previous.min(1.1 * sinus).max(sinus)
    }

    /// Whether a mildly odd beat has reset the sinus node, which a ventricular one seldom does.
    #[inline(always)]
    fn is_aberrant(&self, beat: &Beat) -> bool {
        let (Some(previous), Some(next)) = (self.beat(-1), self.beat(1)) else { return false };
        let (own, after) = (beat.interval / beat.pulse.sinus, next.interval / beat.pulse.sinus);
        let is_alone = previous.distance.max(next.distance) < 0.1 && beat.pulse.unrest < 0.15;
        is_alone && beat.distance < 0.4 && own + after < 1.7 && (0.88..1.2).contains(&after)
    }

    /// Whether the rate rose as the sinus node's does: in small steps, or with its own P wave.
    #[inline(always)]
    fn is_gradual(&self, beat: &Beat) -> bool {
        let has_sinus_p =
            beat.p_wave.is_some_and(|p_wave| p_wave.correlation > 0.95 && p_wave.surprise < 2.5);
        let step = if has_sinus_p { 0.8 } else { 0.92 };
        let previous = self.beat(-1).map_or(beat.interval, |previous| previous.interval);
        beat.interval > step * previous && (beat.pulse.run == 0 || beat.pulse.run_onset > step)
    }

    /// Whether a beat comes when it would have without the odd one before it.
    #[inline(always)]
    pub fn is_after_interpolated(&self, beat: &Beat) -> bool {
        self.beat(-1).is_some_and(|odd| {
            let cycles = (odd.interval + beat.interval) / odd.pulse.sinus;
            odd.distance > 0.15 + beat.distance && (0.88..1.25).contains(&cycles)
        })
    }

    /// Whether a beat is earlier, against both its neighbours, than breathing can make it.
    #[inline(always)]
    fn is_abrupt(&self, beat: &Beat) -> bool {
        let is_longer =
            |offset| self.beat(offset).is_some_and(|other| beat.interval < 0.7 * other.interval);
        is_longer(-1)
            && is_longer(1)
            && beat.interval < 0.72 * beat.pulse.sinus
            && beat.distance < 0.15
    }

    /// Whether a beat is part of a regular tachycardia.
    #[inline(always)]
    fn is_in_tachycardia(&self, beat: &Beat) -> bool {
        let is_like = |offset: &isize| {
            self.beat(*offset).is_some_and(|other| {
                other.in_tachycardia && (other.interval / beat.interval - 1.0).abs() < 0.12
            })
        };
        [-3, -2, -1, 1, 2, 3].iter().filter(|offset| is_like(offset)).count() >= 3
    }
}
