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
    unpack_portable(packed, samples);
    Ok(())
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
