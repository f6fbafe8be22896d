//! Follows the sinus interval through ectopy, so that each beat has something to be early against.

/// An interval below this fraction of the sinus one is early.
const EARLY: f32 = 0.88;
/// The sinus node does not reach this fraction of its interval within a few beats; an atrial
/// tachycardia does.
const ABRUPT: f32 = 0.75;
/// The longest interval of a tachycardia, in seconds: 100 a minute.
const TACHYCARDIA_S: f32 = 0.6;
/// So many beats in a row with the sinus P wave show that a fast rhythm is the node's own.
const SINUS_PROOF: u32 = 12;

#[derive(Debug, Clone, Copy)]
pub struct Pulse {
    /// The interval between sinus beats, in seconds. It holds through bigeminy and runs.
    pub sinus: f32,
    /// The mean of all intervals over about a minute.
    pub slow: f32,
    /// The usual relative change between sinus intervals: large in sinus arrhythmia.
    pub jitter: f32,
    /// The same between all intervals: large in AF and bigeminy.
    pub unrest: f32,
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

impl Default for Pulse {
    fn default() -> Self {
        Self::at(0.8)
    }
}

impl Pulse {
    fn at(interval: f32) -> Self {
        Self {
            sinus: interval,
            slow: interval,
            jitter: 0.04,
            unrest: 0.05,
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
        // Minutes at under 115 a minute are more often the sinus node's than an ectopic focus's.
        let is_mild = self.run > 100 && interval.min(self.last) > 0.52;
        if !self.is_known()
            || (self.in_tachycardia && (is_mild || self.sinus_p_waves >= SINUS_PROOF))
        {
            *self = Self { intervals: 1, steady: self.steady, ..Self::at(interval) };
            return false;
        }
        self.intervals = self.intervals.saturating_add(1);
        let young = (self.intervals as f32).recip();
        // Missed beats raise the estimate. Two intervals like the last steady ones undo that.
        if self.run > 0
            && (0.85..1.15).contains(&(interval / self.last))
            && interval > 0.88 * self.steady
        {
            (self.sinus, self.last_sinus, self.run) = (interval, interval, 0);
        }
        let early = interval < EARLY * self.sinus;
        let bounded = interval.min(1.3 * self.sinus);
        let change = (interval - self.last).abs() / interval.max(self.last);
        // The floors keep a paced rhythm out of the slow subnormal floats.
        self.unrest += (change.clamp(1e-6, 0.4) - self.unrest) * young.max(1.0 / 32.0);
        self.slow += (interval.min(2.0 * self.slow) - self.slow) * young.max(1.0 / 64.0);
        self.sinus_p_waves = if sinus_p && early { self.sinus_p_waves + 1 } else { 0 };
        let abrupt = interval < ABRUPT * self.sinus;
        let fast =
            interval.max(self.last) < (ABRUPT * self.sinus.min(1.1 * self.slow)).min(TACHYCARDIA_S);
        // One slower beat, such as the pause after a ventricular one, does not end it.
        self.in_tachycardia = if self.in_tachycardia {
            interval.min(self.last) < (ABRUPT * self.sinus).min(1.1 * TACHYCARDIA_S)
        } else {
            fast && self.run >= 2 && is_sure
        };
        let rate = match (early, self.run) {
            _ if self.in_tachycardia => 0.0,
            // A pause, or a missed beat.
            (false, 0) if interval > 1.45 * self.sinus => young.max(0.05),
            (false, 0) => {
                let change =
                    ((bounded - self.last_sinus).abs() / self.sinus).min(0.02 + 3.0 * self.jitter);
                self.jitter += (change + 1e-6 - self.jitter) * young.max(1.0 / 24.0);
                self.last_sinus = bounded;
                young.max(0.3)
            }
            // The pause after an early beat says little about the sinus rate.
            (false, _) => young.max(0.05),
            (true, 0) => {
                self.run_onset = interval / self.last_sinus;
                young.max(0.03)
            }
            (true, _) if !is_sure || (!abrupt && (sinus_p || self.run_onset > 0.85)) => 0.25,
            (true, _) => young.max(0.03),
        };
        self.sinus += (bounded - self.sinus) * rate;
        self.run = if early { self.run + 1 } else { 0 };
        if !early && change < 0.1 {
            self.steady = interval;
        }
        self.last = interval;
        early
    }
}
