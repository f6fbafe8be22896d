//! Thong's measures and Zong's WSUM as running signals.

use crate::{
    Label, Result,
    beat_loop::{
        ApcDetector, ApcRule, Bigeminy, BigeminyRule, Category, PacClassifier, PacRule, Wsum,
        WsumRule,
    },
};

/// The names of the values of [`HalfHour`]: those that Thong's cascade takes.
pub const HALF_HOUR_MEASURES: [&str; 6] =
    ["pacs", "all_pacs", "longest_run", "power", "local_power", "end_level"];
/// Thong's measures of 30 minutes, with counts scaled to the whole; NaN if under half is usable.
pub type HalfHour = [f64; HALF_HOUR_MEASURES.len()];

const HALF_HOUR: usize = 30;

#[derive(Debug, Clone, Copy, Default)]
struct Tally {
    usable_s: f64,
    isolated_pacs: u32,
    pacs: u32,
    /// Of PACs, at any rate. The pair comparison also wants a run to be fast and sudden.
    longest_run: u32,
    intervals: u32,
    energy: f64,
    /// The largest of the local test's segments that ended in this minute.
    segment_energy: f64,
    end_level: u8,
}

#[derive(Debug, Clone)]
pub(super) struct Papers {
    classifier: PacClassifier,
    bigeminy: Bigeminy,
    segment: u32,
    segment_intervals: u32,
    segment_energy: f64,
    this_minute: Tally,
    /// Oldest first.
    last_hour: [Tally; 2 * HALF_HOUR],
    apcs: ApcDetector,
    wsum: Wsum,
}

impl Papers {
    pub fn new() -> Result<Self> {
        let rule = BigeminyRule::default();
        Ok(Self {
            classifier: PacClassifier::new(PacRule::default()),
            bigeminy: Bigeminy::new(rule)?,
            segment: rule.segment,
            segment_intervals: 0,
            segment_energy: 0.0,
            this_minute: Tally::default(),
            last_hour: [Tally::default(); _],
            apcs: ApcDetector::new(ApcRule::default()),
            wsum: Wsum::new(WsumRule::default()),
        })
    }

    /// `rr_ms` is NaN after a gap and in AF.
    pub fn push(&mut self, time_s: f64, rr_ms: f64, label: Label) {
        let classified = self.classifier.push(rr_ms, Some(label));
        let level = self.bigeminy.push(rr_ms, classified.run > 0);
        if self.apcs.push(rr_ms) && label == Label::Supraventricular {
            self.wsum.push(time_s);
        }
        if rr_ms.is_nan() {
            return;
        }
        let (tally, energy) = (&mut self.this_minute, f64::from(level).powi(2));
        tally.usable_s += rr_ms / 1000.0;
        tally.isolated_pacs += u32::from(classified.isolated.is_some_and(|c| c != Category::Reset));
        tally.pacs += u32::from(classified.run > 0);
        tally.longest_run = tally.longest_run.max(classified.run);
        tally.intervals += 1;
        tally.energy += energy;
        tally.end_level = level;
        self.segment_energy += energy;
        self.segment_intervals += 1;
        if self.segment_intervals == self.segment {
            tally.segment_energy = tally.segment_energy.max(self.segment_energy);
            (self.segment_energy, self.segment_intervals) = (0.0, 0);
        }
    }

    /// WSUM at `now_s`, and the half hour before last and the last.
    pub fn end_minute(&mut self, now_s: f64) -> (f64, [HalfHour; 2]) {
        self.last_hour.copy_within(1.., 0);
        self.last_hour[2 * HALF_HOUR - 1] = std::mem::take(&mut self.this_minute);
        let (earlier, latest) = self.last_hour.split_at(HALF_HOUR);
        (self.wsum.at(now_s), [earlier, latest].map(|minutes| self.half_hour(minutes)))
    }

    fn half_hour(&self, minutes: &[Tally]) -> HalfHour {
        let sum = |value: fn(&Tally) -> f64| minutes.iter().map(value).sum::<f64>();
        let max = |value: fn(&Tally) -> f64| minutes.iter().map(value).fold(0.0, f64::max);
        let usable = sum(|minute| minute.usable_s) / (60 * HALF_HOUR) as f64;
        if usable < 0.5 {
            return [f64::NAN; _];
        }
        [
            (sum(|minute| minute.isolated_pacs.into()) / usable).round(),
            (sum(|minute| minute.pacs.into()) / usable).round(),
            max(|minute| minute.longest_run.into()),
            sum(|minute| minute.energy) / sum(|minute| minute.intervals.into()),
            max(|minute| minute.segment_energy) / f64::from(self.segment),
            minutes[HALF_HOUR - 1].end_level.into(),
        ]
    }
}
