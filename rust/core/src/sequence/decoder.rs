//! From the model's probabilities to labels and stretches of rhythm that agree with each other.

use std::ops::Range;

use super::{
    gate::Gate,
    model::{HALF, Verdict},
    series::{Origin, Series, in_levels},
    survey::Survey,
};
use crate::{Label, rhythm::MAX_BRIDGED_S, simd::quick_ln};

/// What the decoder follows. AV block counts as sinus rhythm, and flutter as AF.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum State {
    Sinus,
    Af,
    Svt,
    Vt,
    Artefact,
}

const STATES: [State; 5] = [State::Sinus, State::Af, State::Svt, State::Vt, State::Artefact];
const NAMES: [&str; STATES.len()] = ["sinus", "af", "svt", "vt", "artefact"];
/// The log odds against entering each state, and against leaving it.
const CHANGE: [f32; STATES.len()] = [0.0, 4.5, 2.0, 2.0, 3.5];
/// A tachycardia starts and stops, and flutter stops, with such a step of the interval, and else
/// only against these log odds.
const SUDDEN_STEP: i16 = in_levels(0.08);
const UNSEEN_CHANGE: f32 = 18.0;
/// AF is followed from a probability of a third on, so that doubtful AF is reported as such.
const AF_BIAS: f32 = 2.0;
/// Added to each probability, so that no single beat settles the rhythm.
const FLOOR: f32 = 0.02;
/// A beat is S if it is so many times as likely to be that as N. From timing alone it takes more
/// to start a run or a bigeminy, or healthy hearts get many.
const S_ODDS: f32 = 1.2;
const S_ODDS_BY_TIMING: f32 = 2.5;
/// The verdict from which an interval is broken. Training weighs such intervals 2.5 times, and this
/// undoes that.
const BROKEN: u8 = 182;
/// In an ECG it takes more, as a long interval there is mostly the heart's own pause.
const BROKEN_IN_ECG: u8 = 235;
/// The verdict from which a detection is no beat. Training weighs those twice, and this undoes most of it.
const FALSE_IN_ECG: u8 = 150;
const MIN_RUN_BEATS: usize = 3;

/// A stretch of a rhythm other than sinus.
#[derive(Debug, Clone, PartialEq)]
pub struct Segment {
    /// Its beats.
    pub beats: Range<usize>,
    /// `af`, `flutter`, `svt` or `artefact`.
    pub rhythm: &'static str,
    /// The mean over the beats that the model saw. AF and flutter count together.
    pub probability: f32,
    /// Whether most of those had a live lead.
    pub is_seen: bool,
    /// Whether the streaming AF detector's weights leave room for AF anywhere in it.
    pub is_proposed: bool,
}

/// A recording's beats with hindsight.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Decoded {
    /// A [`Label`] per beat. One in AF has the label that it would have if there were none.
    pub codes: Vec<u8>,
    /// The detections that are no beats, in order. They are Q.
    pub false_beats: Vec<usize>,
    /// The beats before which one was missed or the recording was joined, in order.
    pub broken_intervals: Vec<usize>,
    /// In order, and apart.
    pub segments: Vec<Segment>,
    /// Three or more V beats in a row, with their mean probability of being that.
    pub ventricular_runs: Vec<(Range<usize>, f32)>,
    /// How many beats the model saw.
    pub judged_beats: usize,
}

pub fn decode(series: &Series, gate: &Gate, survey: &Survey) -> Decoded {
    let codes = series.beats.codes.map_or_else(|| vec![0; series.count()], <[u8]>::to_vec);
    let judged_beats = survey.stretches.iter().map(Range::len).sum();
    let mut decoded = Decoded { codes, judged_beats, ..Decoded::default() };
    // A stretch ends only in the rhythm that the gate expects beyond it, so each stands alone.
    let mut rest = &survey.stretches[..];
    while !rest.is_empty() {
        let is_last =
            |stretch: &Range<usize>| stretch.end == series.count() || !gate.expects_af(stretch.end);
        let chain;
        (chain, rest) =
            rest.split_at(rest.iter().position(is_last).map_or(rest.len(), |at| at + 1));
        let beats: Vec<_> = chain.iter().cloned().flatten().collect();
        let states = likeliest_states(series, &survey.verdicts, &beats);
        for (&beat, &state) in beats.iter().zip(&states) {
            decoded.label(series, beat, &survey.verdicts[beat], state);
        }
        let mut first = 0;
        for end in 1..=beats.len() {
            if end == beats.len() || states[end] != states[first] {
                decoded.add_segments(series, gate, survey, &beats[first..end], states[first]);
                first = end;
            }
        }
    }
    for stretch in &survey.stretches {
        decoded.add_ventricular_runs(stretch.clone(), &survey.verdicts);
    }
    decoded
}

