//! AF episodes from the evidence of successive blocks of beats.

use std::ops::Range;

use super::{
    BLOCK_BEATS, Beat, Features,
    boundary::{self, BeatHistory},
    irregularity::{Block, Irregularity},
};

/// Shorter bursts are not episodes.
pub const MIN_EPISODE_S: f64 = 30.0;
/// An episode goes on through a dropout of up to this length.
pub const MAX_BRIDGED_S: f64 = 15.0;

/// The log odds that one block can add. Neighbours share their beats, so more would be double counted.
const MAX_EVIDENCE: f32 = 4.0;
/// The evidence, summed over blocks, that changes the rhythm.
const TO_SWITCH: f32 = 16.0;
/// A sum still undecided after so many beats is settled for the nearer side, which bounds the
/// look-ahead.
const MAX_UNDECIDED_BEATS: usize = 512;
/// The evidence of a block without one measurable interval, as in ventricular bigeminy.
const UNMEASURED: f32 = -0.5;
/// The log odds per unit of P-wave absence. Noise hides P waves too, so what it can add is capped.
const P_WAVE_WEIGHT: f32 = 12.0;
const MAX_P_WAVE_EVIDENCE: f32 = 2.5;

/// A logistic regression from [`Features`] to the log odds of AF.
#[derive(Debug, Clone)]
pub struct AfWeights {
    /// The log odds when every feature is 0.
    pub intercept: f32,
    /// A weight per feature.
    pub weights: Features,
}

impl AfWeights {
    fn evidence(&self, block: &Block) -> f32 {
        let terms = self.weights.iter().zip(block.features).map(|(weight, value)| weight * value);
        let mut log_odds = self.intercept + terms.sum::<f32>();
        if log_odds.is_nan() {
            return UNMEASURED;
        }
        log_odds += (P_WAVE_WEIGHT * block.p_wave_absence).min(MAX_P_WAVE_EVIDENCE);
        log_odds.clamp(-MAX_EVIDENCE, MAX_EVIDENCE) * block.coverage.sqrt()
    }
}

/// An episode of AF.
#[derive(Debug, Clone, PartialEq)]
pub struct Episode {
    /// Its beats, counted from the first that was pushed.
    pub beats: Range<usize>,
    /// The time of its first beat.
    pub onset_s: f64,
    /// The time of the first beat after it; or just after its last, if a long gap or nothing follows.
    pub end_s: f64,
}

/// Decides between AF and any other rhythm with a cumulative sum, which for two states is the
/// Viterbi path.
#[derive(Debug, Clone)]
pub struct AfDetector {
    weights: AfWeights,
    irregularity: Irregularity,
    history: BeatHistory,
    previous_s: f64,
    /// The first beat since a gap too long to bridge.
    stretch_start: usize,
    /// The first beat of the present rhythm.
    rhythm_start: usize,
    /// The first beat whose block has not been weighed.
    weighed: usize,
    /// The onset's time, during AF.
    onset_s: Option<f64>,
    /// The cumulative sum of evidence against the present rhythm, and the beat where it began.
    cusum: f32,
    cusum_start: usize,
}

impl AfDetector {
    /// A detector that has seen no beat.
    pub fn new(weights: AfWeights) -> Self {
        Self {
            weights,
            irregularity: Irregularity::default(),
            history: BeatHistory::default(),
            previous_s: f64::NAN,
            stretch_start: 0,
            rhythm_start: 0,
            weighed: 0,
            onset_s: None,
            cusum: TO_SWITCH / 2.0,
            cusum_start: 0,
        }
    }

    /// Whether AF is known to be under way. This trails the onset and the end by some 70 beats.
    pub fn in_af(&self) -> bool {
        self.onset_s.is_some()
    }

    /// Takes one beat, and reports an episode once it is known to be over.
    #[inline]
    pub fn push(&mut self, beat: &Beat, mut report: impl FnMut(Episode)) {
        if beat.time_s - self.previous_s > MAX_BRIDGED_S {
            self.finish(&mut report);
        }
        self.previous_s = beat.time_s;
        let (level, block) = self.irregularity.push(beat);
        self.history.push(beat.time_s, level);
        if let Some(block) = block {
            self.weigh(&block).map(report);
        }
    }

    /// Settles the beats so far, as at the end of a recording. More may follow.
    #[cold]
    pub fn finish(&mut self, mut report: impl FnMut(Episode)) {
        while let Some(block) = self.irregularity.drain() {
            self.weigh(&block).map(&mut report);
        }
        let end = self.history.len();
        if self.cusum > TO_SWITCH / 2.0 {
            self.switch().map(&mut report);
        }
        if self.in_af() {
            let last = boundary::before_steady_end(&self.history, self.rhythm_start);
            let end_s =
                if last < end { self.history.time_s(last) } else { self.previous_s.next_up() };
            self.end_episode(last, end_s).map(report);
        }
        self.irregularity = Irregularity::default();
        (self.stretch_start, self.rhythm_start, self.weighed) = (end, end, end);
        (self.cusum, self.cusum_start) = (TO_SWITCH / 2.0, end);
    }

    fn weigh(&mut self, block: &Block) -> Option<Episode> {
        let evidence = self.weights.evidence(block);
        self.cusum += if self.in_af() { -evidence } else { evidence };
        self.weighed = (self.weighed + BLOCK_BEATS).min(self.history.len());
        let is_overdue = self.weighed - self.cusum_start >= MAX_UNDECIDED_BEATS;
        if self.cusum >= if is_overdue { TO_SWITCH / 2.0 } else { TO_SWITCH } {
            return self.switch();
        }
        if self.cusum <= 0.0 || is_overdue {
            (self.cusum, self.cusum_start) = (0.0, self.weighed);
        }
        None
    }

    #[cold]
    fn switch(&mut self) -> Option<Episode> {
        let first = if self.cusum_start == self.stretch_start {
            boundary::after_steady_start(&self.history, self.stretch_start)
        } else {
            boundary::refine(&self.history, self.cusum_start, self.rhythm_start)
        };
        let time_s = self.history.time_s(first);
        let onset_s = self.onset_s.is_none().then_some(time_s);
        let ended = self.end_episode(first, time_s);
        (self.onset_s, self.rhythm_start) = (onset_s, first);
        (self.cusum, self.cusum_start) = (0.0, self.weighed);
        ended
    }

    fn end_episode(&mut self, end: usize, end_s: f64) -> Option<Episode> {
        let onset_s = self.onset_s.take().filter(|onset_s| end_s - onset_s >= MIN_EPISODE_S)?;
        Some(Episode { beats: self.rhythm_start..end, onset_s, end_s })
    }
}
