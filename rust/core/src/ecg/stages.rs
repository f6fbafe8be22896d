//! Runs the stages in step, a second at a time, so that no result depends on the chunking.

use super::{
    CELLS, Classifiers, RATE,
    labeller::{self, Labelled, Labeller},
    lead::Lead,
    peaks::Envelope,
    quality::{LOOK_AHEAD_S, Quality, Verdict},
    scene::Scene,
    sieve::{self, Sieve},
    simd::Simd,
    tracker::Tracker,
    usable::Gate,
};

/// Longer than any beat takes to pass the stages.
const MOST_IDLE_S: u32 = 18;

pub struct Stages {
    pub scene: Scene,
    pub sieve: Sieve,
    pub labeller: Labeller,
    /// Finished beats, until they are taken.
    pub beats: Vec<Labelled>,
    /// The slope sample at which the recording ends, once that is known.
    pub end: Option<i64>,
    qualities: Vec<Quality>,
    verdicts: Vec<Verdict>,
    envelope: Envelope,
    tracker: Tracker,
    gate: Gate,
    /// Seconds since a beat was last let through.
    idle_s: u32,
}

impl Stages {
    pub fn new(leads: Vec<Lead>) -> Self {
        Self {
            qualities: leads.iter().map(|_| Quality::new()).collect(),
            verdicts: vec![Verdict::default(); leads.len()],
            tracker: Tracker::new(leads.len()),
            scene: Scene::new(leads),
            sieve: Sieve::default(),
            labeller: Labeller::default(),
            beats: Vec::new(),
            end: None,
            envelope: Envelope::default(),
            gate: Gate::default(),
            idle_s: 0,
        }
    }

    /// Advances every stage, now that this second has been filtered.
    #[inline(always)]
    pub fn step<S: Simd>(&mut self, simd: S, classifiers: &Classifiers, second: i64) {
        let partial = self.end.is_some_and(|end| (second + 1) * RATE as i64 > end);
        for (quality, lead) in self.qualities.iter_mut().zip(&mut self.scene.leads) {
            quality.observe(simd, &mut lead.energy, second, partial);
        }
        let judged = second - LOOK_AHEAD_S;
        if judged < 0 {
            return;
        }
        for (verdict, quality) in self.verdicts.iter_mut().zip(&mut self.qualities) {
            *verdict = quality.verdict(judged);
        }
        self.scene.weigh(judged, &self.verdicts, &self.tracker.templates.scatter);
        self.envelope.join(simd, &self.scene.leads, self.scene.sights(judged), judged);

        let mut maxima = self.envelope.maxima(simd, judged - 1);
        while maxima != 0 {
            let cell = (judged - 1) * CELLS as i64 + i64::from(maxima.trailing_zeros());
            maxima &= maxima - 1;
            if let Some(peak) = self.envelope.peak(simd, cell) {
                self.sieve.offer(simd, &self.scene, &self.tracker, peak);
            }
        }
        self.drain(simd, classifiers, judged * RATE as i64);
        self.idle_s += 1;
        if self.idle_s > MOST_IDLE_S {
            // Templates that were learned from noise would refuse the beats that follow it.
            self.tracker.forget();
            self.sieve.clutter = 0.0;
            self.qualities.iter_mut().for_each(Quality::forget);
            self.idle_s = 0;
        }
    }

    /// Passes on every beat that is settled, now that all peaks before `horizon` are known.
    #[inline(always)]
    fn drain<S: Simd>(&mut self, simd: S, classifiers: &Classifiers, horizon: i64) {
        loop {
            let complex =
                self.sieve.next(simd, &self.scene, &self.tracker, &classifiers.sieve, horizon);
            // Until the sieve is through, only a full context lets a beat pass.
            let mut known = i64::MIN / 2;
            match &complex {
                Some(complex) => self.labeller.push(&self.tracker.push(simd, &self.scene, complex)),
                None => known = horizon - sieve::LOOK_AHEAD,
            }
            while let Some(beat) =
                self.labeller.next(simd, &self.scene, &self.tracker, &classifiers.labeller, known)
            {
                self.gate.push(beat);
            }
            if complex.is_none() {
                break;
            }
        }
        while let Some(beat) = self.gate.next(horizon - sieve::LOOK_AHEAD - labeller::PATIENCE) {
            self.beats.push(beat);
            self.idle_s = 0;
        }
    }
}
