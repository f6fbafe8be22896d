//! The few bytes that the first pass keeps of each beat, so that the second need not read the ECG.

use super::units::RATE;
use crate::simd::{Aligned, LANES, Pack, Simd, higher, lower, quick_ln};

/// The P wave is kept in so many leads: those that show it best.
pub const P_LEADS: usize = 2;
/// The size of a digest.
pub const DIGEST_BYTES: usize = MEASURES + 7;

/// The most samples that a width is stored up to.
pub const WIDEST: f32 = 32.0;

const SCALES: usize = P_LEADS * LANES;
const QRS_GROUP: usize = SCALES + P_LEADS;
const MEASURES: usize = QRS_GROUP + 2;

/// A scale is stored as a float's exponent and first fraction bit, from 2^-63 up.
const SCALE_SHIFT: u32 = 22;
const SCALE_OFFSET: u32 = 128;
const FULL_SCALE: f32 = 127.0;

/// Beats in 46 s at the highest rate. None takes half as long to pass the stages.
const RECENT: usize = 256;

/// A beat's P wave, its QRS group and its [`Measure`]s.
pub type Digest = [u8; DIGEST_BYTES];

/// A value from 0 to 1, in a byte.
#[derive(Clone, Copy)]
pub enum Measure {
    /// The first kept lead's share of the two leads' weight.
    FirstLeadShare,
    /// The distance from the dominant QRS template, on a log scale.
    Distance,
    /// The first pass's log-odds that the beat is ventricular.
    Ventricular,
    /// Its probability that the beat is an artefact.
    Artefact,
    /// The background noise, on a log scale.
    Noise,
    /// How well a wave halfway through a long interval matches the sinus P wave.
    BlockedP,
    /// The width of its QRS group's template, over `WIDEST`.
    Width,
}

/// A number for each beat, which those of one QRS shape share. It is 0 for a complex that would
/// last less than `min_width_s` if its slope were even.
pub fn wide_qrs_groups(digests: &[Digest], min_width_s: f32) -> Vec<u16> {
    let least = min_width_s * RATE as f32 / WIDEST;
    let group =
        |digest: &Digest| digest.qrs_group() * u16::from(digest.measure(Measure::Width) >= least);
    digests.iter().map(group).collect()
}

/// What the tracker notes of a beat, before it is rounded to bytes.
#[derive(Default)]
pub struct Draft {
    pub p_waves: [Aligned<LANES>; P_LEADS],
    pub lead_weights: [f32; P_LEADS],
    pub qrs_group: u16,
    pub distance: f32,
    pub noise: f32,
    pub width: f32,
    pub blocked_p: f32,
}

/// The digests of the beats that are still on their way through the stages, by their number.
pub struct RecentDigests {
    ring: Box<[Digest; RECENT]>,
    count: usize,
}

impl Default for RecentDigests {
    fn default() -> Self {
        Self { ring: Box::new([[0; DIGEST_BYTES]; RECENT]), count: 0 }
    }
}

impl RecentDigests {
    /// Rounds a batch of drafts. In short loops, the processor works on several at once.
    #[inline(always)]
    pub fn extend<S: Simd>(&mut self, simd: S, drafts: &[Draft]) {
        for (draft, number) in drafts.iter().zip(self.count..) {
            let digest = &mut self.ring[number % RECENT];
            *digest = [0; DIGEST_BYTES];
            let [first, second] = draft.lead_weights;
            digest.set_qrs_group(draft.qrs_group);
            digest.set_measure(Measure::FirstLeadShare, first / (first + second + 1e-9));
            digest.set_measure(Measure::Distance, log_scale(draft.distance, 0.005, 2.0));
            digest.set_measure(Measure::Noise, log_scale(draft.noise, 0.001, 0.5));
            digest.set_measure(Measure::Width, draft.width / WIDEST);
            digest.set_measure(Measure::BlockedP, draft.blocked_p);
        }
        for (draft, number) in drafts.iter().zip(self.count..) {
            for (lead, wave) in draft.p_waves.iter().enumerate() {
                self.ring[number % RECENT].set_p_wave(lead, Pack::load(simd, &wave.0, 0));
            }
        }
        self.count += drafts.len();
    }

