//! Follows the sinus interval through ectopy, so that each beat has something to be early against.

use std::ops::Range;

use crate::simd::{higher, lower};

/// An interval below this fraction of the sinus one is early.
const EARLY: f32 = 0.88;
/// The sinus node does not reach this fraction of its interval within a few beats; an atrial
/// tachycardia does.
const ABRUPT: f32 = 0.75;
/// The longest interval of a tachycardia, in seconds: 100 a minute.
const TACHYCARDIA_S: f32 = 0.6;
/// So many beats in a row with the sinus P wave show that a fast rhythm is the node's own.
const SINUS_PROOF: u32 = 12;

/// What is assumed until it is measured: a calm sinus rhythm at 75 a minute.
const INITIAL_INTERVAL_S: f32 = 0.8;
const INITIAL_SINUS_VARIABILITY: f32 = 0.04;
const INITIAL_IRREGULARITY: f32 = 0.05;
/// A run this long at under 115 a minute is more often the sinus node's than an ectopic focus's.
const LONG_RUN_BEATS: u32 = 100;
const MILD_TACHYCARDIA_S: f32 = 0.52;
/// Two successive intervals in this ratio belong to one rhythm.
const REPEAT_RATIO: Range<f32> = 0.85..1.15;
/// Intervals are capped at these multiples of the sinus and the mean one, so that a missed beat
/// moves neither far.
const MAX_SINUS_STEP: f32 = 1.3;
const MAX_MEAN_STEP: f32 = 2.0;
/// One pause adds no more than this to the irregularity.
const MAX_CHANGE: f32 = 0.4;
/// Beats that each running mean spans: enough to even out several breaths.
const IRREGULARITY_MEMORY: f32 = 32.0;
const MEAN_MEMORY: f32 = 64.0;
const VARIABILITY_MEMORY: f32 = 24.0;
/// Pauses may have raised the sinus interval, so a tachycardia is also held against the mean.
const MAX_SINUS_OVER_MEAN: f32 = 1.1;
/// A tachycardia ends at an interval this much longer than starts it, so that it does not flicker.
const TACHYCARDIA_HYSTERESIS: f32 = 1.1;
/// Early beats that must come before: a tachycardia is three or more.
const TACHYCARDIA_RUN: u32 = 2;
/// An interval this much longer than the sinus one is a pause, or holds a missed beat.
const PAUSE_RATIO: f32 = 1.45;
/// A change counts for at most the floor plus so many usual ones, so that an unnoticed premature
/// beat does not hide the next.
const OUTLIER_FLOOR: f32 = 0.02;
const OUTLIER_FACTOR: f32 = 3.0;
/// The share of the way that the sinus interval moves to a new one: fast enough for breathing, and
/// slowly for a pause or an early beat.
const FOLLOW_SINUS: f32 = 0.3;
const FOLLOW_PAUSE: f32 = 0.05;
const FOLLOW_EARLY: f32 = 0.03;
/// The same for a run that looks like the sinus node speeding up.
const FOLLOW_ACCELERATION: f32 = 0.25;
/// A run whose first interval is above this share of the one before it set in gradually.
const GRADUAL_ONSET: f32 = 0.85;
/// Below this relative change, an interval repeats the one before it.
const STEADY_CHANGE: f32 = 0.1;

#[derive(Debug, Clone, Copy)]
pub struct RrTracker {
    /// The interval between sinus beats, in seconds. It holds through bigeminy and runs.
    pub sinus: f32,
    /// The mean of all intervals over about a minute.
    pub mean: f32,
    /// The usual relative change between sinus intervals: large in sinus arrhythmia.
    pub sinus_variability: f32,
    /// The same between all intervals: large in AF and bigeminy.
    pub irregularity: f32,
    /// Early beats in a row, and the first one's interval over the one before it.
    pub run: u32,
    pub run_onset: f32,
    /// The latest interval between two beats that were not early.
    pub last_sinus: f32,
    /// Whether a fast rhythm that set in abruptly is going on.
    pub in_tachycardia: bool,
    sinus_p_waves: u32,
    /// The latest interval that was on time and repeated the one before it.
    steady: f32,
    last: f32,
    intervals: u32,
}

impl Default for RrTracker {
    fn default() -> Self {
        Self::at(INITIAL_INTERVAL_S)
    }
}

impl RrTracker {
    fn at(interval: f32) -> Self {
        Self {
            sinus: interval,
            mean: interval,
            sinus_variability: INITIAL_SINUS_VARIABILITY,
            irregularity: INITIAL_IRREGULARITY,
            run: 0,
            run_onset: 1.0,
            last_sinus: interval,
            in_tachycardia: false,
            sinus_p_waves: 0,
            steady: f32::INFINITY,
            last: interval,
            intervals: 0,
        }
    }

    pub fn is_known(&self) -> bool {
        self.intervals > 0
    }

    /// Starts afresh behind a gap, in which the rate may have changed unseen.
    pub fn interrupt(&mut self) {
        *self = Self { steady: self.steady, ..Self::at(self.sinus) };
    }

