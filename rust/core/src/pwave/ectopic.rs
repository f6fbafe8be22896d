//! P waves unlike the typical one, such as a premature one that sits on the last T wave.

use std::ops::Range;

use super::{
    arithmetic::rms,
    beats::Beat,
    group::Group,
    outline::{BEAT, Outline},
    trace::{RATE_HZ, Trace, is_blank, samples, typical},
};

/// No P wave is looked for this soon after a beat, where small changes of its QRS complex abound.
const BLANKED: usize = samples(180);
const FOLLOWED: usize = samples(800);
/// The slopes of an uncovered wave must be this many times those of the noise and its surroundings.
const STANDS_OUT: f64 = 2.2;
/// And within these multiples of those of the typical P wave.
const SIZES: Range<f64> = 0.5..3.0;

/// What follows a regular beat of a group, up to the next P wave.
pub struct Repolarisation(Option<Trace>);

impl Repolarisation {
    pub fn new(group: &Group) -> Self {
        let follow = |pair: &[Beat]| {
            let mut trace = group.reader.read(group.block, pair[0].time_s, FOLLOWED);
            let next_p_wave = interval(&pair[0], &pair[1]) + group.outline.span.start;
            let end = next_p_wave.saturating_sub(BEAT).clamp(BLANKED, FOLLOWED - 1);
            trace.hold_from(end);
            trace.level(end..FOLLOWED);
            trace
        };
        // The next beat must be regular too, or its premature P wave would be in this T wave.
        let pairs =
            group.beats.windows(2).filter(|pair| pair[0].is_conducted && pair[1].is_regular());
        let traces: Vec<Trace> = pairs.map(follow).collect();
        Self((!traces.is_empty()).then(|| typical(&traces.iter().collect::<Vec<_>>())))
    }

    /// A beat's trace without the last beat's T wave, if a clear wave is left in it.
    pub fn uncover(&self, group: &Group, index: usize) -> Option<(Trace, Outline)> {
        let (last, beat) = (&group.beats[index.checked_sub(1)?], &group.beats[index]);
        let (interval, qrs_onset) = (interval(last, beat), group.qrs_onset);
        let first = (BEAT + BLANKED).saturating_sub(interval);
        let searched = first.max(qrs_onset - samples(300))..qrs_onset;
        let centres = searched.start + samples(32)..searched.end - samples(32);
        if centres.is_empty() || !last.is_conducted {
            return None;
        }
        let mut trace = beat.trace.clone();
        for (lead, t_wave) in self.0.as_ref()?.iter().enumerate() {
            let lead = &mut trace[lead];
            if is_blank(lead) {
                continue;
            }
            for (at, value) in lead.iter_mut().enumerate().skip(first) {
                *value -= t_wave[(at.min(qrs_onset) + interval - BEAT).min(FOLLOWED - 1)];
            }
            let held = lead[first];
            lead[..first].fill(held);
        }
        let outline = Outline::find(&trace, &group.noise, centres, qrs_onset);
        stands_out(group, &trace.slopes(), &outline.span, searched).then_some((trace, outline))
    }
}

fn interval(last: &Beat, beat: &Beat) -> usize {
    ((beat.time_s - last.time_s) * RATE_HZ).round() as usize
}

fn stands_out(group: &Group, slopes: &Trace, wave: &Range<usize>, searched: Range<usize>) -> bool {
    let size = |of_lead: &dyn Fn(usize) -> f64| {
        let squares = group.weights.iter().enumerate().map(|(lead, w)| w * of_lead(lead).powi(2));
        squares.sum::<f64>().sqrt()
    };
    let around: Vec<usize> = searched.filter(|at| !wave.contains(at)).collect();
    let found = size(&|lead| rms(&slopes[lead][wave.clone()]));
    let usual = size(&|lead| rms(&group.slopes[lead][group.outline.span.clone()]));
    let noise = size(&|lead| group.noise[lead]);
    let background =
        size(&|lead| rms(&around.iter().map(|&at| slopes[lead][at]).collect::<Vec<_>>()));
    found > STANDS_OUT * noise.max(background) && SIZES.contains(&(found / usual))
}
