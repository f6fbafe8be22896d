//! P waves unlike the typical one, such as a premature one that sits on the last T wave.

use super::{
    delineate::Group,
    outline::{BEAT, LEN, Outline},
    trace::{RATE_HZ, Trace, is_blank, level, rms, samples, slopes, typical},
};

/// No P wave is looked for this soon after a beat, where small changes of its QRS complex abound.
const BLANKED: usize = samples(200);
/// The slopes of an uncovered wave must be this many times the noise.
const ABOVE_NOISE: f64 = 3.0;
/// And this share of those of the typical P wave.
const OF_TYPICAL: f64 = 0.5;

/// What follows a regular beat of a group, up to the next P wave.
pub struct Repolarisation(Option<Trace>);

impl Repolarisation {
    pub fn new(group: &Group) -> Self {
        const FOLLOWED: usize = samples(800);
        let p_lead = BEAT - group.outline.span.start;
        let follow = |pair: &[super::delineate::Beat]| {
            let mut trace = group.reader.read(group.block, pair[0].time_s, FOLLOWED);
            let interval = ((pair[1].time_s - pair[0].time_s) * RATE_HZ) as usize;
            let end = interval.saturating_sub(p_lead).clamp(BLANKED, FOLLOWED - 1);
            super::trace::hold_from(&mut trace, end);
            level(&mut trace, end..FOLLOWED);
            trace
        };
        let pairs = group.beats.windows(2).filter(|pair| pair.iter().all(|b| b.is_regular()));
        let traces: Vec<Trace> = pairs.map(follow).collect();
        Self((!traces.is_empty()).then(|| typical(&traces.iter().collect::<Vec<_>>())))
    }

    /// A beat's trace without the last beat's T wave, if a clear wave is left in it.
    pub fn uncover(&self, group: &Group, index: usize) -> Option<(Trace, Outline)> {
        let (last, beat) = (&group.beats[index.checked_sub(1)?], &group.beats[index]);
        if last.label == crate::Label::Ventricular {
            return None;
        }
        let interval = ((beat.time_s - last.time_s) * RATE_HZ).round() as usize;
        let first = (BEAT + BLANKED).saturating_sub(interval);
        let start = first.max(group.qrs_onset.saturating_sub(samples(300))) + samples(32);
        let centres = start.max(samples(52))..group.qrs_onset - samples(32);
        if centres.is_empty() {
            return None;
        }
        let mut trace = beat.trace.clone();
        for (lead, t_wave) in trace.iter_mut().zip(self.0.as_ref()?) {
            if is_blank(lead) {
                continue;
            }
            for (at, value) in lead.iter_mut().enumerate().skip(first) {
                *value -= t_wave[(at.min(group.qrs_onset) + interval - BEAT).min(t_wave.len() - 1)];
            }
            let held = lead[first];
            lead[..first].fill(held);
        }
        debug_assert_eq!(trace[0].len(), LEN);
        let outline = Outline::find(&trace, &group.noise, centres, group.qrs_onset);
        let slopes = slopes(&trace);
        let power = |size: &dyn Fn(usize) -> f64| -> f64 {
            group.weights.iter().enumerate().map(|(lead, w)| w * size(lead).powi(2)).sum()
        };
        let found = power(&|lead| rms(&slopes[lead][outline.span.clone()]));
        let usual = power(&|lead| rms(&group.slopes[lead][group.outline.span.clone()]));
        let noise = power(&|lead| group.noise[lead]);
        // A burst of noise, unlike a P wave, is as strong outside the wave as in it.
        let around = |lead: usize| {
            let before =
                &slopes[lead][start - samples(32)..outline.span.start.max(start - samples(32))];
            rms(&[before, &slopes[lead][outline.span.end.min(group.qrs_onset)..group.qrs_onset]]
                .concat())
        };
        let is_clear = found > ABOVE_NOISE.powi(2) * noise.max(power(&around) / 2.0)
            && (OF_TYPICAL.powi(2) * usual..9.0 * usual).contains(&found);
        is_clear.then_some((trace, outline))
    }
}
