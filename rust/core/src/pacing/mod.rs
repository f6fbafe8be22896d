//! Recognises paced beats: by their spikes, or by their shape where sampling has blunted those.

mod stimulus;

use std::cmp::Reverse;

use crate::{
    Ecg, Result,
    ecg::{Digest, wide_qrs_groups},
    median::order_statistic,
    same_length,
};

/// How long before a complex's centre its spike comes: a ventricular one, and an atrial one.
const SPIKE_LEAD_S: (f64, f64) = (0.015, 0.36);
/// A pacemaker keeps that time, and artefacts do not: so many of the spikes around must share it.
const SAME_LEAD_S: f64 = 0.012;
const NEIGHBOURS: usize = 6;
const MIN_ALIKE: usize = 3;

/// Only a wide complex is looked at: a paced one spreads through muscle, and is widest of all.
const MIN_WIDTH_S: f32 = 0.11;
const MIN_GROUP_BEATS: usize = 5;
/// Fewer beats of one shape, in a long recording, do not show that there is a pacemaker.
const FIRST_GROUP_BEATS: usize = 30;
/// A group of beats that come earlier than this is ectopic. So many of them are timed.
const MIN_RR_S: f64 = 0.42;
const MIN_RR_RATIO: f64 = 0.9;
const TIMED_BEATS: usize = 64;
/// Neighbours from a few places are read: few reads, and no one stretch of noise decides.
const PLACES_READ: usize = 3;
const BEATS_AT_A_PLACE: usize = 4;
const MOST_READ_S: f64 = 8.0;
/// The sharp r wave of left bundle branch block reaches 1.2 in the development records.
const MIN_EVIDENCE: f64 = 1.9;
const MIN_EVIDENCE_AT_FIXED_RATE: f64 = 1.3;
const FIXED_RATE_S: f64 = 0.0015;
const SAME_RR: f64 = 0.1;

/// Whether each of the detector's beats is paced, given the spikes that it took out.
pub fn find_paced(
    ecg: &dyn Ecg,
    times_s: &[f64],
    spikes_s: &[f64],
    digests: &[Digest],
) -> Result<Vec<bool>> {
    same_length("digests", digests.len(), times_s.len())?;
    let mut is_paced = vec![false; times_s.len()];
    if times_s.len() < MIN_GROUP_BEATS {
        return Ok(is_paced);
    }
    let mut has_pacemaker = false;
    for beat in beats_behind_spikes(times_s, spikes_s) {
        (is_paced[beat], has_pacemaker) = (true, true);
    }
    let groups = wide_qrs_groups(digests, MIN_WIDTH_S);
    let mut wide: Vec<_> =
        (2..groups.len()).filter(|&beat| groups[beat] != 0 && !is_paced[beat]).collect();
    wide.sort_by_key(|&beat| groups[beat]);
    let mut shapes: Vec<_> = wide.chunk_by(|&a, &b| groups[a] == groups[b]).collect();
    shapes.retain(|members| members.len() >= MIN_GROUP_BEATS);
    shapes.sort_by_key(|members| Reverse(members.len()));
    for members in shapes {
        if !has_pacemaker && members.len() < FIRST_GROUP_BEATS.min(times_s.len().div_ceil(3)) {
            break;
        }
        if is_paced_group(ecg, times_s, members)? {
            has_pacemaker = true;
            for &beat in members {
                is_paced[beat] = true;
            }
        }
    }
    if has_pacemaker {
        add_strays(times_s, &groups, &mut is_paced);
    }
    Ok(is_paced)
}

fn beats_behind_spikes(times_s: &[f64], spikes_s: &[f64]) -> Vec<usize> {
    let next_beat = |&spike_s: &f64| {
        let beat = times_s.partition_point(|&time_s| time_s < spike_s).min(times_s.len() - 1);
        (beat, times_s[beat] - spike_s)
    };
    let spikes: Vec<_> = spikes_s.iter().map(next_beat).collect();
    let is_locked = |&at: &usize| {
        let (around, lead_s) =
            (at.saturating_sub(NEIGHBOURS)..spikes.len().min(at + NEIGHBOURS + 1), spikes[at].1);
        let alike = spikes[around].iter().filter(|other| (other.1 - lead_s).abs() < SAME_LEAD_S);
        lead_s > SPIKE_LEAD_S.0 && lead_s < SPIKE_LEAD_S.1 && alike.count() > MIN_ALIKE
    };
    (0..spikes.len()).filter(is_locked).map(|at| spikes[at].0).collect()
}

