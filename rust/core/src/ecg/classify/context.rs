//! The beats around the one that is being labelled.

use crate::ecg::{
    digest::{DIGEST_BYTES, Digest},
    tracking::Beat,
};

/// Beats on each side that give a beat its context.
pub const CONTEXT: usize = 6;
const KEPT: usize = 16;

pub struct Context {
    beats: [Beat; KEPT],
    digests: [Digest; KEPT],
    received: usize,
    labelled: usize,
}

impl Default for Context {
    fn default() -> Self {
        let (beats, digests) = (Default::default(), [[0; DIGEST_BYTES]; KEPT]);
        Self { beats, digests, received: 0, labelled: 0 }
    }
}

impl Context {
    #[inline(always)]
    pub fn push(&mut self, beat: &Beat, digest: &Digest) {
        self.digests[self.received % KEPT] = *digest;
        self.beats[self.received % KEPT] = *beat;
        self.received += 1;
    }

    /// The digest of the beat being labelled.
    #[inline(always)]
    pub fn digest(&self) -> &Digest {
        &self.digests[self.labelled % KEPT]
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
