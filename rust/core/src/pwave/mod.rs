//! P waves: their bounds in each beat and lead, their signal average, and what replaces them in AF.
//!
//! Every kernel takes the ECG a [`Block`] at a time, with the beats that lie in it.

// Code runs on the chosen instruction set only if it is inlined into the dispatching function.
#![allow(clippy::inline_always)]

mod arithmetic;
mod average;
mod beats;
mod block;
mod delineate;
mod ectopic;
mod fibrillation;
mod flanks;
mod group;
mod outline;
mod pattern;
mod presence;
mod resample;
mod trace;

pub use average::{Average, Averager, Likeness, Span};
pub use block::{Block, Samples};
pub use delineate::{Wave, delineate};
pub use fibrillation::{SPECTRUM_STEP_HZ, atrial_spectrum};
