//! Tells a pause of the heart from a dropout of the signal.

use std::ops::Range;

use crate::{Ecg, Result, median::order_statistic, signal::frames_in};

/// The shortest pause, from beat to beat.
pub const MIN_PAUSE_S: f64 = 3.0;
/// A longer silence that ends by itself is far more often an electrode's than a heart's.
const MAX_PAUSE_S: f64 = 60.0;

/// The ECG on each side that shows how a complex and the baseline look.
const CONTEXT_S: f64 = 3.0;
/// How far a complex reaches from its beat's time, and its T wave after it.
const QRS_S: f64 = 0.1;
const T_WAVE_S: f64 = 0.6;
/// Slopes are taken between means over this time, which removes mains hum.
const SLOPE_S: f64 = 0.02;
/// The baseline is the calmest fifth of the stretches of this length.
const STRETCH_S: f64 = 0.1;
const BASELINE_SHARE: f64 = 0.2;
/// Of the QRS slope. The P waves that go on in AV block stay under it in at least one lead.
const P_WAVE_SLOPE: f64 = 0.3;
/// What is steeper than this, in any readable lead, could be a beat.
const BEAT_SLOPE: f64 = 0.6;
/// A lead is readable if its complexes are so many times steeper than its baseline.
const READABLE_SLOPE: f64 = 5.0;
/// A lead on the skin keeps at least this share of the noise that it has between beats.
const LIVE_ROUGHNESS: f64 = 0.4;
/// It is judged over this long, as a coarse converter can rest on one value for a moment.
const LIVE_S: f64 = 0.8;
/// Of the QRS height. An amplifier that recovers from an overload drifts further.
const MOST_DRIFT: f64 = 1.5;

/// From beat to beat, each interval of 3 s or more in which a live ECG shows no beat.
///
/// `gaps` are the start and end of each stretch that was not recorded.
pub fn find_pauses(ecg: &dyn Ecg, times_s: &[f64], gaps: &[[f64; 2]]) -> Result<Vec<[f64; 2]>> {
    let duration_s = ecg.frames() as f64 / ecg.fs();
    let mut pauses = Vec::new();
    for (&start_s, &end_s) in times_s.iter().zip(times_s.iter().skip(1)) {
        if end_s - start_s < MIN_PAUSE_S {
            continue;
        }
        if (end_s - start_s <= MAX_PAUSE_S && start_s >= 0.0 && end_s < duration_s)
            && !gaps.iter().any(|gap| gap[0] < end_s && gap[1] > start_s)
            && is_silent(ecg, times_s, start_s..end_s)?
        {
            pauses.push([start_s, end_s]);
        }
    }
    Ok(pauses)
}

/// A long interval and the beats around it, in frames of the ECG that was read.
struct Interval {
    fs: f64,
    frames: Range<usize>,
    /// Clear of the two beats.
    inside: Range<usize>,
    /// The complexes up to its start, and those from its end on.
    complexes: [Vec<Range<usize>>; 2],
}

/// What a readable lead shows.
#[derive(PartialEq)]
enum Verdict {
    Still,
    MayBeat,
    Unsure,
}

fn is_silent(ecg: &dyn Ecg, times_s: &[f64], interval_s: Range<f64>) -> Result<bool> {
    let (fs, around_s) = (ecg.fs(), [interval_s.start - CONTEXT_S, interval_s.end + CONTEXT_S]);
    let [first, stop] = around_s.map(|time_s| frames_in(time_s, fs).min(ecg.frames()));
    let (frame, reach) =
        (|time_s| frames_in(time_s, fs).saturating_sub(first), frames_in(QRS_S, fs));
    let frames = frame(interval_s.start)..frame(interval_s.end);
    if reach == 0 || stop - first - frames.len() <= 2 * frames_in(STRETCH_S, fs) {
        return Ok(false);
    }
    let [earliest, middle, latest] = [around_s[0], interval_s.end, around_s[1]]
        .map(|edge_s| times_s.partition_point(|&time_s| time_s < edge_s));
    let last = stop - first - 1;
    let complex = |&time_s: &f64| {
        frame(time_s).saturating_sub(reach).min(last)..(frame(time_s) + reach).min(last + 1)
    };
    let interval = Interval {
        fs,
        inside: frames.start + frames_in(T_WAVE_S, fs)..frames.end - reach,
        frames,
        complexes: [earliest..middle, middle..latest]
            .map(|beats| times_s[beats].iter().map(complex).collect()),
    };
    let verdicts: Vec<_> =
        ecg.read(first..stop)?.into_iter().filter_map(|lead| interval.judge(lead)).collect();
    Ok(verdicts.contains(&Verdict::Still) && !verdicts.contains(&Verdict::MayBeat))
}

