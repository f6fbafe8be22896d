//! Arithmetic on sixteen floats at a time.

// Code runs on the chosen instruction set only if it is inlined into the dispatching function.
#![allow(clippy::inline_always)]

mod isa;
mod path;
#[cfg(test)]
mod tests;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::ops::{Add, AddAssign, Mul, Sub};

pub use isa::{LANES, Simd, rounded};
pub use path::{Job, Path};

/// Floats that start on a cache line, so that no vector load straddles two.
#[derive(Debug, Clone, Copy)]
#[repr(align(64))]
pub struct Aligned<const N: usize>(pub [f32; N]);

impl<const N: usize> Default for Aligned<N> {
    fn default() -> Self {
        Self([0.0; N])
    }
}

#[derive(Clone, Copy)]
pub struct Pack<S: Simd> {
    simd: S,
    vector: S::Vector,
}

impl<S: Simd> Pack<S> {
    #[inline(always)]
    pub fn splat(simd: S, value: f32) -> Self {
        Self { simd, vector: pulp::cast([value; LANES]) }
    }

    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        Self::splat(simd, 0.0)
    }

    /// The numbers from 0 to 15.
    #[inline(always)]
    pub fn places(simd: S) -> Self {
        const PLACES: [f32; LANES] =
            [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0, 11.0, 12.0, 13.0, 14.0, 15.0];
        Self::load(simd, &PLACES, 0)
    }

    /// The sixteen values from `values[at]` on.
    #[inline(always)]
    pub fn load(simd: S, values: &[f32], at: usize) -> Self {
        let lanes: &[f32; LANES] = values[at..].first_chunk().expect("a whole pack");
        Self { simd, vector: pulp::cast(*lanes) }
    }

    /// As `load`, where many overlapping packs are taken from two packs' values. `at` is a constant.
    #[inline(always)]
    pub fn slid(simd: S, values: &[f32; 2 * LANES], at: usize) -> Self {
        Self { simd, vector: simd.slid(values, at) }
    }

    #[inline(always)]
    pub fn store(self, values: &mut [f32], at: usize) {
        *values[at..].first_chunk_mut().expect("a whole pack") = self.lanes();
    }

    #[inline(always)]
    pub fn lanes(self) -> [f32; LANES] {
        pulp::cast(self.vector)
    }

    /// Adds a product, in one operation.
    #[inline(always)]
    #[must_use]
    pub fn plus_product(self, left: Self, right: impl Factor<S>) -> Self {
        let right = right.packed(self.simd);
        Self { vector: self.simd.mul_add(left.vector, right.vector, self.vector), ..self }
    }

    #[inline(always)]
    pub fn add_product(&mut self, left: Self, right: impl Factor<S>) {
        *self = self.plus_product(left, right);
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        Self { vector: self.simd.max(self.vector, other.vector), ..self }
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        Self { vector: self.simd.min(self.vector, other.vector), ..self }
    }

    /// The values `lag` places earlier, from 1 to 5, in a signal where this pack follows `before`.
    #[inline(always)]
    pub fn delayed(self, before: Self, lag: usize) -> Self {
        Self { vector: self.simd.delayed(before.vector, self.vector, lag), ..self }
    }

    /// The sums of neighbouring values in this pack and the next.
    #[inline(always)]
    pub fn pair_sums(self, next: Self) -> Self {
        Self { vector: self.simd.pair_sums(self.vector, next.vector), ..self }
    }

    /// The sum of the squares of each four neighbouring values.
    #[inline(always)]
    pub fn energies_of_four([a, b, c, d]: [Self; 4]) -> Self {
        Self { vector: a.simd.energies_of_four([a.vector, b.vector, c.vector, d.vector]), ..a }
    }

    /// Each value plus those before it.
    #[inline(always)]
    pub fn running_sums(self) -> Self {
        Self { vector: self.simd.running_sums(self.vector), ..self }
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        Self { vector: self.simd.abs(self.vector), ..self }
    }

    /// The bits of each value, which is not negative, read as a whole number.
    #[inline(always)]
    pub fn bits(self) -> Self {
        Self { vector: self.simd.bits(self.vector), ..self }
    }

    #[inline(always)]
    pub fn sum(self) -> f32 {
        self.simd.sum(self.vector)
    }

    /// The `sum` of each pack, at little more than half the cost.
    #[inline(always)]
    pub fn sums(packs: [Self; 4]) -> [f32; 4] {
        packs[0].simd.sums([packs[0].vector, packs[1].vector, packs[2].vector, packs[3].vector])
    }

    /// The `sum` of this pack and of another.
    #[inline(always)]
    pub fn sums_with(self, other: Self) -> [f32; 2] {
        let sums = Self::sums([self, self, other, other]);
        [sums[0], sums[2]]
    }

    #[inline(always)]
    pub fn largest(self) -> f32 {
        self.simd.largest(self.vector)
    }

    /// The `largest` of each pack, at little more than half the cost.
    #[inline(always)]
    pub fn largests([a, b, c, d]: [Self; 4]) -> [f32; 4] {
        a.simd.largests([a.vector, b.vector, c.vector, d.vector])
    }

    /// Bit `i` is set where lane `i` is at least that of `other`.
    #[inline(always)]
    pub fn at_least(self, other: Self) -> u32 {
        self.simd.at_least(self.vector, other.vector)
    }
}

