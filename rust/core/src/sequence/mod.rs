//! One model over the beats, with hindsight, and the decoder of what it says.
//!
//! Each part imports only those before it in this list:
//!
//! 1. `series` holds the beats, with their intervals on a log scale.
//! 2. `gate` finds the beats that are in doubt. Plain stretches between them skip the model.
//! 3. `timing` and `waves` give the model's inputs for a stretch of beats, the latter from the
//!    `windows` of slopes that are read around them, and their `averages`.
//! 4. `model` gives each beat's probabilities: its label, a broken interval, and the rhythm.
//! 5. `survey` runs the model on the stretches in doubt, and follows what it finds beyond them.
//! 6. `decoder` makes labels and stretches of rhythm that agree.

// Code runs on the chosen instruction set only if it is inlined into the dispatching function.
#![allow(clippy::inline_always)]

mod averages;
mod decoder;
mod gate;
mod model;
mod onsets;
mod series;
mod survey;
#[cfg(test)]
mod tests;
mod timing;
mod waves;
mod windows;

use std::ops::Range;

pub use decoder::{Decoded, Segment};
pub use model::{LABELS, Model, RHYTHMS};
pub use series::{Origin, Series};
pub use timing::beat_input_names;
pub use waves::{LEAD_SAMPLES, lead_input_names};

pub use crate::network::DILATIONS;
use crate::{Ecg, Error, Path, Result, rhythm::AfWeights};
use gate::Gate;
use survey::Survey;

/// How a recording is gone over.
#[derive(Debug, Clone)]
pub struct Settings {
    /// Those of the streaming AF detector, by which the gate finds irregular stretches.
    pub af_weights: AfWeights,
    /// Whether the model sees all the beats of plain AF too, and not just samples of them.
    pub is_thorough: bool,
    /// The instruction set.
    pub path: Path,
    /// How many threads may share the work. The result is the same for any number.
    pub threads: usize,
}

/// Labels the beats, and finds their rhythms. Without an `ecg`, timing alone decides.
pub fn interpret(
    model: &Model,
    series: &Series,
    ecg: Option<&dyn Ecg>,
    settings: &Settings,
) -> Result<Decoded> {
    let gate = Gate::new(series, &settings.af_weights, settings.is_thorough);
    let survey = Survey::new(model, series, ecg, &gate, settings)?;
    Ok(decoder::decode(series, &gate, &survey))
}

/// The model's inputs for a stretch, for fitting it: a row per beat, and such rows for each lead.
pub fn inputs(
    series: &Series,
    ecg: Option<&dyn Ecg>,
    beats: Range<usize>,
    path: Path,
) -> Result<(Vec<f32>, Vec<Vec<f32>>)> {
    if beats.is_empty() || beats.end > series.count() {
        return Err(Error::argument("stretch", "must hold some of the beats"));
    }
    let leads = waves::lead_inputs(series, ecg, beats.clone(), path)?;
    Ok((timing::beat_inputs(series, beats, path), leads))
}
