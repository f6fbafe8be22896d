//! Stored samples in, differences between successive samples out.
//!
//! Working on differences removes any offset exactly, and lets a missing sample be treated as a
//! flat line: both differ by zero from their neighbours.

use std::ops::Range;

/// A type that ECG is stored in. NaN and `i16::MIN` mark a missing sample.
pub trait Sample: Copy + Sync {
    /// `self - previous`, or zero if either is missing.
    fn step_from(self, previous: Self) -> f32;
    /// The value, or NaN if it is missing.
    fn widen(self) -> f64;
}

impl Sample for i16 {
    #[inline(always)]
    fn step_from(self, previous: Self) -> f32 {
        let step = i32::from(self) - i32::from(previous);
        (if self.min(previous) == Self::MIN { 0 } else { step }) as f32
    }

    fn widen(self) -> f64 {
        if self == Self::MIN { f64::NAN } else { f64::from(self) }
    }
}

/// Zeroes NaN, and steps whose energy would overflow or fall among the slow subnormal floats.
#[inline(always)]
fn sane(step: f32) -> f32 {
    if (1e-14..1e14).contains(&step.abs()) { step } else { 0.0 }
}

impl Sample for f32 {
    #[inline(always)]
    fn step_from(self, previous: Self) -> f32 {
        sane(self - previous)
    }

    fn widen(self) -> f64 {
        f64::from(self)
    }
}

impl Sample for f64 {
    #[inline(always)]
    fn step_from(self, previous: Self) -> f32 {
        sane((self - previous) as f32)
    }

    fn widen(self) -> f64 {
        self
    }
}

/// A chunk of ECG.
#[derive(Clone, Copy)]
pub enum Chunk<'a, T> {
    /// Frame after frame, each with one sample of every lead.
    Interleaved {
        /// The samples.
        samples: &'a [T],
        /// How many make a frame.
        leads: usize,
    },
    /// A slice for each lead.
    Planar(&'a [&'a [T]]),
}

impl<T: Sample> Chunk<'_, T> {
    /// The number of frames, if the chunk holds whole frames of this many leads.
    pub(crate) fn frames(&self, leads: usize) -> Option<usize> {
        match self {
            Self::Interleaved { samples, leads: found } => (*found == leads
                && samples.len().is_multiple_of(leads))
            .then(|| samples.len() / leads),
            Self::Planar(columns) => {
                let frames = columns.first()?.len();
                let even = columns.iter().all(|column| column.len() == frames);
                (even && columns.len() == leads).then_some(frames)
            }
        }
    }

    /// Writes one lead's steps into the given frames, and returns its last sample.
    #[inline(always)]
    pub(crate) fn steps(
        &self,
        lead: usize,
        frames: Range<usize>,
        previous: f64,
        steps: &mut [f32],
    ) -> f64 {
        let (samples, lead, stride) = match *self {
            Self::Interleaved { samples, leads } => (samples, lead, leads),
            Self::Planar(columns) => (columns[lead], 0, 1),
        };
        let samples = &samples[frames.start * stride..frames.end * stride];
        steps[0] = samples[lead].widen().step_from(previous);
        // A constant stride and lead let the compiler use shuffles.
        let rest = &mut steps[1..];
        match (stride, lead) {
            (1, _) => strided::<T, 1, 0>(samples, rest),
            (2, 0) => strided::<T, 2, 0>(samples, rest),
            (2, _) => strided::<T, 2, 1>(samples, rest),
            (3, 0) => strided::<T, 3, 0>(samples, rest),
            (3, 1) => strided::<T, 3, 1>(samples, rest),
            (3, _) => strided::<T, 3, 2>(samples, rest),
            _ => {
                let column = samples[lead..].iter().step_by(stride);
                for ((step, before), after) in
                    rest.iter_mut().zip(column.clone()).zip(column.skip(1))
                {
                    *step = after.step_from(*before);
                }
            }
        }
        samples[samples.len() - stride + lead].widen()
    }
}

#[inline(always)]
fn strided<T: Sample, const STRIDE: usize, const LEAD: usize>(samples: &[T], steps: &mut [f32]) {
    let (frames, _) = samples.as_chunks::<STRIDE>();
    for ((step, before), after) in steps.iter_mut().zip(frames).zip(&frames[1..]) {
        *step = after[LEAD].step_from(before[LEAD]);
    }
}
