//! The chunk-fed detector: samples in, labelled beats and unusable stretches out.

use std::sync::Arc;

use super::{
    classifiers::Classifiers,
    digest::Digest,
    preprocess::{BATCH_S, Batch, Chunk, Lead, Resampler, SLOPE_DELAY, Sample},
    stages::Stages,
    units::RATE,
};
use crate::{
    Error, Result,
    network::Cases,
    simd::{Job, Path, Simd, outlined},
};

/// The sampling rates that it takes.
pub const RATES_HZ: std::ops::RangeInclusive<f64> = 50.0..=20_000.0;
const MOST_LEADS: usize = 32;
/// Seconds of silence that carry the last beat through every stage.
const FLUSH_S: usize = 24;
/// So near the recording's start or end, a peak may be the filters' own.
const SETTLING_S: f64 = 0.03;
/// Usable time reaches this far past the beats at its edges.
const MARGIN_S: f64 = 0.25;
/// A recording may start or end this long before or after a beat, and be usable.
const EDGE_S: f64 = 2.5;

/// Few recordings have a shorter mean interval, or more beats.
const BRISK_INTERVAL_S: f64 = 0.6;
const MOST_EXPECTED_BEATS: usize = 1 << 21;

/// Spikes this close together, in any leads, are one.
const SAME_SPIKE_S: f64 = 0.02;

/// The beats of a recording.
#[derive(Debug, Default)]
pub struct Detection {
    /// Seconds from the start, strictly increasing.
    pub times: Vec<f64>,
    /// Codes of [`crate::Label`].
    pub codes: Vec<u8>,
    /// How each beat's P wave correlates with the running sinus one; NaN at first.
    pub p_wave_match: Vec<f32>,
    /// Start and end of each stretch in which beats cannot be told, one after the other.
    pub unusable: Vec<f64>,
    /// The times of the pacing spikes, or brief artefacts, that were taken out of the signal.
    pub spikes: Vec<f64>,
    /// A digest of each beat, if [`Detector::keep_digests`] was called.
    pub digests: Option<Vec<Digest>>,
    /// What the QRS validator and the labeller were asked, if [`Detector::keep_cases`] was called.
    pub cases: [Cases; 2],
}

/// Finds and labels beats in ECG that arrives in chunks of any size.
///
/// Apart from the result, its memory does not grow. A beat is settled by the next 20 s of signal.
pub struct Detector {
    fs: f64,
    clock: Clock,
    path: Path,
    classifiers: Arc<Classifiers>,
    resampler: Resampler,
    scratch: Box<Batch>,
    stages: Stages,
    /// Frames that wait in the leads, and seconds that have left them.
    waiting: usize,
    seconds: i64,
    /// The frames of the latest batch at which any lead had a spike.
    spikes: Vec<usize>,
    result: Detection,
}

struct Feed<'a, T> {
    detector: &'a mut Detector,
    chunk: Chunk<'a, T>,
    frames: std::ops::Range<usize>,
}

impl<T: Sample> Job for Feed<'_, T> {
    fn run<S: Simd>(self, simd: S) {
        simd.enable(
            #[inline(always)]
            || {
                let Detector { resampler, stages, waiting, .. } = self.detector;
                let room = *waiting..*waiting + self.frames.len();
                *waiting = room.end;
                if let [first, second] = &mut stages.ecg.leads[..]
                    && let (first, second) = (&mut first.filtered, &mut second.filtered)
                    && let Some(last) = self.chunk.steps_of_two(
                        simd,
                        self.frames.clone(),
                        &mut first.room(resampler)[room.clone()],
                        &mut second.room(resampler)[room.clone()],
                    )
                {
                    [first.last_sample, second.last_sample] = last;
                    return;
                }
                for (index, lead) in stages.ecg.leads.iter_mut().enumerate() {
                    let lead = &mut lead.filtered;
                    let last = lead.last_sample;
                    let steps = &mut lead.room(resampler)[room.clone()];
                    lead.last_sample = self.chunk.steps(index, self.frames.clone(), last, steps);
                }
            },
        );
    }
}

struct Advance<'a>(&'a mut Detector);

impl Job for Advance<'_> {
    fn run<S: Simd>(self, simd: S) {
        simd.enable(
            #[inline(always)]
            || {
                let Detector { resampler, stages, classifiers, seconds, scratch, spikes, .. } =
                    self.0;
                for lead in &mut stages.ecg.leads {
                    outlined(
                        simd,
                        #[inline(always)]
                        || lead.filtered.filter(simd, resampler, *seconds, scratch, spikes),
                    );
                }
                stages.advance(simd, classifiers, *seconds);
                *seconds += BATCH_S as i64;
            },
        );
    }
}

impl Detector {
    /// A detector for `leads` leads sampled at `fs` Hz.
    pub fn new(fs: f64, leads: usize, classifiers: Arc<Classifiers>, path: Path) -> Result<Self> {
        if !RATES_HZ.contains(&fs) {
            return Err(Error::argument("fs", format!("must be 50 to 20000 Hz, got {fs}")));
        }
        if !(1..=MOST_LEADS).contains(&leads) {
            return Err(Error::argument(
                "ecg",
                format!("must have 1 to {MOST_LEADS} leads, got {leads}"),
            ));
        }
        // A fractional rate shifts the working rate by at most 1%; the times stay exact.
        let resampler = Resampler::new(fs.round() as usize);
        let stages = Stages::new((0..leads).map(|_| Lead::new(&resampler)).collect());
        Ok(Self {
            fs,
            clock: Clock::new(fs, &resampler),
            path,
            classifiers,
            resampler,
            scratch: Box::default(),
            stages,
            waiting: 0,
            seconds: 0,
            spikes: Vec::new(),
            result: Detection::default(),
        })
    }