    /// Takes the next interval, and whether its beat had the sinus P wave. Says if it was early.
    ///
    /// Unless the caller `is_sure` of the beats before, a faster rate is taken for the sinus rate.
    #[inline(always)]
    pub fn push(&mut self, interval: f32, sinus_p: bool, is_sure: bool) -> bool {
        let is_mild = self.run > LONG_RUN_BEATS && lower(interval, self.last) > MILD_TACHYCARDIA_S;
        if !self.is_known()
            || (self.in_tachycardia && (is_mild || self.sinus_p_waves >= SINUS_PROOF))
        {
            *self = Self { intervals: 1, steady: self.steady, ..Self::at(interval) };
            return false;
        }
        self.intervals = self.intervals.saturating_add(1);
        let start_up_rate = (self.intervals as f32).recip();
        let at_least = |rate: f32| higher(start_up_rate, rate);
        // Missed beats raise the estimate. Two intervals like the last steady ones undo that.
        if self.run > 0
            && REPEAT_RATIO.contains(&(interval / self.last))
            && interval > EARLY * self.steady
        {
            (self.sinus, self.last_sinus, self.run) = (interval, interval, 0);
        }
        let early = interval < EARLY * self.sinus;
        let change = self.note_interval(interval, start_up_rate);
        self.sinus_p_waves = if sinus_p && early { self.sinus_p_waves + 1 } else { 0 };
        let abrupt = interval < ABRUPT * self.sinus;
        let fast = higher(interval, self.last)
            < lower(ABRUPT * lower(self.sinus, MAX_SINUS_OVER_MEAN * self.mean), TACHYCARDIA_S);
        // One slower beat, such as the pause after a ventricular one, does not end it.
        self.in_tachycardia = if self.in_tachycardia {
            lower(interval, self.last)
                < (ABRUPT * self.sinus).min(TACHYCARDIA_HYSTERESIS * TACHYCARDIA_S)
        } else {
            fast && self.run >= TACHYCARDIA_RUN && is_sure
        };
        let rate = match (early, self.run) {
            _ if self.in_tachycardia => 0.0,
            // A pause, or a missed beat.
            (false, 0) if interval > PAUSE_RATIO * self.sinus => at_least(FOLLOW_PAUSE),
            (false, 0) => {
                self.note_sinus_interval(interval, start_up_rate);
                at_least(FOLLOW_SINUS)
            }
            // The pause after an early beat says little about the sinus rate.
            (false, _) => at_least(FOLLOW_PAUSE),
            (true, 0) => {
                self.run_onset = interval / self.last_sinus;
                at_least(FOLLOW_EARLY)
            }
            (true, _) if !is_sure || (!abrupt && (sinus_p || self.run_onset > GRADUAL_ONSET)) => {
                FOLLOW_ACCELERATION
            }
            (true, _) => at_least(FOLLOW_EARLY),
        };
        self.run = if early { self.run + 1 } else { 0 };
        self.follow(interval, rate, !early && change < STEADY_CHANGE);
        early
    }

    /// Whether the start-up is over, and the last beat was on time.
    #[inline(always)]
    pub fn is_steady(&self) -> bool {
        self.intervals >= MEAN_MEMORY as u32 && self.run == 0 && !self.in_tachycardia
    }

    /// As `push` in a steady rhythm, unless the interval is early or a pause. Says if it was taken.
    #[inline(always)]
    pub fn push_if_steady(&mut self, interval: f32) -> bool {
        let is_steady = (EARLY * self.sinus..=PAUSE_RATIO * self.sinus).contains(&interval);
        if is_steady {
            let change = self.note_interval(interval, 0.0);
            self.note_sinus_interval(interval, 0.0);
            self.follow(interval, FOLLOW_SINUS, change < STEADY_CHANGE);
        }
        is_steady
    }

    /// Gives the relative change from the last interval.
    #[inline(always)]
    fn note_interval(&mut self, interval: f32, least_rate: f32) -> f32 {
        let change = (interval - self.last).abs() / higher(interval, self.last);
        // The floors keep a paced rhythm out of the slow subnormal floats.
        self.irregularity += (change.clamp(1e-6, MAX_CHANGE) - self.irregularity)
            * higher(least_rate, 1.0 / IRREGULARITY_MEMORY);
        self.mean += (lower(interval, MAX_MEAN_STEP * self.mean) - self.mean)
            * higher(least_rate, 1.0 / MEAN_MEMORY);
        change
    }

    #[inline(always)]
    fn note_sinus_interval(&mut self, interval: f32, least_rate: f32) {
        let bounded = lower(interval, MAX_SINUS_STEP * self.sinus);
        let change = lower(
            (bounded - self.last_sinus).abs() / self.sinus,
            OUTLIER_FLOOR + OUTLIER_FACTOR * self.sinus_variability,
        );
        self.sinus_variability +=
            (change + 1e-6 - self.sinus_variability) * higher(least_rate, 1.0 / VARIABILITY_MEMORY);
        self.last_sinus = bounded;
    }

    #[inline(always)]
    fn follow(&mut self, interval: f32, rate: f32, is_steady: bool) {
        self.sinus += (lower(interval, MAX_SINUS_STEP * self.sinus) - self.sinus) * rate;
        if is_steady {
            self.steady = interval;
        }
        self.last = interval;
    }
}
