//! Detrended fluctuation analysis (Peng) over short scales.

use super::{NO_VARIANCE_MS2, Series, mean};

const SMALLEST_BOX: usize = 4;
const LARGEST_BOX: usize = 11;
const MIN_LARGEST_BOXES: usize = 4;

/// The slope of log fluctuation against log box size. Boxes do not overlap or span a break.
pub fn alpha1(series: &Series) -> Option<f64> {
    // Every box size must see the same stretches, so runs too short for the largest are left out.
    let runs: Vec<&[f64]> = series.runs().filter(|run| run.len() >= LARGEST_BOX).collect();
    if runs.iter().map(|run| run.len() / LARGEST_BOX).sum::<usize>() < MIN_LARGEST_BOXES {
        return None;
    }
    let points = (SMALLEST_BOX..=LARGEST_BOX)
        .map(|size| {
            let boxes = runs.iter().flat_map(|run| run.chunks_exact(size));
            let variance = mean(boxes.map(residual_variance))?;
            (variance > NO_VARIANCE_MS2).then(|| ((size as f64).ln(), variance.sqrt().ln()))
        })
        .collect::<Option<Vec<_>>>()?;
    let centre = mean(points.iter().map(|point| point.0))?;
    let covariance: f64 = points.iter().map(|(x, y)| (x - centre) * y).sum();
    let spread: f64 = points.iter().map(|(x, _)| (x - centre).powi(2)).sum();
    Some(covariance / spread)
}

/// The variance of the running sum about its least-squares line.
///
/// A constant in the intervals only tilts that line, so any may stand in for the series' mean.
fn residual_variance(rr_ms: &[f64]) -> f64 {
    let size = rr_ms.len() as f64;
    let (mut profile, mut sum, mut squares, mut moment) = (0.0, 0.0, 0.0, 0.0);
    for (index, interval) in rr_ms.iter().enumerate() {
        profile += interval - rr_ms[0];
        sum += profile;
        squares += profile * profile;
        moment += profile * (index as f64 - (size - 1.0) / 2.0);
    }
    let index_squares = size * (size * size - 1.0) / 12.0;
    (squares - sum * sum / size - moment * moment / index_squares) / size
}
