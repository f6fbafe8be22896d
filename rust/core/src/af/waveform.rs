//! The waveform network: what the atria are doing in one lead of a few beats.
//!
//! It is not told the intervals, so its evidence adds to theirs.

use super::slopes::{BeatSlopes, SLOPES};
use crate::{
    Error, Path, Result,
    network::{Convolution, Matrix, mean_row},
};

/// The most beats that the network looks at together.
pub const WINDOW_BEATS: usize = 16;
/// What it tells apart, in the order of its scores.
pub const WAVEFORM_CLASSES: [&str; 4] = ["other", "af", "flutter", "noise"];
/// The unnormalised log-probability of each class.
pub type Scores = [f32; WAVEFORM_CLASSES.len()];

/// A beat's own slope, the mean of all the beats', and their mean distance from that mean.
const CHANNELS: usize = 3;
const STRIDE: usize = 2;
const UNITS: usize = 16;
const EDGE_POINTS: usize = 8;
const EDGE_PLACES: usize = (SLOPES - EDGE_POINTS) / STRIDE + 1;
const WAVE_EDGES: usize = 5;
const WAVE_PLACES: usize = (EDGE_PLACES - WAVE_EDGES) / STRIDE + 1;
const BEAT_UNITS: usize = 32;
/// Slopes are squashed to within so many times their mean size, which leaves P waves as they are
/// and keeps the QRS complex from outweighing them.
const CEILING: f32 = 2.0;

/// Two convolutions and a dense layer on each beat, and a perceptron on their mean.
#[derive(Debug, Clone)]
pub struct WaveformNetwork {
    edges: Convolution,
    waves: Convolution,
    beat: Convolution,
    head: Convolution,
    verdict: Convolution,
}

impl WaveformNetwork {
    /// From a matrix for each layer.
    pub fn new(matrices: &[Matrix]) -> Result<Self> {
        let [edges, waves, beat, head, verdict] = matrices else {
            return Err(Error::argument("network", "the waveform network has five layers"));
        };
        Ok(Self {
            edges: Convolution::hidden(edges, EDGE_POINTS * CHANNELS, UNITS)?,
            waves: Convolution::hidden(waves, WAVE_EDGES * UNITS, UNITS)?,
            beat: Convolution::hidden(beat, WAVE_PLACES * UNITS, BEAT_UNITS)?,
            head: Convolution::hidden(head, BEAT_UNITS, BEAT_UNITS)?,
            verdict: Convolution::linear(verdict, BEAT_UNITS, WAVEFORM_CLASSES.len())?,
        })
    }

    /// The scores of some beats in one lead, in any unit. None if the lead is flat.
    pub fn scores(&self, path: Path, beats: &[BeatSlopes]) -> Option<Scores> {
        let input = channels(beats)?;
        let edges = self.edges.apply(path, &input, beats.len() * EDGE_PLACES, &|at| {
            (at / EDGE_PLACES * SLOPES + at % EDGE_PLACES * STRIDE) * CHANNELS
        });
        let waves = self.waves.apply(path, &edges, beats.len() * WAVE_PLACES, &|at| {
            (at / WAVE_PLACES * EDGE_PLACES + at % WAVE_PLACES * STRIDE) * UNITS
        });
        let pooled = mean_row::<BEAT_UNITS>(&self.beat.apply_to_rows(path, &waves));
        let scores = self.verdict.apply_to_rows(path, &self.head.apply_to_rows(path, &pooled));
        scores.first_chunk().copied()
    }
}

/// The network's input: for each beat and point of the grid, its `CHANNELS`.
fn channels(beats: &[BeatSlopes]) -> Option<Vec<f32>> {
    let size = |slopes: &BeatSlopes| slopes.iter().map(|slope| slope.abs()).sum::<f32>();
    let mut sizes: Vec<_> = beats.iter().map(size).collect();
    sizes.sort_unstable_by(f32::total_cmp);
    let scale = sizes.get(beats.len() / 2)? / SLOPES as f32;
    if !scale.is_normal() || !sizes.last()?.is_finite() {
        return None;
    }
    let squashed = |slope: f32| slope / (scale + slope.abs() / CEILING);
    let own: Vec<_> = beats.iter().map(|slopes| slopes.map(squashed)).collect();
    let mean = mean_row::<SLOPES>(own.as_flattened());
    let apart = |own: &BeatSlopes| std::array::from_fn(|at| (own[at] - mean[at]).abs());
    let distances: Vec<BeatSlopes> = own.iter().map(apart).collect();
    let spread = mean_row::<SLOPES>(distances.as_flattened());
    let points = |own: &BeatSlopes| std::array::from_fn(|at| [own[at], mean[at], spread[at]]);
    let input: Vec<[[f32; CHANNELS]; SLOPES]> = own.iter().map(points).collect();
    Some(input.into_flattened().into_flattened())
}
