//! Tells a pause of the heart from a dropout of the signal.

use std::{f64::consts::FRAC_PI_2, ops::Range};

use crate::{Ecg, Result, median::order_statistic, signal::frames_in};

/// The shortest pause, from beat to beat.
pub const MIN_PAUSE_S: f64 = 3.0;
/// A silence that no beat ends, but the recording's end or a disturbance, must last so long.
const MIN_OPEN_PAUSE_S: f64 = 4.0;
/// After so long without a beat, the detector may take P waves or noise for beats.
const ADAPTED_S: f64 = 10.0;
/// Of the QRS height. What it finds then is no beat if it is smaller than this.
const FALSE_BEAT_HEIGHT: f64 = 0.35;
/// The most of a silence that is read at once.
const BLOCK_S: f64 = 20.0;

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
/// One that has come off may pick up so many times more, and this share of the QRS height.
const LOOSE_ROUGHNESS: (f64, f64) = (8.0, 0.03);
/// It is judged over this long, as a coarse converter can rest on one value for a moment.
const LIVE_S: f64 = 0.8;
/// Of the QRS height. An amplifier that recovers from an overload drifts further.
const MOST_DRIFT: f64 = 1.5;
/// Beats whose gain has collapsed keep their shape, from so long before each to so long after it.
const SHAPE_S: [f64; 2] = [0.2, 0.4];
/// For slopes over each of these times, the least correlation. Coarse ones show a P wave to lack
/// a T wave, and fine ones show it to be blunt.
const SAME_SHAPE: [(f64, f64); 2] = [(0.05, 0.88), (SLOPE_S, 0.8)];
/// The most of a window's energy that is put down to noise before its shape is compared.
const MOST_NOISE: f64 = 0.3;
/// A smaller copy, as a share of the beat, is chance.
const LEAST_ECHO: f64 = 0.015;
/// Beats that shrink go on at once. A later copy is a P wave that looks like one by chance.
const ECHO_S: f64 = 3.0;

/// Each stretch of 3 s or more, from a beat on, in which a live ECG shows no other.
///
/// `gaps` are the start and end of each stretch that was not recorded. Any of the beats that lie
/// inside a pause are false.
pub fn find_pauses(ecg: &dyn Ecg, times_s: &[f64], gaps: &[[f64; 2]]) -> Result<Vec<[f64; 2]>> {
    let duration_s = ecg.frames() as f64 / ecg.fs();
    let mut pauses: Vec<[f64; 2]> = Vec::new();
    if frames_in(QRS_S, ecg.fs()) == 0 {
        return Ok(pauses);
    }
    let ends_s = times_s.iter().skip(1).chain([&duration_s]);
    for (beat, (&start_s, &end_s)) in times_s.iter().zip(ends_s).enumerate() {
        if end_s - start_s < MIN_PAUSE_S
            || !(pauses.last().map_or(0.0, |last| last[1])..duration_s).contains(&start_s)
        {
            continue;
        }
        let ahead = gaps.iter().filter(|gap| gap[1] > start_s);
        let limit_s = ahead.map(|gap| gap[0]).fold(duration_s, f64::min);
        if let Some(end_s) = pause_after(ecg, times_s, beat, limit_s)? {
            pauses.push([start_s, end_s]);
        }
    }
    Ok(pauses)
}

/// Whether a live ECG shows no other beat in the interval that ends at a beat.
pub fn is_silent_before(ecg: &dyn Ecg, times_s: &[f64], beat: usize) -> Result<bool> {
    let duration_s = ecg.frames() as f64 / ecg.fs();
    if !(1..times_s.len()).contains(&beat)
        || frames_in(QRS_S, ecg.fs()) == 0
        || !(0.0..duration_s).contains(&times_s[beat - 1])
        || times_s[beat] - times_s[beat - 1] < T_WAVE_S + QRS_S + LIVE_S
    {
        return Ok(false);
    }
    Ok(pause_after(ecg, times_s, beat - 1, duration_s)? == Some(times_s[beat]))
}

/// The end of the pause that a beat starts, if it starts one.
fn pause_after(ecg: &dyn Ecg, times_s: &[f64], beat: usize, limit_s: f64) -> Result<Option<f64>> {
    let (start_s, later_s) = (times_s[beat], &times_s[beat + 1..]);
    let mut leads = Usual::of(ecg, times_s, start_s - CONTEXT_S..start_s + T_WAVE_S)?;
    let mut candidates_s = later_s.iter().copied().take_while(|&time_s| time_s < limit_s);
    let end_s = match later_s.first() {
        Some(&next_s) if next_s < limit_s.min(start_s + ADAPTED_S) => {
            let after = Usual::of(ecg, times_s, next_s - QRS_S..next_s + CONTEXT_S)?;
            leads.iter_mut().zip(&after).for_each(|(before, after)| before.allow_for(after));
            Some(next_s)
        }
        _ => loop {
            match candidates_s.next() {
                Some(found_s) if is_tiny(ecg, &leads, found_s)? => {}
                other => break other,
            }
        },
    };
    let inside_s = start_s + T_WAVE_S..end_s.map_or(limit_s, |end_s| end_s - QRS_S);
    let silent_until_s = silent_until(ecg, &leads, &inside_s)?;
    Ok(end_s
        .filter(|_| silent_until_s >= inside_s.end)
        .or((silent_until_s - start_s >= MIN_OPEN_PAUSE_S).then_some(silent_until_s))
        .filter(|&found_s| {
            Some(found_s) == end_s || end_s.is_none_or(|s| s - start_s >= ADAPTED_S)
        }))
}

