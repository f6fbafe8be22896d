//! Runs the stages in step, a fixed batch of seconds at a time, so that no result depends on the chunking.

use super::{
    classifiers::Classifiers,
    classify::{ArtefactGate, Labelled, Labeller, MAX_WAIT},
    preprocess::{BATCH_S, Lead},
    qrs::{Envelope, LOOK_AHEAD, QrsValidator},
    quality::{LOOK_AHEAD_S, LeadQuality, QualityMeter, WeightedLeads},
    tracking::Tracker,
    units::{CELL, CELLS, RATE},
};
use crate::simd::{Simd, outlined};

/// Longer than any beat takes to pass the stages.
const MOST_IDLE_S: usize = 24;

pub struct Stages {
    pub ecg: WeightedLeads,
    pub qrs_validator: QrsValidator,
    pub labeller: Labeller,
    /// The beats that the latest batch finished.
    pub beats: Vec<Labelled>,
    /// The recording's whole seconds, once it has ended.
    pub whole_s: i64,
    meters: Vec<QualityMeter>,
    ratings: Vec<LeadQuality>,
    envelope: Envelope,
    tracker: Tracker,
    gate: ArtefactGate,
    /// Seconds of peaks since a beat was last let through.
    idle_s: usize,
}

impl Stages {
    pub fn new(leads: Vec<Lead>) -> Self {
        Self {
            meters: leads.iter().map(|_| QualityMeter::new()).collect(),
            ratings: vec![LeadQuality::default(); leads.len()],
            tracker: Tracker::new(leads.len()),
            ecg: WeightedLeads::new(leads),
            qrs_validator: QrsValidator::default(),
            labeller: Labeller::default(),
            beats: Vec::new(),
            whole_s: i64::MAX,
            envelope: Envelope::default(),
            gate: ArtefactGate::default(),
            idle_s: 0,
        }
    }

    /// Advances every stage over the batch that has just been filtered, from second `first` on.
    ///
    /// Each stage takes the whole batch in turn: short loops keep the processor busy.
    #[inline(always)]
    pub fn advance<S: Simd>(&mut self, simd: S, classifiers: &Classifiers, first: i64) {
        let has_peaks = outlined(
            simd,
            #[inline(always)]
            || self.find_peaks(simd, first),
        );
        self.qrs_validator.match_peaks(simd, &self.ecg, &self.tracker.templates, i64::MAX);
        // The last second's maxima wait for the next batch, and a peak's centre may lie two cells
        // before its cell.
        let horizon = (first + BATCH_S as i64 - LOOK_AHEAD_S - 1) * RATE as i64 - 2 * CELL as i64;
        outlined(
            simd,
            #[inline(always)]
            || self.track(simd, classifiers, horizon),
        );
        self.labeller.label(simd, &classifiers.labeller);
        self.beats.clear();
        let labelled = self.labeller.finished(&self.tracker.beats, horizon - LOOK_AHEAD);
        let judged = self.gate.pass(labelled, horizon - LOOK_AHEAD - MAX_WAIT, &mut self.beats);
        self.labeller.release(judged);
        if !self.beats.is_empty() {
            self.idle_s = 0;
        }
        // A flat line teaches nothing, so there is nothing to forget.
        self.idle_s = if has_peaks { self.idle_s + BATCH_S } else { 0 };
        if self.idle_s >= MOST_IDLE_S {
            self.forget();
        }
    }

    /// Weighs the leads, and offers the peaks of their joint energy. Says if there were any.
    #[inline(always)]
    fn find_peaks<S: Simd>(&mut self, simd: S, first: i64) -> bool {
        for ((meter, lead), ratings) in
            self.meters.iter_mut().zip(&mut self.ecg.leads).zip(&mut self.ratings)
        {
            *ratings = meter.batch(simd, &mut lead.filtered.energy, first, self.whole_s);
        }
        let earliest = first - LOOK_AHEAD_S;
        let judged = earliest.max(0)..earliest + BATCH_S as i64;
        self.ecg.weigh(first, &self.ratings, &self.tracker.templates.lead_variability);
        for second in judged.clone() {
            self.envelope.join(simd, &self.ecg, second);
        }
        let mut has_peaks = false;
        for second in (earliest - 1..judged.end - 1).step_by(2) {
            let mut maxima = u64::from(self.envelope.maxima(simd, second))
                | u64::from(self.envelope.maxima(simd, second + 1)) << CELLS;
            while maxima != 0 {
                let cell = second * CELLS as i64 + i64::from(maxima.trailing_zeros());
                maxima &= maxima - 1;
                if let Some(peak) = self.envelope.peak(simd, cell) {
                    self.qrs_validator.offer(peak);
                    has_peaks = true;
                }
            }
        }
        has_peaks
    }

    /// Tracks and describes every beat that is settled, now that all peaks before `horizon` are known.
    #[inline(always)]
    fn track<S: Simd>(&mut self, simd: S, classifiers: &Classifiers, horizon: i64) {
        let validated = horizon - LOOK_AHEAD;
        loop {
            if self.tracker.is_steady() {
                outlined(
                    simd,
                    #[inline(always)]
                    || {
                        let plain = self.qrs_validator.plain(&self.tracker, horizon);
                        let taken = self.tracker.coast(simd, &self.ecg, plain);
                        self.qrs_validator.accept(taken);
                        self.labeller.take(&self.tracker.beats);
                    },
                );
            }
            let complex = self.qrs_validator.next(
                simd,
                &self.ecg,
                &self.tracker,
                &classifiers.qrs_validator,
                horizon,
            );
            // A beat is described before the templates learn of an odd one beyond its context.
            let known = complex.as_ref().map_or(validated, |complex| complex.sample);
            self.labeller.describe(simd, &self.ecg, &self.tracker, known);
            let Some(complex) = complex else { break };
            self.tracker.push(simd, &self.ecg, &complex);
            self.labeller.take(&self.tracker.beats);
        }
    }

    /// What was learned from noise would refuse the beats that follow it.
    #[cold]
    fn forget(&mut self) {
        self.tracker.forget();
        self.qrs_validator.rejection_rate = 0.0;
        self.meters.iter_mut().for_each(QualityMeter::forget);
        self.idle_s = 0;
    }
}
