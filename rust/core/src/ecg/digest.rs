//! The few bytes that the first pass keeps of each beat, for the sequence model and for pacing.

use super::units::RATE;
use crate::simd::{higher, lower, rounded};

/// The size of a digest.
pub const DIGEST_BYTES: usize = QRS_GROUP + 2;
const QRS_GROUP: usize = Measure::Width as usize + 1;

/// The most samples that a width is stored up to.
const WIDEST: f32 = 32.0;
/// Log-odds beyond this say nothing more. A beat that needs no classifier is at the lower end.
const MAX_LOG_ODDS: f32 = 6.0;

/// A byte for each [`Measure`] of a beat, and two for its QRS group.
pub type Digest = [u8; DIGEST_BYTES];

/// What is stored as a value from 0 to 1.
#[derive(Clone, Copy)]
pub enum Measure {
    /// The distance from the dominant QRS template, on a log scale.
    Distance,
    /// The labeller's log-odds that the beat is ventricular.
    Ventricular,
    /// Its probability that the beat is an artefact.
    Artefact,
    /// The background noise, on a log scale.
    Noise,
    /// How well a wave halfway through a long interval matches the sinus P wave.
    BlockedP,
    /// The width of its QRS group's template.
    Width,
}

impl Measure {
    /// From 0 to 1.
    #[inline(always)]
    pub fn of(self, digest: Digest) -> f32 {
        f32::from(digest[self as usize]) * (1.0 / 255.0)
    }

    /// Stores a value that is in the measure's own unit.
    #[inline(always)]
    pub fn store(self, value: f32, digest: &mut Digest) {
        // A float's bits are nearly its logarithm.
        let logarithmic = |low: f32, high: f32| {
            (value.abs().to_bits() as i32 - low.to_bits() as i32) as f32
                * ((high.to_bits() - low.to_bits()) as f32).recip()
        };
        let share = match self {
            Self::Distance => logarithmic(0.005, 2.0),
            Self::Noise => logarithmic(0.001, 0.5),
            Self::Ventricular => 0.5 + 0.5 * value / MAX_LOG_ODDS,
            Self::Width => value * WIDEST.recip(),
            Self::Artefact | Self::BlockedP => value,
        };
        digest[self as usize] = rounded(255.0 * lower(higher(share, 0.0), 1.0)) as u8;
    }
}

/// A digest that holds only the beat's QRS group.
#[inline(always)]
pub fn of_qrs_group(group: u16) -> Digest {
    let mut digest = [0; DIGEST_BYTES];
    digest[QRS_GROUP..].copy_from_slice(&group.to_le_bytes());
    digest
}

/// Numbers the QRS groups of one detector on from `last`, so that none shares the number of an
/// earlier detector's. Returns the new last number.
pub fn renumber_qrs_groups(digests: &mut [Digest], last: u16) -> u16 {
    let mut highest = 0;
    for digest in digests {
        let group = u16::from_le_bytes([digest[QRS_GROUP], digest[QRS_GROUP + 1]]);
        highest = highest.max(group);
        if group != 0 {
            digest[QRS_GROUP..].copy_from_slice(&group.wrapping_add(last).to_le_bytes());
        }
    }
    last.wrapping_add(highest)
}

/// A number for each beat, which those of one QRS shape share. It is 0 for a complex that would
/// last less than `min_width_s` if its slope were even.
pub fn wide_qrs_groups(digests: &[Digest], min_width_s: f32) -> Vec<u16> {
    let least = (255.0 * min_width_s * RATE as f32 / WIDEST).ceil() as u8;
    let group = |digest: &Digest| {
        u16::from_le_bytes([digest[QRS_GROUP], digest[QRS_GROUP + 1]])
            * u16::from(digest[Measure::Width as usize] >= least)
    };
    digests.iter().map(group).collect()
}
