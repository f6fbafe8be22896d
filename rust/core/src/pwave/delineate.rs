//! The P wave of each beat in a group of neighbours.
//!
//! One beat's P wave is too noisy to bound, so the group's typical beat is outlined, and its P wave
//! is then looked for in each beat. In AF the beats do not agree, and the group has none.

use std::ops::Range;

use super::{
    beats::{Beat, aligned_beats, regular},
    block::{Block, Resampler},
    ectopic::Repolarisation,
    outline::{BEAT, Bounds, LEN, Outline, between, qrs_onset, t_wave_end},
    presence::{LEAST_RELIEF, agreement, is_flutter, is_pacing_spike, least_agreement},
    trace::{
        Pattern, RATE_HZ, Trace, hold_from, is_blank, midmean, rms, samples, slopes, smoothed,
        typical,
    },
};
use crate::{Error, Label, Result, same_length};

/// The correlation with the typical P wave that a beat needs near the usual PR interval.
const NEAR_MATCH: f64 = 0.4;
/// The same anywhere else, where noise has more places to match by chance.
const FAR_MATCH: f64 = 0.8;
/// And where the neighbours have none.
const CERTAIN_MATCH: f64 = 0.95;
const GAINS: Range<f64> = 0.35..3.0;

/// A P wave in one lead. Times are seconds from the start of the recording.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Wave {
    /// The index of the beat that it precedes.
    pub beat: usize,
    /// The lead's column.
    pub lead: usize,
    /// Where it starts.
    pub onset_s: f64,
    /// Where it lies farthest from the line between its bounds.
    pub peak_s: f64,
    /// Where it ends.
    pub offset_s: f64,
    /// Where the beat's QRS complex starts, in all leads together.
    pub qrs_onset_s: f64,
    /// The signed height at the peak.
    pub amplitude_mv: f64,
    /// With the P wave of the group's typical beat, over all leads.
    pub correlation: f64,
}

/// The P waves before the beats at `times`, which are taken in groups that end at `group_ends`.
///
/// The block must reach from a second before the first beat to a second after the last, unless the
/// recording ends sooner.
pub fn delineate(
    block: &Block,
    times: &[f64],
    codes: &[u8],
    group_ends: &[usize],
) -> Result<Vec<Wave>> {
    same_length("codes", codes.len(), times.len())?;
    let reader = Resampler::smoothing(block.fs);
    let (mut waves, mut start) = (Vec::new(), 0);
    for &end in group_ends {
        if !(start..=times.len()).contains(&end) {
            return Err(Error::argument("group_ends", "must rise, up to the number of beats"));
        }
        if let Some(group) = Group::new(block, &reader, &times[start..end], &codes[start..end]) {
            waves.extend(group.waves().map(|wave| Wave { beat: start + wave.beat, ..wave }));
        }
        start = end;
    }
    Ok(waves)
}

/// The typical P wave, as one beat has it.
#[derive(Clone, Copy)]
struct Match {
    /// In samples, from the typical place.
    delay: f64,
    correlation: f64,
}

/// Neighbouring beats that have a P wave in common.
pub(super) struct Group<'a> {
    pub block: &'a Block<'a>,
    pub reader: &'a Resampler,
    pub beats: Vec<Beat>,
    pub qrs_onset: usize,
    pub outline: Outline,
    /// The typical beat's [`slopes`].
    pub slopes: Trace,
    /// How far a beat's slopes stray from those, per lead.
    pub noise: Vec<f64>,
    /// Per lead, for sums of squared slopes.
    pub weights: Vec<f64>,
    pattern: Pattern,
    least_match: f64,
}

impl<'a> Group<'a> {
    fn new(block: &'a Block, reader: &'a Resampler, times: &[f64], codes: &[u8]) -> Option<Self> {
        let mut beats = aligned_beats(block, reader, times, codes)?;
        let mut template = typical(&regular(&beats, |beat| &beat.trace));
        let qrs_onset = qrs_onset(&template);
        hold_from(&mut template, qrs_onset);
        for beat in &mut beats {
            hold_from(&mut beat.trace, qrs_onset);
            beat.slopes = slopes(&beat.trace);
        }
        let mut intervals: Vec<f64> = (beats.windows(2).filter(|pair| pair[1].is_regular()))
            .map(|pair| pair[1].time_s - pair[0].time_s)
            .collect();
        let t_end = t_wave_end(midmean(&mut intervals));
        let centres = between(t_end, qrs_onset);

        let (members, slopes) = (regular(&beats, |beat| &beat.slopes), slopes(&template));
        let noise = scatter(&members, &slopes, centres.start..qrs_onset);
        let averaged: Vec<f64> = noise.iter().map(|n| n / (members.len() as f64).sqrt()).collect();
        let outline = Outline::find(&template, &averaged, centres, qrs_onset);

        // Cleaner leads count for more, but a lead without noise must not silence the others.
        let weight = |lead: usize| {
            let size = rms(&slopes[lead][outline.span.clone()]);
            outline.leads[lead].map_or(0.0, |_| 1.0 / (noise[lead].powi(2) + 0.1 * size * size))
        };
        let weights: Vec<f64> = (0..block.leads).map(weight).collect();
        let pattern = Pattern::new(&slopes, outline.span.clone(), &weights);
        let agreement = agreement(&members, &outline.span, &weights);
        let conducted = beats.windows(2).filter(|pair| pair.iter().all(|beat| beat.is_conducted));
        let intervals: Vec<f64> = conducted.map(|pair| pair[1].time_s - pair[0].time_s).collect();
        let is_p_wave = agreement >= least_agreement(&intervals)
            && outline.relief >= LEAST_RELIEF
            && !is_flutter(&pattern, &slopes, &outline.span, t_end)
            && !is_pacing_spike(&template, &outline.span);
        // A beat correlates with the clean wave as the root of what it does with another beat.
        let least_match = (agreement.sqrt() - 0.4).max(NEAR_MATCH);
        is_p_wave.then_some(Self {
            block,
            reader,
            beats,
            qrs_onset,
            outline,
            slopes,
            noise,
            weights,
            pattern,
            least_match,
        })
    }

