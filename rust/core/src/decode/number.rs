//! Numbers and clock times in the cells of a text table.

const NOT_A_NUMBER: f64 = f64::INFINITY;
/// Far above any time or voltage, and low enough that sums and squares cannot overflow.
const LARGEST: f64 = 1e30;
const HALF_DAY_S: f64 = 43_200.0;
const MISSING: [&str; 14] = [
    "", "-", "--", ".", "?", "na", "n/a", "nan", "null", "none", "#n/a", "#value!", "#div/0!",
    "#num!",
];
/// Longer spellings come before their endings.
const UNITS: [&[u8]; 11] = [
    b"msec",
    b"ms",
    b"sec",
    b"s",
    b"mv",
    b"uv",
    b"\xc2\xb5v",
    b"\xce\xbcv",
    b"\xb5v",
    b"bpm",
    b"secs",
];
/// What one of several R-R intervals in a cell can be, in seconds.
const INTERVAL_S: std::ops::RangeInclusive<f64> = 0.15..=5.0;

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
        .or_else(|| localised(without_unit(cell)?))
        .filter(|value| value.is_nan() || value.abs() <= LARGEST)
        .unwrap_or(NOT_A_NUMBER)
}

/// Adds the R-R intervals in a cell such as `658,608` or `[0.8, 0.79]`, if it holds nothing else.
pub fn push_intervals(cell: &[u8], values: &mut Vec<f64>) -> bool {
    let before = values.len();
    let parts = trim(cell).split(|byte| b" ,;|/".contains(byte)).filter(|part| !part.is_empty());
    for part in parts.filter(|part| without_unit(part).is_none_or(|rest| !rest.is_empty())) {
        let Some(value) = interval(without_unit(part).unwrap_or(part)) else {
            values.truncate(before);
            return false;
        };
        values.push(value);
    }
    values.len() > before
}

/// The digits after a decimal comma or a thousands mark are no interval if they begin with zero.
fn interval(part: &[u8]) -> Option<f64> {
    let value = short_decimal(part)?;
    let is_ms = part[0] != b'0' && INTERVAL_S.contains(&(value / 1000.0));
    (is_ms || (part.contains(&b'.') && INTERVAL_S.contains(&value))).then_some(value)
}

/// A cell such as `812 (stood up)` or `812,V`, as its value and its note.
pub fn split_note(cell: &[u8]) -> Option<(f64, &[u8])> {
    let cell = trim(cell);
    let at = cell.iter().position(|byte| !b"0123456789.,;\t ".contains(byte))?;
    let end = cell[..at].iter().rposition(u8::is_ascii_digit)? + 1;
    let value = parse_cell(&cell[..end]);
    // A letter that touches the digits may be a typing error, as in 8l2.
    let is_apart = end < at || b"*(?!".contains(&cell[at]);
    (is_apart && value.is_finite()).then(|| (value, &cell[at..]))
}

