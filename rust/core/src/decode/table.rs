//! Columns of delimited text, as people and spreadsheets save it.
//!
//! Blank lines and comments are no rows. Nothing here fails: a cell that is empty or marked as
//! missing is NaN, any other that is no number is infinite, and the caller judges them.

use super::number::{
    is_missing, leading_decimal, parse_cell, push_intervals, short_decimal, split_note, trim,
};

/// As a delimiter: any run of spaces and tabs.
const BLANKS: u8 = b' ';
/// As a delimiter: none.
const ONE_COLUMN: u8 = b'\n';
/// More kinds of word than a column of labels has.
const MAX_WORDS: usize = 255;

/// Delimited text, and the line at which its rows begin.
#[derive(Debug, Clone, Copy)]
pub struct Table<'a> {
    /// The text, in any encoding that extends ASCII.
    pub text: &'a [u8],
    /// What separates cells. A space stands for any run of blanks, and a newline for nothing.
    pub delimiter: u8,
    /// The first line to read, counted from 1.
    pub first_line: u32,
}

/// A column whose cells may hold several R-R intervals, or a value with a note.
#[derive(Debug, Default)]
pub struct Lists {
    /// At least one for each row.
    pub values: Vec<f64>,
    /// How many of the values each row has.
    pub counts: Vec<u32>,
    /// Whether each row's cell has a note.
    pub noted: Vec<bool>,
    /// Each row's line number.
    pub lines: Vec<u32>,
}

impl<'a> Table<'a> {
    /// The values of the given columns, row by row, and each row's line number.
    pub fn numbers(self, columns: &[usize]) -> (Vec<f64>, Vec<u32>) {
        let width = columns.iter().max().map_or(0, |last| last + 1);
        let (mut values, mut lines, mut cells) = (Vec::new(), Vec::new(), vec![0.0; width]);
        let (mut rest, mut number) = (self.text, 0_u32);
        while !rest.is_empty() && number < u32::MAX {
            number += 1;
            if let Some(after) = plain_row(rest, self.delimiter, &mut cells) {
                rest = after;
            } else {
                let line = next_line(&mut rest);
                if number < self.first_line || !self.is_row(line) {
                    continue;
                }
                let mut row = Cells { rest: Some(line), delimiter: self.delimiter };
                for (column, value) in cells.iter_mut().enumerate() {
                    *value = row
                        .next()
                        .filter(|_| columns.contains(&column))
                        .map_or(f64::NAN, parse_cell);
                }
            }
            if number >= self.first_line {
                values.extend(columns.iter().map(|&column| cells[column]));
                lines.push(number);
            }
        }
        (values, lines)
    }

    /// A column read as lists. If it is the last, intervals in further cells belong to it.
    pub fn lists(self, column: usize, is_last: bool) -> Lists {
        let mut lists = Lists::default();
        for (number, mut row) in self.rows() {
            let (cell, before) = (row.nth(column).unwrap_or_default(), lists.values.len());
            let mut note = None;
            if let Some(value) = short_decimal(cell) {
                lists.values.push(value);
            } else if !push_intervals(cell, &mut lists.values) {
                let value = parse_cell(cell);
                note = value.is_infinite().then(|| split_note(cell)).flatten();
                lists.values.push(note.map_or(value, |(value, _)| value));
            }
            while is_last && row.next().is_some_and(|c| push_intervals(c, &mut lists.values)) {}
            lists.counts.push((lists.values.len() - before) as u32);
            lists.noted.push(note.is_some());
            lists.lines.push(number);
        }
        lists
    }

    /// The distinct words of a column, and which one each row has. Rows with any word beyond the
    /// first 255 get the index 255. A list without delimiters has its notes as column 1.
    pub fn words(self, column: usize) -> (Vec<&'a [u8]>, Vec<u8>) {
        let mut words: Vec<&[u8]> = Vec::new();
        let mut index_of = |word| {
            words.iter().position(|&known| known == word).unwrap_or_else(|| {
                let index = words.len();
                if index < MAX_WORDS {
                    words.push(word);
                }
                index
            }) as u8
        };
        let word_of = |mut row: Cells<'a>| match (self.delimiter, column) {
            (ONE_COLUMN, 1) => row.next().and_then(split_note).map(|(_, note)| note),
            _ => row.nth(column).map(trim),
        };
        let indices =
            self.rows().map(|(_, row)| index_of(word_of(row).unwrap_or_default())).collect();
        (words, indices)
    }

    fn rows(self) -> impl Iterator<Item = (u32, Cells<'a>)> {
        (1..=u32::MAX)
            .zip(lines(self.text))
            .filter(move |&(number, line)| number >= self.first_line && self.is_row(line))
            .map(move |(number, line)| {
                (number, Cells { rest: Some(line), delimiter: self.delimiter })
            })
    }

    fn is_row(self, line: &[u8]) -> bool {
        match line.trim_ascii() {
            [] | [b'%' | b'`', ..] | [b'/', b'/', ..] | [b'"', b'#', b' ', ..] => false,
            [b';', ..] => self.delimiter == b';',
            // A spreadsheet's #N/A is a missing value, not a comment.
            line @ [b'#', ..] => {
                line.split(|&byte| byte == self.delimiter).next().is_some_and(is_missing)
            }
            _ => true,
        }
    }
}

fn lines(mut text: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || (!text.is_empty()).then(|| next_line(&mut text)))
}

