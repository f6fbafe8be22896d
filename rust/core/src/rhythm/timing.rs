//! Beat labels from timing alone.
//!
//! Timing cannot tell an atrial from a ventricular premature beat, so every premature beat is S.

use super::Beat;
use crate::Label;

/// A beat is labelled once so many more have come.
const LOOK_AHEAD: usize = 7;
const RING: usize = LOOK_AHEAD + 1;

/// No heart beats again this soon.
const MIN_RR_S: f32 = 0.2;
/// How much shorter than the sinus interval a premature one is at least, and need be at most.
const PREMATURITY: (f32, f32) = (0.12, 0.35);
/// Between those, it must be short by so many of the usual steps between sinus intervals.
const USUAL_STEPS: f32 = 4.0;
/// Slower runs are a young heart's swings in sleep.
const RUN_RR_S: f32 = 0.8;
/// A run that outlasts the look-ahead must be this fast, and start this abruptly.
const TACHYCARDIA_RR_S: f32 = 0.6;
const TACHYCARDIA_PREMATURITY: f32 = 0.28;
/// A run that lasts this many beats has become the prevailing rhythm.
const LONGEST_RUN: u32 = 60;

/// The usual step between sinus intervals, assumed until it is measured.
const INITIAL_STEP_S: f32 = 0.04;
/// A step counts for at most so many usual ones plus the floor, so that a few large steps cannot
/// blind the test.
const OUTLIER_FACTOR: f32 = 2.0;
const OUTLIER_FLOOR_S: f32 = 0.01;
/// The weights of the old and the new value in the usual step, which spans several breaths, and in
/// the mean interval, which follows each.
const STEP_WEIGHTS: (f32, f32) = (0.94, 0.06);
const MEAN_WEIGHTS: (f32, f32) = (0.75, 0.25);
/// Within this share of the sinus interval, an interval is a sinus one.
const SINUS_TOLERANCE: f32 = 0.15;
/// An interval must be nearer to two or three sinus ones to hold missed beats, or it is a pause.
const DOUBLE_TOLERANCE: f32 = 0.08;
const TRIPLE_TOLERANCE: f32 = 0.06;
/// The most that the pause after a premature beat, and any other long interval, count for in sinus
/// intervals. Otherwise the beats after them would look early.
const MAX_PAUSE_RATIO: f32 = 1.1;
const MAX_SINUS_RATIO: f32 = 1.3;
/// An interval below this share of the sinus one, and then a long one, may be a premature beat.
const DIP_RATIO: f32 = 0.9;
/// In bigeminy the short interval is below this share of the long one, and both repeat closely,
/// as the coupling interval is fixed.
const BIGEMINY_RATIO: f32 = 0.85;
const BIGEMINY_TOLERANCE: f32 = 0.06;
/// A beat was placed late if its interval is this much too long, and the next makes up for it to
/// within the tolerance.
const MISPLACED_RATIO: f32 = 1.12;
const MISPLACED_TOLERANCE: f32 = 0.12;

/// What timing makes of a beat, whatever label it came with.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Timed {
    /// The beat as it was pushed.
    pub beat: Beat,
    /// N, S or Q.
    pub label: Label,
    /// The beat's interval, or NaN if a beat seems to be missing from it.
    pub rr_s: f32,
}

/// Labels premature beats S and false detections Q, and makes a gap of a missed beat.
///
/// A premature beat comes abruptly early, by more than this heart's sinus rhythm usually moves,
/// and it or its run ends as abruptly. The swing of breathing does neither.
#[derive(Debug, Clone)]
pub struct TimingLabeller {
    waiting: [Beat; RING],
    pushed: usize,
    given: usize,
    /// The mean sinus interval, which is NaN until one is known, and the latest.
    mean_s: f32,
    latest_s: f32,
    /// The mean change from one sinus interval to the next.
    usual_step_s: f32,
    previous_s: f32,
    previous: Label,
    run: u32,
}

impl Default for TimingLabeller {
    fn default() -> Self {
        Self {
            waiting: [Beat::default(); _],
            pushed: 0,
            given: 0,
            mean_s: f32::NAN,
            latest_s: f32::NAN,
            usual_step_s: INITIAL_STEP_S,
            previous_s: f32::NAN,
            previous: Label::Normal,
            run: 0,
        }
    }
}

impl TimingLabeller {
    /// Takes one beat, and hands on the one seven back.
    #[inline]
    pub fn push(&mut self, beat: Beat, mut hand_on: impl FnMut(Timed)) {
        self.waiting[self.pushed % RING] = beat;
        self.pushed += 1;
        if self.pushed - self.given > LOOK_AHEAD {
            hand_on(self.label_next());
        }
    }

    /// Hands on the beats that still wait.
    pub fn finish(&mut self, mut hand_on: impl FnMut(Timed)) {
        while self.given < self.pushed {
            hand_on(self.label_next());
        }
    }

    /// The interval so many beats after the one being labelled; NaN if there is none.
    fn ahead(&self, beats: usize) -> f32 {
        let at = self.given + beats;
        if at < self.pushed { self.waiting[at % RING].rr_s } else { f32::NAN }
    }

    #[inline]
    fn label_next(&mut self) -> Timed {
        let beat = self.waiting[self.given % RING];
        let mut rr_s = beat.rr_s;
        let is_plain = self.previous == Label::Normal
            && (rr_s - self.latest_s).abs() < PREMATURITY.0 * self.latest_s;
        let label = if is_plain {
            self.follow_sinus(rr_s);
            Label::Normal
        } else {
            self.judge(&mut rr_s)
        };
        self.run = if label == Label::Supraventricular { self.run + 1 } else { 0 };
        (self.previous_s, self.previous) = (rr_s, label);
        self.given += 1;
        Timed { beat, label, rr_s }
    }