/// The probability of each state, among those that beats of this origin can show.
fn shares(series: &Series, verdict: &Verdict) -> [f32; STATES.len()] {
    let [sinus, af, flutter, svt, vt, block, artefact] = verdict.rhythms.map(f32::from);
    let shares = match series.origin {
        Origin::Detected(_) => [sinus + block, af + flutter, svt, vt, artefact],
        Origin::Reviewed => [sinus + block + 1.0, af + flutter, svt, vt, 0.0],
        Origin::Unlabelled => [sinus + block, af + flutter, svt + vt, 0.0, artefact],
    };
    let per_total = shares.iter().sum::<f32>().max(1.0).recip();
    shares.map(|share| share * per_total)
}

/// The log odds against leaving each state at a beat, and against entering it.
fn changes(series: &Series, beat: usize) -> [[f32; STATES.len()]; 2] {
    let (step, mut changes) = (series.levels[beat] - series.level(beat, -1), [CHANGE; 2]);
    for (change, is_sudden) in changes.iter_mut().zip([step > SUDDEN_STEP, step < -SUDDEN_STEP]) {
        if !is_sudden && !series.follows_gap(beat) {
            change[State::Svt as usize] = UNSEEN_CHANGE;
        }
    }
    if step.abs() <= SUDDEN_STEP {
        changes[0][State::Af as usize] = UNSEEN_CHANGE;
    }
    changes
}

/// The Viterbi path through some beats.
fn likeliest_states(series: &Series, verdicts: &[Verdict], beats: &[usize]) -> Vec<State> {
    let best_of = |scores: [f32; STATES.len()]| {
        (1..STATES.len()).fold(0, |best, at| if scores[at] > scores[best] { at } else { best })
    };
    // For each beat: the state that a change comes from, and a bit for each state that changed.
    let (mut scores, mut trail) = ([0.0_f32; STATES.len()], Vec::with_capacity(beats.len()));
    for &beat in beats {
        let [leaving, entering] = changes(series, beat);
        let source = best_of(std::array::from_fn(|state| scores[state] - leaving[state]));
        let (left, mut changed) = (scores[source] - leaving[source], 0_u8);
        let mut shares = shares(series, &verdicts[beat]);
        shares[State::Af as usize] *= AF_BIAS;
        for (state, score) in scores.iter_mut().enumerate() {
            let staying = *score - left;
            changed |= u8::from(-entering[state] > staying) << state;
            *score = staying.max(-entering[state]) + quick_ln(shares[state] + FLOOR);
        }
        trail.push((source as u8, changed));
    }
    let (mut states, mut state) = (vec![State::Sinus; beats.len()], best_of(scores));
    for (kept, (source, changed)) in states.iter_mut().zip(trail).rev() {
        *kept = STATES[state];
        if changed & 1 << state != 0 {
            state = source.into();
        }
    }
    states
}

