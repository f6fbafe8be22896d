//! The P wave of each beat in a group of neighbours.
//!
//! One beat's P wave is too noisy to bound, so the group's typical beat is outlined, and its P wave
//! is then looked for in each beat. In AF the beats do not agree, and the group has none.

use std::ops::Range;

use super::{
    block::Block,
    ectopic::Repolarisation,
    group::Group,
    outline::{BEAT, Bounds, LEN, between, t_wave_end},
    resample::Resampler,
    trace::{RATE_HZ, Trace, is_blank, samples, smoothed_at},
};
use crate::{Error, Label, Result, same_length};

/// The correlation with the typical P wave that a beat needs far from the usual PR interval, where
/// noise has more places to match by chance.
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

impl Group<'_> {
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
        let own = |(bounds, slope): (&Option<Bounds>, &[f32])| {
            bounds.map(|bounds| bounds.shifted(found.delay).fitted_to(slope, self.qrs_onset))
        };
        let leads = self.outline.leads.iter().zip(beat.slopes.iter()).map(own);
        self.report(index, &beat.trace, leads, found.correlation)
    }

    fn ectopic_waves(&self, index: usize, repolarisation: &Repolarisation) -> Vec<Wave> {
        let Some((trace, outline)) = repolarisation.uncover(self, index) else {
            return Vec::new();
        };
        let len = self.outline.span.len();
        let start = usize::midpoint(outline.span.start, outline.span.end).saturating_sub(len / 2);
        let correlation = self.pattern.fit(&trace.slopes(), start.min(LEN - len)).correlation;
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
                amplitude_mv: bounds.height(|at| smoothed_at(&trace[lead], at), bounds.peak),
                correlation,
            })
        };
        leads.enumerate().filter_map(wave).collect()
    }
}
