//! The beats around the one that is being labelled.

use crate::ecg::{
    tracking::{Beat, RecentBeats},
    units::RATE,
};

/// Beats on each side that give a beat its context.
pub const CONTEXT: usize = 6;

/// Samples that a beat waits for those that follow it.
pub const MAX_WAIT: i64 = 6 * RATE as i64;

#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub beats: &'a RecentBeats,
    /// That of the beat being labelled.
    pub number: usize,
}

impl Context<'_> {
    /// Whether the beat has all its context, or has waited long enough by `horizon`.
    #[inline(always)]
    pub fn is_settled(&self, horizon: i64) -> bool {
        self.number + CONTEXT < self.beats.count()
            || self.beat(0).is_some_and(|beat| beat.sample + MAX_WAIT <= horizon)
    }

    /// A beat by its place relative to the one being labelled.
    #[inline(always)]
    pub fn beat(&self, offset: isize) -> Option<&Beat> {
        self.beats.get(self.number.wrapping_add_signed(offset))
    }
}
