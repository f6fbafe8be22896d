//! Drops artefacts, and gives up on stretches where most detections are doubtful.

use std::collections::VecDeque;

use super::{RATE, labeller::Labelled};
use crate::Label;

/// Beats, and samples, over which doubt is averaged.
const CONTEXT: usize = 6;
const PATIENCE: f64 = 6.0 * RATE as f64;
/// The mean doubt at which the signal is given up, and that at which it is trusted again.
const LOSE: f32 = 0.45;
const REGAIN: f32 = 0.08;

/// The most suspicion under which a beat is called S, and what is left of it a beat later.
const SURE_ATRIAL: f32 = 0.2;
const SUSPICION_FADE: f32 = 0.6;
/// A suspect run stays so for longer.
const RUN_FADE: f32 = 0.88;
/// Beats after long noise in which none is called S, as the noise may not be over.
const PROBATION: u32 = 20;

#[derive(Default)]
pub struct Gate {
    waiting: VecDeque<Labelled>,
    lost: bool,
    previous: Option<Label>,
    /// The fading largest doubt of recent beats.
    suspicion: f32,

    probation: u32,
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
        while let Some(&(mut beat)) = self.waiting.front() {
            if self.waiting.len() < CONTEXT && beat.position + PATIENCE > horizon as f64 {
                break;
            }
            if self.lost || beat.doubt > 0.1 {
                self.reconsider(&beat);
            }
            self.waiting.pop_front();
            // The later beats of an atrial run show less of a change than its first.
            let is_atrial = |other: &Labelled| other.label == Label::Supraventricular;
            let is_beside_atrial = self.previous == Some(Label::Supraventricular)
                || self.waiting.front().is_some_and(|next| !next.follows_gap && is_atrial(next));
            if beat.label == Label::Normal && beat.is_hurried && is_beside_atrial {
                beat.label = Label::Supraventricular;
            }
            // Artefacts and missed beats make those after them look early.
            let was_clear = !self.lost && (!beat.follows_gap || self.previous.is_none());
            self.suspicion = self.suspicion.max(if was_clear { beat.doubt } else { 1.0 });
            self.probation = if self.lost {
                (self.probation + 2).min(PROBATION)
            } else {
                self.probation.saturating_sub(1)
            };
            if is_atrial(&beat) && (self.suspicion > SURE_ATRIAL || self.probation > 0) {
                beat.label = Label::Unknown;
            }
            let fade = if beat.label == Label::Unknown { RUN_FADE } else { SUSPICION_FADE };
            self.suspicion = (self.suspicion * fade).max(0.001);
            self.previous = Some(beat.label);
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
