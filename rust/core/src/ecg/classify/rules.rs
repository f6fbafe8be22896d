//! What timing settles about a beat without the classifier.

use std::ops::Range;

use super::context::Context;
use crate::{
    ecg::tracking::{Beat, CERTAIN},
    simd::{higher, lower},
};

/// A sinus beat this close to the dominant template is N beyond question. Most are, which saves the
/// classifier's time.
const ROUTINE_DISTANCE: f32 = 0.08;
/// Sinus intervals commonly shorten by up to a tenth from beat to beat.
const ON_TIME_RATIO: f32 = 0.9;
/// The interval before counts for at most this many sinus ones, or every beat after a pause would
/// be early.
const MAX_PREVIOUS_RATIO: f32 = 1.1;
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

impl Context<'_> {
    /// Whether a beat is plainly the sinus node's. With six beats of hindsight, the classifier
    /// takes sinus arrhythmia and a rising rate for ectopy.
    #[inline(always)]
    pub fn is_sinus(&self, beat: &Beat) -> bool {
        self.is_on_time(beat) || self.is_gradual(beat)
    }

    /// A sinus beat of the dominant shape needs no classifier.
    #[inline(always)]
    pub fn is_routine(&self, beat: &Beat) -> bool {
        beat.distance < ROUTINE_DISTANCE && beat.qrs_log_odds >= CERTAIN && self.is_sinus(beat)
    }

    /// Whether a beat is within a tenth of both the sinus interval and the one before it.
    #[inline(always)]
    fn is_on_time(&self, beat: &Beat) -> bool {
        let sinus = beat.rr.sinus;
        let previous = self.beat(-1).map_or(sinus, |previous| previous.interval);
        beat.interval >= ON_TIME_RATIO * higher(lower(previous, MAX_PREVIOUS_RATIO * sinus), sinus)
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
}
