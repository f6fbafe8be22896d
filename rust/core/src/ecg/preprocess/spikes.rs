//! Finds pacing spikes at the recording's own rate, and takes them out of the signal.
//!
//! The filters would smear a spike into something like a QRS complex, and often a larger one.

use std::{borrow::Cow, ops::Range};

use crate::simd::{LANES, Pack, Simd, higher, lower};

/// Below this rate a narrow QRS complex is as brief as a spike.
const MIN_RATE_HZ: usize = 120;
/// A spike and its recoil last at most this long, or three steps.
const SPIKE_S: f32 = 0.012;
const MIN_SPIKE_STEPS: usize = 3;
/// The signal is calm for this long on each side of a spike, or for three steps.
const CALM_S: f32 = 0.016;
const MIN_CALM_STEPS: usize = 3;
/// A spike is so many times steeper than what comes before it, and than the complex that it starts.
const STEEPER_THAN_BEFORE: f32 = 7.0;
const STEEPER_THAN_AFTER: f32 = 4.0;
/// Its return is at least this share of its rise, which tells it from a jump of the baseline.
const MIN_RETURN: f32 = 0.25;
/// Against the steepest step of the lead's complexes: a spike must be this much steeper to be told
/// from a narrow one. Once a batch has so many, a pacemaker is at work, and smaller spikes go too.
const SURE_HEIGHT: f32 = 1.6;
const PACED_SPIKES: usize = 3;
const PACED_HEIGHT: f32 = 0.4;
/// The most by which that step is taken to change from batch to batch.
const MAX_CHANGE: f32 = 1.25;
/// Parts of a batch, each of which holds a beat at all but the slowest rates.
const PARTS: usize = 4;

/// The search in one lead.
pub struct SpikeRemover {
    spike_steps: usize,
    calm_steps: usize,
    is_possible: bool,
    /// The steepest step of the lead's complexes; 0 until it is known.
    qrs_step: f32,
    was_paced: bool,
}

impl SpikeRemover {
    pub fn new(rate: usize) -> Self {
        let steps = |seconds: f32| (seconds * rate as f32).ceil() as usize;
        Self {
            spike_steps: (steps(SPIKE_S) + 1).max(MIN_SPIKE_STEPS),
            calm_steps: steps(CALM_S).max(MIN_CALM_STEPS),
            is_possible: rate >= MIN_RATE_HZ,
            qrs_step: 0.0,
            was_paced: false,
        }
    }

    /// Steps that must be known on each side of a batch.
    pub fn margin(&self) -> usize {
        (self.spike_steps + self.calm_steps + 1).next_multiple_of(LANES)
    }

    /// Smooths out the spikes that start within `batch`, and notes how far into it each lies.
    #[inline(always)]
    pub fn remove<S: Simd>(
        &mut self,
        simd: S,
        steps: &mut [f32],
        batch: Range<usize>,
        found: &mut Vec<usize>,
    ) {
        if !self.is_possible {
            return;
        }
        let [_, _, mut usual, steepest] = steepest_of_parts(simd, &steps[batch.clone()]);
        if steepest > SURE_HEIGHT * self.qrs_step || self.was_paced {
            let mut smoothed = Cow::Borrowed(&*steps);
            let floor = Pack::splat(simd, PACED_HEIGHT * self.qrs_step + 0.02 * steepest);
            let mut spikes = Vec::new();
            for first in batch.clone().step_by(LANES) {
                let mut before = Pack::zero(simd);
                for back in 2..=4 {
                    before = before.max(Pack::load(simd, steps, first - back).abs());
                }
                let least = (before * STEEPER_THAN_AFTER).max(floor);
                let mut sudden = !least.at_least(Pack::load(simd, steps, first).abs()) & 0xffff;
                while sudden != 0 {
                    let at = first + sudden.trailing_zeros() as usize;
                    sudden &= sudden - 1;
                    if at < batch.end {
                        spikes.extend(self.smooth_if_spike(&mut smoothed, at));
                    }
                }
            }
            let smoothed = if spikes.is_empty() {
                Vec::new()
            } else {
                usual = steepest_of_parts(simd, &smoothed[batch.clone()])[2];
                smoothed.into_owned()
            };
            let qrs_step = if self.qrs_step > 0.0 { self.qrs_step } else { usual };
            let sure = spikes.iter().filter(|(_, height)| *height > SURE_HEIGHT * qrs_step).count();
            let is_paced = sure >= PACED_SPIKES;
            let least = if is_paced || self.was_paced { PACED_HEIGHT } else { SURE_HEIGHT };
            for (spike, _) in spikes.into_iter().filter(|(_, height)| *height > least * qrs_step) {
                found.push(spike.start.saturating_sub(batch.start));
                steps[spike.clone()].copy_from_slice(&smoothed[spike]);
            }
            self.was_paced = is_paced;
        }
        if usual > 0.0 {
            let known = if self.qrs_step > 0.0 { self.qrs_step } else { usual };
            self.qrs_step = usual.clamp(known / MAX_CHANGE, known * MAX_CHANGE);
        }
    }

    /// Tries the shortest spikes first, with or without a small step ahead of the sudden one. Gives
    /// the steps that were smoothed, and the size of the steepest.
    fn smooth_if_spike(
        &self,
        steps: &mut Cow<[f32]>,
        sudden: usize,
    ) -> Option<(Range<usize>, f32)> {
        let largest = |steps: &[f32]| steps.iter().fold(0.0, |most, step| higher(step.abs(), most));
        for length in 2..=self.spike_steps {
            for start in [sudden, sudden - 1] {
                let end = start + length;
                let rise = steps[start..end].iter().copied().fold(0.0, higher);
                let fall = steps[start..end].iter().map(|step| -step).fold(0.0, higher);
                let height = rise.max(fall);
                if rise.min(fall) > MIN_RETURN * height
                    && height
                        > STEEPER_THAN_BEFORE * largest(&steps[start - self.calm_steps..start])
                    && height > STEEPER_THAN_AFTER * largest(&steps[end..end + self.calm_steps])
                {
                    // What is left of the recoil goes too.
                    let is_recoil = |at: &usize| steps[*at].abs() > 2.0 * steps[at + 1].abs();
                    let end = end + (end..start + self.spike_steps).take_while(is_recoil).count();
                    let mean = steps[start..end].iter().sum::<f32>() / (end - start) as f32;
                    steps.to_mut()[start..end].fill(mean);
                    return Some((start..end, height));
                }
            }
        }
        None
    }
}

/// The steepest step of each part of a batch, from the least to the greatest.
#[inline(always)]
fn steepest_of_parts<S: Simd>(simd: S, steps: &[f32]) -> [f32; PARTS] {
    let (mut steepest, length) = ([0.0; PARTS], steps.len() / PARTS);
    for (part, steepest) in steepest.iter_mut().enumerate() {
        let steps = &steps[part * length..][..length];
        let mut most = Pack::load(simd, steps, length - LANES).abs();
        for pair in steps.as_chunks::<{ 2 * LANES }>().0 {
            most =
                most.max(Pack::load(simd, pair, 0).abs().max(Pack::load(simd, pair, LANES).abs()));
        }
        *steepest = most.max(Pack::load(simd, steps, length - 2 * LANES).abs()).largest();
    }
    for (low, high) in [(0, 1), (2, 3), (0, 2), (1, 3), (1, 2)] {
        (steepest[low], steepest[high]) =
            (lower(steepest[low], steepest[high]), higher(steepest[low], steepest[high]));
    }
    steepest
}