    #[inline(always)]
    pub fn get(&mut self, number: usize) -> &mut Digest {
        debug_assert!(number < self.count && self.count - number <= RECENT);
        &mut self.ring[number % RECENT]
    }
}

/// A measure as it reads once it is stored.
#[inline(always)]
pub fn as_stored(value: f32) -> f32 {
    let mut digest = [0; DIGEST_BYTES];
    digest.set_measure(Measure::BlockedP, value);
    digest.measure(Measure::BlockedP)
}

/// A value's place between two bounds on a log scale.
#[inline(always)]
fn log_scale(value: f32, low: f32, high: f32) -> f32 {
    quick_ln(value / low) * quick_ln(high / low).recip()
}

/// Reading and writing the parts of a digest.
pub trait Parts {
    fn byte(&self, measure: Measure) -> u8;
    fn measure(&self, measure: Measure) -> f32;
    fn set_measure(&mut self, measure: Measure, value: f32);
    fn qrs_group(&self) -> u16;
    fn set_qrs_group(&mut self, group: u16);
    /// The size of a lead's P wave, in half octaves; 0 if the lead is dead or absent.
    fn p_scale(&self, lead: usize) -> u8;
    /// A lead's P wave, which [`p_gain`] of its scale brings to the signal's units.
    fn p_wave<S: Simd>(&self, simd: S, lead: usize) -> Pack<S>;
    fn set_p_wave<S: Simd>(&mut self, lead: usize, wave: Pack<S>);
}

#[inline(always)]
pub fn p_gain(scale: u8) -> f32 {
    static GAINS: [f32; 256] = {
        let (mut gains, mut scale) = ([0.0; 256], 1);
        while scale < gains.len() {
            let size = f32::from_bits((scale as u32 + SCALE_OFFSET) << SCALE_SHIFT);
            gains[scale] = size * FULL_SCALE.recip();
            scale += 1;
        }
        gains
    };
    GAINS[usize::from(scale)]
}

impl Parts for Digest {
    #[inline(always)]
    fn byte(&self, measure: Measure) -> u8 {
        self[MEASURES + measure as usize]
    }

    #[inline(always)]
    fn measure(&self, measure: Measure) -> f32 {
        f32::from(self.byte(measure)) * (1.0 / 255.0)
    }

    #[inline(always)]
    fn set_measure(&mut self, measure: Measure, value: f32) {
        self[MEASURES + measure as usize] = low_byte(255.0 * lower(higher(value, 0.0), 1.0));
    }

    #[inline(always)]
    fn qrs_group(&self) -> u16 {
        u16::from_le_bytes([self[QRS_GROUP], self[QRS_GROUP + 1]])
    }

    #[inline(always)]
    fn set_qrs_group(&mut self, group: u16) {
        self[QRS_GROUP..MEASURES].copy_from_slice(&group.to_le_bytes());
    }

    #[inline(always)]
    fn p_scale(&self, lead: usize) -> u8 {
        self[SCALES + lead]
    }

    #[inline(always)]
    fn p_wave<S: Simd>(&self, simd: S, lead: usize) -> Pack<S> {
        let mut values = [0.0; LANES];
        for (value, &byte) in values.iter_mut().zip(&self[lead * LANES..][..LANES]) {
            *value = f32::from(byte as i8);
        }
        Pack::load(simd, &values, 0)
    }

    #[inline(always)]
    fn set_p_wave<S: Simd>(&mut self, lead: usize, wave: Pack<S>) {
        let rounded_up = (wave.abs().largest().to_bits() >> SCALE_SHIFT) + 1;
        let Ok(scale @ 1..) = u8::try_from(rounded_up.saturating_sub(SCALE_OFFSET)) else { return };
        self[SCALES + lead] = scale;
        let values = (wave * p_gain(scale).recip()).lanes();
        for (byte, value) in self[lead * LANES..][..LANES].iter_mut().zip(values) {
            *byte = low_byte(value);
        }
    }
}

/// Rounds by adding a number so large that only whole numbers are left, which vectorises where a
/// saturating cast does not.
#[inline(always)]
fn low_byte(value: f32) -> u8 {
    (value + 12_582_912.0).to_bits() as u8
}
