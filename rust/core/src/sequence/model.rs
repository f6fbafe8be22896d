//! The network: an encoder of each lead, pooling over the leads, and convolutions over the beats.

use super::{
    timing::BEAT_INPUTS,
    waves::{LEAD_INPUTS, LEAD_SAMPLES},
};
use crate::{
    Error, Path, Result,
    network::{Dense, Matrix, TOGETHER},
    simd::{Job, LANES, Pack, Simd, higher, rounded},
};

/// A beat's classes. The last is a detection that is no beat.
pub const LABELS: [&str; 4] = ["N", "S", "V", "false"];
/// The rhythms that the model tells apart.
pub const RHYTHMS: [&str; 7] = ["sinus", "af", "flutter", "svt", "vt", "av_block", "artefact"];
/// How many beats away the two outer taps of each convolution lie.
pub const DILATIONS: [usize; 6] = [1, 2, 4, 8, 16, 32];

/// The filters of a lead's samples.
const FILTERS: usize = 2 * LANES;
const LEAD_MEASURES: usize = LEAD_INPUTS - LEAD_SAMPLES;
/// What a live lead counts in the pooling at least.
const LEAST_ATTENTION: f32 = 0.01;
const PADDING: usize = 32;

/// A probability of a half, in a [`Verdict`].
pub const HALF: u8 = 128;

/// A beat's probabilities, in 255ths.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Verdict {
    /// In the order of [`LABELS`]. N and S are told apart as if the rhythm were not AF.
    pub labels: [u8; LABELS.len()],
    /// That a beat was missed since the last true one, or that the recording was joined there.
    pub broken_interval: u8,
    /// In the order of [`RHYTHMS`].
    pub rhythms: [u8; RHYTHMS.len()],
    /// Whether any lead was live.
    pub is_seen: bool,
}

/// The fitted layers.
#[derive(Debug, Clone)]
pub struct Model {
    filters: Dense,
    encoder: Dense,
    entry: Dense,
    convolutions: Vec<Dense>,
    exit: Dense,
    width: usize,
}

impl Model {
    /// From a matrix for each layer, in the order of the fields.
    pub fn new(layers: &[Matrix]) -> Result<Self> {
        let [filters, encoder, entry, convolutions @ .., exit] = layers else {
            return Err(Error::argument("network", "has too few layers"));
        };
        if convolutions.len() != DILATIONS.len() {
            return Err(Error::argument("network", "has another number of convolutions"));
        }
        let width = entry.first().map_or(0, Vec::len).max(LANES);
        let convolutions = convolutions.iter().map(|layer| Dense::new(layer, 3 * width, width));
        Ok(Self {
            filters: Dense::new(filters, LEAD_SAMPLES, FILTERS)?,
            encoder: Dense::new(encoder, FILTERS + LEAD_MEASURES, 2 * LANES)?,
            entry: Dense::new(entry, BEAT_INPUTS + LANES, width)?,
            convolutions: convolutions.collect::<Result<_>>()?,
            exit: Dense::new(exit, width, LANES)?,
            width,
        })
    }

    /// The verdict on each beat of a stretch, from its rows of inputs and those of each lead.
    pub fn judge(&self, beats: &[f32], leads: &[Vec<f32>], path: Path) -> Vec<Verdict> {
        let mut verdicts = vec![Verdict::default(); beats.len() / BEAT_INPUTS];
        path.dispatch(Judging { model: self, beats, leads, verdicts: &mut verdicts });
        verdicts
    }
}

struct Judging<'a> {
    model: &'a Model,
    beats: &'a [f32],
    leads: &'a [Vec<f32>],
    verdicts: &'a mut [Verdict],
}

impl Job for Judging<'_> {
    fn run<S: Simd>(mut self, simd: S) {
        simd.enable(
            #[inline(always)]
            || {
                let (model, width, count) = (self.model, self.model.width, self.verdicts.len());
                let rows = count.next_multiple_of(TOGETHER);
                let mut state = vec![0.0; rows * width];
                model.entry.add(simd, &self.joined_inputs(simd, rows), &mut state);
                // Beyond the stretch there are zeros.
                let mut active = vec![0.0; (rows + 2 * PADDING) * width];
                for (layer, dilation) in model.convolutions.iter().zip(DILATIONS) {
                    rectify(&state[..count * width], &mut active[PADDING * width..]);
                    let from = |first: usize| &active[first * width..];
                    let taps = [from(PADDING - dilation), from(PADDING), from(PADDING + dilation)];
                    // A tap that falls wholly beyond the stretch adds nothing.
                    let reached = [dilation..rows, 0..rows, 0..count.saturating_sub(dilation)];
                    layer.add_where(simd, taps, &reached, &mut state);
                }
                rectify(&state, &mut active);
                let mut scores = vec![0.0; rows * LANES];
                model.exit.add(simd, &active, &mut scores);
                for (verdict, scores) in self.verdicts.iter_mut().zip(scores.as_chunks().0) {
                    fill(simd, verdict, scores);
                }
            },
        );
    }
}

