//! Heart rate variability, at a cost that grows linearly with the number of beats.

mod entropy;
mod fluctuation;
pub mod langley;
mod series;
mod spectrum;

pub use series::{Beats, Series};
pub use spectrum::Spectrum;

const VLF_HZ: (f64, f64) = (0.0033, 0.04);
const LF_HZ: (f64, f64) = (0.04, 0.15);
const HF_HZ: (f64, f64) = (0.15, 0.40);
/// Just over 50 ms, so that rounding cannot make a difference of exactly 50 ms count.
const NN50_MS: f64 = 50.001;
const SDANN_SEGMENT_S: f64 = 300.0;
const MIN_SDANN_SEGMENTS: usize = 3;
/// Variance below this is rounding error: the rhythm is constant.
const NO_VARIANCE_MS2: f64 = 1e-7;

/// The measures of one series. `None` means that the series cannot support the measure.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Measures {
    /// The mean interval.
    pub mean_ms: Option<f64>,
    /// The sample standard deviation.
    pub sd_ms: Option<f64>,
    /// Root mean square of the differences between adjacent intervals.
    pub rmssd_ms: Option<f64>,
    /// The share of those differences that exceed 50 ms.
    pub pnn50_pct: Option<f64>,
    /// Power from 0.04 to 0.15 Hz.
    pub lf_ms2: Option<f64>,
    /// Power from 0.15 to 0.40 Hz.
    pub hf_ms2: Option<f64>,
    /// The ratio of the two.
    pub lf_hf: Option<f64>,
    /// Where the LF band is strongest.
    pub lf_peak_hz: Option<f64>,
    /// Where the HF band is strongest.
    pub hf_peak_hz: Option<f64>,
    /// Approximate entropy, with m = 2 and r = 0.2 SD.
    pub apen: Option<f64>,
    /// The scaling exponent of detrended fluctuation over 4 to 11 beats.
    pub dfa_alpha1: Option<f64>,
    /// The spread of the Poincaré plot across its diagonal.
    pub sd1_ms: Option<f64>,
    /// Its spread along the diagonal.
    pub sd2_ms: Option<f64>,
    /// The standard deviation of the means of 5-minute segments.
    pub sdann_ms: Option<f64>,
    /// Power from 0.0033 to 0.04 Hz.
    pub vlf_ms2: Option<f64>,
    /// Sample entropy, with m = 2 and r = 0.2 SD.
    pub sampen: Option<f64>,
}

impl Measures {
    /// Leaves out the two costly ones, the spectrum and the entropy, unless they are wanted.
    pub fn of(series: &Series, with_spectrum: bool, with_entropy: bool) -> Self {
        let pairs = || series.runs().flat_map(|run| run.windows(2));
        let differences = || pairs().map(|pair| pair[1] - pair[0]);
        let spread = |sign: f64| {
            let along: Vec<_> = pairs().map(|pair| pair[1] + sign * pair[0]).collect();
            standard_deviation(&along).map(|sd| sd * std::f64::consts::FRAC_1_SQRT_2)
        };
        let entropies =
            if with_entropy { entropy::of(series) } else { entropy::Entropies::default() };
        let spectrum = with_spectrum.then(|| Spectrum::of(series)).flatten();
        let power = |(low, high)| spectrum.as_ref().map(|spectrum| spectrum.power(low, high));
        let peak = |(low, high)| spectrum.as_ref().and_then(|spectrum| spectrum.peak(low, high));
        let (lf_ms2, hf_ms2) = (power(LF_HZ), power(HF_HZ));
        Self {
            mean_ms: mean(series.rr_ms.iter().copied()),
            sd_ms: standard_deviation(&series.rr_ms),
            rmssd_ms: mean(differences().map(|step| step * step)).map(f64::sqrt),
            pnn50_pct: mean(differences().map(|step| 100.0 * f64::from(step.abs() > NN50_MS))),
            lf_ms2,
            hf_ms2,
            lf_hf: lf_ms2.zip(hf_ms2.filter(|&hf| hf > NO_VARIANCE_MS2)).map(|(lf, hf)| lf / hf),
            lf_peak_hz: peak(LF_HZ),
            hf_peak_hz: peak(HF_HZ),
            apen: entropies.approximate,
            dfa_alpha1: fluctuation::alpha1(series),
            sd1_ms: spread(-1.0),
            sd2_ms: spread(1.0),
            sdann_ms: sdann_ms(series),
            vlf_ms2: spectrum.as_ref().filter(|one| one.has_whole_segment).and(power(VLF_HZ)),
            sampen: entropies.sample,
        }
    }
}

/// A segment counts if its intervals cover half of it.
fn sdann_ms(series: &Series) -> Option<f64> {
    let start_s = series.times.first()? - series.rr_ms[0] / 1000.0;
    let segment = |at: usize| ((series.times[at] - start_s) / SDANN_SEGMENT_S) as u64;
    let means: Vec<_> = series
        .split(|at| segment(at) != segment(at - 1))
        .map(|part| &series.rr_ms[part])
        .filter(|rr_ms| rr_ms.iter().sum::<f64>() >= 500.0 * SDANN_SEGMENT_S)
        .filter_map(|rr_ms| mean(rr_ms.iter().copied()))
        .collect();
    standard_deviation(&means).filter(|_| means.len() >= MIN_SDANN_SEGMENTS)
}

fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (sum, count) = values.fold((0.0, 0_usize), |(sum, count), value| (sum + value, count + 1));
    (count > 0).then(|| sum / count as f64)
}

fn standard_deviation(values: &[f64]) -> Option<f64> {
    let centre = mean(values.iter().copied())?;
    let squares: f64 = values.iter().map(|value| (value - centre).powi(2)).sum();
    (values.len() > 1).then(|| (squares / (values.len() - 1) as f64).sqrt())
}

#[cfg(test)]
mod tests;
