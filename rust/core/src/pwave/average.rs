//! Signal averaging: beats are aligned on a trigger wave, and kept if their P wave is the usual one.

use std::ops::Range;

use super::{
    arithmetic::{best, midmean, rms, rms_of},
    block::Block,
    outline::{BEAT, LEN, Outline, qrs_onset},
    pattern::Pattern,
    resample::Resampler,
    trace::{RATE_HZ, Trace, is_blank, samples, typical},
};
use crate::{Error, Result};

/// How far a trigger wave may lie from where it is expected.
const SLACK: usize = samples(20);
const START_S: f64 = -(BEAT as f64) / RATE_HZ;
/// The average goes on a little past a trace, so that resampling it leaves no edge there.
const DURATION_S: f64 = LEN as f64 / RATE_HZ + 0.06;

/// A start and an end, in seconds from a beat.
pub type Span = (f64, f64);

/// One beat's correlations with the template. Zero where every lead is flat or missing.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Likeness {
    /// Of the wave that it was aligned on.
    pub trigger: f64,
    /// Of its P wave, at that alignment.
    pub p_wave: f64,
    gain: f64,
    /// Of the beat, once it is aligned.
    time_s: f64,
}

/// An averaged beat, a value every millisecond. Times are seconds from the beat.
#[derive(Debug, Clone, PartialEq)]
pub struct Average {
    /// The time of the first value.
    pub start_s: f64,
    /// By lead, in mV. NaN in a lead that fewer than two beats had.
    pub mean: Vec<Vec<f64>>,
    /// Half the difference between the means of alternate beats: the noise left in `mean`.
    pub noise: Vec<Vec<f64>>,
    /// The beats that matched.
    pub beats: usize,
    /// Onset, peak and offset of the P wave by lead. NaN where none is seen.
    pub bounds: Vec<[f64; 3]>,
    /// The start of the QRS complex.
    pub qrs_onset_s: f64,
}

/// Averages beats in constant memory: `survey` a sample of them, then `add` them all.
#[derive(Debug, Clone)]
pub struct Averager {
    fs: f64,
    leads: usize,
    /// Of the piece that is read for matching, in samples of a beat's trace.
    first: usize,
    len: usize,
    /// Within that piece.
    trigger: Range<usize>,
    p_wave: Range<usize>,
    min_correlation: f64,
    smoothing: Resampler,
    faithful: Resampler,
    surveyed: Vec<Trace>,
    template: Option<Template>,
    /// By lead, the sums of alternate beats at the recording's own rate.
    sums: Vec<[Vec<f64>; 2]>,
    counts: Vec<usize>,
    beats: usize,
}

#[derive(Debug, Clone)]
struct Template {
    /// Of slopes, which a wandering baseline only offsets.
    trigger: Pattern,
    p_wave: Pattern,
}

impl Averager {
    /// Beats are aligned on the `trigger` span, and selected by the `p_wave` span.
    pub fn new(
        fs: f64,
        leads: usize,
        trigger: Span,
        p_wave: Span,
        min_correlation: f64,
    ) -> Result<Self> {
        Block::new(&vec![0.0; leads], leads, fs, 0)?;
        let (trigger, p_wave) = (places("trigger", trigger)?, places("p_wave", p_wave)?);
        let first = trigger.start.min(p_wave.start) - SLACK;
        let sum = vec![0.0; (DURATION_S * fs) as usize];
        Ok(Self {
            fs,
            leads,
            first,
            len: trigger.end.max(p_wave.end) + SLACK - first,
            trigger: trigger.start - first..trigger.end - first,
            p_wave: p_wave.start - first..p_wave.end - first,
            min_correlation,
            smoothing: Resampler::smoothing(fs),
            faithful: Resampler::faithful(fs, fs),
            surveyed: Vec::new(),
            template: None,
            sums: vec![[sum.clone(), sum]; leads],
            counts: vec![0; leads],
            beats: 0,
        })
    }

