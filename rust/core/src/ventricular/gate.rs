//! Finds the beats around which the waveform must be looked at.

use crate::{
    Label,
    ecg::{Digest, Measure},
};

/// The waves of VF pass for beats that are unlike the dominant complex, on a restless background.
const UNLIKE: f32 = 0.75;
const RESTLESS: f32 = 0.55;
/// An interval of so many seconds, and so many times the mean of the last few, may hide a run.
const LONG_S: f64 = 1.8;
const LONG_RATIO: f64 = 2.0;
/// A lasting tachycardia becomes the dominant complex. It is sampled at these intervals, if its
/// complexes may be wide, or whatever they are.
const FAST_S: f64 = 0.55;
const VERY_FAST_S: f64 = 0.3;
const WIDE: f32 = 0.45;
const SAMPLE_SPACING_S: f64 = 120.0;

/// The start and end of each stretch in doubt, in the order of their ends. They may overlap.
///
/// `digests` are those of detected beats. Without `codes`, nothing is known of the beats' shapes.
pub fn suspect_spans(
    times_s: &[f64],
    codes: Option<&[u8]>,
    digests: Option<&[Digest]>,
) -> Vec<[f64; 2]> {
    let is_odd = |beat: usize| {
        codes.is_some_and(|codes| codes[beat] == Label::Ventricular as u8)
            || digests.is_some_and(|all| {
                Measure::Distance.of(all[beat]) > UNLIKE && Measure::Noise.of(all[beat]) > RESTLESS
            })
    };
    let may_be_wide =
        |beat: usize| digests.map_or(codes.is_none(), |all| Measure::Width.of(all[beat]) > WIDE);
    let (mut spans, mut odd, mut due_s, mut last_mean_s) = (Vec::new(), 0_u8, 0.0, 0.0);
    for (beat, four_s) in (3..).zip(times_s.windows(4)) {
        odd = odd << 1 & 0b1111 | u8::from(is_odd(beat));
        let (own_s, mean_s) = (four_s[3] - four_s[2], (four_s[3] - four_s[0]) / 3.0);
        let is_sampled =
            mean_s < FAST_S && four_s[0] >= due_s && (mean_s < VERY_FAST_S || may_be_wide(beat));
        if odd.count_ones() >= 3 || is_sampled {
            spans.push([four_s[0], four_s[3]]);
            due_s = four_s[3] + SAMPLE_SPACING_S;
        } else if own_s > LONG_S && own_s > LONG_RATIO * last_mean_s {
            spans.push([four_s[2], four_s[3]]);
        }
        last_mean_s = mean_s;
    }
    spans
}
