//! The median that the hot loops share.

/// Without branches. `f64::min` would pay for handling NaN.
#[expect(clippy::inline_always, reason = "the callers' loops vectorise only if this is inlined")]
#[inline(always)]
pub fn median_of_five<T: Copy + PartialOrd>(values: [T; 5]) -> T {
    let min = |a: T, b: T| if a < b { a } else { b };
    let max = |a: T, b: T| if a > b { a } else { b };
    let low = max(min(values[0], values[1]), min(values[2], values[3]));
    let high = min(max(values[0], values[1]), max(values[2], values[3]));
    max(min(low, high), min(max(low, high), values[4]))
}
