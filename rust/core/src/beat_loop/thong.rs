//! What Thong's cascade compares between two records.

use super::{
    bigeminy::{Bigeminy, BigeminyRule},
    pacs::{Classes, PacClassifier, PacRule},
};
use crate::{Label, Result, same_length};

/// The constants of the measures.
#[derive(Debug, Clone, Copy)]
pub struct ThongRule {
    /// For the categories of PACs.
    pub pacs: PacRule,
    /// For the boxcar.
    pub bigeminy: BigeminyRule,
    /// The longest interval of an atrial tachycardia.
    pub tachycardia_ms: f64,
    /// By what fraction a tachycardia's first interval is shorter than the one before.
    pub tachycardia_onset: f64,
}

/// The measures of one record.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct ThongMeasures {
    /// The isolated PACs of categories 1 to 4.
    pub isolated: [u32; 4],
    /// Every PAC, isolated or not.
    pub pacs: u32,
    /// The longest atrial tachycardia or AF, in beats.
    pub longest_run: u32,
    /// The bigeminy power due to PACs.
    pub power: f64,
    /// Its largest value in a segment.
    pub local_power: f64,
    /// The boxcar's output at the last interval.
    pub end_level: u8,
}

impl ThongMeasures {
    /// Measures labelled beats. Their intervals are NaN after a gap and in AF.
    pub fn of(rr_ms: &[f64], codes: &[u8], in_af: &[bool], rule: ThongRule) -> Result<Self> {
        same_length("in_af", in_af.len(), rr_ms.len())?;
        let mut classes = Classes::default();
        PacClassifier::new(rule.pacs).feed(rr_ms, Some(codes), &mut classes)?;
        let is_pac: Vec<bool> = classes.run.iter().map(|&place| place > 0).collect();
        let mut boxcar = Bigeminy::new(rule.bigeminy)?;
        let levels = boxcar.feed(rr_ms, Some(&is_pac))?;
        let mut found = Self {
            longest_run: longest_af(in_af),
            power: boxcar.global_power(),
            local_power: boxcar.local_power(),
            end_level: rr_ms.iter().rposition(|rr| !rr.is_nan()).map_or(0, |last| levels[last]),
            ..Self::default()
        };
        let mut fast_beats = 0;
        for beat in set_flags(&is_pac) {
            found.pacs += 1;
            if classes.isolated[beat] {
                found.isolated[usize::from(classes.category[beat]) - 1] += 1;
            }
            let place = usize::from(classes.run[beat]);
            let is_fast = to_microseconds(rr_ms[beat]) <= rule.tachycardia_ms
                && starts_suddenly(rr_ms, codes, beat + 1 - place, rule.tachycardia_onset);
            fast_beats = if is_fast { (fast_beats + 1).min(place as u32) } else { 0 };
            found.longest_run = found.longest_run.max(fast_beats);
        }
        Ok(found)
    }
}

/// The positions of the flags that are set, passing quickly over the long stretches without any.
pub(super) fn set_flags(flags: &[bool]) -> impl Iterator<Item = usize> {
    const STRIDE: usize = 32;
    let blocks = flags.chunks(STRIDE).enumerate();
    blocks.filter(|(_, block)| block.iter().fold(false, |any, &flag| any | flag)).flat_map(
        |(at, block)| (0..block.len()).filter(|&i| block[i]).map(move |i| at * STRIDE + i),
    )
}

/// AF counts as a tachycardia, as flutter does in the paper, though it holds no PAC.
fn longest_af(in_af: &[bool]) -> u32 {
    let (mut longest, mut length, mut next) = (0, 0, 0);
    for beat in set_flags(in_af) {
        length = if beat == next { length + 1 } else { 1 };
        (longest, next) = (longest.max(length), beat + 1);
    }
    longest
}

fn starts_suddenly(rr_ms: &[f64], codes: &[u8], first: usize, onset: f64) -> bool {
    let is_sudden = |beat: usize| {
        beat > 0 && to_microseconds(rr_ms[beat]) <= (1.0 - onset) * to_microseconds(rr_ms[beat - 1])
    };
    // The first beat of a run is often conducted aberrantly, and so labelled V.
    is_sudden(first)
        || (first > 0 && codes[first - 1] == Label::Ventricular as u8 && is_sudden(first - 1))
}

/// Rounds away the error of a difference of times.
fn to_microseconds(ms: f64) -> f64 {
    (ms * 1000.0).round_ties_even() / 1000.0
}

#[cfg(test)]
mod tests {
    use super::*;

    fn measured(run_ms: &[f64]) -> ThongMeasures {
        let rr_ms = [&[800.0; 20][..], run_ms, &[800.0; 20]].concat();
        let codes = [vec![0; 20], vec![1; run_ms.len()], vec![0; 20]].concat();
        let rule = ThongRule {
            pacs: PacRule::default(),
            bigeminy: BigeminyRule::default(),
            tachycardia_ms: 600.0,
            tachycardia_onset: 0.15,
        };
        ThongMeasures::of(&rr_ms, &codes, &vec![false; codes.len()], rule).unwrap()
    }

    #[test]
    fn a_lone_pac_that_resets_the_sinus_node_is_of_category_one() {
        let found = measured(&[500.0]);
        assert_eq!((found.isolated, found.pacs), ([1, 0, 0, 0], 1));
    }

    #[test]
    fn a_tachycardia_is_sudden_and_fast() {
        assert_eq!(measured(&[500.0, 450.0, 450.0, 650.0, 450.0]).longest_run, 3);
        assert_eq!(measured(&[700.0, 590.0, 500.0, 450.0]).longest_run, 0);
    }

    #[test]
    fn the_longest_stretch_of_af_is_found_across_blocks() {
        let in_af = [vec![true; 3], vec![false; 20], vec![true; 70], vec![false], vec![true]];
        assert_eq!(longest_af(&in_af.concat()), 70);
    }
}