fn is_tiny(ecg: &dyn Ecg, leads: &[Usual], time_s: f64) -> Result<bool> {
    let samples = ecg.read(frames_of(ecg, &(time_s - QRS_S..time_s + QRS_S)))?;
    let mut readable = leads.iter().zip(&samples).filter(|(usual, _)| usual.is_readable());
    Ok(readable.all(|(usual, samples)| height(samples) < FALSE_BEAT_HEIGHT * usual.height))
}

/// Until no readable lead is still any more, or one of them may show a beat.
fn silent_until(ecg: &dyn Ecg, leads: &[Usual], span_s: &Range<f64>) -> Result<f64> {
    let mut start_s = span_s.start;
    while start_s < span_s.end {
        let frames = frames_of(ecg, &(start_s..span_s.end.min(start_s + BLOCK_S)));
        let (mut still, mut beatless) = (0, frames.len());
        for (usual, samples) in leads.iter().zip(ecg.read(frames.clone())?) {
            let recorded = samples.iter().take_while(|sample| sample.is_finite()).count();
            if usual.is_readable() && recorded > 0 {
                // Over a long silence the baseline may wander far.
                let (level, echo_s) =
                    if start_s > span_s.start { (samples[0], 0.0) } else { (usual.level, ECHO_S) };
                let [own_still, own_beatless] =
                    usual.silent_frames(&samples[..recorded], level, echo_s, ecg.fs());
                still = still.max(own_still.unwrap_or(recorded));
                beatless = beatless.min(own_beatless.unwrap_or(beatless));
            }
        }
        if still.min(beatless) < frames.len() {
            return Ok(start_s + still.min(beatless) as f64 / ecg.fs());
        }
        start_s += if start_s + BLOCK_S < span_s.end { BLOCK_S - LIVE_S } else { BLOCK_S };
    }
    Ok(span_s.end)
}

fn frames_of(ecg: &dyn Ecg, span_s: &Range<f64>) -> Range<usize> {
    let frame = |time_s: f64| frames_in(time_s, ecg.fs()).min(ecg.frames());
    frame(span_s.start)..frame(span_s.end)
}

/// How a lead looks while the heart beats. Without a beat to go by, its sizes are NaN.
struct Usual {
    qrs_slope: f64,
    height: f64,
    /// Between the beats: the slope, and the step from one sample to the next.
    baseline_slope: f64,
    roughness: f64,
    /// The last beat's slopes.
    shapes: [Vec<f64>; SAME_SHAPE.len()],
    level: f64,
}

impl Usual {
    fn of(ecg: &dyn Ecg, times_s: &[f64], span_s: Range<f64>) -> Result<Vec<Self>> {
        let (fs, frames) = (ecg.fs(), frames_of(ecg, &span_s));
        let [first, stop] =
            [span_s.start, span_s.end].map(|edge_s| times_s.partition_point(|&s| s < edge_s));
        let around = |time_s: f64, [before_s, after_s]: [f64; 2]| {
            let frame = |s| frames_in(s, fs).clamp(frames.start, frames.end) - frames.start;
            frame(time_s - before_s)..frame(time_s + after_s)
        };
        let of_lead = |mut lead: Vec<f64>| {
            let level = lead.iter().copied().find(|sample| sample.is_finite()).unwrap_or(0.0);
            lead.iter_mut().filter(|sample| !sample.is_finite()).for_each(|sample| *sample = level);
            let steepness: Vec<_> = slopes(&lead, SLOPE_S, fs).into_iter().map(f64::abs).collect();
            let complexes = || times_s[first..stop].iter().map(|&s| around(s, [QRS_S; 2]));
            let baseline = |values: &[f64]| {
                order_statistic(means(values, frames_in(STRETCH_S, fs)), BASELINE_SHARE)
            };
            let last = times_s[first..stop].last().map_or(0..0, |&s| around(s, SHAPE_S));
            Self {
                qrs_slope: order_statistic(complexes().map(|at| extremes(&steepness[at]).1), 0.5),
                height: order_statistic(complexes().map(|at| height(&lead[at])), 0.5),
                baseline_slope: baseline(&steepness),
                roughness: baseline(&steps(&lead)),
                shapes: SAME_SHAPE
                    .map(|(width_s, _)| slopes(&lead, width_s, fs)[last.clone()].to_vec()),
                level: order_statistic(lead.iter().copied(), 0.5),
            }
        };
        Ok(ecg.read(frames.clone())?.into_iter().map(of_lead).collect())
    }

