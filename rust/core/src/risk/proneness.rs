//! What the screening score is computed from: sums over a recording's AF-free beats.

use super::{Coupling, Kind, ramp};
use crate::{Label, Result, rhythm::BeatArrays, same_length};

/// A PAC resets the sinus node, so it and its pause take less than two cycles. Between these
/// numbers of cycles, a beat goes from looking ventricular to looking atrial.
const RESET_RAMP: (f32, f32) = (2.0, 1.85);
/// What a beat with a fully compensatory pause still counts for.
const COMPENSATED_WEIGHT: f32 = 0.15;
/// The sinus rate is averaged over so many intervals, which removes breathing and rounding.
const SWING_INTERVALS: usize = 8;

/// Sums that grow in proportion to the time, so that their rates do not depend on it.
#[derive(Debug, Clone, Default)]
pub struct Proneness {
    /// The beats labelled S.
    pub pacs: u64,
    /// Single PACs and runs, each weighed from 0 to 1 by how early it is and how clearly atrial.
    pub early_pacs: f64,
    coupling: Coupling,
    /// The latest beat's earliness and interval, if it was a first PAC.
    awaiting_pause: Option<(f32, f32)>,
    group_s: f32,
    group_intervals: usize,
    previous_group_s: Option<f32>,
    swing_sum: f64,
    swings: u64,
}

impl Proneness {
    /// Measures a recording's labelled beats.
    pub fn of(beats: BeatArrays, in_af: &[bool]) -> Result<Self> {
        same_length("in_af", in_af.len(), beats.count())?;
        let mut sums = Self::default();
        let mut at = 0;
        while at < beats.count() {
            if sums.is_between_groups()
                && in_af[at..].first_chunk() == Some(&[false; SWING_INTERVALS])
                && let Some(rr_s) = beats.plain_intervals::<SWING_INTERVALS>(at)
            {
                sums.add_group(rr_s.iter().sum());
                sums.coupling.sinus_s = rr_s[SWING_INTERVALS - 1];
                at += SWING_INTERVALS;
            } else {
                let beat = beats.beat(at);
                sums.push(
                    if in_af[at] { f32::NAN } else { beat.rr_s },
                    beat.label.unwrap_or_default(),
                );
                at += 1;
            }
        }
        Ok(sums)
    }

    /// The mean relative change of the sinus rate from one group of intervals to the next.
    pub fn rate_swing(&self) -> Option<f64> {
        (self.swings > 0).then(|| self.swing_sum / self.swings as f64)
    }

    #[inline]
    fn push(&mut self, rr_s: f32, label: Label) {
        let sinus_s = self.coupling.sinus_s;
        let kind = self.coupling.push(rr_s, label);
        self.pacs += u64::from(label == Label::Supraventricular);
        if let Some((earliness, coupling_s)) = self.awaiting_pause.take() {
            let cycles = (coupling_s + rr_s) / sinus_s;
            let atrial = if kind == Kind::LaterPac { 1.0 } else { ramp(cycles, RESET_RAMP) };
            self.early_pacs += f64::from(earliness * atrial.max(COMPENSATED_WEIGHT));
        }
        match kind {
            Kind::Sinus => self.add_sinus_interval(rr_s),
            Kind::FirstPac { earliness } => self.awaiting_pause = Some((earliness, rr_s)),
            _ if rr_s.is_nan() => {
                (self.group_s, self.group_intervals, self.previous_group_s) = (0.0, 0, None);
            }
            _ => {}
        }
    }

    #[inline]
    fn add_sinus_interval(&mut self, rr_s: f32) {
        self.group_s += rr_s;
        self.group_intervals += 1;
        if self.group_intervals == SWING_INTERVALS {
            self.add_group(self.group_s);
            (self.group_s, self.group_intervals) = (0.0, 0);
        }
    }

    /// Whether a whole group of sinus intervals can be taken at once, if the last beat was normal.
    fn is_between_groups(&self) -> bool {
        self.group_intervals == 0 && self.awaiting_pause.is_none()
    }

    #[inline]
    fn add_group(&mut self, group_s: f32) {
        if let Some(previous_s) = self.previous_group_s.replace(group_s) {
            self.swing_sum +=
                f64::from((group_s - previous_s).abs() / group_s.midpoint(previous_s));
            self.swings += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whole_groups_add_up_as_single_beats_do() {
        let times_s: Vec<_> =
            (0..500).map(|beat| 0.8 * f64::from(beat) + 0.2 * f64::from(beat).sin()).collect();
        let codes: Vec<_> = (0..500).map(|beat| u8::from(beat % 37 == 0)).collect();
        let [follows_gap, in_af] =
            [101, 173].map(|every| (0..500).map(|beat| beat % every == 0).collect::<Vec<_>>());
        let beats = BeatArrays::new(&times_s, &follows_gap, Some(&codes), None).unwrap();
        let mut expected = Proneness::default();
        for (beat, &in_af) in beats.beats(f64::NAN).zip(&in_af) {
            expected.push(if in_af { f32::NAN } else { beat.rr_s }, beat.label.unwrap());
        }
        assert_eq!(format!("{:?}", Proneness::of(beats, &in_af).unwrap()), format!("{expected:?}"));
    }
}
