//! The per-beat measures of Thong (2004), Zong (2001) and Yang (2001).
//!
//! Each is a state machine in constant memory. `push` takes one beat: the interval that ends at
//! it, in ms, with NaN for a beat that follows a gap. `feed` takes a chunk of any size.

mod bigeminy;
mod footprint;
mod pacs;
#[cfg(test)]
mod tests;
mod zong;

pub use bigeminy::{Bigeminy, BigeminyRule};
pub use footprint::{FOOTPRINT_CODES, Footprint};
pub use pacs::{Category, Classes, Classified, PacClassifier, PacRule};
pub use zong::{ApcDetector, ApcRule, Wsum, WsumRule};

/// Intervals are differences of times in seconds, so exactly 50 ms may arrive as 50.0000001. This
/// margin keeps such a value on its own side of a threshold.
const ROUNDING_MS: f64 = 1e-4;
