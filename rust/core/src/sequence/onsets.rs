//! Fast, steady runs that start within one beat. The sinus node cannot do that.
//!
//! Inside such a run the model can take a P wave for a sinus one, most of all if the rate is rigid.

use std::ops::Range;

use super::series::{Origin, Series, in_levels};

/// The first interval is so much shorter than each of so many before it.
const ONSET_STEP: i16 = in_levels(0.35);
const BEATS_BEFORE: usize = 3;
/// A run is faster than 130 a minute, and no interval differs from the last by more than this.
const FAST: i16 = in_levels(-0.775);
const STEADY: i16 = in_levels(0.08);
const MIN_BEATS: usize = 3;
/// Without an ECG, a longer one may as well be the rhythm of another recording that was joined on.
const MAX_BEATS_BY_TIMING: usize = 100;
/// A rate that just doubles ends a 2:1 block, or a stretch in which every second beat was missed.
const DOUBLED: Range<i16> = in_levels(0.65)..in_levels(0.735);

/// In order, and apart.
pub fn sudden_runs(series: &Series) -> Vec<Range<usize>> {
    let (levels, mut runs) = (&series.levels, Vec::new());
    let longest = match series.origin {
        Origin::Reviewed => return runs,
        Origin::Detected(_) => usize::MAX,
        Origin::Unlabelled => MAX_BEATS_BY_TIMING,
    };
    for first in BEATS_BEFORE..series.count() {
        let step = |before: usize| levels[before] - levels[first];
        if step(first - 1) < ONSET_STEP
            || DOUBLED.contains(&step(first - 1))
            || (first - BEATS_BEFORE..first).any(|beat| step(beat) < ONSET_STEP)
        {
            continue;
        }
        let goes_on = |&beat: &usize| {
            let is_steady = beat == first || (levels[beat] - levels[beat - 1]).abs() <= STEADY;
            is_steady && levels[beat] <= FAST && !series.follows_gap(beat)
        };
        let length = (first..series.count()).take_while(goes_on).count();
        if (MIN_BEATS..=longest).contains(&length) {
            runs.push(first..first + length);
        }
    }
    runs
}