    /// Keeps the classifiers' inputs from here on, for fitting them.
    pub fn keep_cases(&mut self) {
        self.stages.qrs_validator.cases = Some(Cases::default());
        self.stages.labeller.cases = Some(Cases::default());
    }

    /// Keeps a digest of each beat, for the sequence model. It is called before the first chunk.
    pub fn keep_digests(&mut self) {
        self.result.digests = Some(Vec::new());
    }

    /// Makes room for the beats of so many frames, which saves copying them as they grow.
    pub fn expect(&mut self, frames: usize) {
        let beats =
            ((frames as f64 / self.fs / BRISK_INTERVAL_S) as usize).min(MOST_EXPECTED_BEATS);
        let Detection { times, codes, p_wave_match, digests, .. } = &mut self.result;
        times.reserve(beats);
        codes.reserve(beats);
        p_wave_match.reserve(beats);
        if let Some(digests) = digests {
            digests.reserve(beats);
        }
    }

    /// Takes the next chunk.
    pub fn push<T: Sample>(&mut self, chunk: Chunk<'_, T>) -> Result<()> {
        let leads = self.stages.ecg.leads.len();
        let frames = chunk.frames(leads).ok_or_else(|| {
            Error::argument("ecg", format!("every chunk must have {leads} leads"))
        })?;
        let batch = BATCH_S * self.resampler.rate + self.stages.ecg.leads[0].filtered.look_ahead();
        let mut done = 0;
        while done < frames {
            let end = frames.min(done + batch - self.waiting);
            self.path.dispatch(Feed { detector: self, chunk, frames: done..end });
            done = end;
            if self.waiting == batch {
                self.advance(f64::INFINITY);
            }
        }
        Ok(())
    }

    /// Ends the recording, and gives all its beats.
    pub fn finish(mut self) -> Detection {
        let frames = self.seconds as f64 * self.resampler.rate as f64 + self.waiting as f64;
        let duration_s = frames / self.fs;
        self.stages.whole_s = self.seconds + (self.waiting / self.resampler.rate) as i64;
        for _ in 0..=FLUSH_S / BATCH_S {
            for lead in &mut self.stages.ecg.leads {
                lead.filtered.room(&self.resampler)[self.waiting..].fill(0.0);
            }
            self.advance(duration_s);
        }
        match self.result.times.last() {
            Some(last) if duration_s - last > EDGE_S => {
                self.result.unusable.extend([last + MARGIN_S, duration_s]);
            }
            None if duration_s > 0.0 => self.result.unusable.extend([0.0, duration_s]),
            _ => {}
        }
        let kept = [self.stages.qrs_validator.cases.take(), self.stages.labeller.cases.take()];
        self.result.cases = kept.map(|cases| {
            let mut cases = cases.unwrap_or_default();
            cases.times.iter_mut().for_each(|time| *time = self.clock.seconds_at(*time));
            cases
        });
        self.result
    }

    fn advance(&mut self, duration_s: f64) {
        let first_frame = self.seconds as usize * self.resampler.rate;
        self.path.dispatch(Advance(self));
        self.waiting = self.waiting.saturating_sub(BATCH_S * self.resampler.rate);
        self.spikes.sort_unstable();
        for frame in self.spikes.drain(..) {
            let time = (first_frame + frame) as f64 / self.fs;
            if self.result.spikes.last().is_none_or(|last| time - last > SAME_SPIKE_S) {
                self.result.spikes.push(time);
            }
        }
        let beats = &mut self.stages.beats;
        let (result, clock) = (&mut self.result, self.clock);
        let mut last = result.times.last().copied().unwrap_or(f64::NAN);
        let mut kept = 0;
        for index in 0..beats.len() {
            let beat = beats[index];
            let time =
                clock.seconds_at(beat.centre.sample as f64 + f64::from(beat.centre.fraction));
            if !(SETTLING_S..duration_s - SETTLING_S).contains(&time) || time <= last {
                continue;
            }
            if last.is_nan() {
                if time > EDGE_S {
                    result.unusable.extend([0.0, time - MARGIN_S]);
                }
            } else if beat.follows_gap {
                let margin = MARGIN_S.min((time - last) / 4.0);
                result.unusable.extend([last + margin, time - margin]);
            }
            result.times.push(time);
            (beats[kept], kept, last) = (beat, kept + 1, time);
        }
        beats.truncate(kept);
        result.codes.extend(beats.iter().map(|beat| beat.label as u8));
        result.p_wave_match.extend(beats.iter().map(|beat| beat.p_wave_match));
        if let Some(all) = &mut result.digests {
            all.extend(beats.iter().map(|beat| beat.digest));
        }
    }
}

/// Turns slope samples into seconds.
#[derive(Clone, Copy)]
struct Clock {
    first_s: f64,
    sample_s: f64,
}

impl Clock {
    /// A step lies half a frame before the frame that ends it.
    fn new(fs: f64, resampler: &Resampler) -> Self {
        let sample_s = resampler.rate as f64 / RATE as f64 / fs;
        Self { first_s: -SLOPE_DELAY * sample_s - (resampler.delay + 0.5) / fs, sample_s }
    }

    fn seconds_at(self, sample: f64) -> f64 {
        self.first_s + sample * self.sample_s
    }
}