    /// The smaller side counts, as beats that shrank out of sight come back small.
    fn allow_for(&mut self, other: &Self) {
        self.qrs_slope = self.qrs_slope.min(other.qrs_slope);
        self.baseline_slope = self.baseline_slope.min(other.baseline_slope);
        self.roughness = self.roughness.min(other.roughness);
    }

    fn is_readable(&self) -> bool {
        self.qrs_slope > READABLE_SLOPE * self.baseline_slope
    }

    /// The first frame at which the lead is not still, and the first that may hold a beat.
    fn silent_frames(&self, lead: &[f64], level: f64, echo_s: f64, fs: f64) -> [Option<usize>; 2] {
        let echoing = &lead[..frames_in(echo_s, fs).min(lead.len())];
        let slopes = slopes(lead, SLOPE_S, fs);
        let steeper = |share: f64| slopes.iter().position(|s| s.abs() > share * self.qrs_slope);
        let live = frames_in(LIVE_S, fs);
        let most = (LOOSE_ROUGHNESS.0 * self.roughness).max(LOOSE_ROUGHNESS.1 * self.height);
        let dead = means(&steps(lead), live)
            .position(|own| own <= LIVE_ROUGHNESS * self.roughness || own > most);
        let drifted = lead.iter().position(|s| (s - level).abs() > MOST_DRIFT * self.height);
        let first = |places: &[Option<usize>]| places.iter().flatten().min().copied();
        [
            first(&[steeper(P_WAVE_SLOPE), dead.map(|stretch| stretch * live), drifted]),
            first(&[steeper(BEAT_SLOPE), self.first_echo(echoing, fs)]),
        ]
    }

    /// Where the lead first repeats the last beat's shape, however small.
    fn first_echo(&self, lead: &[f64], fs: f64) -> Option<usize> {
        // A few points of such smooth slopes tell as much as all.
        let stride = frames_in(SLOPE_S / 4.0, fs).max(1);
        let dot =
            |a: &[f64], b: &[f64]| a.iter().zip(b).step_by(stride).map(|(a, b)| a * b).sum::<f64>();
        let seen = SAME_SHAPE.map(|(width_s, _)| slopes(lead, width_s, fs));
        let energies = self.shapes.each_ref().map(|shape| dot(shape, shape));
        let length = self.shapes[0].len();
        // What white noise of this roughness adds to a window's energy.
        let noise = SAME_SHAPE.map(|(width_s, _)| {
            FRAC_PI_2 * self.roughness.powi(2) * (length / stride) as f64 / (width_s * fs).max(1.0)
        });
        (0..lead.len().saturating_sub(length)).find(|&at| {
            (0..SAME_SHAPE.len()).all(|scale| {
                let (own, energy) = (&seen[scale][at..at + length], energies[scale]);
                let (shared, all) = (dot(own, &self.shapes[scale]), dot(own, own));
                let unexplained = (all - noise[scale]).max((1.0 - MOST_NOISE) * all);
                shared > LEAST_ECHO * energy
                    && shared > SAME_SHAPE[scale].1 * (unexplained * energy).sqrt()
            })
        })
    }
}

fn steps(lead: &[f64]) -> Vec<f64> {
    lead.windows(2).map(|pair| (pair[1] - pair[0]).abs()).collect()
}

fn height(samples: &[f64]) -> f64 {
    let (lowest, highest) = extremes(samples);
    highest - lowest
}

/// At each sample, the mean of the next `width_s` less that of the last.
fn slopes(lead: &[f64], width_s: f64, fs: f64) -> Vec<f64> {
    let (Some(&first), Some(&last)) = (lead.first(), lead.last()) else { return Vec::new() };
    let width = frames_in(width_s, fs).max(1);
    let padded = [&vec![first; width - 1], lead, &vec![last; width]].concat();
    let mut sums = vec![0.0; lead.len()];
    for earlier in 0..width {
        let pairs = padded[earlier..].iter().zip(&padded[earlier + width..]);
        for (sum, (before, after)) in sums.iter_mut().zip(pairs) {
            *sum += after - before;
        }
    }
    sums.into_iter().map(|sum| sum / width as f64).collect()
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
    fn beats_whose_gain_has_collapsed_make_no_pause() {
        let shrunk = |time_s: f64, value| value + 0.1 * complex(time_s - time_s.round());
        assert!(pauses(250.0, shrunk, &[]).is_empty());
    }

    #[test]
    fn a_signal_too_coarse_to_show_a_complex_shows_no_pause() {
        assert!(pauses(1.0, |_, value| value, &[]).is_empty());
    }
}
