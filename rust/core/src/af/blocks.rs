//! What timing says of each block of a stretch of beats.

use std::ops::Range;

use super::intervals::{CONTEXT_BLOCKS, IntervalInputs, IntervalNetwork};
use crate::{
    Path,
    rhythm::{AfWeights, BLOCK_BEATS, Features, Observed, af_features},
};

/// The first pass proposes a block whose log odds are above this: one chance in thirteen.
const PROPOSED: f32 = -2.5;
/// The first pass's share in the log odds of a block that it proposed.
const FIRST_PASS_SHARE: f32 = 0.15;
/// The log odds of a block that it did not propose.
const DISMISSED: f32 = -8.0;
/// Blocks whose features are held at once, and the margin that makes the cuts invisible.
const CHUNK_BLOCKS: usize = 1024;
const MARGIN_BLOCKS: usize = 2 * CONTEXT_BLOCKS;

/// A block of beats, by its timing.
#[derive(Debug, Clone, Copy)]
pub(super) struct TimedBlock {
    /// Of AF.
    pub log_odds: f32,
    /// The first pass's `log_interval` and `step` over three blocks; NaN if it has none.
    pub log_interval: f32,
    pub step: f32,
}

/// The two judges of timing.
pub(super) struct Timer<'a> {
    pub first_pass: &'a AfWeights,
    pub network: &'a IntervalNetwork,
    pub path: Path,
    pub is_reviewed: bool,
}

impl Timer<'_> {
    pub fn blocks(&self, stretch: Observed) -> Vec<TimedBlock> {
        let count = stretch.count().div_ceil(BLOCK_BEATS);
        let mut blocks = Vec::with_capacity(count);
        for start in (0..count).step_by(CHUNK_BLOCKS) {
            let first = start.saturating_sub(MARGIN_BLOCKS);
            let chunk = part(stretch, first..start + CHUNK_BLOCKS + MARGIN_BLOCKS);
            blocks.extend(self.chunk(chunk).into_iter().skip(start - first).take(CHUNK_BLOCKS));
        }
        blocks
    }

    fn chunk(&self, chunk: Observed) -> Vec<TimedBlock> {
        let features = af_features(chunk);
        let first_pass: Vec<_> = features.iter().map(|row| self.first_pass.log_odds(row)).collect();
        let dismissed =
            |row: &Features| TimedBlock { log_odds: DISMISSED, log_interval: row[0], step: row[1] };
        let mut blocks: Vec<_> = features.iter().map(dismissed).collect();
        for run in proposals(&first_pass) {
            let beats = part(chunk, run.clone()).beats(f64::NAN);
            let inputs = IntervalInputs::new(beats, &features[run.clone()], self.is_reviewed);
            for (at, second) in run.zip(self.network.log_odds(self.path, &inputs)) {
                let first = if first_pass[at].is_finite() { first_pass[at] } else { second };
                blocks[at].log_odds = second + FIRST_PASS_SHARE * (first - second);
            }
        }
        blocks
    }
}

/// The beats of some blocks.
fn part(beats: Observed, blocks: Range<usize>) -> Observed {
    beats.part(blocks.start * BLOCK_BEATS..beats.count().min(blocks.end * BLOCK_BEATS))
}

/// The proposed blocks with their surroundings; all of a stretch too short for the first pass.
fn proposals(first_pass: &[f32]) -> Vec<Range<usize>> {
    let count = first_pass.len();
    let mut runs: Vec<Range<usize>> = Vec::new();
    for at in (0..count).filter(|&at| first_pass[at] > PROPOSED || count <= CONTEXT_BLOCKS) {
        let around = at.saturating_sub(CONTEXT_BLOCKS)..count.min(at + CONTEXT_BLOCKS + 1);
        match runs.last_mut() {
            Some(last) if last.end >= around.start => last.end = around.end,
            _ => runs.push(around),
        }
    }
    runs
}
