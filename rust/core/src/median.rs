//! Medians and other order statistics.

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

/// The value that has this share of the others below it. NaN if there is none.
pub fn order_statistic(values: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    let mut values: Vec<_> = values.into_iter().collect();
    let Some(last) = values.len().checked_sub(1) else { return f64::NAN };
    *values
        .select_nth_unstable_by((share * last as f64).round_ties_even() as usize, f64::total_cmp)
        .1
}

/// Of a few rows without NaN: sorts each column as far as the row at `rank`, and gives that row.
#[expect(clippy::inline_always, reason = "the callers' loops vectorise only if this is inlined")]
#[inline(always)]
pub fn ranked_row<Row: AsMut<[f32]>>(rows: &mut [Row], rank: usize) -> &mut Row {
    for place in 0..=rank {
        let (sorted, rest) = rows.split_at_mut(place + 1);
        for row in rest {
            for (low, high) in sorted[place].as_mut().iter_mut().zip(row.as_mut()) {
                (*low, *high) = (
                    if *low < *high { *low } else { *high },
                    if *low > *high { *low } else { *high },
                );
            }
        }
    }
    &mut rows[rank]
}
