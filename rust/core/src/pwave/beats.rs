//! The beats of a group, cut out and aligned on their QRS complexes.

use std::ops::Range;

use super::{
    block::Block,
    outline::{BEAT, LEN},
    pattern::Pattern,
    resample::Resampler,
    trace::{RATE_HZ, Trace, samples, typical},
};
use crate::Label;

const FEWEST_BEATS: usize = 3;

pub struct Beat {
    /// Refined, so that the QRS complexes of a group coincide.
    pub time_s: f64,
    pub label: Label,
    /// Not ventricular, by its label and by its QRS shape.
    pub is_conducted: bool,
    /// Held still from the QRS onset on.
    pub trace: Trace,
    pub slopes: Trace,
}

impl Beat {
    /// An atrial premature beat may be conducted aberrantly.
    pub fn may_be_atrial(&self) -> bool {
        self.is_conducted || self.label == Label::Supraventricular
    }

    pub fn is_regular(&self) -> bool {
        self.is_conducted && self.label != Label::Supraventricular
    }
}

pub fn regular<'a>(beats: &'a [Beat], part: impl Fn(&'a Beat) -> &'a Trace) -> Vec<&'a Trace> {
    beats.iter().filter(|beat| beat.is_regular()).map(part).collect()
}

/// The beats with their QRS complexes aligned, if enough are regular to agree on anything.
pub fn aligned_beats(
    block: &Block,
    reader: &Resampler,
    times: &[f64],
    codes: &[u8],
) -> Option<Vec<Beat>> {
    const HALF: usize = samples(60);
    const SLACK: usize = samples(40);
    let read = |time_s: f64, before: usize, len: usize, baseline: Range<usize>| {
        let mut trace = reader.read(block, time_s - before as f64 / RATE_HZ, len);
        trace.level(baseline);
        trace
    };
    let complex = |(&time_s, &code): (&f64, &u8)| Beat {
        time_s,
        label: code.into(),
        is_conducted: Label::from(code) != Label::Ventricular,
        trace: read(time_s, HALF + SLACK, 2 * (HALF + SLACK), 0..SLACK),
        slopes: Trace::default(),
    };
    let mut beats: Vec<Beat> = times.iter().zip(codes).map(complex).collect();
    let complexes = regular(&beats, |beat| &beat.trace);
    if complexes.len() < FEWEST_BEATS {
        return None;
    }
    let qrs = Pattern::new(&typical(&complexes), SLACK..SLACK + 2 * HALF, &vec![1.0; block.leads]);
    for beat in &mut beats {
        let (at, fit) = qrs.find(&beat.trace, 0..2 * SLACK + 1);
        if fit.correlation > 0.7 {
            beat.time_s += (at - SLACK as f64) / RATE_HZ;
        } else {
            beat.is_conducted = false;
        }
        beat.trace = read(beat.time_s, BEAT, LEN, BEAT - samples(240)..BEAT - samples(60));
    }
    (regular(&beats, |beat| &beat.trace).len() >= FEWEST_BEATS).then_some(beats)
}
