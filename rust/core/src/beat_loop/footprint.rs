//! Yang's footprints: each seven intervals as a six-digit number in base 3.

use super::ROUNDING_MS;

const DIGITS: u32 = 6;
/// How many different footprints there are.
pub const FOOTPRINT_CODES: usize = 3_usize.pow(DIGITS);

/// The code for six digits packed two bits each, the newest lowest. This spares a division a beat.
static CODE_OF: [u16; 1 << (2 * DIGITS)] = {
    let mut table = [0; 1 << (2 * DIGITS)];
    let mut packed = 0;
    while packed < table.len() {
        let mut age = 0;
        while age < DIGITS {
            table[packed] = table[packed] * 3 + (packed >> (2 * age) & 3) as u16;
            age += 1;
        }
        packed += 1;
    }
    table
};

/// Codes each R-R change as 0 (equal), 1 (shorter) or 2 (longer), the oldest as the lowest digit.
#[derive(Debug, Clone)]
pub struct Footprint {
    equal_ms: f64,
    previous_ms: f64,
    digits: usize,
    intervals_since_gap: u64,
}

impl Footprint {
    /// Intervals that differ by `equal_ms` or less are equal.
    pub fn new(equal_ms: f64) -> Self {
        Self {
            equal_ms: equal_ms + ROUNDING_MS,
            previous_ms: f64::NAN,
            digits: 0,
            intervals_since_gap: 0,
        }
    }

    /// The code of the seven intervals that end at this beat, if there are seven without a gap.
    #[inline]
    pub fn push(&mut self, rr_ms: f64) -> Option<u16> {
        let change = rr_ms - self.previous_ms;
        let digit = usize::from(change < -self.equal_ms) + 2 * usize::from(change > self.equal_ms);
        self.previous_ms = rr_ms;
        self.digits = self.digits << 2 | digit;
        self.intervals_since_gap = if rr_ms.is_nan() { 0 } else { self.intervals_since_gap + 1 };
        (self.intervals_since_gap > DIGITS.into()).then(|| CODE_OF[self.digits % CODE_OF.len()])
    }

    /// The code at each beat of a chunk, or -1. Each code is also counted in `histogram`.
    pub fn feed(&mut self, rr_ms: &[f64], histogram: &mut [i64; FOOTPRINT_CODES]) -> Vec<i16> {
        let mut state = self.clone();
        let mut codes = vec![-1; rr_ms.len()];
        for (slot, &rr) in codes.iter_mut().zip(rr_ms) {
            if let Some(code) = state.push(rr) {
                histogram[usize::from(code)] += 1;
                *slot = code as i16;
            }
        }
        *self = state;
        codes
    }
}
