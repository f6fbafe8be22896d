//! Recent atrial activity: a plain count, and the moving averages that version-1 models weigh.

use super::{Coupling, Kind};
use crate::Label;

/// The names of the values of [`Trends`].
pub const TREND_MEASURES: [&str; 5] =
    ["recent_pacs", "early_pacs", "run_pacs", "baseline_pacs", "sinus_unrest"];
/// The logarithms of four rates, and of recent over usual beat-to-beat variation.
pub type Trends = [f64; TREND_MEASURES.len()];

/// The plain count spans the half hour that the papers look at.
const RECENT_MINUTES: usize = 30;
/// Time constants, in minutes.
const ECTOPY_MEMORY: f64 = 25.0;
const UNREST_MEMORY: f64 = 3.0;
const BASELINE_MEMORY: f64 = 1440.0;
/// Added before the logarithm: fewer than three an hour is as good as none.
const RATE_FLOOR_PER_MINUTE: f64 = 0.05;
/// A step between sinus intervals counts up to the first, and the second is their rounding.
const MAX_STEP_S: f32 = 0.1;
const STEP_FLOOR_S: f64 = 0.002;

/// Sums over AF-free beats, in which each minute counts for less than the next.
#[derive(Debug, Clone, Copy, Default)]
struct Tally {
    minutes: f64,
    pacs: f64,
    early_pacs: f64,
    run_pacs: f64,
    steps: f64,
    steps_s: f64,
}

impl Tally {
    fn age(&mut self, latest: &Self, memory_minutes: f64) {
        let kept = (-1.0 / memory_minutes).exp();
        *self = Self {
            minutes: kept * self.minutes + latest.minutes,
            pacs: kept * self.pacs + latest.pacs,
            early_pacs: kept * self.early_pacs + latest.early_pacs,
            run_pacs: kept * self.run_pacs + latest.run_pacs,
            steps: kept * self.steps + latest.steps,
            steps_s: kept * self.steps_s + latest.steps_s,
        };
    }

    /// With few steps of its own, this falls back on `prior_s`.
    fn mean_step_s(&self, prior_s: f64) -> f64 {
        (self.steps_s + prior_s) / (self.steps + 1.0)
    }
}

/// The extra minute keeps a PAC in a recording's first seconds from being a high rate.
fn log_rate(count: f64, minutes: f64) -> f64 {
    (count / (minutes + 1.0) + RATE_FLOOR_PER_MINUTE).ln()
}

#[derive(Debug, Clone, Default)]
pub(super) struct Trend {
    coupling: Coupling,
    previous_sinus_s: Option<f32>,
    this_minute: Tally,
    /// The premature beats and the AF-free minutes of each minute, the current one first.
    recent: [(f64, f64); RECENT_MINUTES],
    ectopy: Tally,
    unrest: Tally,
    baseline: Tally,
}

impl Trend {
    /// `rr_s` is NaN after a gap and in AF. `timing` is the label that timing alone gives.
    pub fn push(&mut self, rr_s: f32, given: Label, timing: Label) {
        // Readers label the beats of a burst of AF as normal, and such bursts are the best warning.
        let is_premature = timing == Label::Supraventricular
            && matches!(given, Label::Normal | Label::Supraventricular);
        let label = if is_premature { timing } else { given };
        let (kind, tally) = (self.coupling.push(rr_s, label), &mut self.this_minute);
        let previous_s = self.previous_sinus_s.take();
        if !rr_s.is_nan() {
            tally.minutes += f64::from(rr_s) / 60.0;
            tally.pacs += f64::from(label == Label::Supraventricular);
            self.recent[0].0 += f64::from(is_premature);
        }
        match kind {
            Kind::Sinus => {
                self.previous_sinus_s = Some(rr_s);
                if let Some(previous_s) = previous_s {
                    tally.steps += 1.0;
                    tally.steps_s += f64::from((rr_s - previous_s).abs().min(MAX_STEP_S));
                }
            }
            Kind::FirstPac { earliness } => tally.early_pacs += f64::from(earliness),
            Kind::LaterPac => tally.run_pacs += 1.0,
            Kind::Other => {}
        }
    }

    pub fn end_minute(&mut self) -> Trends {
        let latest = std::mem::take(&mut self.this_minute);
        self.recent[0].1 = latest.minutes;
        let (pacs, minutes) =
            self.recent.iter().fold((0.0, 0.0), |sum, one| (sum.0 + one.0, sum.1 + one.1));
        self.recent.rotate_right(1);
        self.recent[0] = (0.0, 0.0);
        self.ectopy.age(&latest, ECTOPY_MEMORY);
        self.unrest.age(&latest, UNREST_MEMORY);
        self.baseline.age(&latest, BASELINE_MEMORY);
        let usual_step_s = self.baseline.mean_step_s(0.0);
        let recent_step_s = self.unrest.mean_step_s(usual_step_s);
        [
            log_rate(pacs, minutes),
            log_rate(self.ectopy.early_pacs, self.ectopy.minutes),
            log_rate(self.ectopy.run_pacs, self.ectopy.minutes),
            log_rate(self.baseline.pacs, self.baseline.minutes),
            ((recent_step_s + STEP_FLOOR_S) / (usual_step_s + STEP_FLOOR_S)).ln(),
        ]
    }
}
