//! Follows the sinus interval through ectopy, so that each beat has something to be early against.

/// An interval below this fraction of the sinus one is early.
const EARLY: f32 = 0.88;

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
    last: f32,
    intervals: u32,
}

impl Default for Pulse {
    fn default() -> Self {
        Self {
            sinus: 0.8,
            slow: 0.8,
            jitter: 0.04,
            unrest: 0.05,
            run: 0,
            run_onset: 1.0,
            last_sinus: 0.8,
            last: 0.8,
            intervals: 0,
        }
    }
}

impl Pulse {
    pub fn is_known(&self) -> bool {
        self.intervals > 0
    }

    /// Takes the next interval, and says whether it was early.
    ///
    /// `sinus_p` tells that the beat had the sinus P wave, so that a fast rhythm is the node's own.
    #[inline(always)]
    pub fn push(&mut self, interval: f32, sinus_p: bool) -> bool {
        self.intervals = self.intervals.saturating_add(1);
        if self.intervals == 1 {
            (self.sinus, self.slow, self.last, self.last_sinus) =
                (interval, interval, interval, interval);
            return false;
        }
        let young = (self.intervals as f32).recip();
        let early = interval < EARLY * self.sinus;
        let bounded = interval.min(1.3 * self.sinus);
        let change = (interval - self.last).abs() / interval.max(self.last);
        self.unrest += (change.min(0.4) - self.unrest) * young.max(1.0 / 32.0);
        self.slow += (interval.min(2.0 * self.slow) - self.slow) * young.max(1.0 / 64.0);
        let rate = match (early, self.run) {
            (false, 0) => {
                let change = (bounded - self.last_sinus).abs() / self.sinus;
                self.jitter +=
                    (change.min(0.02 + 3.0 * self.jitter) - self.jitter) * young.max(1.0 / 24.0);
                self.last_sinus = bounded;
                0.3
            }
            // The pause after an early beat says little about the sinus rate.
            (false, _) => 0.05,
            (true, 0) => {
                self.run_onset = interval / self.last_sinus;
                0.03
            }
            (true, _) if sinus_p || self.run_onset > 0.85 => 0.25,
            (true, _) => 0.015,
        };
        self.sinus += (bounded - self.sinus) * young.max(rate);
        self.run = if early { self.run + 1 } else { 0 };
        self.last = interval;
        early
    }
}
