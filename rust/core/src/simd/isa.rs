//! The instruction sets, each as operations on sixteen floats.
//!
//! Every set does the same operations in the same order, without fused multiply-add, so all of
//! them give the same bits.

use pulp::bytemuck::Pod;

pub const LANES: usize = 16;

/// Proof that the processor has an instruction set, and its operations.
pub trait Simd: Copy {
    type Vector: Pod;

    /// Runs code with this set enabled. The closure must be marked `#[inline(always)]`.
    fn enable<R>(self, work: impl FnOnce() -> R) -> R;
    fn add(self, left: Self::Vector, right: Self::Vector) -> Self::Vector;
    fn sub(self, left: Self::Vector, right: Self::Vector) -> Self::Vector;
    fn mul(self, left: Self::Vector, right: Self::Vector) -> Self::Vector;
    fn min(self, left: Self::Vector, right: Self::Vector) -> Self::Vector;
    fn max(self, left: Self::Vector, right: Self::Vector) -> Self::Vector;
    fn abs(self, vector: Self::Vector) -> Self::Vector;
    /// Adds the upper half to the lower, until one lane is left.
    fn sum(self, vector: Self::Vector) -> f32;
    fn largest(self, vector: Self::Vector) -> f32;

    /// The `sum` of each vector. Taken together, they share their shuffles.
    #[inline(always)]
    fn sums(self, vectors: [Self::Vector; 4]) -> [f32; 4] {
        [self.sum(vectors[0]), self.sum(vectors[1]), self.sum(vectors[2]), self.sum(vectors[3])]
    }

    #[inline(always)]
    fn bits(self, vector: Self::Vector) -> Self::Vector {
        let mut lanes: [f32; LANES] = pulp::cast(vector);
        for lane in &mut lanes {
            *lane = lane.to_bits() as i32 as f32;
        }
        pulp::cast(lanes)
    }

    /// `vector` delayed by `lag` lanes, from 1 to 5, with the end of `before` moving in.
    #[inline(always)]
    fn delayed(self, before: Self::Vector, vector: Self::Vector, lag: usize) -> Self::Vector {
        let both = joined::<Self>(before, vector);
        let mut lanes = [0.0; LANES];
        for lane in 0..LANES {
            lanes[lane] = both[LANES - lag + lane];
        }
        pulp::cast(lanes)
    }

    /// The sums of neighbouring lanes of `first`, and then of `second`.
    #[inline(always)]
    fn pair_sums(self, first: Self::Vector, second: Self::Vector) -> Self::Vector {
        let both = joined::<Self>(first, second);
        let mut lanes = [0.0; LANES];
        for lane in 0..LANES {
            lanes[lane] = both[2 * lane] + both[2 * lane + 1];
        }
        pulp::cast(lanes)
    }

    /// Bit `i` is set where lane `i` of `left` is at least that of `right`.
    #[inline(always)]
    fn at_least(self, left: Self::Vector, right: Self::Vector) -> u32 {
        let [left, right]: [[f32; LANES]; 2] = [pulp::cast(left), pulp::cast(right)];
        let mut bits = 0;
        for lane in 0..LANES {
            bits |= u32::from(left[lane] >= right[lane]) << lane;
        }
        bits
    }
}

#[inline(always)]
fn joined<S: Simd>(first: S::Vector, second: S::Vector) -> [f32; 2 * LANES] {
    pulp::cast([first, second])
}

/// Builds the operations from those of pulp on `$part`, a whole number of which make a vector.
macro_rules! operations {
    ($part:ty, [$($index:literal),+]) => {
        type Vector = [$part; [$($index),+].len()];

        #[inline(always)]
        fn enable<R>(self, work: impl FnOnce() -> R) -> R {
            pulp::Simd::vectorize(self, work)
        }

        #[inline(always)]
        fn abs(self, vector: Self::Vector) -> Self::Vector {
            // The `abs` of pulp is not always inlined.
            let mask = pulp::Simd::splat_u32s(self, u32::MAX >> 1);
            [$(pulp::cast(pulp::Simd::and_u32s(self, pulp::cast(vector[$index]), mask))),+]
        }

        operations!(add, add_f32s, $($index),+);
        operations!(sub, sub_f32s, $($index),+);
        operations!(mul, mul_f32s, $($index),+);
        operations!(min, min_f32s, $($index),+);
        operations!(max, max_f32s, $($index),+);
        operations!(fold sum, add_f32s, reduce_sum_f32s);
        operations!(fold largest, max_f32s, reduce_max_f32s);
    };
    (fold $name:ident, $pair:ident, $rest:ident) => {
        #[inline(always)]
        fn $name(self, mut vector: Self::Vector) -> f32 {
            let mut half = vector.len() / 2;
            while half > 0 {
                for part in 0..half {
                    vector[part] = pulp::Simd::$pair(self, vector[part], vector[part + half]);
                }
                half /= 2;
            }
            pulp::Simd::$rest(self, vector[0])
        }
    };
    ($name:ident, $operation:ident, $($index:literal),+) => {
        #[inline(always)]
        fn $name(self, left: Self::Vector, right: Self::Vector) -> Self::Vector {
            [$(pulp::Simd::$operation(self, left[$index], right[$index])),+]
        }
    };
}

