//! Thong's boxcar over large R-R changes, with its global, local and end-of-record power.

use super::{BLOCK, ROUNDING_MS, has_gap};
use crate::{Error, Result, same_length};

/// The constants of the bigeminy tests.
#[derive(Debug, Clone, Copy)]
pub struct BigeminyRule {
    /// A change from one interval to the next counts if it is greater than this.
    pub change_ms: f64,
    /// The boxcar's length in intervals, 1 to 64.
    pub boxcar: u32,
    /// The length in intervals of the local test's segments.
    pub segment: u32,
}

impl Default for BigeminyRule {
    fn default() -> Self {
        Self { change_ms: 70.0, boxcar: 10, segment: 100 }
    }
}

/// Counts the large changes among the last few intervals, and averages the count's square.
#[derive(Debug, Clone)]
pub struct Bigeminy {
    rule: BigeminyRule,
    previous_ms: f64,
    /// A bit per interval, the newest lowest: whether its change counted.
    changes: u64,
    /// A bit per beat, likewise: whether it was a PAC.
    pacs: u8,
    level: u64,
    left_in_segment: u64,
    segments: u64,
    segment_energy: u64,
    earlier_energy: u64,
    peak_energy: u64,
}

impl Bigeminy {
    /// A filter that has seen no beat.
    pub fn new(rule: BigeminyRule) -> Result<Self> {
        if !(1..=u64::BITS).contains(&rule.boxcar) {
            return Err(Error::argument("boxcar", format!("must be 1 to 64, got {}", rule.boxcar)));
        }
        if rule.segment == 0 {
            return Err(Error::argument("segment", "must be at least 1"));
        }
        Ok(Self {
            rule,
            previous_ms: f64::NAN,
            changes: 0,
            pacs: 0,
            level: 0,
            left_in_segment: rule.segment.into(),
            segments: 0,
            segment_energy: 0,
            earlier_energy: 0,
            peak_energy: 0,
        })
    }

    /// Takes one beat and gives the boxcar's output.
    ///
    /// A change counts only if one of the three beats that bound its two intervals is a PAC. For
    /// the paper's literal measure, call every beat one.
    #[inline(always)]
    pub fn push(&mut self, rr_ms: f64, is_pac: bool) -> u8 {
        let is_large = (rr_ms - self.previous_ms).abs() > self.rule.change_ms + ROUNDING_MS;
        self.previous_ms = rr_ms;
        self.pacs = self.pacs << 1 | u8::from(is_pac);
        if rr_ms.is_nan() {
            (self.changes, self.level) = (0, 0);
            return 0;
        }
        let entering = u64::from(is_large) & u64::from(self.pacs & 0b111 != 0);
        let leaving = self.changes >> (self.rule.boxcar - 1) & 1;
        self.changes = self.changes << 1 | entering;
        self.level = self.level + entering - leaving;
        self.segment_energy += self.level * self.level;
        self.advance(1);
        self.level as u8
    }

    /// The boxcar's output for each beat of a chunk. Without `is_pac`, the literal measure.
    pub fn feed(&mut self, rr_ms: &[f64], is_pac: Option<&[bool]>) -> Result<Vec<u8>> {
        let mut state = self.clone();
        let mut levels = vec![0; rr_ms.len()];
        same_length("is_pac", is_pac.map_or(rr_ms.len(), <[bool]>::len), rr_ms.len())?;
        let mut at = 0;
        while at < rr_ms.len() {
            levels[at] = state.push(rr_ms[at], is_pac.is_none_or(|is_pac| is_pac[at]));
            at += 1;
            if let Some(is_pac) = is_pac
                && state.is_at_rest()
            {
                at += state.coast(&rr_ms[at..], &is_pac[at..]);
            }
        }
        *self = state;
        Ok(levels)
    }

    /// Passes over the beats up to the next PAC or gap, or nearly, and says how many they were.
    /// Without a PAC nothing can count, which is how most of a recording passes.
    #[inline(always)]
    fn coast(&mut self, rr_ms: &[f64], is_pac: &[bool]) -> usize {
        let mut done = 0;
        for (rr_ms, is_pac) in rr_ms.as_chunks().0.iter().zip(is_pac.as_chunks::<BLOCK>().0) {
            if has_gap(rr_ms) {
                break;
            }
            let pacs = u128::from_le_bytes(is_pac.map(u8::from));
            if pacs != 0 {
                done += pacs.trailing_zeros() as usize / 8;
                break;
            }
            done += BLOCK;
        }
        if done > 0 {
            (self.previous_ms, self.changes, self.pacs) = (rr_ms[done - 1], 0, 0);
            self.advance(done as u64);
        }
        done
    }

    /// The mean squared output over all intervals; NaN if there has been none.
    pub fn global_power(&self) -> f64 {
        let segment = u64::from(self.rule.segment);
        let intervals = (self.segments + 1) * segment - self.left_in_segment;
        (self.earlier_energy + self.segment_energy) as f64 / intervals as f64
    }

    /// The largest power of a segment. The unfinished last one counts as if the rest were regular.
    pub fn local_power(&self) -> f64 {
        self.peak_energy.max(self.segment_energy) as f64 / f64::from(self.rule.segment)
    }

    /// Whether the output stays 0 until the next PAC.
    fn is_at_rest(&self) -> bool {
        self.level == 0 && self.pacs.trailing_zeros() >= 2
    }

    #[inline(always)]
    fn advance(&mut self, mut intervals: u64) {
        while intervals >= self.left_in_segment {
            intervals -= self.left_in_segment;
            self.peak_energy = self.peak_energy.max(self.segment_energy);
            self.earlier_energy += std::mem::take(&mut self.segment_energy);
            self.segments += 1;
            self.left_in_segment = self.rule.segment.into();
        }
        self.left_in_segment -= intervals;
    }
}
