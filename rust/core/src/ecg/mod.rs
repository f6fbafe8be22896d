//! From ECG samples to labelled beats.
//!
//! Each lead is resampled to 128 Hz and filtered (`lead`), and rated every second (`quality`,
//! `scene`). Peaks of the leads' joint energy (`peaks`) are accepted or refused (`sieve`), described
//! against running templates (`tracker`), labelled (`labeller`), and dropped where the signal is
//! beyond use (`usable`). Nothing depends on the signal's gain, offset or polarity.

// Code runs on the chosen instruction set only if it is inlined into the dispatching function.
#![allow(clippy::inline_always)]

mod atrial;
mod context;
mod contour;
mod description;
mod detector;
mod features;
mod input;
mod labeller;
mod lead;
mod peaks;
mod pulse;
mod quality;
mod resample;
mod rules;
mod scene;
mod shape;
mod sieve;
mod stages;
mod tape;
mod templates;
#[cfg(test)]
mod tests;
mod tracker;
mod usable;

pub use description::FEATURES as LABELLER_FEATURES;
pub use detector::{Classifiers, Detection, Detector};
pub use features::Cases;
pub use input::{Chunk, Sample};
pub use sieve::FEATURES as SIEVE_FEATURES;

/// The working rate, in Hz.
const RATE: usize = 128;
/// Samples in a cell of QRS energy, and cells in a second.
const CELL: usize = 4;
const CELLS: usize = RATE / CELL;
