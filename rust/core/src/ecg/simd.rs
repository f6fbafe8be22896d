//! Sixteen floats at a time, on whichever instruction set the processor has.
//!
//! Every path does the same operations in the same order, without fused multiply-add, so all of
//! them give the same bits.

use std::ops::{Add, AddAssign, Mul, Sub};

use pulp::{Arch, Simd};

use crate::{Error, Result};

pub const LANES: usize = 16;

/// An instruction set that this processor can run.
#[derive(Debug, Clone, Copy, Default)]
pub struct Path(pub(super) Arch);

impl Path {
    /// Every path that this processor can run, by name, the portable one first.
    pub fn available() -> Vec<(&'static str, Self)> {
        let mut paths = vec![("portable", Self(Arch::Scalar))];
        #[cfg(target_arch = "x86_64")]
        {
            paths.extend(pulp::x86::V3::try_new().map(|simd| ("avx2", Self(Arch::V3(simd)))));
            paths.extend(pulp::x86::V4::try_new().map(|simd| ("avx512", Self(Arch::V4(simd)))));
        }
        #[cfg(target_arch = "aarch64")]
        paths.extend(pulp::aarch64::Neon::try_new().map(|simd| ("neon", Self(Arch::Neon(simd)))));
        paths
    }

    /// The available path of this name.
    pub fn named(name: &str) -> Result<Self> {
        let found = Self::available().into_iter().find(|(known, _)| *known == name);
        found
            .map(|(_, path)| path)
            .ok_or_else(|| Error::argument("simd", format!("this processor has no path {name:?}")))
    }
}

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
pub struct Pack<S> {
    simd: S,
    pub lanes: [f32; LANES],
}

macro_rules! lanewise {
    ($left:ident, $right:ident, $operation:ident) => {{
        let mut result = $left;
        let (targets, _) = S::as_mut_simd_f32s(&mut result.lanes);
        let (others, _) = S::as_simd_f32s(&$right.lanes);
        for index in 0..targets.len() {
            targets[index] = $left.simd.$operation(targets[index], others[index]);
        }
        result
    }};
}

impl<S: Simd> Pack<S> {
    #[inline(always)]
    pub fn splat(simd: S, value: f32) -> Self {
        Self { simd, lanes: [value; LANES] }
    }

    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        Self::splat(simd, 0.0)
    }

    /// The sixteen values from `values[at]` on.
    #[inline(always)]
    pub fn load(simd: S, values: &[f32], at: usize) -> Self {
        let mut lanes = [0.0; LANES];
        lanes.copy_from_slice(&values[at..at + LANES]);
        Self { simd, lanes }
    }

    #[inline(always)]
    pub fn store(self, values: &mut [f32], at: usize) {
        values[at..at + LANES].copy_from_slice(&self.lanes);
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        lanewise!(self, other, max_f32s)
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        lanewise!(self, other, min_f32s)
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        self.max(Self::zero(self.simd) - self)
    }

    #[inline(always)]
    pub fn sum(self) -> f32 {
        let mut lanes = self.lanes;
        for width in [8, 4, 2, 1] {
            for lane in 0..width {
                lanes[lane] += lanes[lane + width];
            }
        }
        lanes[0]
    }

    #[inline(always)]
    pub fn largest(self) -> f32 {
        let (vectors, _) = S::as_simd_f32s(&self.lanes);
        let mut largest = vectors[0];
        for &vector in &vectors[1..] {
            largest = self.simd.max_f32s(largest, vector);
        }
        self.simd.reduce_max_f32s(largest)
    }

    /// Bit `i` is set where lane `i` is at least that of `other`.
    #[inline(always)]
    pub fn at_least(self, other: Self) -> u32 {
        let mut bits = 0;
        for lane in 0..LANES {
            bits |= u32::from(self.lanes[lane] >= other.lanes[lane]) << lane;
        }
        bits
    }
}

impl<S: Simd> Add for Pack<S> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        lanewise!(self, other, add_f32s)
    }
}

impl<S: Simd> AddAssign for Pack<S> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<S: Simd> Sub for Pack<S> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        lanewise!(self, other, sub_f32s)
    }
}

impl<S: Simd> Mul for Pack<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        lanewise!(self, other, mul_f32s)
    }
}

impl<S: Simd> Mul<f32> for Pack<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: f32) -> Self {
        self * Self::splat(self.simd, factor)
    }
}

/// The natural logarithm to within 0.004, without a library call. Zero gives about -88.
#[inline(always)]
pub fn quick_ln(value: f32) -> f32 {
    let bits = value.to_bits() as i32;
    let fraction = (bits & 0x007f_ffff) as f32 / 8_388_608.0;
    let exponent = ((bits >> 23) - 127) as f32;
    (exponent + fraction + 0.346_573 * fraction * (1.0 - fraction)) * std::f32::consts::LN_2
}
