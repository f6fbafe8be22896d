//! Runs of fast narrow beats that start and stop abruptly.

use std::ops::Range;

use crate::{
    Label,
    rhythm::{MIN_EPISODE_S, Observed},
};

/// As in the definition of micro-AF.
const MIN_BEATS: usize = 5;
/// A tachycardia is faster than 100 a minute.
const MAX_RR_S: f64 = 0.6;
/// The intervals whose mean is the rate before the run.
const BASELINE_BEATS: usize = 4;
/// As shares of that mean: the run's first interval, any of them, and their mean, at most.
/// A sinus rate cannot rise as quickly.
const ONSET: f64 = 0.8;
const SUSTAINED: f64 = 0.87;
const OVERALL: f64 = 0.75;
/// The interval after the run is longer than its mean by this factor at least.
const OFFSET: f64 = 1.25;
/// The mean step between the intervals of an irregular run, as a share of their mean, at least.
const IRREGULAR: f64 = 0.1;
/// Flutter conducted at 2:1 is no faster than 170 a minute.
const MIN_FLUTTER_RR_S: f64 = 0.35;

pub(super) struct Tachycardia {
    pub beats: Range<usize>,
    pub is_irregular: bool,
    /// Whether it lasts as long as an episode, at a rate that flutter can have.
    pub may_flutter: bool,
}

/// The runs among `beats`, in order.
pub(super) fn tachycardias(observed: Observed, beats: Range<usize>) -> Vec<Tachycardia> {
    let times_s = &observed.times_s[..beats.end];
    let rr_s = |beat: usize| times_s[beat] - times_s[beat - 1];
    let is_narrow = |beat: usize| {
        let label = observed.codes.map_or(Label::Normal, |codes| codes[beat].into());
        matches!(label, Label::Normal | Label::Supraventricular) && !observed.follows_gap[beat]
    };
    let mut found = Vec::new();
    let mut free = 0;
    for first in beats.start + BASELINE_BEATS + 1..beats.end {
        if rr_s(first) >= MAX_RR_S {
            continue;
        }
        let before = first - 1 - BASELINE_BEATS;
        let baseline_s = (times_s[first - 1] - times_s[before]) / BASELINE_BEATS as f64;
        if rr_s(first) >= ONSET * baseline_s
            || first < free
            || observed.follows_gap[before + 1..first].contains(&true)
        {
            continue;
        }
        let limit_s = MAX_RR_S.min(SUSTAINED * baseline_s);
        let stops = |&beat: &usize| rr_s(beat) >= limit_s || !is_narrow(beat);
        let end = (first..beats.end).find(stops).unwrap_or(beats.end);
        if end - first < MIN_BEATS {
            continue;
        }
        free = end;
        let mean_s = (times_s[end - 1] - times_s[first - 1]) / (end - first) as f64;
        if mean_s < OVERALL * baseline_s
            && (end == beats.end || rr_s(end) > OFFSET * rr_s(end - 1).min(mean_s))
        {
            let steps_s: f64 = (first + 1..end).map(|at| (rr_s(at) - rr_s(at - 1)).abs()).sum();
            let is_irregular = steps_s > IRREGULAR * mean_s * (end - first - 1) as f64;
            let is_lasting = mean_s * (end - first) as f64 >= MIN_EPISODE_S;
            let may_flutter = is_lasting && mean_s >= MIN_FLUTTER_RR_S;
            found.push(Tachycardia { beats: first..end, is_irregular, may_flutter });
        }
    }
    found
}
