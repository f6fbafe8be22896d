//! The spectrum of the atrial activity that is left when the ventricles' is subtracted.

use std::f64::consts::PI;

use realfft::RealFftPlanner;

use super::{
    arithmetic::midmean,
    block::Block,
    resample::Resampler,
    trace::{RATE_HZ, Trace, is_blank, samples, smoothed_at},
};
use crate::{Label, Result, same_length};

const DECIMATION: usize = 5;
const FFT_LEN: usize = 512;
/// Four seconds, after decimation.
const SEGMENT: usize = 200;
/// The spacing of a spectrum's values, which start at 0 Hz.
pub const SPECTRUM_STEP_HZ: f64 = RATE_HZ / (DECIMATION * FFT_LEN) as f64;

const QRS_BEFORE: usize = samples(60);
const QRS_AFTER: usize = samples(72);
const T_END: usize = samples(480);

/// By lead, the sum of the spectra of half-overlapping segments from the first beat to the last.
///
/// Each is scaled to a power of 1 above 3 Hz, so that a burst of noise counts for no more than any
/// other segment. A lead that is flat or misses a sample gives zeros.
#[expect(clippy::missing_panics_doc, reason = "the FFT's buffers have the planned lengths")]
pub fn atrial_spectrum(block: &Block, times: &[f64], codes: &[u8]) -> Result<Vec<Vec<f64>>> {
    same_length("codes", codes.len(), times.len())?;
    let mut spectra = vec![vec![0.0; FFT_LEN / 2 + 1]; block.leads];
    let inside = times.iter().zip(codes).filter(|(time_s, _)| block.covers(**time_s));
    let Some((&start_s, _)) = inside.clone().next() else { return Ok(spectra) };
    let beats: Vec<(usize, Label)> = inside
        .map(|(time_s, &code)| (((time_s - start_s) * RATE_HZ).round() as usize, code.into()))
        .collect();
    let len = beats.iter().map(|beat| beat.0).max().unwrap_or(0) + 1;
    let trace = Resampler::smoothing(block.fs).read(block, start_s, len);

    let fft = RealFftPlanner::new().plan_fft_forward(FFT_LEN);
    let hann: [_; SEGMENT] =
        std::array::from_fn(|at| (PI * at as f64 / SEGMENT as f64).sin().powi(2));
    let (mut bins, mut level) = (fft.make_output_vec(), Trace::zeros(1, SEGMENT));
    for (lead, spectrum) in trace.iter().zip(&mut spectra).filter(|(lead, _)| !is_blank(lead)) {
        let atrial = without_qrst(lead, &beats);
        let atrial: Vec<_> =
            (0..atrial.len()).step_by(DECIMATION).map(|at| smoothed_at(&atrial, at)).collect();
        for segment in atrial.windows(SEGMENT).step_by(SEGMENT / 2) {
            level[0].copy_from_slice(segment);
            level.detrend();
            let mut input: Vec<_> =
                level[0].iter().zip(&hann).map(|(&x, hann)| f64::from(x) * hann).collect();
            input.resize(FFT_LEN, 0.0);
            fft.process(&mut input, &mut bins).expect("the buffers have the planned lengths");
            let lowest = (3.0 / SPECTRUM_STEP_HZ) as usize;
            let power: f64 =
                bins[lowest..].iter().map(realfft::num_complex::Complex::norm_sqr).sum();
            if power > 0.0 {
                spectrum
                    .iter_mut()
                    .zip(&bins)
                    .for_each(|(sum, bin)| *sum += bin.norm_sqr() / power);
            }
        }
    }
    Ok(spectra)
}

/// Subtracts the typical ST segment and T wave from each beat, and bridges what cannot be
/// subtracted cleanly: every QRS complex, and the whole of a ventricular beat.
fn without_qrst(lead: &[f32], beats: &[(usize, Label)]) -> Vec<f32> {
    // On slopes, the beats need no common baseline, and subtracting leaves no step.
    let mut slope: Vec<f64> = lead.windows(2).map(|pair| f64::from(pair[1] - pair[0])).collect();
    let ends =
        |pair: &[(usize, Label)]| (pair[0].0 + T_END).min(pair[1].0.saturating_sub(QRS_BEFORE));
    let conducted: Vec<(usize, usize)> = (beats.windows(2))
        .filter(|pair| pair[0].1 != Label::Ventricular)
        .map(|pair| (pair[0].0, ends(pair)))
        .collect();
    for delay in QRS_AFTER..T_END {
        let places = conducted.iter().filter(|(at, end)| at + delay < *end).map(|b| b.0 + delay);
        let mut values: Vec<f64> = places.clone().map(|at| slope[at]).collect();
        // The mean of a few beats would hold much of their own atrial waves.
        if values.len() >= 4 {
            let typical = f64::midpoint(
                values.iter().sum::<f64>() / values.len() as f64,
                midmean(&mut values),
            );
            places.for_each(|at| slope[at] -= typical);
        }
    }
    for &(at, label) in beats {
        let after = if label == Label::Ventricular { T_END } else { QRS_AFTER };
        let end = (at + after).min(slope.len());
        slope[at.saturating_sub(QRS_BEFORE)..end].fill(0.0);
    }
    let rise = |level: &mut f64, step: f64| {
        *level += step;
        Some(*level as f32)
    };
    std::iter::once(0.0).chain(slope.into_iter().scan(0.0, rise)).collect()
}