    /// Takes note of beats to choose the template from. The choice costs their number squared.
    pub fn survey(&mut self, block: &Block, times: &[f64]) -> Result<()> {
        self.check(block)?;
        for &time_s in times {
            self.surveyed.push(self.read(block, time_s));
        }
        Ok(())
    }

    /// Aligns each beat, and compares it with the template.
    pub fn correlate(&mut self, block: &Block, times: &[f64]) -> Result<Vec<Likeness>> {
        self.check(block)?;
        if self.surveyed.is_empty() {
            return Err(Error::argument("times", "no beats were surveyed for a template"));
        }
        let template = self.template.take().unwrap_or_else(|| self.commonest_shape());
        let beats = times.iter().map(|&time_s| self.likeness(block, time_s, &template)).collect();
        self.template = Some(template);
        Ok(beats)
    }

    /// Adds to the average each beat whose P wave matches the template's.
    pub fn add(&mut self, block: &Block, times: &[f64]) -> Result<()> {
        for beat in self.correlate(block, times)? {
            if beat.p_wave >= self.min_correlation && (0.5..2.0).contains(&beat.gain) {
                self.accumulate(block, beat.time_s);
            }
        }
        Ok(())
    }

    /// The average of the beats so far, with the bounds of its P wave.
    pub fn average(&self) -> Result<Average> {
        let combine = |sign: f64| -> Vec<f64> {
            let value = |at: usize, lead: usize| {
                let ([even, odd], count) = (&self.sums[lead], self.counts[lead]);
                f64::midpoint(
                    even[at] / count.div_ceil(2) as f64,
                    sign * odd[at] / (count / 2) as f64,
                )
            };
            let frames = 0..self.sums[0][0].len();
            frames.flat_map(|at| (0..self.leads).map(move |lead| value(at, lead))).collect()
        };
        let (mean, noise) = (combine(1.0), combine(-1.0));
        let mean = Block::new(&mean, self.leads, self.fs, 0)?;
        let noise = Block::new(&noise, self.leads, self.fs, 0)?;

        let trace = self.smoothing.read(&mean, 0.0, LEN);
        let qrs_onset = qrs_onset(&trace);
        let p_wave = self.first + self.p_wave.start..self.first + self.p_wave.end;
        let slope_noise: Vec<f64> = (self.smoothing.read(&noise, 0.0, LEN).slopes().iter())
            .map(|lead| rms(&lead[p_wave.clone()]))
            .collect();
        let end = p_wave.end.min(qrs_onset - samples(32)).max(samples(56));
        let centres = (p_wave.start + samples(12)).clamp(samples(52), end - 1)..end;
        let outline = Outline::find(&trace, &slope_noise, centres, qrs_onset);

        let time_s = |at: f64| START_S + at / RATE_HZ;
        let reader = Resampler::faithful(self.fs, 1000.0);
        let by_millisecond = |block: &Block| {
            let widened = |lead: &[f32]| lead.iter().copied().map(f64::from).collect();
            let mut leads: Vec<Vec<_>> =
                reader.read(block, 0.0, 4 * LEN).iter().map(widened).collect();
            for (lead, _) in leads.iter_mut().zip(&self.counts).filter(|(_, count)| **count < 2) {
                lead.fill(f64::NAN);
            }
            leads
        };
        Ok(Average {
            start_s: START_S,
            mean: by_millisecond(&mean),
            noise: by_millisecond(&noise),
            beats: self.beats,
            bounds: (outline.leads.iter())
                .map(|lead| lead.map_or([f64::NAN; 3], |b| [b.onset, b.peak, b.offset].map(time_s)))
                .collect(),
            qrs_onset_s: time_s(qrs_onset as f64),
        })
    }

    fn check(&self, block: &Block) -> Result<()> {
        crate::same_length("a frame of ecg", block.leads, self.leads)
    }

    fn read(&self, block: &Block, time_s: f64) -> Trace {
        let start_s = time_s + START_S + self.first as f64 / RATE_HZ;
        self.smoothing.read(block, start_s, self.len).smoothed()
    }

