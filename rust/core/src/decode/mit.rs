//! WFDB annotation files in the MIT format.
//!
//! Each little-endian word holds a code in its top 6 bits and a value in its low 10.

use crate::{Error, Result};

const LAST_ANNOTATION_CODE: u8 = 49;
const SKIP: u8 = 59;
const NUM: u8 = 60;
const SUB: u8 = 61;
const CHN: u8 = 62;
const AUX: u8 = 63;

/// Bit `n` is set if code `n` is a beat: `NLRaVFJASEj/Q`, then `B ? e n f r`.
const BEAT_CODES: u64 = 0b11_1111_1111_1110 | 1 << 25 | 1 << 30 | 3 << 34 | 1 << 38 | 1 << 41;

/// How a file ends.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum Ending {
    /// With the end mark, and nothing but zeros after it.
    Complete,
    /// Before any end mark.
    #[default]
    CutOff,
    /// With an end mark that has more data after it.
    Early,
}

/// The annotations that are not beats, in the order of the file.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Marks {
    /// Times, in ticks of the file's clock.
    pub ticks: Vec<i64>,
    /// Annotation codes.
    pub codes: Vec<u8>,
    /// The `subtyp` fields.
    pub subtypes: Vec<u8>,
    /// Where each mark's text starts and ends in the file.
    pub notes: Vec<[u64; 2]>,
}

/// The contents of an annotation file.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct AnnotationFile {
    /// Beat times, in ticks of the file's clock and in the order of the file.
    pub beat_ticks: Vec<i64>,
    /// The beats' annotation codes.
    pub beat_codes: Vec<u8>,
    /// Everything else.
    pub marks: Marks,
    /// Whether the file is whole.
    pub ending: Ending,
}

/// Decodes an annotation file. One that is cut off gives the annotations before the cut.
pub fn parse_annotations(bytes: &[u8]) -> Result<AnnotationFile> {
    let words = bytes.as_chunks::<2>().0;
    let mut file = AnnotationFile::default();
    file.beat_ticks.reserve(words.len());
    file.beat_codes.reserve(words.len());
    let mut tick = 0_i64;
    // Fields follow the annotation that they belong to, and only those of marks are kept.
    let mut in_mark = false;
    let mut next = 0;
    while let Some(&word) = words.get(next) {
        let word = u16::from_le_bytes(word);
        let (code, value) = ((word >> 10) as u8, word & 0x3ff);
        next += 1;
        if BEAT_CODES >> code & 1 == 1 {
            tick = tick.saturating_add(value.into());
            file.beat_ticks.push(tick);
            file.beat_codes.push(code);
            in_mark = false;
            continue;
        }
        match code {
            0 if value == 0 => {
                let padded = bytes[next * 2..].iter().all(|&byte| byte == 0);
                file.ending = if padded { Ending::Complete } else { Ending::Early };
                break;
            }
            0 => {
                tick = tick.saturating_add(value.into());
                in_mark = false;
            }
            1..=LAST_ANNOTATION_CODE => {
                tick = tick.saturating_add(value.into());
                file.marks.push(tick, code);
                in_mark = true;
            }
            SKIP => {
                let Some(&[high, low]) = words.get(next..next + 2) else { break };
                let interval = i32::from_le_bytes([low[0], low[1], high[0], high[1]]);
                tick = tick.saturating_add(interval.into());
                next += 2;
            }
            SUB => {
                if let Some(subtype) = file.marks.subtypes.last_mut().filter(|_| in_mark) {
                    *subtype = value as u8;
                }
            }
            AUX => {
                let (start, length) = (next * 2, usize::from(value));
                next += length.div_ceil(2);
                if let Some(note) = file.marks.notes.last_mut().filter(|_| in_mark) {
                    *note = [start as u64, (start + length).min(bytes.len()) as u64];
                }
            }
            NUM | CHN => {}
            _ => {
                let cause = format!("{code} is not an annotation code");
                return Err(Error::Format { offset: next * 2 - 2, cause });
            }
        }
    }
    Ok(file)
}

impl Marks {
    fn push(&mut self, tick: i64, code: u8) {
        self.ticks.push(tick);
        self.codes.push(code);
        self.subtypes.push(0);
        self.notes.push([0, 0]);
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    fn word(code: u8, value: u16) -> u16 {
        u16::from(code) << 10 | value
    }

    fn parse(words: &[u16]) -> Result<AnnotationFile> {
        parse_annotations(&words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<_>>())
    }

    #[test]
    fn skips_add_up_past_32_bits_and_may_be_negative() {
        let far = [word(SKIP, 0), 0x7fff, 0xffff];
        let back = [word(SKIP, 0), 0xffff, 0xffff];
        let file = parse(&[&far[..], &far, &back, &[word(0, 1), word(1, 2), 0]].concat()).unwrap();
        assert_eq!((file.beat_ticks, file.ending), (vec![1 << 32], Ending::Complete));
    }

    #[test]
    fn a_beats_fields_do_not_change_the_mark_before_it() {
        let words = [word(14, 5), word(SUB, 3), word(AUX, 1), 65, word(1, 5), word(SUB, 9), 0];
        let marks = parse(&words).unwrap().marks;
        assert_eq!((marks.subtypes, marks.notes), (vec![3], vec![[6, 7]]));
    }

    #[test]
    fn reports_damage() {
        assert_eq!(parse(&[word(1, 5), word(SKIP, 0), 1]).unwrap().ending, Ending::CutOff);
        assert_eq!(parse(&[word(1, 5), 0, word(1, 5)]).unwrap().ending, Ending::Early);
        assert!(matches!(parse(&[word(1, 5), word(50, 0)]), Err(Error::Format { offset: 2, .. })));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn notes_lie_inside_any_file(bytes: Vec<u8>) {
            let notes = parse_annotations(&bytes).unwrap_or_default().marks.notes;
            prop_assert!(notes.iter().all(|&[start, end]| start <= end && end <= bytes.len() as u64));
        }
    }
}
