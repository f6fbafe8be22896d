//! The few bytes that the first pass keeps of each beat, so that the second need not read the ECG.

use super::units::RATE;
use crate::simd::{Aligned, LANES, Pack, Simd, higher, lower, rounded};

/// The P wave is kept in so many leads: those that show it best.
pub const P_LEADS: usize = 2;
/// The size of a digest.
pub const DIGEST_BYTES: usize = MEASURES + Measure::Width as usize + 1;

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
    let least = (255.0 * min_width_s * RATE as f32 / WIDEST).ceil() as u8;
    let group =
        |digest: &Digest| digest.qrs_group() * u16::from(digest.byte(Measure::Width) >= least);
    digests.iter().map(group).collect()
}

/// What the tracker notes of a beat, before it is rounded to bytes.
#[derive(Default)]
pub struct Draft {
    pub p_waves: [Aligned<LANES>; P_LEADS],
    pub qrs_group: u16,
    /// Each [`Measure`] in its own unit.
    pub measures: [f32; LANES / 2],
}

/// Turns a measure into its byte, less 128: the factors of its value and of its bits, which are
/// nearly its logarithm, and an offset.
const TO_BYTES: [[f32; LANES]; 3] = {
    let [mut linear, mut logarithmic, mut offset] = [[255.0; LANES], [0.0; LANES], [-128.0; LANES]];
    linear[Measure::Width as usize] /= WIDEST;
    let scales = [(Measure::Distance, 0.005_f32, 2.0_f32), (Measure::Noise, 0.001, 0.5)];
    let mut index = 0;
    while index < scales.len() {
        let (measure, lowest, highest) = scales[index];
        let (at, per_bit) =
            (measure as usize, 255.0 / (highest.to_bits() - lowest.to_bits()) as f32);
        (linear[at], logarithmic[at]) = (0.0, per_bit);
        offset[at] -= per_bit * lowest.to_bits() as f32;
        index += 1;
    }
    [linear, logarithmic, offset]
};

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
        let [linear, logarithmic, offset] = &TO_BYTES;
        for (draft, number) in drafts.iter().zip(self.count..) {
            let digest = &mut self.ring[number % RECENT];
            let values = Pack::load(simd, [draft.measures; 2].as_flattened(), 0);
            let scaled = Pack::load(simd, offset, 0)
                .plus_product(values, Pack::load(simd, linear, 0))
                .plus_product(values.abs().bits(), Pack::load(simd, logarithmic, 0));
            let bytes = scaled.max(Pack::splat(simd, -128.0)).min(Pack::splat(simd, 127.0)).bytes();
            let bytes: [u64; 2] = pulp::cast(bytes);
            let unsigned = (bytes[0] ^ u64::from_ne_bytes([128; 8])).to_ne_bytes();
            digest[MEASURES..].copy_from_slice(&unsigned[..DIGEST_BYTES - MEASURES]);
            digest.set_qrs_group(draft.qrs_group);
            for (lead, wave) in draft.p_waves.iter().enumerate() {
                digest.set_p_scale(lead, Pack::load(simd, &wave.0, 0));
            }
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
    fn set_p_scale<S: Simd>(&mut self, lead: usize, wave: Pack<S>);
    /// Its scale must be set first.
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
        self[MEASURES + measure as usize] = rounded(255.0 * lower(higher(value, 0.0), 1.0)) as u8;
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
    fn set_p_scale<S: Simd>(&mut self, lead: usize, wave: Pack<S>) {
        let rounded_up = (wave.abs().largest().to_bits() >> SCALE_SHIFT) + 1;
        self[SCALES + lead] = u8::try_from(rounded_up.wrapping_sub(SCALE_OFFSET)).unwrap_or(0);
    }

    #[inline(always)]
    fn set_p_wave<S: Simd>(&mut self, lead: usize, wave: Pack<S>) {
        let scale = self.p_scale(lead);
        let bytes: [u8; LANES] = if scale == 0 {
            [0; LANES]
        } else {
            pulp::cast((wave * p_gain(scale).recip()).bytes())
        };
        self[lead * LANES..][..LANES].copy_from_slice(&bytes);
    }
}
