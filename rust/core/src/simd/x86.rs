//! AVX2 and AVX-512.

use super::isa::{Frames, LANES, Simd, operations};

/// Folds four vectors to a value each, in the order of `Simd::sum`. It halves each first, as
/// exchanging halves between vectors is slow on AMD's cores.
macro_rules! folds {
    ($name:ident, $wide:ident, $narrow:ident) => {
        #[inline(always)]
        fn $name(self, vectors: [Self::Vector; 4]) -> [f32; 4] {
            let (avx, sse) = (self.avx, self.sse);
            let mut fours = [sse._mm_setzero_ps(); 4];
            for (four, [low, high]) in fours.iter_mut().zip(vectors) {
                let [low, high] = pulp::cast(avx.$wide(pulp::cast(low), pulp::cast(high)));
                *four = sse.$narrow(low, high);
            }
            let [a, b, c, d] = fours;
            let first = sse.$narrow(sse._mm_movelh_ps(a, b), sse._mm_movehl_ps(b, a));
            let second = sse.$narrow(sse._mm_movelh_ps(c, d), sse._mm_movehl_ps(d, c));
            pulp::cast(sse.$narrow(
                sse._mm_shuffle_ps::<0b10_00_10_00>(first, second),
                sse._mm_shuffle_ps::<0b11_01_11_01>(first, second),
            ))
        }
    };
}

impl Simd for pulp::x86::V3 {
    operations!(pulp::f32x8, [0, 1]);
    operations!(fused 0, 1);

    folds!(sums, _mm256_add_ps, _mm_add_ps);
    folds!(largests, _mm256_max_ps, _mm_max_ps);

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

    /// Shuffles within halves are quickest, so the lanes are put in order only at the end.
    #[inline(always)]
    fn energies_of_four(self, vectors: [Self::Vector; 4]) -> Self::Vector {
        let avx = self.avx;
        let mut pairs = [avx._mm256_setzero_ps(); 4];
        for (index, pairs) in pairs.iter_mut().enumerate() {
            let [low, high] = vectors[index];
            let even = avx._mm256_shuffle_ps::<0b10_00_10_00>(pulp::cast(low), pulp::cast(high));
            let odd = avx._mm256_shuffle_ps::<0b11_01_11_01>(pulp::cast(low), pulp::cast(high));
            *pairs = self.fma._mm256_fmadd_ps(odd, odd, avx._mm256_mul_ps(even, even));
        }
        let order = pulp::cast([0, 4, 1, 5, 2, 6, 3, 7]);
        pulp::cast([
            self.avx2._mm256_permutevar8x32_ps(avx._mm256_hadd_ps(pairs[0], pairs[1]), order),
            self.avx2._mm256_permutevar8x32_ps(avx._mm256_hadd_ps(pairs[2], pairs[3]), order),
        ])
    }

    #[inline(always)]
    fn running_sums(self, mut vector: Self::Vector) -> Self::Vector {
        let (avx, avx2) = (self.avx, self.avx2);
        for sums in &mut vector {
            *sums =
                self.add_f32x8(*sums, pulp::cast(avx2._mm256_slli_si256::<4>(pulp::cast(*sums))));
            *sums =
                self.add_f32x8(*sums, pulp::cast(avx2._mm256_slli_si256::<8>(pulp::cast(*sums))));
            let last = avx._mm256_permute_ps::<0xff>(pulp::cast(*sums));
            *sums =
                self.add_f32x8(*sums, pulp::cast(avx._mm256_permute2f128_ps::<0x08>(last, last)));
        }
        [vector[0], self.add_f32x8(vector[1], self.splat_f32x8(vector[0].7))]
    }

