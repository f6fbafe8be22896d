//! The per-beat measures of Thong (2004), Zong (2001) and Yang (2001).
//!
//! Each is a state machine in constant memory. A beat is the interval that ends at it, in ms, or
//! NaN if it follows a gap. `feed` takes a chunk of any size, and `push` a single beat.

// A call per beat would cost as much as the beat's own work.
#![allow(clippy::inline_always)]

mod bigeminy;
mod footprint;
mod pacs;
#[cfg(test)]
mod tests;
mod thong;
mod windows;
mod zong;

use std::array::from_fn;

use crate::vectorise::vectorised;

pub use bigeminy::{Bigeminy, BigeminyRule};
pub use footprint::{FOOTPRINT_CODES, Footprint};
pub use pacs::{Category, Classes, Classified, PacClassifier, PacRule};
pub use thong::{ThongMeasures, ThongRule};
pub use windows::{LabelledBeats, PaperRules, WindowMeasures, measure_windows};
pub use zong::{ApcDetector, ApcRule, Wsum, WsumRule};

/// Intervals are differences of times in seconds, so exactly 50 ms may arrive as 50.0000001. This
/// margin keeps such a value on its own side of a threshold.
const ROUNDING_MS: f64 = 1e-4;

/// Beats that a fast path takes at once.
const BLOCK: usize = 16;

/// Whether any is NaN. Four separate sums vectorise, as a chain of tests does not.
#[inline(always)]
fn has_gap(rr_ms: &[f64; BLOCK]) -> bool {
    let sums: [f64; 4] = from_fn(|i| (rr_ms[i] + rr_ms[i + 4]) + (rr_ms[i + 8] + rr_ms[i + 12]));
    ((sums[0] + sums[2]) + (sums[1] + sums[3])).is_nan()
}

/// Whether every interval lies in a range, or is a gap where those are allowed.
pub fn all_within(rr_ms: &[f64], low_ms: f64, high_ms: f64, allow_gaps: bool) -> bool {
    vectorised(
        #[inline(always)]
        || {
            // Counted, since a loop that may stop early does not vectorise. NaN fails every test.
            if allow_gaps {
                rr_ms.iter().filter(|&&rr| rr < low_ms || rr > high_ms).count() == 0
            } else {
                rr_ms.iter().filter(|&&rr| low_ms <= rr && rr <= high_ms).count() == rr_ms.len()
            }
        },
    )
}
