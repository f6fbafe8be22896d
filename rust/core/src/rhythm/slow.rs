//! Long intervals, and the stretches in which the heart beats slowly.

use super::MAX_RR_S;

/// The shortest bradycardia.
pub const MIN_SLOW_S: f64 = 30.0;

/// The beats after which no other comes for longer than an R-R interval can be.
pub fn before_dropouts(times_s: &[f64]) -> Vec<usize> {
    let long = times_s.windows(2).enumerate().filter(|(_, pair)| pair[1] - pair[0] > MAX_RR_S);
    long.map(|(beat, _)| beat).collect()
}

/// From beat to beat: 30 s or more without a gap, at a mean rate under this one.
///
/// A pause counts as an interval of 3 s or so, so that one alone makes no bradycardia.
pub fn slow_spans(times_s: &[f64], follows_gap: &[bool], under_bpm: f64) -> Vec<[f64; 2]> {
    let limit_s = 60.0 / under_bpm;
    let longest_s = MAX_RR_S.max(1.5 * limit_s);
    // A stretch goes on while its intervals add up to more than they would at the limit. What it
    // has gained is bounded, so that it ends soon after the rate has risen.
    let most_gained_s = 0.25 * limit_s;
    let (mut spans, mut gained_s) = (Vec::new(), 0.0);
    let (mut first, mut last, mut elapsed_s, mut length_s) = (0, 0, 0.0, 0.0);
    for beat in 1..=times_s.len() {
        let is_whole = beat < times_s.len() && !follows_gap[beat];
        let rr_s = if is_whole { (times_s[beat] - times_s[beat - 1]).min(longest_s) } else { 0.0 };
        if rr_s <= limit_s && last == first {
            (first, last) = (beat, beat);
            continue;
        }
        (gained_s, elapsed_s) = (most_gained_s.min(gained_s + rr_s - limit_s), elapsed_s + rr_s);
        if rr_s > limit_s && gained_s > 0.0 {
            (last, length_s) = (beat, elapsed_s);
        } else if !is_whole || gained_s < -limit_s {
            if length_s >= MIN_SLOW_S {
                spans.push([times_s[first], times_s[last]]);
            }
            (first, last, elapsed_s, length_s, gained_s) = (beat, beat, 0.0, 0.0, 0.0);
        }
    }
    spans
}

#[cfg(test)]
mod tests {
    use super::*;

    fn slow(runs: &[(usize, f64)], gap: usize) -> Vec<[f64; 2]> {
        let mut times_s = vec![0.0];
        for rr_s in runs.iter().flat_map(|&(count, rr_s)| vec![rr_s; count]) {
            times_s.push(times_s[times_s.len() - 1] + rr_s);
        }
        let follows_gap: Vec<_> = (0..times_s.len()).map(|beat| beat == gap).collect();
        slow_spans(&times_s, &follows_gap, 40.0)
    }

    #[test]
    fn a_slow_stretch_needs_30_s_and_goes_on_through_a_premature_beat() {
        assert_eq!(slow(&[(10, 1.0), (15, 2.0), (10, 1.0)], 0), [[10.0, 40.0]]);
        assert_eq!(slow(&[(8, 2.0), (1, 0.5), (8, 2.0)], 0), [[0.0, 32.5]]);
        assert!(slow(&[(10, 1.0), (14, 2.0), (10, 1.0)], 0).is_empty());
    }

    #[test]
    fn neither_a_pause_nor_a_gap_makes_one() {
        assert!(slow(&[(10, 1.0), (1, 50.0), (10, 1.0)], 0).is_empty());
        assert!(slow(&[(20, 2.0)], 10).is_empty());
    }
}