/// Splits at LF, CR or CRLF.
fn next_line<'a>(text: &mut &'a [u8]) -> &'a [u8] {
    let end = text.iter().position(|&byte| matches!(byte, b'\n' | b'\r'));
    let (line, rest) = text.split_at(end.unwrap_or(text.len()));
    *text = rest.strip_prefix(b"\r\n").or(rest.get(1..)).unwrap_or_default();
    line
}

/// Reads the usual row, which begins with short decimals and nothing else, in one pass over its
/// bytes. Returns the text after its line.
#[inline]
fn plain_row<'a>(mut text: &'a [u8], delimiter: u8, cells: &mut [f64]) -> Option<&'a [u8]> {
    let (last, others) = cells.split_last_mut()?;
    let is_separator = |byte: u8| byte == delimiter && delimiter != ONE_COLUMN;
    for cell in others {
        (*cell, text) = leading_decimal(text)?;
        text = text.split_first().filter(|&(&byte, _)| is_separator(byte))?.1;
    }
    (*last, text) = leading_decimal(text)?;
    match *text.first()? {
        b'\n' => return Some(&text[1..]),
        byte if byte == b'\r' || is_separator(byte) => next_line(&mut text),
        _ => return None,
    };
    Some(text)
}

/// The cells of one line, up to any comment.
struct Cells<'a> {
    rest: Option<&'a [u8]>,
    delimiter: u8,
}

impl<'a> Iterator for Cells<'a> {
    type Item = &'a [u8];

    fn next(&mut self) -> Option<&'a [u8]> {
        let mut rest = self.rest.take()?;
        if self.delimiter == BLANKS {
            rest = rest.trim_ascii_start();
        }
        let opens_quote = rest.iter().find(|&&byte| byte != b' ') == Some(&b'"');
        let mut quoted = false;
        for (at, &byte) in rest.iter().enumerate() {
            if byte == b'"' && opens_quote {
                quoted = !quoted;
            } else if quoted {
            } else if byte == self.delimiter || (self.delimiter == BLANKS && byte == b'\t') {
                self.rest = Some(&rest[at + 1..]);
                return Some(&rest[..at]);
            } else if byte == b'#' && at > 0 && rest[at - 1].is_ascii_whitespace() {
                return Some(&rest[..at]);
            }
        }
        Some(rest)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn table(text: &str, delimiter: u8) -> Table<'_> {
        Table { text: text.as_bytes(), delimiter, first_line: 1 }
    }

    #[test]
    fn counts_lines_of_every_ending_and_skips_comments() {
        let (values, lines) = table("1\r\n# 9\r2 # note\n\n% 9\n3", b'\n').numbers(&[0]);
        assert_eq!((values, lines), (vec![1.0, 2.0, 3.0], vec![1, 3, 6]));
    }

    #[test]
    fn a_plain_row_reads_as_it_does_cell_by_cell() {
        let cells = [
            "1",
            "-0.25",
            ".5",
            "5.",
            "-",
            "",
            "1.2.3",
            "1e3",
            " 7",
            "7 ",
            "8 #",
            "1234567890.12345678",
        ];
        for (delimiter, ending) in [(b',', "\n"), (b' ', "\r\n"), (b'\t', "\r"), (b'\n', "\n")] {
            let between = if delimiter == ONE_COLUMN { ',' } else { char::from(delimiter) };
            let rows = cells.iter().flat_map(|a| cells.map(|b| format!("{a}{between}{b}{ending}")));
            let text: String = rows.collect();
            let table = Table { first_line: 3, ..table(&text, delimiter) };
            for columns in [&[0][..], &[1, 0], &[0, 2]] {
                let mut expected = (Vec::new(), Vec::new());
                for (number, row) in table.rows() {
                    let row: Vec<_> = row.map(parse_cell).collect();
                    expected.0.extend(columns.iter().map(|&at| *row.get(at).unwrap_or(&f64::NAN)));
                    expected.1.push(number);
                }
                assert_eq!(format!("{:?}", table.numbers(columns)), format!("{expected:?}"));
            }
        }
    }

    #[test]
    fn quotes_hide_delimiters() {
        assert_eq!(table("\"a,b\",\"0,5\",7", b',').numbers(&[2, 1]).0, [7.0, 0.5]);
    }

    #[test]
    fn blanks_run_together() {
        assert_eq!(table("  1 \t 2\n3\t4", b' ').numbers(&[0, 1]).0, [1.0, 2.0, 3.0, 4.0]);
    }

    #[test]
    fn a_spreadsheet_error_and_a_short_row_are_missing_values() {
        let values = table("#N/A;1\n2", b';').numbers(&[0, 1]).0;
        assert_eq!(
            values.iter().map(|v| v.is_nan()).collect::<Vec<_>>(),
            [true, false, false, true]
        );
    }

    #[test]
    fn intervals_run_on_past_the_last_column() {
        let lists = table("0,800\n1,810,820,7\n2,\n3,830 (sat)", b',').lists(1, true);
        assert_eq!(
            (lists.counts, lists.noted),
            (vec![1, 2, 1, 1], vec![false, false, false, true])
        );
        assert_eq!(lists.values[..3], [800.0, 810.0, 820.0]);
    }

    #[test]
    fn words_are_listed_once() {
        let (words, indices) = table("1,N\n2, V\n3,\"N\"", b',').words(1);
        assert_eq!((words, indices), (vec![&b"N"[..], b"V"], vec![0, 1, 0]));
    }
}
