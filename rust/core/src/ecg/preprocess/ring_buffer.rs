//! Recent samples of a stream, by their position in it.

use crate::simd::Aligned;

/// The longest window that a ring buffer gives.
pub const MAX_WINDOW: usize = 96;

/// A ring of `SIZE - MAX_WINDOW` samples, a power of two. Before the stream's start it holds zeros.
///
/// The ring's head is repeated behind its end, so that every window is one slice.
#[derive(Clone, Default)]
pub struct RingBuffer<const SIZE: usize>(Box<Aligned<SIZE>>);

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
