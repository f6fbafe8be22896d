//! Stored samples in, differences between successive samples out.
//!
//! Working on differences removes any offset exactly, and lets a missing sample be treated as a
//! flat line: both differ by zero from their neighbours.

use std::ops::Range;

use crate::{
    simd::{LANES, Simd},
    vectorise::vectorised,
};

/// A type that ECG is stored in. NaN and `i16::MIN` mark a missing sample.
pub trait Sample: Copy + Sync {
    /// `self - previous`, or zero if either is missing.
    fn step_from(self, previous: Self) -> f32;
    /// The value, or NaN if it is missing.
    fn widen(self) -> f64;

    /// The step of one lead, from a frame to the next.
    #[inline(always)]
    fn step_in<const LEADS: usize>(lead: usize, frames: [&[Self; LEADS]; 2]) -> f32 {
        frames[1][lead].step_from(frames[0][lead])
    }

    /// The steps of both leads from each frame to the next, if this type has a quick way that
    /// holds for these frames. If not, what was written is of no use.
    #[inline(always)]
    fn steps_of_two<S: Simd>(
        _simd: S,
        _frames: &[[Self; 2]],
        _first: &mut [f32],
        _second: &mut [f32],
    ) -> bool {
        false
    }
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

    /// A frame of two leads is read as one word, so that shifts pick the lead: shuffles are slower.
    #[inline(always)]
    fn step_in<const LEADS: usize>(lead: usize, frames: [&[Self; LEADS]; 2]) -> f32 {
        let (Ok(before), Ok(after)) =
            (<&[Self; 2]>::try_from(&frames[0][..]), <&[Self; 2]>::try_from(&frames[1][..]))
        else {
            return frames[1][lead].step_from(frames[0][lead]);
        };
        let [before, after]: [i32; 2] = [pulp::cast(*before), pulp::cast(*after)];
        let shift = if (lead == 0) == cfg!(target_endian = "little") { 16 } else { 0 };
        let (before, after) = (before << shift >> 16, after << shift >> 16);
        (if before.min(after) == i32::from(Self::MIN) { 0 } else { after - before }) as f32
    }

    /// Within a range of 15 bits no step overflows, so both leads are subtracted at once.
    #[inline(always)]
    fn steps_of_two<S: Simd>(
        simd: S,
        frames: &[[Self; 2]],
        first: &mut [f32],
        second: &mut [f32],
    ) -> bool {
        let mut bounds = [[frames[0]; LANES]; 2];
        let packs = frames.as_chunks().0.iter().zip(frames[1..].as_chunks().0);
        let outputs = first.as_chunks_mut().0.iter_mut().zip(second.as_chunks_mut().0);
        for ((before, after), (first, second)) in packs.zip(outputs) {
            [*first, *second] = simd.steps_of_two(before, after, &mut bounds);
        }
        // The last pack overlaps the one before it.
        if let (Some(before), Some(after), Some(first), Some(second)) = (
            frames[..frames.len() - 1].last_chunk(),
            frames.last_chunk(),
            first.last_chunk_mut(),
            second.last_chunk_mut(),
        ) {
            [*first, *second] = simd.steps_of_two(before, after, &mut bounds);
        }
        let lowest =
            bounds[0].as_flattened().iter().fold(Self::MAX, |lowest, &one| lowest.min(one));
        let highest =
            bounds[1].as_flattened().iter().fold(Self::MIN, |highest, &one| highest.max(one));
        first.len() >= LANES && lowest != Self::MIN && highest.checked_sub(lowest).is_some()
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

    /// Each lead's steps from one frame to the next.
    pub fn all_steps(&self) -> Vec<Vec<f32>> {
        let leads = match self {
            Self::Interleaved { leads, .. } => *leads,
            Self::Planar(columns) => columns.len(),
        };
        let frames = self.frames(leads).unwrap_or(0);
        let mut all = vec![vec![0.0; frames.saturating_sub(1)]; leads];
        vectorised(
            #[inline(always)]
            || {
                for (lead, steps) in all.iter_mut().enumerate().filter(|_| frames > 1) {
                    self.steps(lead, 1..frames, f64::NAN, steps);
                }
            },
        );
        all
    }

    /// As `steps` for two interleaved leads at once, where that can be done.
    #[inline(always)]
    pub(crate) fn steps_of_two<S: Simd>(
        &self,
        simd: S,
        frames: Range<usize>,
        first: &mut [f32],
        second: &mut [f32],
    ) -> Option<[f64; 2]> {
        let Self::Interleaved { samples, leads: 2 } = *self else { return None };
        let frames = &samples.as_chunks::<2>().0[frames.start.checked_sub(1)?..frames.end];
        let last = frames.last()?;
        T::steps_of_two(simd, frames, first, second).then(|| [last[0].widen(), last[1].widen()])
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
        let samples = &samples[frames.start.saturating_sub(1) * stride..frames.end * stride];
        let mut rest = steps;
        if frames.start == 0 {
            rest[0] = samples[lead].widen().step_from(previous);
            rest = &mut rest[1..];
        }
        // A constant stride and lead let the compiler use shuffles.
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
        *step = T::step_in(LEAD, [before, after]);
    }
}
