//! Beat classification: N, S, V or Q by a classifier and rules, and the rejection of artefacts.

mod context;
mod description;
mod gate;
mod inputs;
mod labeller;
mod rules;
#[cfg(test)]
mod tests;

pub use context::MAX_WAIT;
pub use gate::ArtefactGate;
pub use inputs::{LABELLER_INPUTS, PWaveInputs, ShapeInputs, TimingInputs};
pub use labeller::{CLASSES, Labelled, Labeller};
