//! The network, and what its outputs mean.

use super::{
    timing::BEAT_INPUTS,
    waves::{LEAD_INPUTS, LEAD_SAMPLES},
};
use crate::{
    Path, Result,
    network::{Convolutional, Matrix, Shape},
    simd::rounded,
};

/// A beat's classes. The last is a detection that is no beat.
pub const LABELS: [&str; 4] = ["N", "S", "V", "false"];
/// The rhythms that the model tells apart.
pub const RHYTHMS: [&str; 7] = ["sinus", "af", "flutter", "svt", "vt", "av_block", "artefact"];
/// The outputs are the labels, an interval that is whole and one that is broken, and the rhythms.
const GROUP_ENDS: [usize; 3] = [4, 6, 13];

/// A probability of a half, in a [`Verdict`].
pub const HALF: u8 = 128;

/// A beat's probabilities, in 255ths.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Verdict {
    /// In the order of [`LABELS`]. N and S are told apart as if the rhythm were not AF.
    pub labels: [u8; LABELS.len()],
    /// That a beat was missed since the last true one, or that the recording was joined there.
    pub broken_interval: u8,
    /// In the order of [`RHYTHMS`].
    pub rhythms: [u8; RHYTHMS.len()],
    /// Whether any lead was live.
    pub is_seen: bool,
}

impl Verdict {
    /// What looks like sinus rhythm, but cannot be, is an atrial tachycardia.
    pub fn rule_out_sinus(&mut self) {
        let [sinus, _, _, svt, ..] = &mut self.rhythms;
        *svt = svt.saturating_add(std::mem::take(sinus));
    }
}

/// The fitted layers.
#[derive(Debug, Clone)]
pub struct Model(Convolutional);

impl Model {
    /// From a matrix for each layer.
    pub fn new(layers: &[Matrix]) -> Result<Self> {
        let measures = LEAD_INPUTS - LEAD_SAMPLES;
        Convolutional::new(layers, Shape { own: BEAT_INPUTS, samples: LEAD_SAMPLES, measures })
            .map(Self)
    }

    /// The verdict on each beat of a stretch, from its rows of inputs and those of each lead.
    pub fn judge(&self, beats: &[f32], leads: &[Vec<f32>], path: Path) -> Vec<Verdict> {
        let answers = self.0.answer(beats.len() / BEAT_INPUTS, (beats, leads), GROUP_ENDS, path);
        let verdicts = answers.into_iter().map(|answer| {
            let bytes = answer.probabilities.map(|share| rounded(255.0 * share) as u8);
            let [n, s, v, no_beat, _, broken_interval, rhythms @ .., _, _, _] = bytes;
            Verdict {
                labels: [n, s, v, no_beat],
                broken_interval,
                rhythms,
                is_seen: answer.is_seen,
            }
        });
        verdicts.collect()
    }
}
