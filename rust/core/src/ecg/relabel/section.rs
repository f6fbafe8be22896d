//! Both rounds over one section of a recording.

use std::ops::Range;

use super::{
    intervals::{Intervals, PAD, places},
    joint::{ECTOPY_BEATS, JointTimingInputs, JointWaveInputs, Probabilities, Verdicts},
    observed::Observed,
    p_waves::PWaves,
    timing::TIMING_INPUTS,
    waves::WaveInputs,
};
use crate::{
    Label,
    ecg::features::{Cases, Features},
    network::Network,
    simd::{Job, LANES, Pack, Simd, each, higher},
};

/// N, S, V, and no beat at all.
pub const CLASSES: usize = 4;
const FIRST_INPUTS: usize = TIMING_INPUTS + WaveInputs::COUNT;
const SECOND_INPUTS: usize = JointTimingInputs::COUNT + JointWaveInputs::COUNT;

/// A beat is doubtful if it falls short of the interval before it, of the one after it, or of both,
/// by so many usual steps of the sinus rhythm, within these bounds on the log ratio.
const FALL: (f32, f32, f32) = (4.0, 0.1, 0.2);
const RISE: (f32, f32, f32) = (6.0, 0.18, 0.3);
const DIP: (f32, f32, f32) = (3.0, 0.06, 0.12);
/// A neighbour that is slower by this log ratio is not of the same run.
const OTHER_RATE: f32 = 0.15;
/// From this probability of being atrial on, a beat makes its neighbours doubtful too, so that a run
/// is followed from its edges.
const SPREADS: f32 = 0.15;
/// The second round is spared a beat whose class the first gives this probability.
const BEYOND_DOUBT: f32 = 0.985;

/// Timing alone makes a premature beat of one that the first pass let go only if it stands alone
/// and is this likely. With less, healthy hearts get many.
const SURE_BY_TIMING: f32 = 0.92;

pub enum Task<'a> {
    /// Overwrites the first pass's codes of some beats.
    Label(&'a mut [u8], Range<usize>),
    /// Notes the inputs of a round.
    Describe(usize, &'a mut Cases),
}

pub struct Section<'a> {
    pub rounds: &'a [Network; 2],
    pub observed: Observed<'a>,
    pub task: Task<'a>,
}

impl Job for Section<'_> {
    fn run<S: Simd>(self, simd: S) {
        simd.enable(
            #[inline(always)]
            || self.both_rounds(simd),
        );
    }
}

