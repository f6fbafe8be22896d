//! Numbers and clock times in the cells of a text table.

const NOT_A_NUMBER: f64 = f64::INFINITY;
/// Far above any time or voltage, and low enough that sums and squares cannot overflow.
const LARGEST: f64 = 1e30;
const MISSING: [&str; 14] = [
    "", "-", "--", ".", "?", "na", "n/a", "nan", "null", "none", "#n/a", "#value!", "#div/0!",
    "#num!",
];

/// A number, or a clock time in seconds. NaN if the cell is missing, and infinity if it is text.
pub fn parse_cell(cell: &[u8]) -> f64 {
    if let Some(value) = short_decimal(cell) {
        return value;
    }
    let cell = trim(cell);
    plain(cell)
        .or_else(|| is_missing(cell).then_some(f64::NAN))
        .or_else(|| localised(cell))
        .or_else(|| clock(cell))
        .filter(|value| value.is_nan() || value.abs() <= LARGEST)
        .unwrap_or(NOT_A_NUMBER)
}

pub fn is_missing(cell: &[u8]) -> bool {
    MISSING.iter().any(|mark| cell.eq_ignore_ascii_case(mark.as_bytes()))
}

/// A cell without the blanks, quotes and brackets around it.
pub fn trim(mut cell: &[u8]) -> &[u8] {
    loop {
        cell = match cell {
            [b' ' | b'\t', rest @ ..]
            | [rest @ .., b' ' | b'\t']
            | [0xc2, 0xa0, rest @ ..]
            | [rest @ .., 0xc2, 0xa0]
            | [b'"', rest @ .., b'"']
            | [b'\'', rest @ .., b'\'']
            | [b'[', rest @ .., b']'] => rest,
            _ => return cell,
        };
    }
}

/// The usual cell. Up to 15 digits and their power of ten are exact, so one division rounds right.
fn short_decimal(cell: &[u8]) -> Option<f64> {
    let unsigned = cell.strip_prefix(b"-").unwrap_or(cell);
    if unsigned.len() > 15 || !unsigned.last()?.is_ascii_digit() {
        return None;
    }
    let (mut digits, mut scale) = (0_i64, 0_i64);
    for &byte in unsigned {
        match byte {
            b'0'..=b'9' => (digits, scale) = (digits * 10 + i64::from(byte - b'0'), scale * 10),
            b'.' if scale == 0 => scale = 1,
            _ => return None,
        }
    }
    let value = digits as f64 / scale.max(1) as f64;
    Some(if unsigned.len() < cell.len() { -value } else { value })
}

fn plain(cell: &[u8]) -> Option<f64> {
    str::from_utf8(cell).ok()?.parse().ok()
}

/// A number with a decimal comma, groups of thousands or a typographic minus.
///
/// A lone comma or point is a decimal mark. Whether `1,023` meant 1023 shows only in its column.
fn localised(cell: &[u8]) -> Option<f64> {
    let mut digits = [0; 48];
    let mut length = 0;
    let decimal_mark = cell.iter().rfind(|&&byte| matches!(byte, b'.' | b','));
    let mut rest = cell;
    while !rest.is_empty() {
        let byte;
        (byte, rest) = match rest {
            [0xe2, 0x88, 0x92, tail @ ..] => (b'-', tail),
            [mark, tail @ ..] if Some(mark) == decimal_mark => (b'.', tail),
            [b'.' | b',' | b' ' | b'\'' | 0xa0, tail @ ..]
            | [0xc2, 0xa0, tail @ ..]
            | [0xe2, 0x80, 0xaf | 0x99, tail @ ..] => {
                if length == 0 || tail.iter().take_while(|b| b.is_ascii_digit()).count() != 3 {
                    return None;
                }
                rest = tail;
                continue;
            }
            [byte, tail @ ..] => (*byte, tail),
            [] => break,
        };
        *digits.get_mut(length)? = byte;
        length += 1;
    }
    plain(&digits[..length])
}

/// `[[date ]h:]m:s`, as seconds since midnight. The date and any `Z` or `+h:m` zone are ignored.
fn clock(cell: &[u8]) -> Option<f64> {
    let first_colon = cell.iter().position(|&byte| byte == b':')?;
    let start = cell[..first_colon].iter().rposition(|&byte| matches!(byte, b' ' | b'T'));
    let (date, time) = cell.split_at(start.map_or(0, |at| at + 1));
    if !date.first().is_none_or(u8::is_ascii_digit) {
        return None;
    }
    let time = time.split(|&byte| matches!(byte, b'Z' | b'+' | b'-')).next()?;
    let mut fields = time.split(|&byte| byte == b':');
    let seconds = fields.by_ref().take(3).try_fold(0.0, |sum, f| Some(sum * 60.0 + localised(f)?));
    seconds.filter(|_| fields.next().is_none())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_numbers_as_people_write_them() {
        for (cell, value) in [
            (" 812 ", 812.0),
            ("\"0,812\"", 0.812),
            ("8.12E+02", 812.0),
            ("1,023.5", 1023.5),
            ("1.023,5", 1023.5),
            ("1\u{202f}023", 1023.0),
            ("1'023", 1023.0),
            ("\u{2212}0,25", -0.25),
            ("1:02.5", 62.5),
            ("2024-03-01T01:00:02,5+01:00", 3602.5),
        ] {
            assert_eq!(parse_cell(cell.as_bytes()).to_bits(), f64::to_bits(value), "{cell}");
        }
    }

    #[test]
    fn the_short_path_rounds_as_the_standard_library_does() {
        for n in (1..100_000_000_000_000_i64).step_by(999_999_937 * 7) {
            let cell = format!("-{:.*}", (n % 13) as usize, n as f64 / 1e12);
            let expected: f64 = cell.parse().unwrap();
            assert_eq!(short_decimal(cell.as_bytes()).map(f64::to_bits), Some(expected.to_bits()));
        }
    }

    #[test]
    fn tells_missing_values_from_text() {
        assert!(
            ["", "NA", "\"\"", "#N/A", "nan"].iter().all(|c| parse_cell(c.as_bytes()).is_nan())
        );
        for cell in
            ["8l2", "1e308", "81 2", "1,023,456", "1.2.3", "Start 10:30", "1:2:3:4", "2024-03-01"]
        {
            assert!(parse_cell(cell.as_bytes()).is_infinite(), "{cell}");
        }
    }
}
