//! Welch's spectrum of the intervals as a function of time.

use std::{
    f64::consts::TAU,
    sync::{Arc, LazyLock},
};

use realfft::{RealFftPlanner, RealToComplex};

use super::{NO_VARIANCE_MS2, Series, mean};

const RATE_HZ: f64 = 4.0;
/// 256 seconds.
const SEGMENT: usize = 1024;
/// Two minutes, the least that holds several cycles of the lowest LF frequency.
const MIN_SEGMENT: usize = 480;
const BIN_HZ: f64 = RATE_HZ / SEGMENT as f64;
/// The longest time between two intervals that the spline bridges, where beats were removed.
const MAX_HOLE_S: f64 = 6.0;

/// Planning costs more than the transforms of half an hour.
static FFT: LazyLock<Arc<dyn RealToComplex<f64>>> =
    LazyLock::new(|| RealFftPlanner::new().plan_fft_forward(SEGMENT));
static WHOLE_WINDOW: LazyLock<Vec<f64>> = LazyLock::new(|| hann(SEGMENT));

fn hann(length: usize) -> Vec<f64> {
    (0..length).map(|at| 0.5 - 0.5 * (TAU * at as f64 / length as f64).cos()).collect()
}

/// Power spectral density from 0 to 2 Hz.
#[derive(Debug, Clone)]
pub struct Spectrum {
    ms2_per_hz: Vec<f64>,
    /// Whether any segment has the whole length, which the slowest band needs.
    pub(super) has_whole_segment: bool,
}

impl Spectrum {
    /// The mean over Hann-windowed segments that overlap by half or more and span no gap.
    ///
    /// `None` if no two minutes are unbroken.
    pub fn of(series: &Series) -> Option<Self> {
        let fft = &*FFT;
        let (mut input, mut output) = (fft.make_input_vec(), fft.make_output_vec());
        let mut sums = vec![0.0; output.len()];
        let (mut window_energy, mut has_whole_segment) = (0.0, false);

        let Series { times, rr_ms, interrupted, .. } = series;
        for stretch in series.split(|at| interrupted[at] || times[at] - times[at - 1] > MAX_HOLE_S)
        {
            let samples = resample(&times[stretch.clone()], &rr_ms[stretch]);
            let length = samples.len().min(SEGMENT);
            if length < MIN_SEGMENT {
                continue;
            }
            has_whole_segment |= length == SEGMENT;
            let window = if length == SEGMENT { WHOLE_WINDOW.clone() } else { hann(length) };
            let slack = samples.len() - length;
            let hops = slack.div_ceil(SEGMENT / 2);
            for hop in 0..=hops {
                let segment = &samples[slack * hop / hops.max(1)..][..length];
                let level = mean(segment.iter().copied())?;
                input.fill(0.0);
                for ((slot, sample), weight) in input.iter_mut().zip(segment).zip(&window) {
                    *slot = (sample - level) * weight;
                    window_energy += weight * weight;
                }
                fft.process(&mut input, &mut output).ok()?;
                for (sum, bin) in sums.iter_mut().zip(&output) {
                    *sum += bin.norm_sqr();
                }
            }
        }
        let scale = 2.0 / (RATE_HZ * window_energy);
        (window_energy > 0.0).then(|| Self {
            ms2_per_hz: sums.iter().map(|sum| sum * scale).collect(),
            has_whole_segment,
        })
    }

    /// The power in a band, in ms². A bin on the edge counts for the part of it that is inside.
    pub fn power(&self, low_hz: f64, high_hz: f64) -> f64 {
        let bins = self.ms2_per_hz.iter().enumerate();
        bins.map(|(bin, density)| {
            let (from, to) = ((bin as f64 - 0.5) * BIN_HZ, (bin as f64 + 0.5) * BIN_HZ);
            density * (to.min(high_hz) - from.max(low_hz)).max(0.0)
        })
        .sum()
    }

    /// The frequency of the greatest density in a band, refined between bins.
    pub(super) fn peak(&self, low_hz: f64, high_hz: f64) -> Option<f64> {
        let density = &self.ms2_per_hz;
        let bins = (low_hz / BIN_HZ).ceil() as usize..=(high_hz / BIN_HZ) as usize;
        let top = bins.max_by(|&a, &b| density[a].total_cmp(&density[b]))?;
        let [before, at, after] = [top - 1, top, top + 1].map(|bin| density[bin].ln());
        let shift = 0.5 * (before - after) / (before - 2.0 * at + after);
        let shift = if at > before.max(after) && shift.is_finite() { shift } else { 0.0 };
        (density[top] * BIN_HZ > NO_VARIANCE_MS2).then_some((top as f64 + shift) * BIN_HZ)
    }
}

/// The natural cubic spline through the points, sampled evenly from the first one.
fn resample(times: &[f64], values: &[f64]) -> Vec<f64> {
    let curvatures = spline_curvatures(times, values);
    let mut samples = Vec::with_capacity(4 * times.len());
    for right in 1..times.len() {
        let left = right - 1;
        let width = times[right] - times[left];
        let end = ((times[right] - times[0]) * RATE_HZ).ceil() as usize;
        samples.extend((samples.len()..end).map(|sample| {
            let b = (times[0] - times[left] + sample as f64 / RATE_HZ) / width;
            let a = 1.0 - b;
            let bend = (a * a * a - a) * curvatures[left] + (b * b * b - b) * curvatures[right];
            a * values[left] + b * values[right] + bend * width * width / 6.0
        }));
    }
    samples
}

/// Second derivatives at the knots, by elimination of the tridiagonal system.
fn spline_curvatures(times: &[f64], values: &[f64]) -> Vec<f64> {
    let inner = 1..times.len() - 1;
    let mut curvatures = vec![0.0; times.len()];
    let mut coupling = vec![0.0; times.len()];
    for at in inner.clone() {
        let (before, after) = (times[at] - times[at - 1], times[at + 1] - times[at]);
        let turn = (values[at + 1] - values[at]) / after - (values[at] - values[at - 1]) / before;
        let pivot = 2.0 * (before + after) - before * coupling[at - 1];
        coupling[at] = after / pivot;
        curvatures[at] = (6.0 * turn - before * curvatures[at - 1]) / pivot;
    }
    for at in inner.rev() {
        curvatures[at] -= coupling[at] * curvatures[at + 1];
    }
    curvatures
}
