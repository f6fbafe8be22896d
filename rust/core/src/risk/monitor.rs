//! From beats as they arrive to a row of measures a minute.

use std::collections::VecDeque;

use super::{HalfHour, Trends, papers::Papers, trend::Trend};
use crate::{
    Result,
    rhythm::{AfDetector, AfWeights, Beat, BeatArrays, TimingLabeller},
};

/// A minute's row leaves out the beats of its last so many seconds. The QRS detector looks ahead by
/// less than this, so no row depends on any sample after its own time.
const SETTLING_S: f64 = 25.0;
/// A row is measured if the last so many minutes hold this much time between beats.
const COVERAGE_MINUTES: usize = 3;
const MIN_COVERAGE_S: f32 = 20.0;

/// What was known at the end of a minute.
#[derive(Debug, Clone, Copy)]
pub struct Minute {
    /// The end of the minute.
    pub time_s: f64,
    /// Whether there were beats lately. If not, the other values are stale.
    pub is_measured: bool,
    /// Whether AF was known to be under way.
    pub in_af: bool,
    /// What the risk is computed from.
    pub trends: Trends,
    /// Zong's weighted sum of PACs.
    pub wsum: f64,
    /// The half hour before last, and the last.
    pub half_hours: [HalfHour; 2],
}

/// Measures each minute from the beats before it alone, in constant memory.
#[derive(Debug, Clone)]
pub struct Monitor {
    /// Beats that are too recent for the next row.
    unsettled: VecDeque<Beat>,
    previous_s: f64,
    next_row_s: f64,
    coverage_s: [f32; COVERAGE_MINUTES],
    af: AfDetector,
    labeller: TimingLabeller,
    trend: Trend,
    papers: Papers,
}

impl Monitor {
    /// A monitor at time 0.
    pub fn new(weights: AfWeights) -> Result<Self> {
        Ok(Self {
            unsettled: VecDeque::new(),
            previous_s: f64::NAN,
            next_row_s: 60.0,
            coverage_s: [0.0; _],
            af: AfDetector::new(weights),
            labeller: TimingLabeller::default(),
            trend: Trend::default(),
            papers: Papers::new()?,
        })
    }

    /// Takes a chunk of beats, and gives the minutes that end by its last beat or by `until_s`.
    pub fn feed(&mut self, chunk: BeatArrays, until_s: f64) -> Vec<Minute> {
        let mut minutes = Vec::new();
        for beat in chunk.beats(self.previous_s) {
            self.advance(beat.time_s, &mut minutes);
            self.previous_s = beat.time_s;
            if beat.time_s < self.next_row_s - SETTLING_S {
                self.take(beat);
            } else {
                self.unsettled.push_back(beat);
            }
        }
        self.advance(until_s, &mut minutes);
        minutes
    }

    fn advance(&mut self, now_s: f64, minutes: &mut Vec<Minute>) {
        while self.next_row_s <= now_s {
            minutes.push(self.end_minute());
            self.next_row_s += 60.0;
            while let Some(beat) = self.unsettled.pop_front() {
                self.take(beat);
            }
        }
    }

    fn take(&mut self, beat: Beat) {
        if !beat.rr_s.is_nan() {
            self.coverage_s[0] += beat.rr_s;
        }
        self.af.push(&beat);
        self.labeller.push(beat, |timed| {
            let (beat, rr_s) = (timed.beat, if self.af.in_af() { f32::NAN } else { timed.rr_s });
            let label = beat.label.unwrap_or(timed.label);
            self.trend.push(rr_s, label, timed.label);
            // To the microsecond, which undoes the rounding of an f32.
            self.papers.push(beat.time_s, (f64::from(rr_s) * 1e6).round() / 1e3, label);
        });
    }

    fn end_minute(&mut self) -> Minute {
        let is_measured = self.coverage_s.iter().sum::<f32>() >= MIN_COVERAGE_S;
        self.coverage_s.rotate_right(1);
        self.coverage_s[0] = 0.0;
        let (wsum, half_hours) = self.papers.end_minute(self.next_row_s - SETTLING_S);
        Minute {
            time_s: self.next_row_s,
            is_measured,
            in_af: is_measured && self.af.in_af(),
            trends: self.trend.end_minute(),
            wsum,
            half_hours,
        }
    }
}
