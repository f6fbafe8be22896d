//! The typical P wave of a group of neighbouring beats, if they have one in common.

use std::ops::Range;

use super::{
    arithmetic::{midmean, rms, rms_of},
    beats::{Beat, aligned_beats, regular},
    block::Block,
    outline::{Outline, between, qrs_onset, t_wave_end},
    pattern::Pattern,
    presence::{LEAST_RELIEF, agreement, is_flutter, is_pacing_spike, least_agreement},
    resample::Resampler,
    trace::{Trace, is_blank, typical},
};

/// The correlation with the typical P wave that a beat needs near the usual PR interval.
const NEAR_MATCH: f64 = 0.4;

/// Neighbouring beats that have a P wave in common.
pub(super) struct Group<'a> {
    pub block: &'a Block<'a>,
    pub reader: &'a Resampler,
    pub beats: Vec<Beat>,
    pub qrs_onset: usize,
    pub outline: Outline,
    /// The typical beat's [`Trace::slopes`].
    pub slopes: Trace,
    /// How far a beat's slopes stray from those, per lead.
    pub noise: Vec<f64>,
    /// Per lead, for sums of squared slopes.
    pub weights: Vec<f64>,
    pub pattern: Pattern,
    /// The correlation with `pattern` that a regular beat needs near the usual PR interval.
    pub least_match: f64,
}

impl<'a> Group<'a> {
    pub fn new(
        block: &'a Block,
        reader: &'a Resampler,
        times: &[f64],
        codes: &[u8],
    ) -> Option<Self> {
        let mut beats = aligned_beats(block, reader, times, codes)?;
        let mut template = typical(&regular(&beats, |beat| &beat.trace));
        let qrs_onset = qrs_onset(&template);
        template.hold_from(qrs_onset);
        for beat in &mut beats {
            beat.trace.hold_from(qrs_onset);
            beat.slopes = beat.trace.slopes();
        }
        let mut intervals: Vec<f64> = (beats.windows(2).filter(|pair| pair[1].is_regular()))
            .map(|pair| pair[1].time_s - pair[0].time_s)
            .collect();
        let t_end = t_wave_end(midmean(&mut intervals));
        let centres = between(t_end, qrs_onset);

        let (members, slopes) = (regular(&beats, |beat| &beat.slopes), template.slopes());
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
}

/// Per lead, the typical RMS difference between a member and the template.
fn scatter(members: &[&Trace], template: &Trace, span: Range<usize>) -> Vec<f64> {
    let of_lead = |(lead, typical): (usize, &[f32])| {
        let distance =
            |member: &[f32]| rms_of(&member[span.clone()], &typical[span.clone()], |a, b| a - b);
        let present = members.iter().map(|member| &member[lead]).filter(|lead| !is_blank(lead));
        midmean(&mut present.map(distance).collect::<Vec<_>>())
    };
    template.iter().enumerate().map(of_lead).collect()
}
