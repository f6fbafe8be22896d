//! Drops artefacts, and gives up on stretches where most detections are doubtful.

use std::collections::VecDeque;

use super::{RATE, labeller::Labelled};

/// Beats, and samples, over which doubt is averaged.
const CONTEXT: usize = 6;
const PATIENCE: f64 = 6.0 * RATE as f64;
/// The mean doubt at which the signal is given up, and that at which it is trusted again.
const LOSE: f32 = 0.45;
const REGAIN: f32 = 0.12;

#[derive(Default)]
pub struct Gate {
    waiting: VecDeque<Labelled>,
    lost: bool,
    /// Whether a gap lies between the last beat let through and the next.
    broken: bool,
}

impl Gate {
    #[inline(always)]
    pub fn push(&mut self, beat: Labelled) {
        self.waiting.push_back(beat);
    }

    /// The next beat to report, with `follows_gap` set behind unusable time.
    #[inline(always)]
    pub fn next(&mut self, horizon: i64) -> Option<Labelled> {
        while let Some(&beat) = self.waiting.front() {
            if self.waiting.len() < CONTEXT && beat.position + PATIENCE > horizon as f64 {
                break;
            }
            if self.lost || beat.doubt > 0.1 {
                self.reconsider(&beat);
            }
            self.waiting.pop_front();
            self.broken |= beat.follows_gap || self.lost;
            if !self.lost && beat.doubt < 0.6 {
                return Some(Labelled { follows_gap: std::mem::take(&mut self.broken), ..beat });
            }
        }
        None
    }

    fn reconsider(&mut self, beat: &Labelled) {
        let ahead = self
            .waiting
            .iter()
            .take(CONTEXT)
            .take_while(|next| next.position < beat.position + PATIENCE);
        // A gap among them is as bad a sign as a doubtful beat.
        let doubts = ahead
            .enumerate()
            .map(|(index, next)| if index > 0 && next.follows_gap { 1.0 } else { next.doubt });
        let (count, sum) = doubts.fold((0, 0.0), |(count, sum), doubt| (count + 1, sum + doubt));
        let mean = sum / count as f32;
        self.lost = if self.lost || beat.follows_gap {
            count < 4 || mean > REGAIN || beat.doubt > 0.3
        } else {
            mean > LOSE && beat.doubt > 0.3
        };
    }
}