impl Judging<'_> {
    /// Each beat's own inputs, and then the mean of the leads' units, each weighted by its attention.
    #[inline(always)]
    fn joined_inputs<S: Simd>(&mut self, simd: S, rows: usize) -> Vec<f32> {
        let (model, zero) = (self.model, Pack::zero(simd));
        let mut pooled = vec![[zero, Pack::splat(simd, 1e-6)]; self.verdicts.len()];
        for lead in self.leads {
            let lead = lead.as_chunks::<LEAD_INPUTS>().0;
            for (group, lead) in lead.chunks(TOGETHER).enumerate() {
                let mut samples = [[0.0; LEAD_SAMPLES]; TOGETHER];
                for (samples, inputs) in samples.iter_mut().zip(lead) {
                    samples.copy_from_slice(&inputs[..LEAD_SAMPLES]);
                }
                let mut filtered = [[0.0; FILTERS]; TOGETHER];
                model.filters.add(simd, samples.as_flattened(), filtered.as_flattened_mut());
                // The filters have no bias, so their sizes do not depend on the lead's polarity.
                let mut sizes = [[0.0; FILTERS + LEAD_MEASURES]; TOGETHER];
                for ((sizes, filtered), inputs) in sizes.iter_mut().zip(&filtered).zip(lead) {
                    for at in [0, LANES] {
                        Pack::load(simd, filtered, at).abs().store(sizes, at);
                    }
                    sizes[FILTERS..].copy_from_slice(&inputs[LEAD_SAMPLES..]);
                }
                let mut units = [[0.0; 2 * LANES]; TOGETHER];
                model.encoder.add(simd, sizes.as_flattened(), units.as_flattened_mut());
                for ((beat, units), inputs) in (group * TOGETHER..).zip(&units).zip(lead) {
                    let is_live = inputs[LEAD_INPUTS - 1];
                    let attention = Pack::load(simd, units, LANES).max(zero);
                    let least = Pack::splat(simd, LEAST_ATTENTION);
                    let attention = least.plus_product(attention, attention) * is_live;
                    pooled[beat][0].add_product(attention, Pack::load(simd, units, 0).max(zero));
                    pooled[beat][1] += attention;
                    self.verdicts[beat].is_seen |= is_live > 0.0;
                }
            }
        }
        let mut joined = vec![[0.0; BEAT_INPUTS + LANES]; rows];
        let beats = self.beats.as_chunks::<BEAT_INPUTS>().0.iter().zip(&*self.verdicts);
        for ((row, (own, verdict)), [sums, weights]) in joined.iter_mut().zip(beats).zip(pooled) {
            row[..BEAT_INPUTS].copy_from_slice(own);
            let (sums, weights) = (sums.lanes(), weights.lanes());
            for at in 0..LANES {
                row[BEAT_INPUTS + at] = sums[at] / weights[at];
            }
            // The last unit gives way to a flag.
            row[BEAT_INPUTS + LANES - 1] = f32::from(verdict.is_seen);
        }
        joined.into_flattened()
    }
}

#[inline(always)]
fn rectify(values: &[f32], rectified: &mut [f32]) {
    for (kept, &value) in rectified.iter_mut().zip(values) {
        *kept = higher(value, 0.0);
    }
}

/// The scores are those of the labels, of an interval that is whole and one that is broken, and of
/// the rhythms.
#[inline(always)]
fn fill<S: Simd>(simd: S, verdict: &mut Verdict, scores: &[f32; LANES]) {
    const GROUPS: [(usize, usize); 3] = [(0, 4), (4, 6), (6, 13)];
    let mut best = *scores;
    for (first, end) in GROUPS {
        best[first..end].fill(scores[first..end].iter().copied().fold(f32::MIN, higher));
    }
    let below = Pack::load(simd, scores, 0) - Pack::load(simd, &best, 0);
    // Repeated squaring stands in for `exp`, whose last bits differ from system to system.
    let mut powers =
        Pack::splat(simd, 1.0).plus_product(below.max(Pack::splat(simd, -16.0)), 1.0 / 256.0);
    for _ in 0..8 {
        powers = powers * powers;
    }
    let (powers, mut bytes) = (powers.lanes(), [0; LANES]);
    for (first, end) in GROUPS {
        let per_total = 255.0 / powers[first..end].iter().sum::<f32>();
        for at in first..end {
            bytes[at] = rounded(powers[at] * per_total) as u8;
        }
    }
    verdict.labels.copy_from_slice(&bytes[..4]);
    verdict.broken_interval = bytes[5];
    verdict.rhythms.copy_from_slice(&bytes[6..13]);
}