    #[inline]
    fn follow_sinus(&mut self, rr_s: f32) {
        let (step_s, limit_s) =
            ((rr_s - self.latest_s).abs(), OUTLIER_FACTOR * self.usual_step_s + OUTLIER_FLOOR_S);
        let step_s = if step_s < limit_s { step_s } else { limit_s };
        self.usual_step_s = STEP_WEIGHTS.0 * self.usual_step_s + STEP_WEIGHTS.1 * step_s;
        self.mean_s = MEAN_WEIGHTS.0 * self.mean_s + MEAN_WEIGHTS.1 * rr_s;
        self.latest_s = rr_s;
    }

    /// Labels a beat that is not plainly sinus. Its interval becomes NaN if a beat was missed.
    fn judge(&mut self, interval_s: &mut f32) -> Label {
        let rr_s = *interval_s;
        if rr_s.is_nan() {
            (self.mean_s, self.latest_s) = (f32::NAN, f32::NAN);
            return Label::Normal;
        }
        if self.mean_s.is_nan() {
            self.restart();
        }
        let sinus_s = self.mean_s.min(self.latest_s);
        let is_sinus = |rr_s: f32, tolerance: f32| (rr_s / sinus_s - 1.0).abs() < tolerance;
        let (next_s, was_normal) = (self.ahead(1), self.previous == Label::Normal);

        let splits_a_cycle =
            is_sinus(rr_s + next_s, SINUS_TOLERANCE) && is_sinus(self.ahead(2), SINUS_TOLERANCE);
        if rr_s < MIN_RR_S || (was_normal && splits_a_cycle) {
            return Label::Unknown;
        }
        if self.previous == Label::Unknown {
            return Label::Normal;
        }
        if self.is_premature(rr_s, sinus_s) || self.alternates(rr_s) {
            return Label::Supraventricular;
        }
        if self.run >= LONGEST_RUN {
            self.restart();
        } else if !was_normal {
            // Bigeminy shows no sinus interval, but the pause and the pair's mean enclose it.
            self.mean_s = self
                .mean_s
                .max(f32::midpoint(self.previous_s, rr_s).min(MAX_PAUSE_RATIO * sinus_s));
            self.mean_s = self.mean_s.min(rr_s);
            self.latest_s = self.mean_s;
        } else if is_sinus(next_s, SINUS_TOLERANCE)
            && (is_sinus(rr_s / 2.0, DOUBLE_TOLERANCE) || is_sinus(rr_s / 3.0, TRIPLE_TOLERANCE))
        {
            *interval_s = f32::NAN;
        } else {
            // A doubtful dip and its pause must not widen the margin that let them through.
            let usual_step_s = self.usual_step_s;
            let is_dip =
                |short_s: f32, long_s: f32| short_s < DIP_RATIO * sinus_s && long_s > sinus_s;
            let is_doubtful = is_dip(rr_s, next_s) || is_dip(self.previous_s, rr_s);
            self.follow_sinus(rr_s.min(MAX_SINUS_RATIO * self.mean_s));
            if is_doubtful {
                self.usual_step_s = usual_step_s;
            }
        }
        Label::Normal
    }

    /// Whether this is a short beat of steady bigeminy, which needs no sinus interval to be seen.
    fn alternates(&self, rr_s: f32) -> bool {
        let repeats = |a: f32, b: f32| (a - b).abs() < BIGEMINY_TOLERANCE * a;
        let long_s = self.ahead(1);
        rr_s < BIGEMINY_RATIO * long_s
            && repeats(long_s, self.previous_s)
            && repeats(long_s, self.ahead(3))
            && repeats(rr_s, self.ahead(2))
    }

    fn is_premature(&self, rr_s: f32, sinus_s: f32) -> bool {
        let margin_s = (USUAL_STEPS * self.usual_step_s)
            .clamp(PREMATURITY.0 * sinus_s, PREMATURITY.1 * sinus_s);
        if rr_s > sinus_s - margin_s {
            return false;
        }
        if self.run > 0 {
            return self.run < LONGEST_RUN && rr_s < RUN_RR_S;
        }
        // A beat that was placed late leaves a long interval and then a short one, with no pause.
        let next_s = self.ahead(1);
        let is_misplaced = (self.latest_s + rr_s - 2.0 * next_s).abs()
            < MISPLACED_TOLERANCE * next_s
            && self.latest_s > MISPLACED_RATIO * next_s;
        if is_misplaced {
            return false;
        }
        let mut last_s = rr_s;
        for beats in 1..=LOOK_AHEAD {
            let next_s = self.ahead(beats);
            if next_s.is_nan() {
                break;
            }
            if next_s > sinus_s - margin_s {
                return next_s - last_s >= margin_s;
            }
            if next_s >= RUN_RR_S {
                return false;
            }
            last_s = next_s;
        }
        rr_s < TACHYCARDIA_RR_S && rr_s < (1.0 - TACHYCARDIA_PREMATURITY) * sinus_s
    }

    /// Takes the sinus interval from the beats ahead: the median of the means of pairs, which a
    /// premature beat and its pause leave nearly unchanged.
    #[cold]
    fn restart(&mut self) {
        let mut pairs: [f32; LOOK_AHEAD] =
            std::array::from_fn(|i| f32::midpoint(self.ahead(i), self.ahead(i + 1)).abs());
        let known = pairs.iter().filter(|pair| !pair.is_nan()).count();
        pairs.sort_unstable_by(f32::total_cmp);
        self.mean_s = if known == 0 { self.ahead(0) } else { pairs[known / 2] };
        self.latest_s = self.mean_s;
    }
}
