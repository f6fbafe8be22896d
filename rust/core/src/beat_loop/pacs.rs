//! The prevalent R-R interval, and Thong's categories, isolation and runs of PACs.

use super::{BLOCK, ROUNDING_MS, has_gap};
use crate::{Label, Result, median::median_of_five, same_length, vectorise::vectorised};

/// Without labels, a fast rhythm that lasts this many beats becomes the prevalent one.
const LONGEST_TIMED_RUN: u32 = 30;

/// The constants of the classification.
#[derive(Debug, Clone, Copy)]
pub struct PacRule {
    /// How far an interval may be from its expected length and still equal it.
    pub tolerance_ms: f64,
    /// Without labels: by what fraction a premature interval is short.
    pub prematurity: f64,
}

impl Default for PacRule {
    fn default() -> Self {
        Self { tolerance_ms: 100.0, prematurity: 0.15 }
    }
}

/// What a single PAC did to the sinus node, by Thong's numbers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub enum Category {
    /// The next interval is the prevalent one.
    Reset = 1,
    /// The two intervals add up to the prevalent one.
    Interpolated = 2,
    /// The next interval is longer than the prevalent one.
    DelayedReset = 3,
    /// The two intervals add up to twice the prevalent one.
    Compensatory = 4,
}

/// What one more beat tells, about itself and about the beats just before it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Classified {
    /// The prevalent interval before this beat; NaN until a sinus interval has been seen.
    pub prevalent_ms: f64,
    /// This beat's place in its run of PACs, from 1; 0 if it is no PAC.
    pub run: u32,
    /// The category of the previous beat, if that was a single PAC.
    pub previous: Option<Category>,
    /// The category of the beat three back, if that has now proved to be an isolated PAC.
    pub isolated: Option<Category>,
}

/// A value per beat, for all the chunks fed so far.
#[derive(Debug, Clone, Default)]
pub struct Classes {
    /// See [`Classified::prevalent_ms`].
    pub prevalent_ms: Vec<f32>,
    /// See [`Classified::run`]; it stops at `u16::MAX`.
    pub run: Vec<u16>,
    /// A single PAC's [`Category`], and otherwise 0.
    pub category: Vec<u8>,
    /// Whether the beat has a category, and two sinus cycles on each side of its complex.
    pub isolated: Vec<bool>,
}

/// Classifies beats against the median of the last five sinus intervals.
///
/// An interval that begins or ends at an ectopic beat is no sinus interval, so the prevalent
/// interval holds still through bigeminy.
#[derive(Debug, Clone)]
pub struct PacClassifier {
    rule: PacRule,
    sinus_ms: [f64; 5],
    prevalent_ms: f64,
    previous_ms: f64,
    previous_label: Label,
    run: u32,
    /// Sinus intervals since the last interval of another kind; exact up to five.
    sinus_cycles: u32,
    /// `sinus_cycles` as the latest PAC found it.
    cycles_before_pac: u32,
    /// A PAC that needs only two more sinus cycles to be isolated.
    candidate: Option<Category>,
}

impl PacClassifier {
    /// A classifier that has seen no beat.
    pub fn new(rule: PacRule) -> Self {
        Self {
            rule,
            sinus_ms: [f64::NAN; 5],
            prevalent_ms: f64::NAN,
            previous_ms: f64::NAN,
            previous_label: Label::Normal,
            run: 0,
            sinus_cycles: 0,
            cycles_before_pac: 0,
            candidate: None,
        }
    }

    /// Takes one beat. Without a label, every premature beat is taken to be atrial.
    #[inline(always)]
    pub fn push(&mut self, rr_ms: f64, label: Option<Label>) -> Classified {
        let mut found =
            Classified { prevalent_ms: self.prevalent_ms, run: 0, previous: None, isolated: None };
        if rr_ms.is_nan() {
            *self = Self { previous_label: label.unwrap_or_default(), ..Self::new(self.rule) };
            return Classified { prevalent_ms: f64::NAN, ..found };
        }
        let label = label.unwrap_or_else(|| self.label_by_timing(rr_ms));
        if label == Label::Normal && self.previous_label == Label::Normal {
            self.add_sinus_interval(rr_ms);
            if self.sinus_cycles == 2 {
                found.isolated = self.candidate.take();
            }
        } else {
            if label == Label::Supraventricular {
                let follows_pause = rr_ms >= self.prevalent_ms - ROUNDING_MS;
                found.run = if follows_pause { 1 } else { self.run.saturating_add(1) };
                self.cycles_before_pac = self.sinus_cycles;
            } else if label == Label::Normal && self.run == 1 {
                found.previous = self.category(self.previous_ms, rr_ms);
            }
            self.candidate = found.previous.filter(|_| self.cycles_before_pac >= 2);
            self.sinus_cycles = 0;
        }
        (self.previous_ms, self.previous_label, self.run) = (rr_ms, label, found.run);
        found
    }