impl Decoded {
    fn label(&mut self, series: &Series, beat: usize, verdict: &Verdict, state: State) {
        // Training weighs spurious detections twice, which a half undoes below.
        let [normal, atrial, ventricular, spurious] = verdict.labels.map(f32::from);
        let is_atrial =
            |back: usize| beat >= back && self.codes[beat - back] == Label::Supraventricular as u8;
        let (atrial, ventricular, odds, is_false) = match series.origin {
            Origin::Reviewed => return,
            Origin::Detected(_) => (atrial, ventricular, S_ODDS, verdict.labels[3] >= FALSE_IN_ECG),
            // Timing cannot tell an atrial from a ventricular premature beat, nor anything after a gap.
            Origin::Unlabelled => {
                let premature = (atrial + ventricular) * f32::from(!series.follows_gap(beat));
                let odds = if is_atrial(1) || is_atrial(2) { 1.0 } else { S_ODDS_BY_TIMING };
                (premature, 0.0, odds, verdict.labels[3] >= HALF)
            }
        };
        // A beat is early only by its own interval against the one before, so it takes both to be
        // known. After a join, which only the ECG shows, a short interval is no sign of it either.
        let is_untimed = series.follows_gap(beat) || series.follows_gap(beat - 1);
        let doubt = if is_untimed { 1.0 } else { f32::from(verdict.broken_interval) / 255.0 };
        let unproven = atrial * doubt * f32::from(verdict.is_seen);
        let (normal, atrial) = (normal + unproven, atrial - unproven);
        let label = if is_false {
            self.false_beats.push(beat);
            Label::Unknown
        } else if state == State::Vt || ventricular > normal + atrial {
            Label::Ventricular
        } else if state == State::Svt || atrial > odds * normal.max(0.5 * spurious) {
            Label::Supraventricular
        } else if atrial > odds * normal {
            Label::Unknown
        } else {
            Label::Normal
        };
        let broken = if verdict.is_seen { BROKEN_IN_ECG } else { BROKEN };
        if label != Label::Unknown && verdict.broken_interval >= broken {
            self.broken_intervals.push(beat);
        }
        self.codes[beat] = label as u8;
    }

    fn add_ventricular_runs(&mut self, beats: Range<usize>, verdicts: &[Verdict]) {
        let mut first = beats.start;
        for alike in self.codes[beats].chunk_by(PartialEq::eq) {
            let run = first..first + alike.len();
            first = run.end;
            if alike[0] == Label::Ventricular as u8 && run.len() >= MIN_RUN_BEATS {
                let total: f32 = verdicts[run.clone()].iter().map(|v| f32::from(v.labels[2])).sum();
                self.ventricular_runs.push((run, total / (255 * alike.len()) as f32));
            }
        }
    }

    /// From the beats in one state that the model saw. A long dropout ends a segment.
    fn add_segments(
        &mut self,
        series: &Series,
        gate: &Gate,
        survey: &Survey,
        seen: &[usize],
        state: State,
    ) {
        if matches!(state, State::Sinus | State::Vt) {
            return;
        }
        // The bias towards AF must not move the edges of an episode that is beyond doubt.
        let share = |beat: &usize| shares(series, &survey.verdicts[*beat])[state as usize];
        let least =
            0.5 * seen.iter().map(share).fold(0.0, f32::max) * f32::from(state == State::Af);
        let is_inside = |beat: &usize| share(beat) >= least;
        let seen = &seen[seen.iter().position(is_inside).unwrap_or(0)
            ..=seen.iter().rposition(is_inside).unwrap_or(0)];
        let (mut probability, mut fibrillation, mut flutter, mut live) = (0.0, 0, 0, 0);
        for verdict in seen.iter().map(|&beat| &survey.verdicts[beat]) {
            probability += f64::from(shares(series, verdict)[state as usize]);
            fibrillation += usize::from(verdict.rhythms[1]);
            flutter += usize::from(verdict.rhythms[2]);
            live += usize::from(verdict.is_seen);
        }
        let is_seen = 2 * live > seen.len();
        let is_flutter = state == State::Af && is_seen && flutter > fibrillation;
        let mut first = seen[0];
        let times_s = &series.beats.times_s[first..=seen[seen.len() - 1]];
        for part in times_s.chunk_by(|before, after| after - before <= MAX_BRIDGED_S) {
            let beats = first..first + part.len();
            first = beats.end;
            self.segments.push(Segment {
                rhythm: if is_flutter { "flutter" } else { NAMES[state as usize] },
                probability: (probability / seen.len() as f64) as f32,
                is_seen,
                is_proposed: beats.clone().any(|beat| gate.proposes_af(beat)),
                beats,
            });
        }
    }
}
