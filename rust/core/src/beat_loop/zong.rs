//! Zong's rule for atrial premature complexes (APCs), and their exponentially weighted sum.

use std::collections::VecDeque;

use super::ROUNDING_MS;
use crate::{Label, Result, same_length};

/// The constants of the APC rule.
#[derive(Debug, Clone, Copy)]
pub struct ApcRule {
    /// By what fraction an APC's interval is at least shorter than the average.
    pub prematurity: f64,
    /// The weight of the newest interval in the average.
    pub weight: f64,
    /// The average before the first beat.
    pub initial_ms: f64,
}

impl Default for ApcRule {
    fn default() -> Self {
        Self { prematurity: 0.15, weight: 0.1, initial_ms: 800.0 }
    }
}

/// Tests each beat against the running average of the intervals before its own.
#[derive(Debug, Clone)]
pub struct ApcDetector {
    rule: ApcRule,
    average_ms: f64,
    /// The average one beat earlier, and what the interval between the two added.
    earlier_ms: f64,
    added_ms: f64,
}

impl ApcDetector {
    /// A detector that has seen no beat.
    pub fn new(rule: ApcRule) -> Self {
        let average_ms = rule.initial_ms;
        Self { rule, average_ms, earlier_ms: average_ms, added_ms: rule.weight * average_ms }
    }

    /// Whether this beat is premature; its shape is for the caller to judge.
    ///
    /// The average waits through a gap, since it is a better guess than the initial value.
    #[inline]
    pub fn push(&mut self, rr_ms: f64) -> bool {
        if rr_ms.is_nan() {
            return false;
        }
        let ApcRule { prematurity, weight, .. } = self.rule;
        let is_premature = rr_ms <= (1.0 - prematurity) * self.average_ms + ROUNDING_MS;
        // The paper's recurrence, applied twice, so that a beat need not wait for the last result.
        let (kept, added_ms) = (1.0 - weight, weight * rr_ms);
        let next_ms = kept * kept * self.earlier_ms + (kept * self.added_ms + added_ms);
        (self.earlier_ms, self.average_ms, self.added_ms) = (self.average_ms, next_ms, added_ms);
        is_premature
    }

    /// Which beats of a chunk are APCs: premature, and of normal shape (N or S) if labelled.
    pub fn feed(&mut self, rr_ms: &[f64], codes: Option<&[u8]>) -> Result<Vec<bool>> {
        same_length("labels", codes.map_or(rr_ms.len(), <[u8]>::len), rr_ms.len())?;
        let mut state = self.clone();
        let mut is_apc = vec![false; rr_ms.len()];
        for (apc, &rr) in is_apc.iter_mut().zip(rr_ms) {
            *apc = state.push(rr);
        }
        for (apc, &code) in is_apc.iter_mut().zip(codes.unwrap_or_default()) {
            *apc &= code <= Label::Supraventricular as u8;
        }
        *self = state;
        Ok(is_apc)
    }
}

/// The constants of WSUM.
#[derive(Debug, Clone, Copy)]
pub struct WsumRule {
    /// The time constant of the weights.
    pub tau_s: f64,
    /// APCs older than this do not count.
    pub window_s: f64,
}

impl Default for WsumRule {
    fn default() -> Self {
        Self { tau_s: 6.33 * 60.0, window_s: 600.0 }
    }
}

/// WSUM at any moment, as if a 30-minute segment ended then.
///
/// The sum is kept relative to the latest APC, so no exponent grows with the recording's length,
/// and rounding errors fade as the weights do. It holds the APCs of one window.
#[derive(Debug, Clone)]
pub struct Wsum {
    rule: WsumRule,
    apcs_s: VecDeque<f64>,
    sum_at_latest: f64,
}

impl Wsum {
    const SEGMENT_S: f64 = 1800.0;

    /// A sum without APCs.
    pub fn new(rule: WsumRule) -> Self {
        Self { rule, apcs_s: VecDeque::new(), sum_at_latest: 0.0 }
    }

    /// Adds an APC. Times, here and in [`Self::at`], must not go back.
    pub fn push(&mut self, time_s: f64) {
        self.sum_at_latest = self.decayed_to(time_s) + 1.0;
        self.apcs_s.push_back(time_s);
    }

    /// WSUM at `now_s`, on the paper's scale: an APC at this very moment weighs exp(30 min / tau).
    pub fn at(&mut self, now_s: f64) -> f64 {
        self.decayed_to(now_s) * (Self::SEGMENT_S / self.rule.tau_s).exp()
    }

    /// WSUM at each of `at_s`, given the APCs of the same chunk of time. Both are sorted.
    pub fn feed(&mut self, apcs_s: &[f64], at_s: &[f64]) -> Vec<f64> {
        let mut apcs_s = apcs_s.iter().copied().peekable();
        let mut sums = Vec::with_capacity(at_s.len());
        for &now_s in at_s {
            while let Some(time_s) = apcs_s.next_if(|&time_s| time_s <= now_s) {
                // One that has already left the window would only be taken out again.
                if time_s >= now_s - self.rule.window_s {
                    self.push(time_s);
                }
            }
            sums.push(self.at(now_s));
        }
        apcs_s.for_each(|time_s| self.push(time_s));
        sums
    }

    fn decayed_to(&mut self, now_s: f64) -> f64 {
        let WsumRule { tau_s, window_s } = self.rule;
        let Some(&latest_s) = self.apcs_s.back() else { return 0.0 };
        if latest_s < now_s - window_s {
            self.apcs_s.clear();
            return 0.0;
        }
        while let Some(&oldest_s) = self.apcs_s.front().filter(|&&t| t < now_s - window_s) {
            self.sum_at_latest -= ((oldest_s - latest_s) / tau_s).exp();
            self.apcs_s.pop_front();
        }
        self.sum_at_latest * ((latest_s - now_s) / tau_s).exp()
    }
}
