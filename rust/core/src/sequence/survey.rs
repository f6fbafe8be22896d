//! Runs the model around the beats in doubt, and on for as long as it finds the unexpected.

use std::ops::Range;

use super::{
    Settings,
    gate::Gate,
    model::{HALF, Model, Verdict},
    onsets::sudden_runs,
    series::Series,
};
use crate::{Ecg, Result, threads};

/// The beats on each side of one in doubt that the model sees too.
const MARGIN: usize = 5;
/// Stretches with fewer beats between them are one.
const LEAST_SKIPPED: usize = 4;
/// A stretch grows unless so many beats at its edge have the expected rhythm, with this probability,
/// and unless none of them is premature in a sinus rhythm.
const EDGE_BEATS: usize = 4;
const AS_EXPECTED: f32 = 0.75;
/// The beats that it first grows by. They double each time, up to `CHUNK`.
const FIRST_GROWTH: usize = 16;
/// The most beats that are judged at once, which bounds the memory.
const CHUNK: usize = 512;
/// The beats on each side of a chunk that the model sees too. Those further away change next to nothing.
const HALO: usize = 32;

/// What the model said.
pub struct Survey {
    /// The beats that it saw, in order and apart.
    pub stretches: Vec<Range<usize>>,
    /// One for each beat. Those outside the stretches mean nothing.
    pub verdicts: Vec<Verdict>,
}

impl Survey {
    pub fn new(
        model: &Model,
        series: &Series,
        ecg: Option<&dyn Ecg>,
        gate: &Gate,
        settings: &Settings,
    ) -> Result<Self> {
        let verdicts = vec![Verdict::default(); series.count()];
        let mut survey = Self { stretches: Vec::new(), verdicts };
        let around = |&seed: &usize| series.widened(&(seed..seed + 1), MARGIN);
        let (mut added, mut growth) = (joined(gate.seeds.iter().map(around)), FIRST_GROWTH);
        let sudden = sudden_runs(series);
        while !added.is_empty() {
            survey.stretches.extend(added.iter().cloned());
            survey.stretches.sort_by_key(|stretch| stretch.start);
            survey.stretches = joined(survey.stretches.drain(..));
            let changed = added.iter().map(|beats| survey.within_stretch(beats, HALO));
            let changed = joined(changed);
            survey.judge(&changed, settings.threads, |seen| {
                let (inputs, leads) = super::inputs(series, ecg, seen, settings.path)?;
                Ok(model.judge(&inputs, &leads, settings.path))
            })?;
            for run in &sudden {
                survey.verdicts[run.clone()].iter_mut().for_each(Verdict::rule_out_sinus);
            }
            added = survey.beyond_unexpected_edges(gate, growth);
            growth = CHUNK.min(2 * growth);
        }
        Ok(survey)
    }

    /// Gives new verdicts to the `changed` beats, which are in order and apart.
    fn judge(
        &mut self,
        changed: &[Range<usize>],
        threads: usize,
        verdicts_on: impl Fn(Range<usize>) -> Result<Vec<Verdict>> + Sync,
    ) -> Result<()> {
        let mut verdicts = std::mem::take(&mut self.verdicts);
        let (mut chunks, mut rest, mut passed) = (Vec::new(), &mut verdicts[..], 0);
        for beats in changed {
            for first in beats.clone().step_by(CHUNK) {
                let (wanted, own) = (first..beats.end.min(first + CHUNK), first - passed);
                let (until_end, later) = rest.split_at_mut(wanted.end - passed);
                chunks.push((self.within_stretch(&wanted, HALO), first, &mut until_end[own..]));
                (rest, passed) = (later, wanted.end);
            }
        }
        threads::for_each(chunks, threads, |(seen, first, own)| {
            let skipped = first - seen.start;
            own.copy_from_slice(&verdicts_on(seen)?[skipped..][..own.len()]);
            Ok(())
        })?;
        self.verdicts = verdicts;
        Ok(())
    }

    /// Some beats with so many more on each side, as far as their stretch goes.
    fn within_stretch(&self, beats: &Range<usize>, reach: usize) -> Range<usize> {
        let stretch = &self.stretches[self.stretches.partition_point(|one| one.end <= beats.start)];
        beats.start.saturating_sub(reach).max(stretch.start)..(beats.end + reach).min(stretch.end)
    }

    fn beyond_unexpected_edges(&self, gate: &Gate, growth: usize) -> Vec<Range<usize>> {
        let mut added = Vec::new();
        for pair in self.stretches.windows(2) {
            let Range { start, end } = pair[0].end..pair[1].start;
            if !self.is_as_expected(start - EDGE_BEATS..start, gate.expects_af(start)) {
                added.push(start..end.min(start + growth));
            }
            if !self.is_as_expected(end..end + EDGE_BEATS, gate.expects_af(end - 1)) {
                added.push(start.max(end.saturating_sub(growth))..end);
            }
        }
        added
    }

    fn is_as_expected(&self, beats: Range<usize>, expects_af: bool) -> bool {
        let share = |verdict: &Verdict| {
            let [sinus, af, flutter, _, _, block, _] = verdict.rhythms.map(f32::from);
            if expects_af { af + flutter } else { sinus + block }
        };
        let verdicts = &self.verdicts[beats];
        verdicts.iter().map(share).sum::<f32>() >= AS_EXPECTED * 255.0 * EDGE_BEATS as f32
            && (expects_af || verdicts.iter().all(|verdict| verdict.labels[1] < HALF))
    }
}

/// Stretches in the order of their starts, with those joined that hardly lie apart.
fn joined(stretches: impl Iterator<Item = Range<usize>>) -> Vec<Range<usize>> {
    let mut all: Vec<Range<usize>> = Vec::new();
    for stretch in stretches {
        match all.last_mut() {
            Some(last) if stretch.start < last.end + LEAST_SKIPPED => {
                last.end = last.end.max(stretch.end);
            }
            _ => all.push(stretch),
        }
    }
    all
}