fn without_unit(cell: &[u8]) -> Option<&[u8]> {
    UNITS.iter().find_map(|unit| {
        let (rest, end) = cell.split_at_checked(cell.len().checked_sub(unit.len())?)?;
        let rest = trim(rest);
        (end.eq_ignore_ascii_case(unit) && rest.last().is_none_or(u8::is_ascii_digit))
            .then_some(rest)
    })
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

/// The usual cell.
pub fn short_decimal(cell: &[u8]) -> Option<f64> {
    leading_decimal(cell).and_then(|(value, rest)| rest.is_empty().then_some(value))
}

/// The number that a text begins with, and the rest. Up to 15 digits and their power of ten are
/// exact, so one division rounds right.
#[inline]
pub fn leading_decimal(text: &[u8]) -> Option<(f64, &[u8])> {
    const SCALES: [f64; 15] =
        [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14];
    let sign = usize::from(*text.first()? == b'-');
    let mut digits = 0_i64;
    let mut take_digits = |mut at: usize| {
        while let Some(&digit @ b'0'..=b'9') = text.get(at) {
            (digits, at) = (digits.wrapping_mul(10).wrapping_add(i64::from(digit - b'0')), at + 1);
        }
        at
    };
    let whole_end = take_digits(sign);
    let last_run = if text.get(whole_end) == Some(&b'.') { whole_end + 1 } else { sign };
    let end = if last_run > whole_end { take_digits(last_run) } else { whole_end };
    if end == last_run || end - sign > 15 {
        return None;
    }
    let value = digits as f64 / SCALES[(end - whole_end).saturating_sub(1)];
    Some((f64::from_bits(value.to_bits() | (sign as u64) << 63), &text[end..]))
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

/// `[[date ]h:]m:s[ AM| PM][zone]` in seconds. A date counts if its year comes first, and so is
/// unambiguous: then the seconds are those since 1970.
fn clock(cell: &[u8]) -> Option<f64> {
    let first_colon = cell.iter().position(|&byte| byte == b':')?;
    let start = cell[..first_colon].iter().rposition(|&byte| matches!(byte, b' ' | b'T'));
    let (date, rest) = cell.split_at(start.map_or(0, |at| at + 1));
    if !date.first().is_none_or(u8::is_ascii_digit) {
        return None;
    }
    let end = rest.iter().position(|byte| !b"0123456789:.,".contains(byte));
    let (time, suffix) = rest.split_at(end.unwrap_or(rest.len()));
    let mut fields = time.split(|&byte| byte == b':');
    let mut seconds =
        fields.by_ref().take(3).try_fold(0.0, |sum, f| Some(sum * 60.0 + localised(f)?))?;
    if let Some(fraction) = fields.next() {
        // Some loggers write h:m:s:ms.
        let is_ms = fraction.len() == 3 && fields.next().is_none();
        seconds += short_decimal(fraction).filter(|_| is_ms)? / 1000.0;
    }
    let days = days_since_1970(date);
    let seconds = match suffix.trim_ascii() {
        b"" | b"Z" | b"UTC" | b"GMT" => seconds,
        b"AM" | b"am" => seconds % HALF_DAY_S,
        b"PM" | b"pm" => seconds % HALF_DAY_S + HALF_DAY_S,
        [b'+', zone @ ..] => seconds - zone_s(zone).map(|s| days.map_or(0.0, |_| s))?,
        [b'-', zone @ ..] => seconds + zone_s(zone).map(|s| days.map_or(0.0, |_| s))?,
        _ => return None,
    };
    Some(days.unwrap_or(0.0) * 2.0 * HALF_DAY_S + seconds)
}

/// `hh`, `hhmm` or `hh:mm`.
fn zone_s(zone: &[u8]) -> Option<f64> {
    let (hours, minutes) = zone.split_at_checked(2)?;
    let minutes = minutes.strip_prefix(b":").unwrap_or(minutes);
    let minutes = if minutes.is_empty() { 0.0 } else { short_decimal(minutes)? };
    Some(short_decimal(hours)? * 3600.0 + minutes * 60.0)
}

fn days_since_1970(date: &[u8]) -> Option<f64> {
    let mut fields = date.split(|byte| !byte.is_ascii_digit());
    let year = short_decimal(fields.next().filter(|digits| digits.len() == 4)?)?;
    let (month, day) = (short_decimal(fields.next()?)?, short_decimal(fields.next()?)?);
    // With March as the first month, the leap day is the last of its year.
    let (year, month) = if month < 3.0 { (year - 1.0, month + 9.0) } else { (year, month - 3.0) };
    let leap_days = (year / 4.0).floor() - (year / 100.0).floor() + (year / 400.0).floor();
    Some(year * 365.0 + leap_days + ((153.0 * month + 2.0) / 5.0).floor() + day - 719_469.0)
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
            ("2024-03-01T01:00:02,5+01:00", 1_709_251_202.5),
            ("1970/01/02 00:00:01 -0030", 88_201.0),
            ("01/02/2024 12:00:01 AM", 1.0),
            ("1:00:00 PM", 46_800.0),
            ("0:00:01:250", 1.25),
            ("869 ms", 869.0),
            ("0,87s", 0.87),
            ("-12 \u{b5}V", -12.0),
        ] {
            assert_eq!(parse_cell(cell.as_bytes()).to_bits(), f64::to_bits(value), "{cell}");
        }
    }

    #[test]
    fn a_cell_lists_intervals_only_if_every_part_is_one() {
        for (cell, expected) in [
            ("658,608", &[658.0, 608.0][..]),
            ("\"[0.8, 1.25]\"", &[0.8, 1.25]),
            ("658 ms 1003ms", &[658.0, 1003.0]),
            ("1 023", &[]),
            ("812,5", &[]),
            ("812,0625", &[]),
        ] {
            let mut values = Vec::new();
            assert_eq!(push_intervals(cell.as_bytes(), &mut values), !expected.is_empty());
            assert_eq!(values, expected, "{cell}");
        }
    }

    #[test]
    fn a_note_stands_apart_from_its_value() {
        assert_eq!(split_note(b"0,706\tstood up"), Some((0.706, &b"stood up"[..])));
        assert_eq!(split_note(b"812*"), Some((812.0, &b"*"[..])));
        assert!([&b"8l2"[..], b"about 800", b"81 2 x"].iter().all(|c| split_note(c).is_none()));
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
