//! What is known of a beat before it is labelled.

use super::rr::RrTracker;
use crate::ecg::{
    morphology::{PWave, Position},
    quality::SignalQuality,
};

/// A run of steady beats, and the context of a doubtful one before it.
const KEPT: usize = 32;

/// A beat before it is labelled.
#[derive(Debug, Clone, Copy, Default)]
pub struct Beat {
    /// The sample at which its energy peaks.
    pub sample: i64,
    pub centre: Position,
    /// Seconds since the previous beat; the sinus interval if that is unknown.
    pub interval: f32,
    /// Whether beats may have gone unseen since the previous one.
    pub follows_gap: bool,
    /// The rhythm before it.
    pub rr: RrTracker,
    pub cluster: usize,
    pub cluster_id: u32,
    pub cluster_width: f32,
    /// Its distance from the dominant template, and from its nearest one.
    pub distance: f32,
    pub own_distance: f32,
    pub p_wave: Option<PWave>,
    /// From 0 to 1: how well a wave halfway through its interval matches the sinus P wave.
    pub blocked_p: f32,
    pub strength: f32,
    pub quality: SignalQuality,
    /// The QRS validator's log-odds that it is a beat.
    pub qrs_log_odds: f32,
}

/// The latest beats, by their number: how many came before.
#[derive(Default)]
pub struct RecentBeats {
    ring: [Beat; KEPT],
    count: usize,
}

impl RecentBeats {
    #[inline(always)]
    pub fn push(&mut self, beat: Beat) {
        self.ring[self.count % KEPT] = beat;
        self.count += 1;
    }

    #[inline(always)]
    pub fn count(&self) -> usize {
        self.count
    }

    #[inline(always)]
    pub(super) fn get_mut(&mut self, number: usize) -> &mut Beat {
        &mut self.ring[number % KEPT]
    }

    /// None for a beat that is still to come.
    #[inline(always)]
    pub fn get(&self, number: usize) -> Option<&Beat> {
        debug_assert!(number.saturating_add(KEPT) >= self.count);
        (number < self.count).then(|| &self.ring[number % KEPT])
    }
}