impl Simd for pulp::Scalar {
    operations!(f32, [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]);
}

#[cfg(target_arch = "aarch64")]
impl Simd for pulp::aarch64::Neon {
    operations!(pulp::f32x4, [0, 1, 2, 3]);
}

#[cfg(target_arch = "x86_64")]
impl Simd for pulp::x86::V3 {
    operations!(pulp::f32x8, [0, 1]);

    #[inline(always)]
    fn sums(self, vectors: [Self::Vector; 4]) -> [f32; 4] {
        let avx = self.avx;
        let mut fours = [avx._mm256_setzero_ps(); 2];
        for (index, fours) in fours.iter_mut().enumerate() {
            let (first, second) = (vectors[index], vectors[index + 2]);
            let first = pulp::cast(self.add_f32x8(first[0], first[1]));
            let second = pulp::cast(self.add_f32x8(second[0], second[1]));
            *fours = avx._mm256_add_ps(
                avx._mm256_permute2f128_ps::<0x20>(first, second),
                avx._mm256_permute2f128_ps::<0x31>(first, second),
            );
        }
        let twos = avx._mm256_add_ps(
            avx._mm256_shuffle_ps::<0b01_00_01_00>(fours[0], fours[1]),
            avx._mm256_shuffle_ps::<0b11_10_11_10>(fours[0], fours[1]),
        );
        let [low, high] = pulp::cast(twos);
        pulp::cast(self.sse3._mm_hadd_ps(low, high))
    }

    #[inline(always)]
    fn bits(self, [low, high]: Self::Vector) -> Self::Vector {
        [
            self.convert_i32x8_to_f32x8(pulp::cast(low)),
            self.convert_i32x8_to_f32x8(pulp::cast(high)),
        ]
    }

    #[inline(always)]
    fn delayed(self, before: Self::Vector, vector: Self::Vector, lag: usize) -> Self::Vector {
        let mut result = vector;
        for (part, earlier) in result.iter_mut().zip([before[1], vector[0]]) {
            let (earlier, later) = (pulp::cast(earlier), pulp::cast(*part));
            let middle = self.avx2._mm256_permute2x128_si256::<0x21>(earlier, later);
            *part = pulp::cast(match lag {
                1 => self.avx2._mm256_alignr_epi8::<12>(later, middle),
                2 => self.avx2._mm256_alignr_epi8::<8>(later, middle),
                3 => self.avx2._mm256_alignr_epi8::<4>(later, middle),
                4 => middle,
                _ => self.avx2._mm256_alignr_epi8::<12>(middle, earlier),
            });
        }
        result
    }

    #[inline(always)]
    fn pair_sums(self, first: Self::Vector, second: Self::Vector) -> Self::Vector {
        let mut result = first;
        for (part, [low, high]) in result.iter_mut().zip([first, second]) {
            let sums = self.avx._mm256_hadd_ps(pulp::cast(low), pulp::cast(high));
            *part = pulp::cast(self.avx2._mm256_permute4x64_pd::<0b11_01_10_00>(pulp::cast(sums)));
        }
        result
    }

    #[inline(always)]
    fn at_least(self, left: Self::Vector, right: Self::Vector) -> u32 {
        let low = self.avx._mm256_movemask_ps(pulp::cast(self.cmp_ge_f32x8(left[0], right[0])));
        let high = self.avx._mm256_movemask_ps(pulp::cast(self.cmp_ge_f32x8(left[1], right[1])));
        (low | high << 8) as u32
    }
}

#[cfg(target_arch = "x86_64")]
impl Simd for pulp::x86::V4 {
    operations!(pulp::f32x16, [0]);

    #[inline(always)]
    fn sums(self, vectors: [Self::Vector; 4]) -> [f32; 4] {
        Simd::sums(*self, pulp::cast(vectors))
    }

    #[inline(always)]
    fn bits(self, vector: Self::Vector) -> Self::Vector {
        [self.convert_i32x16_to_f32x16(pulp::cast(vector))]
    }

    #[inline(always)]
    fn delayed(self, before: Self::Vector, vector: Self::Vector, lag: usize) -> Self::Vector {
        pick(self, before, vector, LANES - lag, 1)
    }

    #[inline(always)]
    fn pair_sums(self, first: Self::Vector, second: Self::Vector) -> Self::Vector {
        self.add(pick(self, first, second, 0, 2), pick(self, first, second, 1, 2))
    }

    #[inline(always)]
    fn at_least(self, left: Self::Vector, right: Self::Vector) -> u32 {
        self.cmp_ge_f32x16(left[0], right[0]).0.into()
    }
}

/// Every `step`-th lane of two vectors, from `start` on.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn pick(
    simd: pulp::x86::V4,
    low: [pulp::f32x16; 1],
    high: [pulp::f32x16; 1],
    start: usize,
    step: usize,
) -> [pulp::f32x16; 1] {
    let mut lanes = [0; LANES];
    for (lane, source) in lanes.iter_mut().enumerate() {
        *source = (start + step * lane) as u32;
    }
    pulp::cast(simd.avx512f._mm512_permutex2var_ps(
        pulp::cast(low),
        pulp::cast(lanes),
        pulp::cast(high),
    ))
}
