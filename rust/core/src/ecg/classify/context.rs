//! The beats around the one that is being labelled.

use crate::ecg::tracking::Beat;

/// Beats on each side that give a beat its context.
pub const CONTEXT: usize = 6;
const KEPT: usize = 16;

#[derive(Default)]
pub struct Context {
    beats: [Beat; KEPT],
    received: usize,
    labelled: usize,
}

impl Context {
    #[inline(always)]
    pub fn push(&mut self, beat: &Beat) {
        self.beats[self.received % KEPT] = *beat;
        self.received += 1;
    }

    /// How many beats came before the one being labelled.
    pub fn number(&self) -> usize {
        self.labelled
    }

    pub fn advance(&mut self) {
        self.labelled += 1;
    }

    pub fn is_complete(&self) -> bool {
        self.labelled + CONTEXT < self.received
    }

    /// A beat by its place relative to the one being labelled.
    #[inline(always)]
    pub fn beat(&self, offset: isize) -> Option<&Beat> {
        let index = self.labelled.checked_add_signed(offset)?;
        (index < self.received).then(|| &self.beats[index % KEPT])
    }
}
