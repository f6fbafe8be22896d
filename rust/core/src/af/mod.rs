//! The second pass: AF, flutter and tachycardia, found with hindsight.
//!
//! The first pass proposes blocks of beats, and a network weighs their intervals. Where there is an
//! ECG, two more look at samples of the waveform. The sum of the evidence gives the episodes.

// Code runs on the chosen instruction set only if it is inlined into the dispatching function.
#![allow(clippy::inline_always)]

mod blocks;
mod boundary;
mod episodes;
mod intervals;
mod looks;
mod sampling;
mod sawtooth;
mod slopes;
mod stretch;
mod tachycardia;
#[cfg(test)]
mod tests;
mod waveform;

pub use intervals::{IntervalInputs, IntervalNetwork};
pub use looks::{Look, MIN_LOOK_BEATS};
pub use sawtooth::{Cycle, MAX_TWO_TO_ONE_RR_S, SAWTOOTH_RR_S, SawtoothNetwork, steady_rr_s};
pub use slopes::{BeatSlopes, SLOPES, SlopeFilter, Steps};
pub use stretch::{Candidate, Rhythm};
pub use waveform::{WAVEFORM_CLASSES, WINDOW_BEATS, WaveformNetwork};

use std::ops::Range;

use crate::{
    Ecg, Path, Result,
    rhythm::{AfWeights, BLOCK_BEATS, MAX_BRIDGED_S, Observed},
};
use blocks::Timer;
use episodes::MAX_EVIDENCE;
use looks::{SUDDEN_ONSET_LOG_ODDS, Viewer};
use sampling::Sampling;
use stretch::Stretch;
use tachycardia::{Tachycardia, tachycardias};

/// So much [`Stretch::support_s`] shows that a person has AF: a minute of plain AF, or more of less.
const CONVINCING_SUPPORT_S: f64 = 120.0;
/// In such a person a doubtful stretch is likelier to be AF too, by these log odds.
const KNOWN_AF_LOG_ODDS: f32 = 1.3;
/// The most looks at one tachycardia.
const RUN_LOOKS: usize = 4;
/// A tachycardia that starts within so many beats of an episode's edge is that episode.
const ONSET_BEATS: usize = 2 * WINDOW_BEATS;

/// The fitted networks.
#[derive(Debug, Clone)]
pub struct Networks {
    /// Judges timing.
    pub intervals: IntervalNetwork,
    /// Judges the ECG.
    pub waveform: WaveformNetwork,
    /// Judges the ECG of a fast and steady rhythm.
    pub sawtooth: SawtoothNetwork,
}

/// Where the beats and their labels come from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    /// pafcore's detector.
    Detected,
    /// Annotations that a person has checked.
    Reviewed,
    /// Times alone.
    Unreviewed,
}

/// What the second pass found in a recording.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Findings {
    /// In order, and apart.
    pub candidates: Vec<Candidate>,
    /// Whether the recording as a whole leaves no doubt that this person has AF.
    pub has_af: bool,
    /// The share of the looks at the ECG that met noise; 0 without any.
    pub noisy_share: f32,
}

/// Goes over one recording.
pub struct SecondPass<'a> {
    timer: Timer<'a>,
    viewer: Option<Viewer<'a>>,
}

impl<'a> SecondPass<'a> {
    /// Without an `ecg`, timing alone decides.
    pub fn new(
        first_pass: &'a AfWeights,
        networks: &'a Networks,
        origin: Origin,
        ecg: Option<&'a dyn Ecg>,
        path: Path,
    ) -> Self {
        let (is_detected, is_reviewed) = (origin == Origin::Detected, origin == Origin::Reviewed);
        let viewer = ecg.and_then(|ecg| {
            let filter = SlopeFilter::new(ecg.fs()).ok()?;
            Some(Viewer {
                ecg,
                filter,
                networks,
                path,
                is_detected,
                is_reviewed,
                both_ways_up: false,
            })
        });
        Self {
            timer: Timer { first_pass, network: &networks.intervals, path, is_reviewed },
            viewer,
        }
    }

