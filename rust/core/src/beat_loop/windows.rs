//! The three papers' measures for each window of a recording, in one call.

use super::{
    footprint::{FOOTPRINT_CODES, Footprint},
    thong::{ThongMeasures, ThongRule, set_flags},
    zong::{ApcDetector, ApcRule, Wsum, WsumRule},
};
use crate::{Error, Label, Result, same_length};

/// A recording's labelled beats.
#[derive(Debug, Clone, Copy)]
pub struct LabelledBeats<'a> {
    /// In seconds, sorted.
    pub times: &'a [f64],
    /// The interval that ends at each beat; NaN after a gap.
    pub rr_ms: &'a [f64],
    /// The code of each beat's [`Label`].
    pub codes: &'a [u8],
    /// Which beats lie in AF.
    pub in_af: &'a [bool],
}

/// The constants of the three papers.
#[derive(Debug, Clone, Copy)]
pub struct PaperRules<'a> {
    /// Thong's.
    pub thong: ThongRule,
    /// Zong's test for a premature beat.
    pub apcs: ApcRule,
    /// Zong's weights.
    pub wsum: WsumRule,
    /// Yang's margin for equal intervals.
    pub equal_ms: f64,
    /// The footprints that are commoner in PAF.
    pub paf_footprints: &'a [usize],
}

/// One window, measured as if it were a record of its own.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct WindowMeasures {
    /// The R-R intervals outside AF.
    pub intervals: usize,
    /// Their total length.
    pub covered_s: f64,
    /// Thong's measures.
    pub thong: ThongMeasures,
    /// WSUM at the window's end; NaN if all the time that it weighs is in AF or unusable.
    pub wsum: f64,
    /// All footprints.
    pub footprints: i64,
    /// Those of them that are commoner in PAF.
    pub paf_footprints: i64,
}

/// Measures the beats between each two of `edges_s`. The last window includes its end.
pub fn measure_windows(
    beats: LabelledBeats,
    edges_s: &[f64],
    rules: PaperRules,
) -> Result<Vec<WindowMeasures>> {
    same_length("rr_ms", beats.rr_ms.len(), beats.times.len())?;
    same_length("labels", beats.codes.len(), beats.times.len())?;
    same_length("in_af", beats.in_af.len(), beats.times.len())?;
    if rules.paf_footprints.iter().any(|&code| code >= FOOTPRINT_CODES) {
        return Err(Error::argument("footprints", "must be 0 to 728"));
    }
    let mut rr_ms = Vec::new();
    let windows = edges_s.windows(2).enumerate().map(|(window, edges)| {
        let is_last = window + 2 == edges_s.len();
        let first = beats.times.partition_point(|&time| time < edges[0]);
        let stop =
            beats.times.partition_point(|&time| time < edges[1] || (is_last && time <= edges[1]));
        let part = first..stop.max(first);
        let in_af = &beats.in_af[part.clone()];
        rr_ms.clear();
        rr_ms.extend_from_slice(&beats.rr_ms[part.clone()]);
        for beat in set_flags(in_af).chain((!part.is_empty()).then_some(0)) {
            rr_ms[beat] = f64::NAN;
        }
        let (times, codes) = (&beats.times[part.clone()], &beats.codes[part]);
        measure(LabelledBeats { times, rr_ms: &rr_ms, codes, in_af }, edges[1], rules)
    });
    windows.collect()
}

fn measure(beats: LabelledBeats, end_s: f64, rules: PaperRules) -> Result<WindowMeasures> {
    let mut histogram = [0; FOOTPRINT_CODES];
    Footprint::new(rules.equal_ms).feed(beats.rr_ms, &mut histogram);
    // Four sums, so that each addition need not wait for the last.
    let mut covered_ms = [0.0; 4];
    for four in beats.rr_ms.chunks(4) {
        for (sum, rr) in covered_ms.iter_mut().zip(four) {
            *sum += if *rr > 0.0 { *rr } else { 0.0 };
        }
    }
    Ok(WindowMeasures {
        intervals: beats.rr_ms.iter().filter(|rr| !rr.is_nan()).count(),
        covered_s: covered_ms.iter().sum::<f64>() / 1000.0,
        thong: ThongMeasures::of(beats.rr_ms, beats.codes, beats.in_af, rules.thong)?,
        wsum: final_wsum(beats, end_s, rules)?,
        footprints: histogram.iter().sum(),
        paf_footprints: rules.paf_footprints.iter().map(|&code| histogram[code]).sum(),
    })
}

fn final_wsum(beats: LabelledBeats, end_s: f64, rules: PaperRules) -> Result<f64> {
    let last = beats.rr_ms.iter().rposition(|rr| !rr.is_nan());
    if last.is_none_or(|last| end_s - beats.times[last] >= rules.wsum.window_s) {
        return Ok(f64::NAN);
    }
    let is_pac = |beat: usize| beats.codes[beat] == Label::Supraventricular as u8;
    let recent = beats.times.partition_point(|&time| time < end_s - rules.wsum.window_s);
    let Some(last_pac) = (recent..beats.times.len()).rfind(|&beat| is_pac(beat)) else {
        return Ok(0.0);
    };
    let is_early = ApcDetector::new(rules.apcs).feed(&beats.rr_ms[..=last_pac], None)?;
    let mut sum = Wsum::new(rules.wsum);
    for beat in set_flags(&is_early).filter(|&beat| beat >= recent && is_pac(beat)) {
        sum.push(beats.times[beat]);
    }
    Ok(sum.at(end_s))
}