impl Section<'_> {
    #[inline(always)]
    fn both_rounds<S: Simd>(mut self, simd: S) {
        let intervals = Intervals::new(simd, &self.observed);
        let mut waves = None;
        if let Some(digests) = self.observed.digests {
            waves = Some(PWaves::new(simd, digests, &intervals));
        }
        let judged = self.first_round(simd, &intervals, waves.as_ref());
        let verdicts = Verdicts::new(simd, &intervals, waves.as_ref(), &judged);
        let network = &self.rounds[1];
        let wanted = self.wanted();
        for &verdict @ (at, first) in judged.iter().filter(|(at, _)| wanted.contains(&(at - PAD))) {
            let mut last = first;
            if first.into_iter().fold(0.0, higher) < BEYOND_DOUBT {
                let mut features = Features::<SECOND_INPUTS>::new();
                verdicts.describe_timing(simd, &intervals, verdict, &mut features);
                if let Some(waves) = &waves {
                    verdicts.describe_waves(simd, &intervals, waves, verdict, &mut features);
                }
                let inputs = &features.values[..network.inputs];
                if let Task::Describe(1, cases) = &mut self.task {
                    cases.note((at - PAD) as i64, inputs);
                }
                last = softmax(network.scores(simd, inputs));
            }
            if let Task::Label(codes, _) = &mut self.task {
                let best = (0..CLASSES).rev().max_by(|&a, &b| last[a].total_cmp(&last[b]));
                let is_barred = waves.is_none()
                    && codes[at - PAD] == Label::Normal as u8
                    && (last[Label::Supraventricular as usize] < SURE_BY_TIMING
                        || !is_lone_dip(&intervals, at));
                if !is_barred {
                    codes[at - PAD] = best.unwrap_or_default() as u8;
                }
            }
        }
    }

    fn wanted(&self) -> Range<usize> {
        match &self.task {
            Task::Label(_, beats) => beats.clone(),
            Task::Describe(..) => 0..self.observed.codes.len(),
        }
    }

    /// The doubtful beats by their place in the series, each with its probabilities.
    #[inline(always)]
    fn first_round<S: Simd>(
        &mut self,
        simd: S,
        intervals: &Intervals,
        waves: Option<&PWaves>,
    ) -> Vec<(usize, Probabilities)> {
        let (observed, network) = (&self.observed, &self.rounds[0]);
        let takes_all = matches!(self.task, Task::Describe(0, _));
        let mut is_done = observed.is_settled.to_vec();
        let Range { start, end } = self.wanted();
        is_done[..start.saturating_sub(ECTOPY_BEATS)].fill(true);
        is_done.truncate(end + ECTOPY_BEATS);
        let mut waiting = early_beats(simd, intervals);
        waiting.extend(places(observed.codes, |code| takes_all || code != Label::Normal as u8));
        let mut judged = Vec::with_capacity(waiting.len());
        while let Some(beat) = waiting.pop() {
            if is_done.get_mut(beat).is_none_or(|is_done| std::mem::replace(is_done, true)) {
                continue;
            }
            let at = PAD + beat;
            let mut features = Features::<FIRST_INPUTS>::new();
            let around = intervals.surroundings(simd, at);
            intervals.describe(simd, at, &around, &mut features);
            if let Some(waves) = waves {
                waves.describe(simd, intervals, at, &around, &mut features);
            }
            let inputs = &features.values[..network.inputs];
            if let Task::Describe(0, cases) = &mut self.task {
                cases.note(beat as i64, inputs);
                continue;
            }
            let probabilities = softmax(network.scores(simd, inputs));
            if probabilities[Label::Supraventricular as usize] > SPREADS {
                // A neighbour that is much slower ends the run, and is not in doubt.
                let is_alike = |other: &usize| intervals.rr[*other] < intervals.rr[at] + OTHER_RATE;
                waiting.extend(
                    [at + 1, at - 1]
                        .into_iter()
                        .filter(is_alike)
                        .map(|other| other.wrapping_sub(PAD)),
                );
            }
            judged.push((at, probabilities));
        }
        judged
    }
}

/// The beats of a section that are early enough to be in doubt.
#[inline(always)]
fn early_beats<S: Simd>(simd: S, intervals: &Intervals) -> Vec<usize> {
    let (cycle, mut early) = (&intervals.cycle, Vec::new());
    for at in intervals.beats.clone().step_by(LANES) {
        let step = intervals.near(at).quiet_step;
        let [fall, rise, dip] =
            [FALL, RISE, DIP].map(|(steps, low, high)| (steps * step).clamp(low, high));
        let own = Pack::load(simd, cycle, at);
        let (before, after) =
            (Pack::load(simd, cycle, at - 1) - own, Pack::load(simd, cycle, at + 1) - own);
        // The beat after a premature one's pause is shorter than that pause, and no more.
        let ends_pause = (own - Pack::load(simd, cycle, at - 2)).at_least(Pack::splat(simd, DIP.2));
        let mut bits = before.at_least(Pack::splat(simd, fall)) & !ends_pause
            | after.at_least(Pack::splat(simd, rise))
            | before.min(after).at_least(Pack::splat(simd, dip));
        while bits != 0 {
            early.push(at - PAD + bits.trailing_zeros() as usize);
            bits &= bits - 1;
        }
    }
    early
}

/// Whether a beat is earlier than both its neighbours, and not because the last was placed late.
#[inline(always)]
fn is_lone_dip(intervals: &Intervals, at: usize) -> bool {
    let [second, previous, own, next] = [at - 2, at - 1, at, at + 1].map(|at| intervals.rr[at]);
    let is_misplaced =
        (previous + own - 2.0 * next).abs() < DIP.2 && previous - next.max(second) > DIP.2;
    previous.min(next) - own > DIP.1 && !is_misplaced
}

#[inline(always)]
fn softmax(scores: [f32; CLASSES]) -> Probabilities {
    let best = scores.into_iter().fold(f32::MIN, higher);
    // Repeated squaring stands in for `exp`, whose last bits differ from system to system.
    let mut powers = each(scores, |score| 1.0 + higher(score - best, -16.0) / 256.0);
    for _ in 0..8 {
        powers = each(powers, |power| power * power);
    }
    let per_total = powers.into_iter().sum::<f32>().recip();
    each(powers, |power| power * per_total)
}
