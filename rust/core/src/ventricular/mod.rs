//! Ventricular rhythms that have no beats, or none that the detector can follow.
//!
//! A network of the sequence model's build goes over the waveform in steps of a quarter second.

// Code runs on the chosen instruction set only if it is inlined into the dispatching function.
#![allow(clippy::inline_always)]

mod cycles;
mod gate;
mod steps;
#[cfg(test)]
mod tests;

use std::ops::Range;

pub use cycles::{Cycles, follow};
pub use gate::suspect_spans;
pub use steps::{SAMPLES, STEP_S, inputs, measure_names, usual_slopes};

use crate::{
    Ecg, Path, Result,
    network::{Convolutional, Matrix, Shape},
};

/// What a step may show. `vf` includes flutter, and `other` both noise and any other rhythm.
pub const WAVES: [&str; 3] = ["other", "vt", "vf"];

/// The most steps that are judged at once, which bounds the memory.
const CHUNK: usize = 1024;
/// The steps on each side of a chunk that the network sees too.
const HALO: usize = 32;

/// The fitted layers.
#[derive(Debug, Clone)]
pub struct Model(Convolutional);

impl Model {
    /// From a matrix for each layer.
    pub fn new(layers: &[Matrix]) -> Result<Self> {
        let shape = Shape { own: 0, samples: SAMPLES, measures: steps::MEASURES };
        Convolutional::new(layers, shape).map(Self)
    }

    /// The probability of each of the [`WAVES`] in some steps, which count from the signal's start.
    pub fn judge(
        &self,
        ecg: &dyn Ecg,
        usual_slopes: &[f32],
        steps: Range<usize>,
        path: Path,
    ) -> Result<Vec<[f32; WAVES.len()]>> {
        let mut all = Vec::with_capacity(steps.len());
        for first in steps.clone().step_by(CHUNK) {
            let seen =
                first.saturating_sub(HALO).max(steps.start)..steps.end.min(first + CHUNK + HALO);
            let leads = inputs(ecg, usual_slopes, seen.clone(), path)?;
            let answers = self.0.answer(seen.len(), (&[], &leads), [WAVES.len()], path);
            all.extend(answers[first - seen.start..].iter().take(CHUNK).map(|answer| {
                let [other, vt, vf, ..] = answer.probabilities;
                if answer.is_seen { [other, vt, vf] } else { [1.0, 0.0, 0.0] }
            }));
        }
        Ok(all)
    }
}
