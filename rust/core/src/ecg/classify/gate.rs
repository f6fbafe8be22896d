//! Drops artefacts, and gives up on stretches where most detections are doubtful.

use super::labeller::Labelled;
use crate::{Label, ecg::units::RATE, simd::higher};

/// Beats, and samples, over which the probability of an artefact is averaged.
const REVIEW_BEATS: usize = 6;
const REVIEW_SAMPLES: i64 = 6 * RATE as i64;
/// The mean at which the signal is given up, and that at which it is trusted again. They lie far
/// apart, so that a lull in the noise does not pass for ECG.
const UNUSABLE_MEAN: f32 = 0.45;
const USABLE_MEAN: f32 = 0.08;

/// A beat is called S only while recent ones were less likely than this to be artefacts, as an
/// artefact makes the next beat look early. So much of that probability is left a beat later.
const MAX_ARTEFACT_BEFORE_S: f32 = 0.2;
const ARTEFACT_FADE: f32 = 0.6;
/// It fades no further than this, which keeps it out of the slow subnormal floats.
const NEGLIGIBLE: f32 = 0.001;
/// A suspect run stays so for longer.
const RUN_FADE: f32 = 0.88;
/// Beats after long noise in which none is called S, as the noise may not be over.
const MAX_HOLDOFF: u32 = 20;

/// A beat less likely than this to be an artefact gives no cause to review the signal.
const REVIEW_PROBABILITY: f32 = 0.1;
/// A beat is dropped from this probability of an artefact on. Above a half, as a missed beat makes
/// a false pause.
const DROP_PROBABILITY: f32 = 0.6;
/// Unusable time starts at a beat more likely than this to be an artefact, and ends at one that is
/// not.
const EDGE_PROBABILITY: f32 = 0.3;
/// Fewer good beats in a row can come about in noise by chance.
const MIN_BEATS_TO_REGAIN: usize = 4;
/// Under 30 a minute there are never so many in the time that is reviewed, so these must do, if
/// there is next to no doubt of them.
const MIN_SLOW_BEATS: usize = 3;
const SPOTLESS_MEAN: f32 = 0.01;
/// Each unusable beat adds so many beats of hold-off, so that brief noise costs little.
const HOLDOFF_PER_BEAT: u32 = 2;

#[derive(Default)]
pub struct ArtefactGate {
    is_unusable: bool,
    has_started: bool,
    /// The largest probability of an artefact among recent beats, fading.
    recent_artefact: f32,
    /// Beats still to come in which none is called S.
    holdoff: u32,
    /// Whether a gap lies between the last beat let through and the next.
    has_gap: bool,
}

impl ArtefactGate {
    /// Judges the earliest beats, and says how many. Those that pass are added to `report`, with
    /// `follows_gap` set behind unusable time.
    #[inline(always)]
    pub fn pass(
        &mut self,
        waiting: &[Labelled],
        horizon: i64,
        report: &mut Vec<Labelled>,
    ) -> usize {
        let mut settled = waiting.len().saturating_sub(REVIEW_BEATS - 1);
        while waiting.get(settled).is_some_and(|beat| beat.centre.sample + REVIEW_SAMPLES < horizon)
        {
            settled += 1;
        }
        let is_clean =
            |beat: &Labelled| beat.artefact_probability <= NEGLIGIBLE && !beat.follows_gap;
        if self.is_calm() && waiting[..settled].iter().all(is_clean) {
            report.extend_from_slice(&waiting[..settled]);
        } else {
            report.extend((0..settled).filter_map(|first| self.judge(&waiting[first..])));
        }
        settled
    }

    /// Whether a clean beat would pass as it is, and change nothing.
    #[inline(always)]
    fn is_calm(&self) -> bool {
        let is_wary = self.is_unusable || self.has_gap || self.holdoff > 0;
        self.has_started && !is_wary && self.recent_artefact <= NEGLIGIBLE
    }

    /// The first of the waiting beats as it is reported, if it is.
    #[inline(always)]
    fn judge(&mut self, waiting: &[Labelled]) -> Option<Labelled> {
        let mut beat = waiting[0];
        if self.is_unusable || beat.artefact_probability > REVIEW_PROBABILITY {
            self.review(waiting);
        }
        // Artefacts and missed beats make those after them look early.
        let was_clear = !self.is_unusable && (!beat.follows_gap || !self.has_started);
        self.recent_artefact =
            higher(if was_clear { beat.artefact_probability } else { 1.0 }, self.recent_artefact);
        self.holdoff = if self.is_unusable {
            (self.holdoff + HOLDOFF_PER_BEAT).min(MAX_HOLDOFF)
        } else {
            self.holdoff.saturating_sub(1)
        };
        if beat.label == Label::Supraventricular
            && (self.recent_artefact > MAX_ARTEFACT_BEFORE_S || self.holdoff > 0)
        {
            beat.label = Label::Unknown;
        }
        let fade = if beat.label == Label::Unknown { RUN_FADE } else { ARTEFACT_FADE };
        self.recent_artefact = higher(self.recent_artefact * fade, NEGLIGIBLE);
        self.has_started = true;
        self.has_gap |= beat.follows_gap || self.is_unusable;
        if self.is_unusable || beat.artefact_probability >= DROP_PROBABILITY {
            return None;
        }
        beat.follows_gap = std::mem::take(&mut self.has_gap);
        Some(beat)
    }

    fn review(&mut self, waiting: &[Labelled]) {
        let beat = &waiting[0];
        let ahead = waiting
            .iter()
            .take(REVIEW_BEATS)
            .take_while(|next| next.centre.since(beat.centre) < REVIEW_SAMPLES as f32);
        // A gap among them is as bad a sign as a doubtful beat.
        let probabilities = ahead.enumerate().map(|(index, next)| {
            if index > 0 && next.follows_gap { 1.0 } else { next.artefact_probability }
        });
        let (count, sum) =
            probabilities.fold((0, 0.0), |(count, sum), next| (count + 1, sum + next));
        let mean = sum / count as f32;
        self.is_unusable = if self.is_unusable || beat.follows_gap {
            count < if mean < SPOTLESS_MEAN { MIN_SLOW_BEATS } else { MIN_BEATS_TO_REGAIN }
                || mean > USABLE_MEAN
                || beat.artefact_probability > EDGE_PROBABILITY
        } else {
            mean > UNUSABLE_MEAN && beat.artefact_probability > EDGE_PROBABILITY
        };
    }
}
