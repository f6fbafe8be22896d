//! WFDB signal format 212: two 12-bit samples in three bytes.

use crate::{Error, Result};

/// The format's mark for a missing sample.
const MISSING: i16 = -2048;

/// Fills `samples` from `packed`. Missing samples become `i16::MIN`, as in format 16.
///
/// An odd last sample needs only the first two bytes of its triplet.
pub fn unpack_212(packed: &[u8], samples: &mut [i16]) -> Result<()> {
    let needed = (samples.len() * 3).div_ceil(2);
    if packed.len() < needed {
        let cause = format!("{} samples need {needed} bytes", samples.len());
        return Err(Error::Format { offset: packed.len(), cause });
    }
    let done = unpack_wide(packed, samples);
    unpack_portable(&packed[done / 2 * 3..], &mut samples[done..]);
    Ok(())
}

/// Unpacks as many leading samples as suit AVX2, if the processor has it, and returns how many.
#[cfg(target_arch = "x86_64")]
fn unpack_wide(packed: &[u8], samples: &mut [i16]) -> usize {
    use pulp::{cast, x86::V3};

    // Each 16-bit lane gets the sample's low byte and the shared byte. The second half of a vector
    // is loaded from byte 8, so that a step reads only its own 24 bytes.
    const SPREAD: [u8; 32] = [
        0, 1, 2, 1, 3, 4, 5, 4, 6, 7, 8, 7, 9, 10, 11, 10, //
        4, 5, 6, 5, 7, 8, 9, 8, 10, 11, 12, 11, 13, 14, 15, 14,
    ];
    let Some(simd) = V3::try_new() else { return 0 };
    let steps = samples.as_chunks_mut::<16>().0;
    let done = steps.len() * 16;
    simd.vectorize(
        #[inline(always)]
        || {
            let avx2 = simd.avx2;
            for (step, bytes) in steps.iter_mut().zip(packed.as_chunks::<24>().0) {
                let [first, middle, last]: [u64; 3] = cast(*bytes);
                let halves = [first, middle, middle, last];
                let lanes = avx2._mm256_shuffle_epi8(cast(halves), cast(SPREAD));
                // Even samples take the shared byte's low half, which this moves to the top.
                let high = avx2._mm256_mullo_epi16(lanes, cast([[16_i16, 1]; 8]));
                let high = avx2._mm256_slli_epi16::<8>(avx2._mm256_srai_epi16::<12>(high));
                let low = avx2._mm256_and_si256(lanes, cast([0xff_i16; 16]));
                let values = avx2._mm256_or_si256(high, low);
                let missing = avx2._mm256_cmpeq_epi16(values, cast([MISSING; 16]));
                *step = cast(avx2._mm256_blendv_epi8(values, cast([i16::MIN; 16]), missing));
            }
        },
    );
    done
}

/// Elsewhere the compiler vectorises the portable loop.
#[cfg(not(target_arch = "x86_64"))]
fn unpack_wide(_packed: &[u8], _samples: &mut [i16]) -> usize {
    0
}

fn unpack_portable(packed: &[u8], samples: &mut [i16]) {
    let (pairs, odd) = samples.as_chunks_mut::<2>();
    for (pair, &[first, shared, second]) in pairs.iter_mut().zip(packed.as_chunks::<3>().0) {
        *pair = [sample(first, shared << 4), sample(second, shared)];
    }
    if let [last] = odd {
        let at = pairs.len() * 3;
        *last = sample(packed[at], packed[at + 1] << 4);
    }
}

/// Joins a low byte to the top four bits of `high`.
fn sample(low: u8, high: u8) -> i16 {
    let value = i16::from(high as i8 >> 4) << 8 | i16::from(low);
    if value == MISSING { i16::MIN } else { value }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unpacks_signs_missing_samples_and_an_odd_end() {
        let mut samples = [0; 5];
        unpack_212(&[0xff, 0xf7, 0xff, 0x00, 0x88, 0x01, 0x34, 0x02], &mut samples).unwrap();
        assert_eq!(samples, [2047, -1, i16::MIN, -2047, 0x234]);
    }

    #[test]
    fn refuses_too_few_bytes() {
        assert!(unpack_212(&[0; 4], &mut [0; 3]).is_err());
    }

    #[test]
    fn every_value_and_length_agrees_with_the_portable_path() {
        let packed: Vec<u8> = (0..=u16::MAX)
            .flat_map(|n| [n as u8, (n >> 8) as u8, (n as u8).reverse_bits()])
            .collect();
        for length in (0..50).chain([packed.len() / 3 * 2]) {
            let (mut fast, mut portable) = (vec![1; length], vec![2; length]);
            unpack_212(&packed[..(length * 3).div_ceil(2)], &mut fast).unwrap();
            unpack_portable(&packed, &mut portable);
            assert_eq!(fast, portable);
        }
    }
}