    fn waves(&self) -> impl Iterator<Item = Wave> {
        let matches: Vec<_> = (0..self.beats.len()).map(|index| self.find_typical(index)).collect();
        let mut repolarisation = None;
        (0..self.beats.len()).flat_map(move |index| {
            let is_trusted = self.has_sinus_neighbours(index, &matches);
            match matches[index] {
                Some(found) if is_trusted || found.correlation >= CERTAIN_MATCH => {
                    self.typical_waves(index, found)
                }
                None if is_trusted && self.beats[index].may_be_atrial() => {
                    let t_wave = repolarisation.get_or_insert_with(|| Repolarisation::new(self));
                    self.ectopic_waves(index, t_wave)
                }
                _ => Vec::new(),
            }
        })
    }

    /// Whether half of the nearest beats have the typical P wave. If not, this may be a burst of AF.
    fn has_sinus_neighbours(&self, index: usize, matches: &[Option<Match>]) -> bool {
        let nearest = index.saturating_sub(2)..(index + 3).min(matches.len());
        let others = nearest.filter(|&other| other != index && self.beats[other].is_conducted);
        2 * others.clone().filter(|&other| matches[other].is_some()).count() >= others.count()
    }

    fn typical_waves(&self, index: usize, found: Match) -> Vec<Wave> {
        let beat = &self.beats[index];
        let own = |(bounds, slope): (&Option<Bounds>, &Vec<f64>)| {
            bounds.map(|bounds| bounds.shifted(found.delay).fitted_to(slope, self.qrs_onset))
        };
        let leads = self.outline.leads.iter().zip(&beat.slopes).map(own);
        self.report(index, &beat.trace, leads, found.correlation)
    }

    fn ectopic_waves(&self, index: usize, repolarisation: &Repolarisation) -> Vec<Wave> {
        let Some((trace, outline)) = repolarisation.uncover(self, index) else {
            return Vec::new();
        };
        let len = self.outline.span.len();
        let start = usize::midpoint(outline.span.start, outline.span.end).saturating_sub(len / 2);
        let correlation = self.pattern.fit(&slopes(&trace), start.min(LEN - len)).correlation;
        self.report(index, &trace, outline.leads.into_iter(), correlation)
    }

    fn find_typical(&self, index: usize) -> Option<Match> {
        const NEAR: usize = samples(20);
        let (beat, span) = (&self.beats[index], &self.outline.span);
        if beat.label == Label::Ventricular {
            return None;
        }
        let latest = (self.qrs_onset + samples(12)).saturating_sub(span.len()).max(span.start);
        let near = span.start.saturating_sub(NEAR)..(span.start + NEAR).min(latest) + 1;
        let rr_s = index.checked_sub(1).map_or(1.0, |last| beat.time_s - self.beats[last].time_s);
        let earliest =
            between(t_wave_end(rr_s), self.qrs_onset).start.saturating_sub(span.len() / 2);
        let far = earliest.min(near.start)..latest + 1;
        // A premature P wave is expected to differ, so a rough likeness is no proof.
        let least = if beat.is_regular() { self.least_match } else { FAR_MATCH };
        let search = |places, least: f64| {
            let (at, fit) = self.pattern.find(&beat.slopes, places);
            let is_found = fit.correlation >= least && GAINS.contains(&fit.gain);
            is_found
                .then_some(Match { delay: at - span.start as f64, correlation: fit.correlation })
        };
        match search(near, least) {
            Some(found) if found.correlation >= FAR_MATCH => Some(found),
            rough => search(far, FAR_MATCH).or(rough),
        }
    }

    fn report(
        &self,
        index: usize,
        trace: &Trace,
        leads: impl Iterator<Item = Option<Bounds>>,
        correlation: f64,
    ) -> Vec<Wave> {
        let time_s = |at: f64| self.beats[index].time_s + (at - BEAT as f64) / RATE_HZ;
        let wave = |(lead, bounds): (usize, Option<Bounds>)| {
            let bounds = bounds.filter(|_| !is_blank(&trace[lead]))?;
            let offset = bounds.offset.min(self.qrs_onset as f64);
            (self.block.covers(time_s(bounds.onset)) && bounds.peak < offset).then(|| Wave {
                beat: index,
                lead,
                onset_s: time_s(bounds.onset),
                peak_s: time_s(bounds.peak),
                offset_s: time_s(offset),
                qrs_onset_s: time_s(self.qrs_onset as f64),
                amplitude_mv: bounds.height(&smoothed(&trace[lead]), bounds.peak),
                correlation,
            })
        };
        leads.enumerate().filter_map(wave).collect()
    }
}

/// Per lead, the typical RMS difference between a member and the template.
fn scatter(members: &[&Trace], template: &Trace, span: Range<usize>) -> Vec<f64> {
    let of_lead = |(lead, typical): (usize, &Vec<f64>)| {
        let distance = |member: &Vec<f64>| {
            let squares = span.clone().map(|at| (member[at] - typical[at]).powi(2));
            (squares.sum::<f64>() / span.len() as f64).sqrt()
        };
        let present = members.iter().map(|member| &member[lead]).filter(|lead| !is_blank(lead));
        midmean(&mut present.map(distance).collect::<Vec<_>>())
    };
    template.iter().enumerate().map(of_lead).collect()
}
