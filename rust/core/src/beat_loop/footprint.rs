//! Yang's footprints: each seven intervals as a six-digit number in base 3.

use super::ROUNDING_MS;

const DIGITS: u32 = 6;
/// How many different footprints there are.
pub const FOOTPRINT_CODES: usize = 3_usize.pow(DIGITS);

/// The code for six digits packed two bits each, the newest lowest. This spares a division a beat.
///
/// The digit 3 stands for a change across a gap, and gives the code -1.
static CODE_OF: [i16; 1 << (2 * DIGITS)] = {
    let mut table = [0; 1 << (2 * DIGITS)];
    let mut packed = 0;
    while packed < table.len() {
        let mut age = 0;
        while age < DIGITS && table[packed] >= 0 {
            let digit = (packed >> (2 * age) & 3) as i16;
            table[packed] = if digit == 3 { -1 } else { table[packed] * 3 + digit };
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
}

impl Footprint {
    /// Intervals that differ by `equal_ms` or less are equal.
    pub fn new(equal_ms: f64) -> Self {
        Self { equal_ms: equal_ms + ROUNDING_MS, previous_ms: f64::NAN, digits: usize::MAX }
    }

    /// The code of the seven intervals that end at this beat, or -1 if they span a gap.
    #[inline(always)]
    pub fn push(&mut self, rr_ms: f64) -> i16 {
        let change = rr_ms - self.previous_ms;
        // NaN passes neither test, and so stays 3.
        let digit =
            3 - usize::from(change >= -self.equal_ms) - 2 * usize::from(change <= self.equal_ms);
        self.previous_ms = rr_ms;
        self.digits = self.digits << 2 | digit;
        CODE_OF[self.digits % CODE_OF.len()]
    }

    /// The code at each beat of a chunk. Each one but -1 is also counted in `histogram`.
    pub fn feed(&mut self, rr_ms: &[f64], histogram: &mut [i64; FOOTPRINT_CODES]) -> Vec<i16> {
        let mut state = self.clone();
        let mut codes = vec![0; rr_ms.len()];
        for (code, &rr) in codes.iter_mut().zip(rr_ms) {
            *code = state.push(rr);
            if let Some(count) = histogram.get_mut(*code as usize) {
                *count += 1;
            }
        }
        *self = state;
        codes
    }
}