    /// Appends a chunk's beats to `classes`, and completes those at the end of the last chunk.
    pub fn feed(
        &mut self,
        rr_ms: &[f64],
        codes: Option<&[u8]>,
        classes: &mut Classes,
    ) -> Result<()> {
        same_length("labels", codes.map_or(rr_ms.len(), <[u8]>::len), rr_ms.len())?;
        let (start, end) = (classes.run.len(), classes.run.len() + rr_ms.len());
        classes.run.resize(end, 0);
        classes.category.resize(end, 0);
        classes.isolated.resize(end, false);
        classes.prevalent_ms.resize(end, 0.0);
        vectorised(
            #[inline(always)]
            || self.classify(rr_ms, codes, start, classes),
        );
        Ok(())
    }

    /// Fills `classes` from `start` on.
    #[inline(always)]
    fn classify(
        &mut self,
        rr_ms: &[f64],
        codes: Option<&[u8]>,
        start: usize,
        classes: &mut Classes,
    ) {
        let mut at = 0;
        while at < rr_ms.len() {
            let beat = start + at;
            let found = self.push(rr_ms[at], codes.map(|codes| codes[at].into()));
            classes.prevalent_ms[beat] = found.prevalent_ms as f32;
            classes.run[beat] = found.run.try_into().unwrap_or(u16::MAX);
            if let (Some(category), Some(pac)) = (found.previous, beat.checked_sub(1)) {
                classes.category[pac] = category as u8;
            }
            if let (Some(_), Some(pac)) = (found.isolated, beat.checked_sub(3)) {
                classes.isolated[pac] = true;
            }
            at += 1;
            if let Some(codes) = codes.filter(|_| at >= 5 && self.sinus_cycles >= 5) {
                let prevalent_ms = &mut classes.prevalent_ms[beat + 1..];
                at += self.coast(&rr_ms[at - 5..], &codes[at..], prevalent_ms);
            }
        }
    }

    /// Passes over the sinus beats that `codes` begins with, and says how many they were.
    ///
    /// `rr_ms` begins five sinus intervals earlier. All that changes is a sliding median, which
    /// the compiler vectorises: most of a recording goes through here.
    #[inline(always)]
    fn coast(&mut self, rr_ms: &[f64], codes: &[u8], prevalent_ms: &mut [f32]) -> usize {
        let mut done = 0;
        while let (Some(rr_ms), Some(codes), Some(prevalent_ms)) = (
            rr_ms[done..].first_chunk::<{ BLOCK + 5 }>(),
            codes[done..].first_chunk::<BLOCK>(),
            prevalent_ms[done..].first_chunk_mut::<BLOCK>(),
        ) {
            if rr_ms.last_chunk().is_some_and(has_gap) {
                break;
            }
            // Values past the first ectopic beat are overwritten when their turn comes.
            let mut rounded = [0.0; BLOCK + 4];
            rounded.iter_mut().zip(rr_ms).for_each(|(slot, &rr)| *slot = rr as f32);
            for (i, prevalent) in prevalent_ms.iter_mut().enumerate() {
                let at = |offset: usize| rounded[i + offset];
                *prevalent = median_of_five([at(0), at(1), at(2), at(3), at(4)]);
            }
            let sinus_beats = u128::from_le_bytes(*codes).trailing_zeros() as usize / 8;
            if sinus_beats < BLOCK {
                done += sinus_beats;
                break;
            }
            done += BLOCK;
        }
        self.sinus_ms.copy_from_slice(&rr_ms[done..][..5]);
        (self.prevalent_ms, self.previous_ms) = (median_of_five(self.sinus_ms), self.sinus_ms[4]);
        done
    }

    /// A run must begin abruptly, so that the smooth swing of breathing is not ectopy.
    #[inline(always)]
    fn label_by_timing(&self, rr_ms: f64) -> Label {
        let is_short = |usual: f64| rr_ms <= usual * (1.0 - self.rule.prematurity) + ROUNDING_MS;
        let is_premature = is_short(self.prevalent_ms)
            && if self.run == 0 {
                is_short(self.previous_ms)
            } else {
                self.run < LONGEST_TIMED_RUN
            };
        if is_premature { Label::Supraventricular } else { Label::Normal }
    }

    #[inline(always)]
    fn add_sinus_interval(&mut self, rr_ms: f64) {
        let [_, older @ ..] = if self.sinus_ms[4].is_nan() { [rr_ms; 5] } else { self.sinus_ms };
        self.sinus_ms = [older[0], older[1], older[2], older[3], rr_ms];
        self.prevalent_ms = median_of_five(self.sinus_ms);
        self.sinus_cycles = self.sinus_cycles.saturating_add(1);
    }

    #[inline(always)]
    fn category(&self, coupling_ms: f64, next_ms: f64) -> Option<Category> {
        let prevalent = self.prevalent_ms;
        let equal = |a: f64, b: f64| (a - b).abs() <= self.rule.tolerance_ms + ROUNDING_MS;
        if equal(next_ms, prevalent) {
            Some(Category::Reset)
        } else if next_ms > prevalent {
            let is_full = equal(coupling_ms + next_ms, 2.0 * prevalent);
            Some(if is_full { Category::Compensatory } else { Category::DelayedReset })
        } else {
            equal(coupling_ms + next_ms, prevalent).then_some(Category::Interpolated)
        }
    }
}
