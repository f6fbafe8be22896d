//! The instruction sets, each as operations on sixteen floats.
//!
//! Every set does the same operations in the same order, so those with fused multiply-add give the
//! same bits. The portable one rounds twice there. The bodies given here define the operations that
//! move values between lanes.

use pulp::bytemuck::Pod;

pub const LANES: usize = 16;

/// A frame of two stored samples for each lane.
pub type Frames = [[i16; 2]; LANES];

/// Proof that the processor has an instruction set, and its operations.
pub trait Simd: Copy {
    type Vector: Pod;
    /// Whether the registers hold only a few vectors, as those of SSE2 do.
    const HAS_FEW_REGISTERS: bool = false;

    /// Runs code with this set enabled. The closure must be marked `#[inline(always)]`.
    fn enable<R>(self, work: impl FnOnce() -> R) -> R;
    fn add(self, left: Self::Vector, right: Self::Vector) -> Self::Vector;
    fn sub(self, left: Self::Vector, right: Self::Vector) -> Self::Vector;
    fn mul(self, left: Self::Vector, right: Self::Vector) -> Self::Vector;
    /// `left * right + sum`, rounded once where the processor can.
    fn mul_add(self, left: Self::Vector, right: Self::Vector, sum: Self::Vector) -> Self::Vector;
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

    /// The `largest` of each vector, likewise.
    #[inline(always)]
    fn largests(self, [a, b, c, d]: [Self::Vector; 4]) -> [f32; 4] {
        [self.largest(a), self.largest(b), self.largest(c), self.largest(d)]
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

    /// The values from `at` on.
    #[inline(always)]
    fn slid(self, values: &[f32; 2 * LANES], at: usize) -> Self::Vector {
        pulp::cast::<[f32; LANES], _>(*values[at..].first_chunk().expect("a whole pack"))
    }

    /// The even lanes of `first` and then of `second`, and likewise the odd ones.
    #[inline(always)]
    fn unzip(self, first: Self::Vector, second: Self::Vector) -> [Self::Vector; 2] {
        let both = joined::<Self>(first, second);
        let (mut even, mut odd) = ([0.0; LANES], [0.0; LANES]);
        for lane in 0..LANES {
            (even[lane], odd[lane]) = (both[2 * lane], both[2 * lane + 1]);
        }
        pulp::cast([even, odd])
    }

    /// The sums of neighbouring lanes of `first`, and then of `second`.
    #[inline(always)]
    fn pair_sums(self, first: Self::Vector, second: Self::Vector) -> Self::Vector {
        let [even, odd] = self.unzip(first, second);
        self.add(even, odd)
    }

    /// The sum of the squares of each four neighbouring lanes.
    #[inline(always)]
    fn energies_of_four(self, vectors: [Self::Vector; 4]) -> Self::Vector {
        let mut pairs = [vectors[0]; 2];
        for (half, pairs) in pairs.iter_mut().enumerate() {
            let [even, odd] = self.unzip(vectors[2 * half], vectors[2 * half + 1]);
            *pairs = self.mul_add(odd, odd, self.mul(even, even));
        }
        self.pair_sums(pairs[0], pairs[1])
    }

    /// Each lane plus those before it.
    #[inline(always)]
    fn running_sums(self, vector: Self::Vector) -> Self::Vector {
        let mut fours: [[f32; 4]; 4] = pulp::cast(vector);
        for four in &mut fours {
            let [a, b, c, d] = *four;
            *four = [a, b + a, (c + b) + a, (d + c) + (b + a)];
        }
        for (later, earlier) in [(1, 0), (3, 2), (2, 1), (3, 1)] {
            let carried = fours[earlier][3];
            for sum in &mut fours[later] {
                *sum += carried;
            }
        }
        pulp::cast(fours)
    }

    /// The differences between frames of two leads, lead by lead, wrapped to 16 bits. `bounds` are
    /// lowered and raised to hold the later frames.
    #[inline(always)]
    fn steps_of_two(
        self,
        before: &Frames,
        after: &Frames,
        bounds: &mut [Frames; 2],
    ) -> [[f32; LANES]; 2] {
        let [before, after]: [[i16; 2 * LANES]; 2] = [pulp::cast(*before), pulp::cast(*after)];
        let [mut lowest, mut highest]: [[i16; 2 * LANES]; 2] = pulp::cast(*bounds);
        let mut both = [0_i16; 2 * LANES];
        for at in 0..2 * LANES {
            lowest[at] = lowest[at].min(after[at]);
            highest[at] = highest[at].max(after[at]);
            both[at] = after[at].wrapping_sub(before[at]);
        }
        *bounds = pulp::cast([lowest, highest]);
        let (words, mut steps): ([i32; LANES], _) = (pulp::cast(both), [[0.0; LANES]; 2]);
        let low = usize::from(cfg!(target_endian = "big"));
        for lane in 0..LANES {
            steps[low][lane] = (words[lane] << 16 >> 16) as f32;
            steps[1 - low][lane] = (words[lane] >> 16) as f32;
        }
        steps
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

/// Rounds a small value by adding a number so large that only whole numbers are left. That is
/// quicker than a saturating cast, and vectorises.
#[inline(always)]
pub fn rounded(value: f32) -> i16 {
    (value + 12_582_912.0).to_bits() as i16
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
    (fused $($index:literal),+) => {
        #[inline(always)]
        fn mul_add(self, left: Self::Vector, right: Self::Vector, sum: Self::Vector) -> Self::Vector {
            [$(pulp::Simd::mul_add_f32s(self, left[$index], right[$index], sum[$index])),+]
        }
    };
    ($name:ident, $operation:ident, $($index:literal),+) => {
        #[inline(always)]
        fn $name(self, left: Self::Vector, right: Self::Vector) -> Self::Vector {
            [$(pulp::Simd::$operation(self, left[$index], right[$index])),+]
        }
    };
}

#[cfg(target_arch = "x86_64")]
pub(super) use operations;

impl Simd for pulp::Scalar {
    operations!(f32, [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]);
    const HAS_FEW_REGISTERS: bool = true;

    #[inline(always)]
    fn mul_add(self, left: Self::Vector, right: Self::Vector, sum: Self::Vector) -> Self::Vector {
        Simd::add(self, Simd::mul(self, left, right), sum)
    }
}

#[cfg(target_arch = "aarch64")]
impl Simd for pulp::aarch64::Neon {
    operations!(pulp::f32x4, [0, 1, 2, 3]);
    operations!(fused 0, 1, 2, 3);
}
