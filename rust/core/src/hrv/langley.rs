//! Langley's test for ectopic beats, from their timing alone.

use super::Series;

/// The thresholds, as fractions of the moving average interval.
#[derive(Debug, Clone, Copy)]
pub struct Rule {
    /// The number of intervals in the moving average.
    pub average_beats: usize,
    /// A beat this much early is ectopic.
    pub premature: f64,
    /// It is atrial if the next interval is this close to the average.
    pub atrial: f64,
    /// It is ventricular if the next interval is this much longer than the average.
    pub ventricular: f64,
}

/// The times of the ectopic beats of each kind.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Ectopics {
    /// Followed by an ordinary interval.
    pub atrial: Vec<f64>,
    /// Followed by a compensatory pause.
    pub ventricular: Vec<f64>,
}

/// Tests each interval against the average of those just before it.
pub fn ectopics(series: &Series, rule: Rule) -> Ectopics {
    let mut found = Ectopics::default();
    for run in series.split(|at| !series.adjacent[at]) {
        for at in run.start.saturating_add(rule.average_beats)..run.end - 1 {
            let history = &series.rr_ms[at - rule.average_beats..at];
            let average = history.iter().sum::<f64>() / history.len() as f64;
            let [this, next] = [at, at + 1].map(|at| series.rr_ms[at] / average - 1.0);
            if this < -rule.premature && next.abs() <= rule.atrial {
                found.atrial.push(series.times[at]);
            } else if this < -rule.premature && next > rule.ventricular {
                found.ventricular.push(series.times[at]);
            }
        }
    }
    found
}