/// What a pack can be multiplied by: another pack, or one value for all its lanes.
pub trait Factor<S: Simd>: Copy {
    fn packed(self, simd: S) -> Pack<S>;
}

impl<S: Simd> Factor<S> for Pack<S> {
    #[inline(always)]
    fn packed(self, _: S) -> Self {
        self
    }
}

impl<S: Simd> Factor<S> for f32 {
    #[inline(always)]
    fn packed(self, simd: S) -> Pack<S> {
        Pack::splat(simd, self)
    }
}

impl<S: Simd> Add for Pack<S> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { vector: self.simd.add(self.vector, other.vector), ..self }
    }
}

impl<S: Simd> Sub for Pack<S> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { vector: self.simd.sub(self.vector, other.vector), ..self }
    }
}

impl<S: Simd> Mul for Pack<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self { vector: self.simd.mul(self.vector, other.vector), ..self }
    }
}

impl<S: Simd> AddAssign for Pack<S> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<S: Simd> Mul<f32> for Pack<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: f32) -> Self {
        self * Self::splat(self.simd, factor)
    }
}

/// Runs an inlined closure as a function of its own, which keeps it out of its caller's loop and
/// leaves both their registers.
#[inline(never)]
pub fn outlined<S: Simd, R>(simd: S, work: impl FnOnce() -> R) -> R {
    simd.enable(work)
}

/// As `array::map`, which is not always inlined, and so may leave the chosen instruction set.
#[inline(always)]
pub fn each<T: Copy, const N: usize>(items: [T; N], value: impl Fn(T) -> f32) -> [f32; N] {
    let mut values = [0.0; N];
    for index in 0..N {
        values[index] = value(items[index]);
    }
    values
}

/// As `f32::min`, but in one instruction. With a NaN it gives `right`.
#[inline(always)]
pub fn lower(left: f32, right: f32) -> f32 {
    if left < right { left } else { right }
}

#[inline(always)]
pub fn higher(left: f32, right: f32) -> f32 {
    if left > right { left } else { right }
}

/// The natural logarithm to within 0.004, without a library call. Zero gives about -88.
#[inline(always)]
pub fn quick_ln(value: f32) -> f32 {
    let bits = value.to_bits() as i32;
    let fraction = (bits & 0x007f_ffff) as f32 / 8_388_608.0;
    let exponent = ((bits >> 23) - 127) as f32;
    (exponent + fraction + 0.346_573 * fraction * (1.0 - fraction)) * std::f32::consts::LN_2
}