    /// The P-wave span of a piece, `shift` samples on, without the slope of the baseline.
    fn p_wave_of(&self, piece: &Trace, shift: isize) -> Trace {
        let start = self.p_wave.start.saturating_add_signed(shift);
        let mut wave = piece.part(start..start + self.p_wave.len());
        wave.detrend();
        wave
    }

    /// The typical beat among those whose P wave is the most frequent one.
    fn commonest_shape(&self) -> Template {
        let waves: Vec<Trace> = self.surveyed.iter().map(|beat| self.p_wave_of(beat, 0)).collect();
        // Each lead is measured against its own noise, or a noisy one would reject every beat.
        let usual = typical(&waves.iter().collect::<Vec<_>>());
        let weight = |(lead, usual): (usize, &[f32])| {
            let stray = |wave: &Trace| rms_of(&wave[lead], usual, |a, b| a - b);
            let noise = midmean(&mut waves.iter().map(stray).collect::<Vec<_>>());
            let size = rms(usual).powi(2);
            size / (noise * noise + 0.02 * size + 1e-12).powi(2)
        };
        let weights: Vec<f64> = usual.iter().enumerate().map(weight).collect();
        let whole = 0..self.p_wave.len();
        let alike = |index: usize| {
            let pattern = Pattern::new(&waves[index], whole.clone(), &weights);
            // Two noisy beats correlate as the square of what each does with their clean shape.
            let least = self.min_correlation.max(0.0).powi(2);
            let is_alike = |&other: &usize| {
                other == index || pattern.fit(&waves[other], 0).correlation >= least
            };
            (0..waves.len()).filter(is_alike).collect::<Vec<_>>()
        };
        let members = alike(best(0..waves.len(), |index| alike(index).len() as f64));
        let of = |all: &[Trace]| typical(&members.iter().map(|&i| &all[i]).collect::<Vec<_>>());
        let triggers: Vec<Trace> = self.surveyed.iter().map(Trace::difference).collect();
        let trigger_weights =
            if self.trigger == self.p_wave { weights.clone() } else { vec![1.0; self.leads] };
        Template {
            trigger: Pattern::new(&of(&triggers), self.trigger.clone(), &trigger_weights),
            p_wave: Pattern::new(&of(&waves), whole, &weights),
        }
    }

    fn likeness(&self, block: &Block, time_s: f64, template: &Template) -> Likeness {
        let piece = self.read(block, time_s);
        let places = self.trigger.start - SLACK..self.trigger.start + SLACK + 1;
        let (at, trigger) = template.trigger.find(&piece.difference(), places);
        let shift = at - self.trigger.start as f64;
        let p_wave = template.p_wave.fit(&self.p_wave_of(&piece, shift.round() as isize), 0);
        Likeness {
            trigger: trigger.correlation,
            p_wave: p_wave.correlation,
            gain: p_wave.gain,
            time_s: time_s + shift / RATE_HZ,
        }
    }

    fn accumulate(&mut self, block: &Block, time_s: f64) {
        let beat = self.faithful.read(block, time_s + START_S, self.sums[0][0].len());
        for ((values, sums), count) in beat.iter().zip(&mut self.sums).zip(&mut self.counts) {
            if !is_blank(values) {
                sums[*count % 2]
                    .iter_mut()
                    .zip(values)
                    .for_each(|(sum, value)| *sum += f64::from(*value));
                *count += 1;
            }
        }
        self.beats += 1;
    }
}

fn places(name: &'static str, (start_s, end_s): Span) -> Result<Range<usize>> {
    let place = |time_s: f64| ((time_s - START_S) * RATE_HZ).round() as usize;
    let places = place(start_s)..place(end_s);
    if places.start < SLACK || places.end > LEN || places.len() < samples(20) {
        return Err(Error::argument(name, "must span 20 ms or more, within -0.5 to 0.08 s"));
    }
    Ok(places)
}
