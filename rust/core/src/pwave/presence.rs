//! Whether what a group's beats have before their QRS complexes is a P wave at all.

use std::ops::Range;

use super::{
    arithmetic::{largest, midmean},
    pattern::Pattern,
    trace::{Trace, samples},
};

/// The agreement that a P wave needs in a steady rhythm, and in one as irregular as AF. Fibrillatory
/// waves often agree a little, because the one before a beat is the one that set it off.
const STEADY_AGREEMENT: f64 = 0.35;
const IRREGULAR_AGREEMENT: f64 = 0.85;
/// The change from one interval to the next, as a share of them, that is as irregular as AF.
const IRREGULAR: f64 = 0.11;
/// Below this relief, what the beats share is the slope of a T wave or the start of a wide QRS.
pub const LEAST_RELIEF: f64 = 0.15;
const FLUTTER_CYCLES: Range<usize> = samples(160)..samples(320);

/// The typical correlation over `span` between one beat's slopes and those of its next few.
pub fn agreement(members: &[&Trace], span: &Range<usize>, weights: &[f64]) -> f64 {
    let mut correlations = Vec::new();
    for (index, member) in members.iter().enumerate() {
        let pattern = Pattern::new(member, span.clone(), weights);
        let others = members[index + 1..].iter().take(6);
        correlations.extend(others.map(|other| pattern.fit(other, span.start).correlation));
    }
    midmean(&mut correlations)
}

/// The agreement below which beats with these successive intervals have no P wave.
pub fn least_agreement(intervals: &[f64]) -> f64 {
    // Bigeminy and trigeminy are steady when every second or third interval is compared.
    let irregularity_at = |lag: usize| {
        let change = |run: &[f64]| (run[lag] - run[0]).abs() / f64::midpoint(run[0], run[lag]);
        midmean(&mut intervals.windows(lag + 1).map(change).collect::<Vec<_>>())
    };
    // In a few intervals, some lag would look steady by chance.
    let lags = 1..=(intervals.len() / 6).clamp(1, 3);
    let irregularity = lags.map(irregularity_at).fold(f64::INFINITY, f64::min);
    let share = (irregularity / IRREGULAR).min(1.0);
    STEADY_AGREEMENT + share * (IRREGULAR_AGREEMENT - STEADY_AGREEMENT)
}

/// Whether the wave at `span` also came one flutter cycle earlier, clear of `t_end`.
pub fn is_flutter(wave: &Pattern, slopes: &Trace, span: &Range<usize>, t_end: usize) -> bool {
    let starts = FLUTTER_CYCLES.filter_map(|cycle| span.start.checked_sub(cycle));
    starts.filter(|start| start + span.len() / 2 >= t_end + samples(60)).any(|start| {
        let fit = wave.fit(slopes, start);
        fit.correlation > 0.7 && (0.6..1.6).contains(&fit.gain)
    })
}

/// Whether most leads have in `span` a bend too sharp for atrial muscle.
pub fn is_pacing_spike(template: &Trace, span: &Range<usize>) -> bool {
    let is_spiked = |lead: &&[f32]| {
        let bends: Vec<f32> = lead.windows(3).map(|w| w[0] - 2.0 * w[1] + w[2]).collect();
        let wave = &lead[span.clone()];
        let height = largest(&wave.iter().map(|value| value - wave[0]).collect::<Vec<_>>());
        // Hum and tremor bend as sharply, but do so before the wave too.
        let background = largest(&bends[span.start.saturating_sub(span.len())..span.start]);
        largest(&bends[span.start..span.end - 2]) > (0.35 * height).max(5.0 * background)
    };
    2 * template.iter().filter(is_spiked).count() > template.leads()
}