    /// Finds the candidates in each stretch between gaps that are too long to bridge.
    pub fn find(&self, observed: Observed) -> Result<Findings> {
        let mut stretches = Vec::new();
        let mut first = 0;
        for times_s in observed.times_s.chunk_by(|before, after| after - before <= MAX_BRIDGED_S) {
            let beats = observed.part(first..first + times_s.len());
            let blocks = self.timer.blocks(beats);
            let sample = |viewer: &Viewer| {
                Sampling::new(&blocks, |window| viewer.look(beats, window * WINDOW_BEATS))
            };
            let sampling = self.viewer.as_ref().map(sample).transpose()?;
            stretches.push((first, Stretch { beats, blocks, sampling }));
            first += times_s.len();
        }
        let plain: Vec<_> = stretches.iter().map(|(_, stretch)| stretch.episodes(0.0)).collect();
        let by_stretch = stretches
            .iter()
            .zip(&plain)
            .map(|((_, stretch), episodes)| stretch.support_s(episodes));
        let support_s: f64 = by_stretch.sum();
        let has_af = support_s >= CONVINCING_SUPPORT_S;

        let mut candidates = Vec::new();
        for ((first, stretch), plain) in stretches.iter().zip(plain) {
            let episodes = if has_af { stretch.episodes(KNOWN_AF_LOG_ODDS) } else { plain };
            for mut found in self.with_tachycardias(stretch.beats, episodes)? {
                found.beats = first + found.beats.start..first + found.beats.end;
                candidates.push(found);
            }
        }
        let looks = || stretches.iter().flat_map(|(_, stretch)| stretch.looks(0..usize::MAX));
        let noisy = looks().filter(|look| look.is_noisy()).count();
        Ok(Findings {
            candidates,
            has_af,
            noisy_share: noisy as f32 / looks().count().max(1) as f32,
        })
    }

    /// For a short ECG as a whole: the log odds of AF from its timing, and the mean of looks at
    /// all its beats. None if there is nothing to look at.
    pub fn strip(&self, observed: Observed) -> Result<Option<(f32, Look)>> {
        let (Some(viewer), count) = (&self.viewer, observed.count()) else { return Ok(None) };
        let viewer = Viewer { both_ways_up: true, ..viewer.clone() };
        let mut looks = Vec::new();
        for first in (0..count).step_by(WINDOW_BEATS) {
            let share = (count - first).min(WINDOW_BEATS) as f32;
            looks.extend(viewer.look(observed, first)?.map(|look| (look, share)));
        }
        let share = |block: usize| (count - block * BLOCK_BEATS).min(BLOCK_BEATS) as f32;
        let blocks = self.timer.blocks(observed).into_iter().enumerate();
        let timing: f32 = blocks.map(|(at, block)| block.log_odds * share(at)).sum();
        Ok(Look::mean(looks.into_iter()).map(|look| (timing / count as f32, look)))
    }

    /// Adds the fast runs between the episodes.
    fn with_tachycardias(
        &self,
        stretch: Observed,
        episodes: Vec<Candidate>,
    ) -> Result<Vec<Candidate>> {
        let mut all = Vec::new();
        let mut start = 0;
        for episode in episodes.into_iter().map(Some).chain([None]) {
            let end = episode.as_ref().map_or(stretch.count(), |episode| episode.beats.start);
            for run in tachycardias(stretch, start..end) {
                all.push(self.name_run(stretch, run)?);
            }
            start = episode.as_ref().map_or(end, |episode| episode.beats.end);
            all.extend(episode.map(|episode| with_onset(stretch, episode)));
        }
        Ok(all)
    }

    /// An irregular run without P waves is AF, and a lasting regular one may be flutter.
    fn name_run(&self, stretch: Observed, run: Tachycardia) -> Result<Candidate> {
        let own = stretch.part(run.beats.clone());
        let mut looks = Vec::new();
        if let Some(viewer) = self.viewer.as_ref().filter(|_| run.is_irregular || run.may_flutter) {
            let count = (own.count() / WINDOW_BEATS).clamp(1, RUN_LOOKS);
            for at in 0..count {
                looks.extend(viewer.look(own, at * own.count() / count)?.map(|look| (look, 1.0)));
            }
        }
        let look = Look::mean(looks.into_iter());
        let (rhythm, log_odds) = match look {
            Some(look) if run.is_irregular => (Rhythm::Fibrillation, look.with_timing(0.0)),
            Some(look) => (Rhythm::Flutter, look.sudden_flutter()),
            None if run.is_irregular => (Rhythm::Fibrillation, 0.0),
            None => (Rhythm::Tachycardia, 0.0),
        };
        Ok(Candidate {
            beats: run.beats,
            rhythm: if log_odds < 0.0 { Rhythm::Tachycardia } else { rhythm },
            log_odds: log_odds.clamp(-MAX_EVIDENCE, MAX_EVIDENCE),
            is_seen: look.is_some(),
        })
    }
}

/// Flutter is surer if it is a regular tachycardia that began suddenly.
fn with_onset(stretch: Observed, mut episode: Candidate) -> Candidate {
    let Range { start, end } = episode.beats;
    let around = start.saturating_sub(ONSET_BEATS)..stretch.count().min(end + ONSET_BEATS);
    let is_it = |run: &Tachycardia| {
        run.may_flutter && !run.is_irregular && run.beats.start < start + ONSET_BEATS
    };
    if episode.rhythm == Rhythm::Flutter && tachycardias(stretch, around).iter().any(is_it) {
        episode.log_odds = MAX_EVIDENCE.min(episode.log_odds + SUDDEN_ONSET_LOG_ODDS);
    }
    episode
}
