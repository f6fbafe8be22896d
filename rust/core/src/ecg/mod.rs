//! From ECG samples to labelled beats.
//!
//! Each stage imports only those before it in this list:
//!
//! 1. `preprocess` resamples each lead to 128 Hz and filters it.
//! 2. `quality` rates and weights the leads every second.
//! 3. `morphology` keeps templates of the QRS complexes and the P wave, and compares beats with them.
//! 4. `tracking` follows the sinus interval, and describes each accepted beat.
//! 5. `qrs` finds peaks of the leads' joint energy, and accepts or refuses them by what is tracked.
//! 6. `classify` labels the beats, and drops them where the signal is beyond use.
//!
//! That is the first pass: `stages` runs them in step, and `detector` feeds it. It keeps a `digest`
//! of each beat for the [`crate::sequence`] model. Nothing depends on the signal's gain, offset or
//! polarity.

// Code runs on the chosen instruction set only if it is inlined into the dispatching function.
#![allow(clippy::inline_always)]

mod classifiers;
mod classify;
mod detector;
mod digest;
#[cfg(test)]
mod fixtures;
mod morphology;
mod preprocess;
mod qrs;
mod quality;
mod stages;
#[cfg(test)]
mod tests;
mod tracking;
mod units;

pub use classifiers::Classifiers;
pub use detector::{Detection, Detector, RATES_HZ};
pub use digest::renumber_qrs_groups;
pub use digest::{DIGEST_BYTES, Digest};
pub(crate) use digest::{Measure, wide_qrs_groups};
pub use preprocess::{Chunk, Sample};
