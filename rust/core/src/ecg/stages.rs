//! Runs the stages in step, a fixed batch of seconds at a time, so that no result depends on the chunking.

use super::{
    CELL, CELLS, Classifiers, RATE,
    labeller::{self, Labelled, Labeller},
    lead::Lead,
    peaks::Envelope,
    quality::{LOOK_AHEAD_S, Quality, Verdict},
    resample::BATCH_S,
    scene::Scene,
    sieve::{self, Sieve},
    tracker::Tracker,
    usable::Gate,
};
use crate::simd::Simd;

/// Longer than any beat takes to pass the stages.
const MOST_IDLE_S: usize = 24;

pub struct Stages {
    pub scene: Scene,
    pub sieve: Sieve,
    pub labeller: Labeller,
    /// Finished beats, until they are taken.
    pub beats: Vec<Labelled>,
    /// The recording's whole seconds, once it has ended.
    pub whole_s: i64,
    qualities: Vec<Quality>,
    verdicts: Vec<[Verdict; BATCH_S]>,
    envelope: Envelope,
    tracker: Tracker,
    gate: Gate,
    /// Seconds of peaks since a beat was last let through.
    idle_s: usize,
}

impl Stages {
    pub fn new(leads: Vec<Lead>) -> Self {
        Self {
            qualities: leads.iter().map(|_| Quality::new()).collect(),
            verdicts: vec![Default::default(); leads.len()],
            tracker: Tracker::new(leads.len()),
            scene: Scene::new(leads),
            sieve: Sieve::default(),
            labeller: Labeller::default(),
            beats: Vec::new(),
            whole_s: i64::MAX,
            envelope: Envelope::default(),
            gate: Gate::default(),
            idle_s: 0,
        }
    }

    /// Advances every stage over the batch that has just been filtered, from second `first` on.
    ///
    /// Each stage takes the whole batch in turn: short loops keep the processor busy.
    #[inline(always)]
    pub fn advance<S: Simd>(&mut self, simd: S, classifiers: &Classifiers, first: i64) {
        for ((quality, lead), verdicts) in
            self.qualities.iter_mut().zip(&mut self.scene.leads).zip(&mut self.verdicts)
        {
            *verdicts = quality.batch(simd, &mut lead.energy, first, self.whole_s);
        }
        let earliest = first - LOOK_AHEAD_S;
        let judged = earliest.max(0)..earliest + BATCH_S as i64;
        for second in judged.clone() {
            let verdicts = self.verdicts.iter().map(|batch| batch[(second - earliest) as usize]);
            self.scene.weigh(second, verdicts, &self.tracker.templates.scatter);
        }
        for second in judged.clone() {
            self.envelope.join(simd, &self.scene.leads, self.scene.sights(second), second);
        }
        let mut has_peaks = false;
        // The last second's maxima wait for the next one.
        for second in (earliest - 1..judged.end - 1).step_by(2) {
            let mut maxima = u64::from(self.envelope.maxima(simd, second))
                | u64::from(self.envelope.maxima(simd, second + 1)) << CELLS;
            while maxima != 0 {
                let cell = second * CELLS as i64 + i64::from(maxima.trailing_zeros());
                maxima &= maxima - 1;
                if let Some(peak) = self.envelope.peak(simd, cell) {
                    self.sieve.offer(peak);
                    has_peaks = true;
                }
            }
        }
        self.sieve.match_peaks(simd, &self.scene, &self.tracker.templates, i64::MAX);
        // A peak's centre may lie two cells before its cell.
        self.drain(simd, classifiers, (judged.end - 1) * RATE as i64 - 2 * CELL as i64);
        // A flat line teaches nothing, so there is nothing to forget.
        self.idle_s = if has_peaks { self.idle_s + BATCH_S } else { 0 };
        if self.idle_s >= MOST_IDLE_S {
            self.forget();
        }
    }

    /// Passes on every beat that is settled, now that all peaks before `horizon` are known.
    #[inline(always)]
    fn drain<S: Simd>(&mut self, simd: S, classifiers: &Classifiers, horizon: i64) {
        let sieved = horizon - sieve::LOOK_AHEAD;
        loop {
            let complex =
                self.sieve.next(simd, &self.scene, &self.tracker, &classifiers.sieve, horizon);
            // A beat is labelled before the templates learn of any that lies beyond its context.
            let known = complex.as_ref().map_or(sieved, |complex| complex.sample);
            while let Some(beat) =
                self.labeller.next(simd, &self.scene, &self.tracker, &classifiers.labeller, known)
            {
                self.gate.push(beat);
            }
            let Some(complex) = complex else { break };
            self.labeller.push(&self.tracker.push(simd, &self.scene, &complex));
        }
        while let Some(beat) = self.gate.next(sieved - labeller::PATIENCE) {
            self.beats.push(beat);
            self.idle_s = 0;
        }
    }

    /// What was learned from noise would refuse the beats that follow it.
    #[cold]
    fn forget(&mut self) {
        self.tracker.forget();
        self.sieve.clutter = 0.0;
        self.qualities.iter_mut().for_each(Quality::forget);
        self.idle_s = 0;
    }
}
