//! Reads the ECG of a stretch of beats again, as a window of slopes around each.

use std::ops::Range;

use super::series::{Origin, Series};
use crate::{
    Ecg, Path, Result,
    slopes::{BeatSlopes, SlopeFilter, Steps},
    vectorise::vectorised,
};

/// The most signal that is read at once.
const BLOCK_S: f64 = 48.0;
/// How far a complex reaches from its beat's time.
const QRS_S: f64 = 0.09;
/// So much of a long interval is searched for a join.
const DIASTOLE_S: f64 = 1.3;

/// One lead of a stretch.
#[derive(Default, Clone)]
pub struct LeadWindows {
    pub slopes: Vec<BeatSlopes>,
    /// The sharpest bend since the last complex, and that of the beat's own.
    pub sharpest: Vec<[f32; 2]>,
}

/// Each lead's windows. There are none if the signal's rate is no ECG's.
pub fn read(
    series: &Series,
    ecg: &dyn Ecg,
    beats: Range<usize>,
    path: Path,
) -> Result<Vec<LeadWindows>> {
    let Ok(filter) = SlopeFilter::new(ecg.fs()) else { return Ok(Vec::new()) };
    let (all_s, mut leads) = (series.beats.times_s, Vec::<LeadWindows>::new());
    let (mut first, mut lag_s) = (beats.start, None);
    while first < beats.end {
        let count =
            all_s[first + 1..beats.end].partition_point(|&s| s < all_s[first] + BLOCK_S) + 1;
        let marks_s = &all_s[first..first + count];
        let frames = filter.frames(
            marks_s[0] - DIASTOLE_S,
            marks_s[count - 1] + SlopeFilter::MAX_LAG_S,
            ecg.frames(),
        );
        let steps: Vec<_> = ecg
            .steps(frames.clone())?
            .into_iter()
            .map(|lead| Steps::new(frames.start, lead))
            .collect();
        // The detector times a beat at the centre of its slopes, and an annotator at any peak.
        let lag_s = *lag_s.get_or_insert_with(|| match series.origin {
            Origin::Detected(_) => 0.0,
            _ => SlopeFilter::lag_s(
                &steps
                    .iter()
                    .flat_map(|lead| filter.around(path, lead, marks_s))
                    .collect::<Vec<_>>(),
            ),
        });
        let times_s: Vec<_> = marks_s.iter().map(|mark_s| mark_s + lag_s).collect();
        leads.resize(steps.len(), LeadWindows::default());
        for (lead, steps) in leads.iter_mut().zip(&steps) {
            lead.slopes.append(&mut filter.around(path, steps, &times_s));
            vectorised(
                #[inline(always)]
                || {
                    for (beat, &time_s) in (first..).zip(&times_s) {
                        let previous_s = all_s[beat.saturating_sub(1)] + lag_s + QRS_S;
                        lead.sharpest.push([
                            steps.sharpest(
                                filter.fs,
                                previous_s.max(time_s - DIASTOLE_S)..time_s - QRS_S,
                            ),
                            steps.sharpest(filter.fs, time_s - QRS_S..time_s + QRS_S),
                        ]);
                    }
                },
            );
        }
        first += count;
    }
    Ok(leads)
}
