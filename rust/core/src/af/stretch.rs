//! The episodes in a stretch of beats without a long gap, from all that is known of it.

use std::ops::Range;

use super::{
    blocks::TimedBlock,
    boundary,
    episodes::{MAX_EVIDENCE, most_likely_runs},
    looks::Look,
    sampling::{Sampling, WINDOW_BLOCKS},
};
use crate::rhythm::{BLOCK_BEATS, MIN_EPISODE_S, Observed};

/// The rhythms that pass for AF seldom keep up these mean log odds, however long they last.
const MIMICKED: f32 = 1.5;

/// The rhythm of a [`Candidate`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Rhythm {
    /// AF of any length.
    Fibrillation,
    /// Atrial flutter of any length.
    Flutter,
    /// Any other supraventricular tachycardia.
    Tachycardia,
}

/// Beats that are likelier than not to be in a rhythm of note.
#[derive(Debug, Clone, PartialEq)]
pub struct Candidate {
    /// Never empty.
    pub beats: Range<usize>,
    /// What they seem to be.
    pub rhythm: Rhythm,
    /// The mean log odds of AF or flutter in their blocks, from -4 to 4.
    pub log_odds: f32,
    /// Whether their waveform was looked at.
    pub is_seen: bool,
}

pub(super) struct Stretch<'a> {
    pub beats: Observed<'a>,
    pub blocks: Vec<TimedBlock>,
    pub sampling: Option<Sampling>,
}

impl Stretch<'_> {
    /// The looks within some windows.
    pub fn looks(&self, windows: Range<usize>) -> impl Iterator<Item = Look> {
        self.sampling.iter().flat_map(move |sampling| sampling.looks(windows.clone()))
    }

    /// The sum over the episodes of their usable time, times the log odds that they have beyond a mimic's.
    pub fn support_s(&self, episodes: &[Candidate]) -> f64 {
        let support_s = |episode: &Candidate| {
            let intervals =
                self.beats.part(episode.beats.clone()).beats(f64::NAN).map(|beat| beat.rr_s);
            let length_s: f64 = intervals.filter(|rr_s| !rr_s.is_nan()).map(f64::from).sum();
            let surplus = f64::from(episode.log_odds - MIMICKED).max(0.0);
            if length_s < MIN_EPISODE_S { 0.0 } else { length_s * surplus }
        };
        episodes.iter().map(support_s).sum()
    }

    /// The AF and flutter of any length, with `prior` added to the log odds from timing.
    pub fn episodes(&self, prior: f32) -> Vec<Candidate> {
        let evidence = self.evidence(prior);
        let runs = most_likely_runs(&evidence);
        let mut episodes: Vec<Candidate> = Vec::new();
        for (at, run) in runs.iter().enumerate() {
            let looks = self.looks(run.start / WINDOW_BLOCKS..run.end.div_ceil(WINDOW_BLOCKS));
            let seen = Look::mean(looks.map(|look| (look, 1.0)));
            let is_flutter = seen.is_some_and(Look::favours_flutter);
            let earliest = episodes.last().map_or(0, |previous| previous.beats.end);
            let latest =
                runs.get(at + 1).map_or(self.beats.count(), |next| next.start * BLOCK_BEATS);
            episodes.push(Candidate {
                beats: bounds(self.beats, run, earliest..latest, is_flutter),
                rhythm: if is_flutter { Rhythm::Flutter } else { Rhythm::Fibrillation },
                log_odds: evidence[run.clone()].iter().sum::<f32>() / run.len() as f32,
                is_seen: seen.is_some(),
            });
        }
        episodes
    }

    /// The log odds of AF or flutter that each block adds.
    fn evidence(&self, prior: f32) -> Vec<f32> {
        let mut looks = self.sampling.iter().flat_map(Sampling::by_window);
        let mut evidence = Vec::with_capacity(self.blocks.len());
        for window in self.blocks.chunks(WINDOW_BLOCKS) {
            let look = looks.next().flatten();
            evidence.extend(window.iter().map(|block| {
                let timing = block.log_odds + prior;
                look.map_or(timing, |look| look.with_timing(timing))
                    .clamp(-MAX_EVIDENCE, MAX_EVIDENCE)
            }));
        }
        evidence
    }
}

/// The beats of a run of blocks, which has the beats of `room` to itself and its neighbours.
fn bounds(
    stretch: Observed,
    run: &Range<usize>,
    room: Range<usize>,
    is_steady: bool,
) -> Range<usize> {
    let (start, end) = (run.start * BLOCK_BEATS, stretch.count().min(run.end * BLOCK_BEATS));
    let start = match start {
        0 if is_steady => 0,
        0 => boundary::after_steady_start(stretch, end),
        _ => boundary::refine(stretch, start, room.start..end),
    };
    let end = match stretch.count() - end {
        0 if is_steady => end,
        0 => boundary::before_steady_end(stretch, start),
        _ => boundary::refine(stretch, end, start..room.end),
    };
    start..end
}
