//! The interval network: the log odds of AF for each block of beats, from their timing and labels.

use crate::{
    Error, Label, Path, Result,
    network::{Convolution, Matrix, mean_row},
    rhythm::{
        BLOCK_BEATS, Beat, FEATURES, Features,
        irregularity::{LEVELS_PER_E, Leveller, NO_LEVEL},
    },
    vectorise::vectorised,
};

/// What the network is told of each beat: see [`IntervalInputs::beats`].
pub const BEAT_INPUTS: usize = 4;
/// The first pass's features of a block, and whether it has any.
pub const BLOCK_INPUTS: usize = FEATURES + 1;
/// Blocks on each side whose mean a block is judged with.
pub(super) const CONTEXT_BLOCKS: usize = 8;

const PATTERN_BEATS: usize = 5;
const PATTERNS: usize = 16;
const PHRASE_PATTERNS: usize = 4;
const PHRASE_STRIDE: usize = 2;
const PHRASES: usize = 32;
/// Empty beats at each end, which keep a phrase centred on its beats.
const PADDING: usize = (PATTERN_BEATS - 1 + PHRASE_PATTERNS - PHRASE_STRIDE) / 2;
/// A block's own phrases, those before and after it with their count, and its features.
const HEAD_INPUTS: usize = PHRASES + 2 * (PHRASES + 1) + BLOCK_INPUTS;
const HEAD_UNITS: usize = 32;
/// The step between intervals that maps to a half. Sinus rhythm lies below it and AF above.
const HALF_STEP: f32 = 0.08;

/// A run of beats as the network sees it.
#[derive(Debug, Clone, Default)]
pub struct IntervalInputs {
    /// Per beat, padded to whole blocks: 1 for a measured interval, -1 for one beside a V or Q
    /// beat and 0 for a gap; its logarithm; its step from the last measured one; and whether the
    /// label changes between N and S. Databases type the beats of AF all N or all S, so only
    /// a change tells of ectopy.
    pub beats: Vec<[f32; BEAT_INPUTS]>,
    /// Per block.
    pub blocks: Vec<[f32; BLOCK_INPUTS]>,
}

impl IntervalInputs {
    /// `features` are the first pass's for these beats. S labels count only if `is_reviewed`.
    pub fn new(
        beats: impl Iterator<Item = Beat>,
        features: &[Features],
        is_reviewed: bool,
    ) -> Self {
        let mut inputs = Vec::with_capacity(features.len() * BLOCK_BEATS);
        let mut levels = Leveller::default();
        let (mut last_level, mut last_label) = (None, None);
        for beat in beats {
            let level = levels.level(&beat);
            let changes = std::mem::replace(&mut last_label, beat.label) != beat.label;
            if level == NO_LEVEL {
                inputs.push([if beat.rr_s.is_nan() { 0.0 } else { -1.0 }, 0.0, 0.0, 0.0]);
                continue;
            }
            let level = f32::from(level) / LEVELS_PER_E;
            let step = level - last_level.replace(level).unwrap_or(level);
            let change = match beat.label {
                Some(Label::Normal | Label::Supraventricular) if is_reviewed => {
                    f32::from(u8::from(changes)) * 2.0 - 0.5
                }
                _ => 0.0,
            };
            inputs.push([1.0, 3.0 * level + 1.0, 2.0 * step / (step.abs() + HALF_STEP), change]);
        }
        inputs.resize(features.len() * BLOCK_BEATS, [0.0; _]);
        let block = |features: &Features| {
            let mut row = [0.0; BLOCK_INPUTS];
            if !features[0].is_nan() {
                // Each lies between 0 and 1, or nearly: this centres and spreads them.
                row[..FEATURES].copy_from_slice(&features.map(|value| 4.0 * value - 1.5));
                row[FEATURES] = 1.0;
            }
            row
        };
        Self { beats: inputs, blocks: features.iter().map(block).collect() }
    }
}

/// Two convolutions over the beats, and a perceptron over each block and its surroundings.
#[derive(Debug, Clone)]
pub struct IntervalNetwork {
    patterns: Convolution,
    phrases: Convolution,
    head: Convolution,
    verdict: Convolution,
}

impl IntervalNetwork {
    /// From a matrix for each layer.
    pub fn new(matrices: &[Matrix]) -> Result<Self> {
        let [patterns, phrases, head, verdict] = matrices else {
            return Err(Error::argument("network", "the interval network has four layers"));
        };
        Ok(Self {
            patterns: Convolution::hidden(patterns, PATTERN_BEATS * BEAT_INPUTS, PATTERNS)?,
            phrases: Convolution::hidden(phrases, PHRASE_PATTERNS * PATTERNS, PHRASES)?,
            head: Convolution::hidden(head, HEAD_INPUTS, HEAD_UNITS)?,
            verdict: Convolution::linear(verdict, HEAD_UNITS, 1)?,
        })
    }

    /// The log odds of AF in each block.
    pub fn log_odds(&self, path: Path, inputs: &IntervalInputs) -> Vec<f32> {
        let padding = [0.0; PADDING * BEAT_INPUTS];
        let padded = [&padding, inputs.beats.as_flattened(), &padding].concat();
        let patterns = self.patterns.slide(path, &padded, BEAT_INPUTS);
        let phrases = self.phrases.slide(path, &patterns, PHRASE_STRIDE * PATTERNS);
        let rows = vectorised(
            #[inline(always)]
            || head_inputs(&phrases, &inputs.blocks),
        );
        let verdicts = self.verdict.apply_to_rows(path, &self.head.apply_to_rows(path, &rows));
        verdicts.into_iter().step_by(self.verdict.width()).collect()
    }
}

/// A row of `HEAD_INPUTS` for each block.
#[inline(always)]
fn head_inputs(phrases: &[f32], blocks: &[[f32; BLOCK_INPUTS]]) -> Vec<f32> {
    let mut own = Vec::with_capacity(blocks.len());
    for block in phrases.chunks(BLOCK_BEATS / PHRASE_STRIDE * PHRASES) {
        own.push(mean_row::<PHRASES>(block));
    }
    let mut rows = Vec::with_capacity(blocks.len() * HEAD_INPUTS);
    for (block, features) in blocks.iter().enumerate() {
        rows.extend_from_slice(&own[block]);
        let before = &own[block.saturating_sub(CONTEXT_BLOCKS)..block];
        let after = &own[block + 1..blocks.len().min(block + 1 + CONTEXT_BLOCKS)];
        for side in [before, after] {
            rows.extend_from_slice(&mean_row::<PHRASES>(side.as_flattened()));
            rows.push(side.len() as f32 / CONTEXT_BLOCKS as f32);
        }
        rows.extend_from_slice(features);
    }
    rows
}