fn is_paced_group(ecg: &dyn Ecg, times_s: &[f64], members: &[usize]) -> Result<bool> {
    let timed = || members.iter().copied().step_by(members.len() / TIMED_BEATS + 1);
    let rr_s = |beat: usize| times_s[beat] - times_s[beat - 1];
    let usual_s = order_statistic(timed().map(rr_s), 0.5);
    let ratio = order_statistic(timed().map(|beat| rr_s(beat) / rr_s(beat - 1)), 0.5);
    if usual_s < MIN_RR_S || ratio < MIN_RR_RATIO {
        return Ok(false);
    }
    let (mut beats, mut rest) = (Vec::new(), members);
    for places_left in (1..=PLACES_READ).rev() {
        let part;
        (part, rest) = rest.split_at(rest.len().div_ceil(places_left));
        let chosen = part[part.len() / 3..].iter().take(BEATS_AT_A_PLACE);
        let mut place_s: Vec<_> = chosen.map(|&beat| times_s[beat]).collect();
        place_s.truncate(place_s.partition_point(|&time_s| time_s < place_s[0] + MOST_READ_S));
        beats.extend(stimulus::cut_out(ecg, &place_s)?);
    }
    let is_fixed =
        order_statistic(timed().map(|beat| (rr_s(beat) - usual_s).abs()), 0.5) < FIXED_RATE_S;
    let least = if is_fixed { MIN_EVIDENCE_AT_FIXED_RATE } else { MIN_EVIDENCE };
    Ok(beats.len() >= MIN_ALIKE && stimulus::evidence(&beats, ecg.fs()) >= least)
}

/// Adds the beats of other shapes that keep the pacemaker's rate: fusions, and noisy ones.
fn add_strays(times_s: &[f64], wide_groups: &[u16], is_paced: &mut [bool]) {
    let rr_s = |beat: usize| times_s[beat] - times_s[beat - 1];
    let keeps_rate = |beat: usize| (rr_s(beat) - rr_s(beat - 1)).abs() < SAME_RR * rr_s(beat);
    let mut others: Vec<_> =
        (2..times_s.len()).filter(|&beat| !is_paced[beat] && keeps_rate(beat)).collect();
    for _ in 0..NEIGHBOURS {
        let is_stray = |&mut beat: &mut usize| {
            is_paced[beat - 1] && (wide_groups[beat] != 0 || is_paced.get(beat + 1) == Some(&true))
        };
        let strays: Vec<_> = others.extract_if(.., is_stray).collect();
        if strays.is_empty() {
            break;
        }
        for beat in strays {
            is_paced[beat] = true;
        }
    }
    // The first beats have no intervals to go by.
    for beat in 0..2 {
        is_paced[beat] |= is_paced[2] && wide_groups[beat] != 0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{ecg::DIGEST_BYTES, signal::Samples};

    fn paced(lead_s: impl Fn(f64) -> f64) -> Vec<bool> {
        let times_s: Vec<_> = (1..=8).map(f64::from).collect();
        let spikes_s: Vec<_> = times_s[..6].iter().map(|&time_s| time_s - lead_s(time_s)).collect();
        let ecg = Samples(250.0, vec![vec![0.0; 2500]]);
        find_paced(&ecg, &times_s, &spikes_s, &[[0; DIGEST_BYTES]; 8]).unwrap()
    }

    #[test]
    fn spikes_show_pacing_only_if_they_keep_their_time_before_the_beat() {
        assert_eq!(paced(|_| 0.06), [true, true, true, true, true, true, false, false]);
        assert_eq!(paced(|time_s| 0.04 * time_s), [false; 8]);
        assert_eq!(paced(|_| 0.5), [false; 8]);
    }
}
