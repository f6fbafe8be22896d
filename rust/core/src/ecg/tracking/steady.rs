//! The tracker's quick way through a steady sinus rhythm.

use super::{
    beat::Beat,
    tracker::{
        ATRIAL_SHARE_MEMORY, AcceptedQrs, BLOCK_GOES_ON, CERTAIN, SINUS_SHARE_MEMORY, Tracker,
        follow_share, may_hold_blocked_p,
    },
};
use crate::{
    ecg::{
        morphology::{MOST_AT_ONCE, PWave, Position},
        quality::{WeightedLeads, second_of},
        units::RATE,
    },
    simd::Simd,
};

/// After so many beats of the dominant shape on time, more are likely.
const STEADY_BEATS: u32 = 4;

impl Tracker {
    /// Whether `coast` may be called.
    #[inline(always)]
    pub fn is_steady(&self) -> bool {
        self.templates.is_calm_for(STEADY_BEATS)
            && self.rr.is_steady()
            && self.sinus_p_wave.is_ready()
            && self.blocked_p <= BLOCK_GOES_ON
    }

    /// As `push`, for certain beats of the dominant shape, for as long as they come on time. Says how
    /// many it took. Most of a recording goes through here.
    #[inline(always)]
    pub fn coast<S: Simd>(
        &mut self,
        simd: S,
        ecg: &WeightedLeads,
        complexes: impl Iterator<Item = AcceptedQrs>,
    ) -> usize {
        let (first, version) = (self.beats.count(), self.templates.version);
        let Some(mut last_centre) = self.last().map(|last| last.centre) else { return 0 };
        let mut centres = [Position::default(); MOST_AT_ONCE];
        for (kept, complex) in centres.iter_mut().zip(complexes) {
            let (rr, cluster) = (self.rr, self.templates.dominant());
            let centre = complex.dominant.position.shifted(cluster.centroid);
            let interval = centre.since(std::mem::replace(&mut last_centre, centre)) / RATE as f32;
            if self.templates.version != version
                || may_hold_blocked_p(interval, rr.sinus)
                || !self.rr.push_if_steady(interval)
            {
                break;
            }
            self.beats.push(Beat {
                sample: complex.sample,
                centre,
                interval,
                follows_gap: false,
                rr,
                cluster: self.templates.dominant,
                cluster_id: cluster.id,
                cluster_width: cluster.width,
                distance: complex.dominant.distance,
                own_distance: complex.dominant.distance,
                p_wave: None,
                blocked_p: 0.0,
                strength: complex.strength,
                quality: ecg.quality(second_of(complex.sample)),
                qrs_log_odds: CERTAIN,
            });
            *kept = centre;
            self.templates.admit_dominant(simd, ecg, complex.sample, complex.dominant);
        }
        let count = self.beats.count() - first;
        if count == 0 {
            return 0;
        }
        (self.last, self.blocked_p) = (first + count - 1, 0.0);
        let p_waves = self.sinus_p_wave.compare_each(simd, ecg, &centres[..count]);
        for (place, &p_wave) in p_waves[..count].iter().enumerate() {
            self.note_steady_beat(
                simd,
                ecg,
                (place, first + place),
                self.sinus_p_wave.against_usual(p_wave),
            );
        }
        count
    }

    #[inline(always)]
    fn note_steady_beat<S: Simd>(
        &mut self,
        simd: S,
        ecg: &WeightedLeads,
        (place, number): (usize, usize),
        p_wave: PWave,
    ) {
        let (Some(beat), Some(last)) = (self.beats.get(number), self.beats.get(number - 1)) else {
            return;
        };
        let index = self.templates.dominant;
        self.templates.note_pause(index, (last.interval + beat.interval) / (2.0 * last.rr.sinus));
        self.templates.note_beat(
            index,
            beat.interval / beat.rr.sinus,
            false,
            p_wave.correlation,
            beat.distance,
        );
        follow_share(&mut self.sinus_share, true, SINUS_SHARE_MEMORY);
        follow_share(&mut self.atrial_share, false, ATRIAL_SHARE_MEMORY);
        let onset = self.templates.dominant().onset;
        self.sinus_p_wave.learn(simd, ecg, (place, beat.centre), p_wave, (self.rr.sinus, onset));
        self.beats.get_mut(number).p_wave = Some(p_wave);
    }
}