impl Interval {
    /// None for a lead that lacks a part of the interval, or is not readable.
    fn judge(&self, mut lead: Vec<f64>) -> Option<Verdict> {
        if !lead[self.frames.clone()].iter().all(|sample| sample.is_finite()) {
            return None;
        }
        let level = lead[self.frames.start];
        lead.iter_mut().filter(|sample| !sample.is_finite()).for_each(|sample| *sample = level);

        let slopes = slopes(&lead, frames_in(SLOPE_S, self.fs).max(1));
        let steepest = |frames: &Range<usize>| extremes(&slopes[frames.clone()]).1;
        // The smaller side counts, as beats that shrank out of sight come back small.
        let [before, after] =
            self.complexes.each_ref().map(|side| order_statistic(side.iter().map(steepest), 0.5));
        let (qrs_slope, slope) = (before.min(after), steepest(&self.inside));
        if qrs_slope <= READABLE_SLOPE * self.baseline(&slopes) {
            return None;
        }
        Some(if slope > BEAT_SLOPE * qrs_slope {
            Verdict::MayBeat
        } else if slope < P_WAVE_SLOPE * qrs_slope && self.is_live_and_level(&lead) {
            Verdict::Still
        } else {
            Verdict::Unsure
        })
    }

    fn is_live_and_level(&self, lead: &[f64]) -> bool {
        let steps: Vec<_> = lead.windows(2).map(|pair| (pair[1] - pair[0]).abs()).collect();
        let roughness = means(&steps[self.inside.clone()], frames_in(LIVE_S, self.fs));
        let height = |frames: &Range<usize>| {
            let (lowest, highest) = extremes(&lead[frames.clone()]);
            highest - lowest
        };
        let qrs_height = order_statistic(self.complexes.iter().flatten().map(height), 0.5);
        roughness.fold(f64::INFINITY, f64::min) > LIVE_ROUGHNESS * self.baseline(&steps)
            && height(&self.inside) < MOST_DRIFT * qrs_height
    }

    /// The usual size of the values outside the interval, between the beats.
    fn baseline(&self, values: &[f64]) -> f64 {
        let outside = [&values[..self.frames.start], &values[self.frames.end.min(values.len())..]];
        order_statistic(means(&outside.concat(), frames_in(STRETCH_S, self.fs)), BASELINE_SHARE)
    }
}

/// At each sample, how far the mean of the next `width` lies from that of the last.
fn slopes(lead: &[f64], width: usize) -> Vec<f64> {
    let (first, last) = (lead[0], lead[lead.len() - 1]);
    let padded = [&vec![first; width - 1], lead, &vec![last; width]].concat();
    let mut sums = vec![0.0; lead.len()];
    for earlier in 0..width {
        let pairs = padded[earlier..].iter().zip(&padded[earlier + width..]);
        for (sum, (before, after)) in sums.iter_mut().zip(pairs) {
            *sum += after - before;
        }
    }
    sums.into_iter().map(|sum| sum.abs() / width as f64).collect()
}

/// Over each whole stretch of `width` values.
fn means(values: &[f64], width: usize) -> impl Iterator<Item = f64> {
    values.chunks_exact(width).map(move |stretch| stretch.iter().sum::<f64>() / width as f64)
}

fn extremes(values: &[f64]) -> (f64, f64) {
    values.iter().fold((f64::INFINITY, f64::NEG_INFINITY), |(lowest, highest), &value| {
        (if value < lowest { value } else { lowest }, if value > highest { value } else { highest })
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::signal::Samples;

    const TIMES_S: [f64; 8] = [1.0, 2.0, 3.0, 4.0, 9.0, 10.0, 11.0, 12.0];

    /// Beats in faint noise, with the long interval's samples changed.
    fn pauses(fs: f64, inside: impl Fn(f64, f64) -> f64, gaps: &[[f64; 2]]) -> Vec<[f64; 2]> {
        let sample = |frame: u32| {
            let time_s = f64::from(frame) / fs;
            let beats: f64 = TIMES_S.iter().map(|&beat_s| complex(time_s - beat_s)).sum();
            let value = beats + 0.01 * (f64::from(frame) * 2.4).sin();
            if (4.5..8.5).contains(&time_s) { inside(time_s, value) } else { value }
        };
        let ecg = Samples(fs, vec![(0..(13.0 * fs) as u32).map(sample).collect()]);
        find_pauses(&ecg, &TIMES_S, gaps).unwrap()
    }

    fn complex(time_s: f64) -> f64 {
        (-(time_s / 0.02).powi(2)).exp()
    }

    #[test]
    fn a_pause_needs_a_live_lead_without_a_beat() {
        assert_eq!(pauses(250.0, |_, value| value, &[]), [[4.0, 9.0]]);
        assert!(pauses(250.0, |_, value| value, &[[5.0, 6.0]]).is_empty());
        assert!(pauses(250.0, |_, _| 0.0, &[]).is_empty());
        assert!(pauses(250.0, |_, _| f64::NAN, &[]).is_empty());
        assert!(pauses(250.0, |time_s, value| value + complex(time_s - 6.0), &[]).is_empty());
    }

    #[test]
    fn a_signal_too_coarse_to_show_a_complex_shows_no_pause() {
        assert!(pauses(1.0, |_, value| value, &[]).is_empty());
    }
}
