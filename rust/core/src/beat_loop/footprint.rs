//! Yang's footprints: each seven intervals as a six-digit number in base 3.

use super::ROUNDING_MS;
use crate::vectorise::vectorised;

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
        let mut codes = vec![0; rr_ms.len()];
        let start = rr_ms.len().min(DIGITS as usize);
        for (code, &rr) in codes.iter_mut().zip(&rr_ms[..start]) {
            *code = self.push(rr);
        }
        if rr_ms.len() > start {
            vectorised(
                #[inline(always)]
                || self.code_all(rr_ms, &mut codes[start..]),
            );
            // The state is that of the last seven intervals.
            for &rr in &rr_ms[rr_ms.len() - start - 1..] {
                self.push(rr);
            }
        }
        count(&codes, histogram);
        codes
    }

    /// The codes from the seventh interval on, in two passes that vectorise.
    #[inline(always)]
    fn code_all(&self, rr_ms: &[f64], codes: &mut [i16]) {
        /// A digit so low that any code with it is negative.
        const GAP: i32 = -(FOOTPRINT_CODES as i32);
        const STRETCH: usize = 512;
        let mut digits = [0_i32; STRETCH + DIGITS as usize];
        for (at, codes) in codes.chunks_mut(STRETCH).enumerate() {
            let rr_ms = &rr_ms[at * STRETCH..];
            for ((digit, before), after) in digits.iter_mut().zip(rr_ms).zip(&rr_ms[1..]) {
                let change = after - before;
                let known =
                    i32::from(change < -self.equal_ms) + 2 * i32::from(change > self.equal_ms);
                *digit = if change.is_nan() { GAP } else { known };
            }
            for (code, d) in codes.iter_mut().zip(digits.windows(DIGITS as usize)) {
                let value = (d[0] + 3 * d[1] + 9 * d[2]) + 27 * (d[3] + 3 * d[4] + 9 * d[5]);
                *code = value.max(-1) as i16;
            }
        }
    }
}

/// A steady rhythm repeats one code, and its counts would wait for each other in a single table.
fn count(codes: &[i16], histogram: &mut [i64; FOOTPRINT_CODES]) {
    const SLOTS: usize = FOOTPRINT_CODES.next_power_of_two();
    for codes in codes.chunks(u16::MAX as usize) {
        // The code -1 falls into the last slot, which is not read.
        let mut tables = [[0_u16; SLOTS]; 4];
        let (fours, rest) = codes.as_chunks::<4>();
        for four in fours {
            for (table, &code) in tables.iter_mut().zip(four) {
                table[code as usize % SLOTS] += 1;
            }
        }
        for &code in rest {
            tables[0][code as usize % SLOTS] += 1;
        }
        for (code, total) in histogram.iter_mut().enumerate() {
            *total +=
                i64::from(tables[0][code] + tables[1][code] + tables[2][code] + tables[3][code]);
        }
    }
}
