//! Recent samples of a stream, by their position in it.

use crate::simd::Aligned;

/// The longest window that a ring buffer gives.
pub const MAX_WINDOW: usize = 96;

/// A ring of `SIZE - MAX_WINDOW` samples, a power of two. Before the stream's start it holds zeros.
///
/// The ring's head is repeated behind its end, so that every window is one slice.
#[derive(Clone, Default)]
pub struct RingBuffer<const SIZE: usize>(Aligned<SIZE>);

impl<const SIZE: usize> RingBuffer<SIZE> {
    const RING: usize = SIZE - MAX_WINDOW;

    #[inline(always)]
    fn slot(position: i64) -> usize {
        const { assert!(Self::RING.is_power_of_two()) };
        position as usize & (Self::RING - 1)
    }

    #[inline(always)]
    pub fn window<const N: usize>(&self, start: i64) -> &[f32; N] {
        const { assert!(N <= MAX_WINDOW) };
        self.0.0[Self::slot(start)..].first_chunk().expect("the head is repeated")
    }

    #[inline(always)]
    pub fn at(&self, position: i64) -> f32 {
        self.0.0[Self::slot(position)]
    }

    /// A long block, which starts at a multiple of its length.
    #[inline(always)]
    pub fn block<const N: usize>(&self, start: i64) -> &[f32; N] {
        self.0.0[Self::slot(start)..].first_chunk().expect("inside the ring")
    }

    /// The room for a long block, which starts at a multiple of its length. Once it is filled,
    /// [`Self::repeat_head`] must follow.
    #[inline(always)]
    pub fn room<const N: usize>(&mut self, start: i64) -> &mut [f32; N] {
        const { assert!(Self::RING.is_multiple_of(N) && N >= MAX_WINDOW) };
        self.0.0[Self::slot(start)..].first_chunk_mut().expect("inside the ring")
    }

    #[inline(always)]
    pub fn repeat_head(&mut self, start: i64) {
        if Self::slot(start) == 0 {
            self.0.0.copy_within(..MAX_WINDOW, Self::RING);
        }
    }

    /// Stores a block, which starts at a multiple of its length.
    #[inline(always)]
    pub fn write<const N: usize>(&mut self, start: i64, block: &[f32; N]) {
        const { assert!(Self::RING.is_multiple_of(N) && MAX_WINDOW.is_multiple_of(N)) };
        let slot = Self::slot(start);
        *self.0.0[slot..].first_chunk_mut().expect("inside the ring") = *block;
        if slot < MAX_WINDOW {
            *self.0.0[Self::RING + slot..].first_chunk_mut().expect("inside the head") = *block;
        }
    }
}
