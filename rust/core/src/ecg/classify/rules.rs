//! What physiology settles about a beat, where the training records hold too few cases.

use std::ops::Range;

use super::context::Context;
use crate::{
    Label,
    ecg::tracking::{Beat, CERTAIN},
};

/// The usual criterion for a premature beat: 20% early against the sinus interval.
const PREMATURE_RATIO: f32 = 0.8;
/// A conducted beat stays this close to the dominant template, even on top of a T wave.
const CONDUCTED_DISTANCE: f32 = 0.3;
/// A beat this late and this close to the dominant template is N beyond question. Most are, which
/// saves the classifier's time.
const ROUTINE_RATIO: f32 = 0.93;
const ROUTINE_DISTANCE: f32 = 0.08;
/// Sinus intervals commonly shorten by up to a tenth from beat to beat.
const ON_TIME_RATIO: f32 = 0.9;
/// The interval before counts for at most this many sinus ones, or every beat after a pause would
/// be early.
const MAX_PREVIOUS_RATIO: f32 = 1.1;
/// A reset of the sinus node can be seen only between normal beats, in a regular rhythm.
const NORMAL_NEIGHBOUR_DISTANCE: f32 = 0.1;
const REGULAR_RHYTHM: f32 = 0.15;
/// A shape farther than this from the dominant one stays ventricular, whatever its timing.
const ABERRANT_DISTANCE: f32 = 0.4;
/// The two intervals around a ventricular beat make two sinus cycles; clearly fewer show a reset.
const NON_COMPENSATORY_CYCLES: f32 = 1.7;
/// After a reset, the next beat comes one sinus cycle later, or a little more.
const RETURN_CYCLE: Range<f32> = 0.88..1.2;
/// To overrule the classifier, a P wave must be all but identical to the sinus one.
const SINUS_P_CORRELATION: f32 = 0.95;
const SINUS_P_RESIDUAL: f32 = 2.5;
/// The least ratio of successive intervals that passes for sinus arrhythmia, with the sinus P wave
/// and without.
const GRADUAL_STEP_WITH_P: f32 = 0.8;
const GRADUAL_STEP: f32 = 0.92;
/// An interpolated beat is this much odder than the next, and lies within one sinus cycle, which
/// concealed conduction may lengthen.
const INTERPOLATED_DISTANCE: f32 = 0.15;
const INTERPOLATED_CYCLES: Range<f32> = 0.88..1.25;
/// Breathing does not shorten a single interval this much against both neighbours and the sinus
/// interval.
const ABRUPT_NEIGHBOUR_RATIO: f32 = 0.7;
const ABRUPT_SINUS_RATIO: f32 = 0.72;
/// Timing alone overrules the classifier only for a shape this close to the dominant one.
const ABRUPT_DISTANCE: f32 = 0.15;
/// A tachycardia is regular, unlike AF, if so many of a beat's six neighbours have its interval to
/// within this share.
const TACHYCARDIA_SPREAD: f32 = 0.12;
const TACHYCARDIA_NEIGHBOURS: usize = 3;

impl Context {
    /// The classifier's label, unless a rule overrides it.
    #[inline(always)]
    pub fn corrected(&self, beat: &Beat, label: Label, is_clearly_premature: bool) -> Label {
        let is_atrial =
            (is_clearly_premature && self.is_abrupt(beat)) || self.is_in_tachycardia(beat);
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
    pub fn is_clearly_premature(&self, beat: &Beat) -> bool {
        beat.interval < PREMATURE_RATIO * beat.rr.sinus
            && beat.distance < CONDUCTED_DISTANCE
            && !self.is_after_interpolated(beat)
    }

    /// A beat of the dominant shape that is in no way early needs no classifier.
    #[inline(always)]
    pub fn is_routine(&self, beat: &Beat) -> bool {
        let is_late_enough =
            beat.interval >= ROUTINE_RATIO * beat.rr.sinus && self.is_on_time(beat);
        is_late_enough && beat.distance < ROUTINE_DISTANCE && beat.qrs_log_odds >= CERTAIN
    }

    /// Whether a beat is within a tenth of both the sinus interval and the one before it.
    #[inline(always)]
    fn is_on_time(&self, beat: &Beat) -> bool {
        let sinus = beat.rr.sinus;
        let previous = self.beat(-1).map_or(sinus, |previous| previous.interval);
        beat.interval >= ON_TIME_RATIO * previous.min(MAX_PREVIOUS_RATIO * sinus).max(sinus)
    }

    /// Whether a mildly odd beat has reset the sinus node, which a ventricular one seldom does.
    #[inline(always)]
    fn is_aberrant(&self, beat: &Beat) -> bool {
        let (Some(previous), Some(next)) = (self.beat(-1), self.beat(1)) else { return false };
        let (own, after) = (beat.interval / beat.rr.sinus, next.interval / beat.rr.sinus);
        let is_alone = previous.distance.max(next.distance) < NORMAL_NEIGHBOUR_DISTANCE
            && beat.rr.irregularity < REGULAR_RHYTHM;
        is_alone
            && beat.distance < ABERRANT_DISTANCE
            && own + after < NON_COMPENSATORY_CYCLES
            && RETURN_CYCLE.contains(&after)
    }

    /// Whether the rate rose as the sinus node's does: in small steps, or with its own P wave.
    #[inline(always)]
    fn is_gradual(&self, beat: &Beat) -> bool {
        let has_sinus_p = beat.p_wave.is_some_and(|p_wave| {
            p_wave.correlation > SINUS_P_CORRELATION && p_wave.residual < SINUS_P_RESIDUAL
        });
        let step = if has_sinus_p { GRADUAL_STEP_WITH_P } else { GRADUAL_STEP };
        let previous = self.beat(-1).map_or(beat.interval, |previous| previous.interval);
        beat.interval > step * previous && (beat.rr.run == 0 || beat.rr.run_onset > step)
    }

    /// Whether a beat comes when it would have without the odd one before it.
    #[inline(always)]
    pub fn is_after_interpolated(&self, beat: &Beat) -> bool {
        self.beat(-1).is_some_and(|odd| {
            let cycles = (odd.interval + beat.interval) / odd.rr.sinus;
            odd.distance > INTERPOLATED_DISTANCE + beat.distance
                && INTERPOLATED_CYCLES.contains(&cycles)
        })
    }

    /// Whether a beat is earlier, against both its neighbours, than breathing can make it.
    #[inline(always)]
    fn is_abrupt(&self, beat: &Beat) -> bool {
        let is_longer = |offset| {
            self.beat(offset)
                .is_some_and(|other| beat.interval < ABRUPT_NEIGHBOUR_RATIO * other.interval)
        };
        is_longer(-1)
            && is_longer(1)
            && beat.interval < ABRUPT_SINUS_RATIO * beat.rr.sinus
            && beat.distance < ABRUPT_DISTANCE
    }

    /// Whether a beat is part of a regular tachycardia.
    #[inline(always)]
    fn is_in_tachycardia(&self, beat: &Beat) -> bool {
        let is_like = |offset: &isize| {
            self.beat(*offset).is_some_and(|other| {
                other.in_tachycardia
                    && (other.interval / beat.interval - 1.0).abs() < TACHYCARDIA_SPREAD
            })
        };
        [-3, -2, -1, 1, 2, 3].iter().filter(|offset| is_like(offset)).count()
            >= TACHYCARDIA_NEIGHBOURS
    }
}