    /// A frame is read as one word, so that arithmetic picks the lead: shuffles are slower.
    #[inline(always)]
    fn steps_of_two(
        self,
        before: &Frames,
        after: &Frames,
        bounds: &mut [Frames; 2],
    ) -> [[f32; LANES]; 2] {
        let (avx, avx2) = (self.avx, self.avx2);
        let [before, after]: [[pulp::i16x16; 2]; 2] = [pulp::cast(*before), pulp::cast(*after)];
        let [mut lowest, mut highest]: [[pulp::i16x16; 2]; 2] = pulp::cast(*bounds);
        let mut steps = [[avx._mm256_setzero_ps(); 2]; 2];
        for half in 0..2 {
            lowest[half] = self.min_i16x16(lowest[half], after[half]);
            highest[half] = self.max_i16x16(highest[half], after[half]);
            let words = avx2._mm256_sub_epi16(pulp::cast(after[half]), pulp::cast(before[half]));
            let first = avx2._mm256_madd_epi16(words, avx._mm256_set1_epi32(1));
            steps[0][half] = avx._mm256_cvtepi32_ps(first);
            steps[1][half] = avx._mm256_cvtepi32_ps(avx2._mm256_srai_epi32::<16>(words));
        }
        *bounds = pulp::cast([lowest, highest]);
        pulp::cast(steps)
    }

    #[inline(always)]
    fn at_least(self, left: Self::Vector, right: Self::Vector) -> u32 {
        let low = self.avx._mm256_movemask_ps(pulp::cast(self.cmp_ge_f32x8(left[0], right[0])));
        let high = self.avx._mm256_movemask_ps(pulp::cast(self.cmp_ge_f32x8(left[1], right[1])));
        (low | high << 8) as u32
    }
}

impl Simd for pulp::x86::V4 {
    operations!(pulp::f32x16, [0]);
    operations!(fused 0);

    #[inline(always)]
    fn sums(self, vectors: [Self::Vector; 4]) -> [f32; 4] {
        Simd::sums(*self, pulp::cast(vectors))
    }

    #[inline(always)]
    fn largests(self, vectors: [Self::Vector; 4]) -> [f32; 4] {
        Simd::largests(*self, pulp::cast(vectors))
    }

    #[inline(always)]
    fn bits(self, vector: Self::Vector) -> Self::Vector {
        [self.convert_i32x16_to_f32x16(pulp::cast(vector))]
    }

    #[inline(always)]
    fn delayed(self, before: Self::Vector, vector: Self::Vector, lag: usize) -> Self::Vector {
        pick(self, before, vector, LANES - lag, 1)
    }

    /// Every unaligned load of this width would straddle two cache lines.
    #[inline(always)]
    fn slid(self, values: &[f32; 2 * LANES], at: usize) -> Self::Vector {
        let [low, high] = pulp::cast(*values);
        pick(self, low, high, at, 1)
    }

    #[inline(always)]
    fn unzip(self, first: Self::Vector, second: Self::Vector) -> [Self::Vector; 2] {
        [pick(self, first, second, 0, 2), pick(self, first, second, 1, 2)]
    }

    #[inline(always)]
    fn running_sums(self, vector: Self::Vector) -> Self::Vector {
        pulp::cast(Simd::running_sums(*self, pulp::cast(vector)))
    }

    #[inline(always)]
    fn steps_of_two(
        self,
        before: &Frames,
        after: &Frames,
        bounds: &mut [Frames; 2],
    ) -> [[f32; LANES]; 2] {
        let (words, halves, after) = (self.avx512f, self.avx512bw, pulp::cast(*after));
        bounds[0] = pulp::cast(halves._mm512_min_epi16(pulp::cast(bounds[0]), after));
        bounds[1] = pulp::cast(halves._mm512_max_epi16(pulp::cast(bounds[1]), after));
        let steps = halves._mm512_sub_epi16(after, pulp::cast(*before));
        pulp::cast([
            words._mm512_cvtepi32_ps(
                words._mm512_srai_epi32::<16>(words._mm512_slli_epi32::<16>(steps)),
            ),
            words._mm512_cvtepi32_ps(words._mm512_srai_epi32::<16>(steps)),
        ])
    }

    #[inline(always)]
    fn at_least(self, left: Self::Vector, right: Self::Vector) -> u32 {
        self.cmp_ge_f32x16(left[0], right[0]).0.into()
    }
}

/// Every `step`-th lane of two vectors, from `start` on.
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
