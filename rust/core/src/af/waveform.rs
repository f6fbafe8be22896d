//! The waveform network: what the atria are doing in one lead of a few beats.
//!
//! It is not told the intervals, so its evidence adds to theirs.

use super::slopes::{BeatSlopes, SLOPES};
use crate::{
    Error, Path, Result,
    network::{Convolution, Matrix, mean_row},
    vectorise::vectorised,
};

/// The most beats that the network looks at together.
pub const WINDOW_BEATS: usize = 16;
/// What it tells apart, in the order of its scores.
pub const WAVEFORM_CLASSES: [&str; 4] = ["other", "af", "flutter", "noise"];
/// The unnormalised log-probability of each class.
pub type Scores = [f32; WAVEFORM_CLASSES.len()];

/// A beat's own slope, the mean of all the beats', and their mean distance from that mean.
const CHANNELS: usize = 3;
const SHARED_CHANNELS: usize = CHANNELS - 1;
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
    /// The first layer in two parts, as all but a beat's own channel are the same in every beat.
    own_edges: Convolution,
    shared_edges: Convolution,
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
        let [mut own, mut shared] = [Matrix::new(), Matrix::new()];
        for (input, row) in edges.iter().enumerate() {
            let is_own = input % CHANNELS == 0 && input < EDGE_POINTS * CHANNELS;
            if is_own { &mut own } else { &mut shared }.push(row.clone());
        }
        own.push(vec![0.0; UNITS]);
        Ok(Self {
            own_edges: Convolution::hidden(&own, EDGE_POINTS, UNITS)?,
            shared_edges: Convolution::linear(&shared, EDGE_POINTS * SHARED_CHANNELS, UNITS)?,
            waves: Convolution::hidden(waves, WAVE_EDGES * UNITS, UNITS)?,
            beat: Convolution::hidden(beat, WAVE_PLACES * UNITS, BEAT_UNITS)?,
            head: Convolution::hidden(head, BEAT_UNITS, BEAT_UNITS)?,
            verdict: Convolution::linear(verdict, BEAT_UNITS, WAVEFORM_CLASSES.len())?,
        })
    }

    /// The scores of some beats in one lead, in any unit. None if the lead is flat.
    pub fn scores(&self, path: Path, beats: &[BeatSlopes]) -> Option<Scores> {
        let (own, shared) = vectorised(
            #[inline(always)]
            || channels(beats),
        )?;
        let shared = self.shared_edges.slide(path, shared.as_flattened(), STRIDE * SHARED_CHANNELS);
        let own = places::<EDGE_PLACES>(own.as_flattened(), SLOPES, 1);
        let edges = self.own_edges.apply_onto(path, &own, shared.repeat(beats.len()));
        let waves = self.waves.apply(path, &places::<WAVE_PLACES>(&edges, EDGE_PLACES, UNITS));
        let pooled = mean_row::<BEAT_UNITS>(&self.beat.apply_to_rows(path, &waves));
        let scores = self.verdict.apply_to_rows(path, &self.head.apply_to_rows(path, &pooled));
        scores.first_chunk().copied()
    }
}

/// The input from each of `N` places on in each beat, which has so many points of so many values.
#[inline(always)]
fn places<const N: usize>(input: &[f32], points: usize, values: usize) -> Vec<&[f32]> {
    let beats = input.chunks_exact(points * values);
    let places = beats.map(|beat| std::array::from_fn(|place| &beat[place * STRIDE * values..]));
    places.collect::<Vec<[_; N]>>().into_flattened()
}

/// The network's input: each beat's own channel, and the shared ones at each point of the grid.
#[inline(always)]
fn channels(beats: &[BeatSlopes]) -> Option<(Vec<BeatSlopes>, [[f32; SHARED_CHANNELS]; SLOPES])> {
    let mut sizes = Vec::with_capacity(beats.len());
    for slopes in beats {
        let mut parts = *slopes;
        for slope in &mut parts {
            *slope = slope.abs();
        }
        sizes.push(mean_row::<8>(&parts).iter().sum::<f32>() / 8.0);
    }
    sizes.sort_unstable_by(f32::total_cmp);
    let scale = *sizes.get(beats.len() / 2)?;
    if !scale.is_normal() || !sizes.last()?.is_finite() {
        return None;
    }
    let mut own = beats.to_vec();
    for slope in own.as_flattened_mut() {
        *slope /= scale + slope.abs() / CEILING;
    }
    let mean = mean_row::<SLOPES>(own.as_flattened());
    let mut distances = own.clone();
    for distances in &mut distances {
        for (distance, mean) in distances.iter_mut().zip(&mean) {
            *distance = (*distance - mean).abs();
        }
    }
    let spread = mean_row::<SLOPES>(distances.as_flattened());
    Some((own, std::array::from_fn(|at| [mean[at], spread[at]])))
}
