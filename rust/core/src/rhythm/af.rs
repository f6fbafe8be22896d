//! Whether AF is under way, from the evidence of successive blocks of beats.

use super::{
    BLOCK_BEATS, Beat, Features,
    irregularity::{Block, Irregularity},
};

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
    /// NaN for a block with too few intervals.
    fn log_odds(&self, features: &Features) -> f32 {
        let terms = self.weights.iter().zip(features).map(|(weight, value)| weight * value);
        self.intercept + terms.sum::<f32>()
    }

    fn evidence(&self, block: &Block) -> f32 {
        let mut log_odds = self.log_odds(&block.features);
        if log_odds.is_nan() {
            return UNMEASURED;
        }
        log_odds += (P_WAVE_WEIGHT * block.p_wave_absence).min(MAX_P_WAVE_EVIDENCE);
        log_odds.clamp(-MAX_EVIDENCE, MAX_EVIDENCE) * block.coverage.sqrt()
    }
}

/// Decides between AF and any other rhythm with a cumulative sum, which for two states is the
/// Viterbi path.
#[derive(Debug, Clone)]
pub struct AfDetector {
    weights: AfWeights,
    irregularity: Irregularity,
    previous_s: f64,
    in_af: bool,
    /// The cumulative sum of evidence against the present rhythm, and the beats since it began.
    cusum: f32,
    undecided_beats: usize,
}

impl AfDetector {
    /// A detector that has seen no beat.
    pub fn new(weights: AfWeights) -> Self {
        Self {
            weights,
            irregularity: Irregularity::default(),
            previous_s: f64::NAN,
            in_af: false,
            cusum: TO_SWITCH / 2.0,
            undecided_beats: 0,
        }
    }

    /// Whether AF is known to be under way. This trails the onset and the end by some 70 beats.
    pub fn in_af(&self) -> bool {
        self.in_af
    }

    /// Takes one beat.
    #[inline]
    pub fn push(&mut self, beat: &Beat) {
        if beat.time_s - self.previous_s > MAX_BRIDGED_S {
            *self = Self::new(self.weights.clone());
        }
        self.previous_s = beat.time_s;
        if let Some(block) = self.irregularity.push(beat) {
            self.weigh(&block);
        }
    }

    fn weigh(&mut self, block: &Block) {
        let evidence = self.weights.evidence(block);
        self.cusum += if self.in_af { -evidence } else { evidence };
        self.undecided_beats += BLOCK_BEATS;
        let is_overdue = self.undecided_beats >= MAX_UNDECIDED_BEATS;
        let switches = self.cusum >= if is_overdue { TO_SWITCH / 2.0 } else { TO_SWITCH };
        self.in_af ^= switches;
        if switches || is_overdue || self.cusum <= 0.0 {
            (self.cusum, self.undecided_beats) = (0.0, 0);
        }
    }
}
