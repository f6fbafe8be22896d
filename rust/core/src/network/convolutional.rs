//! A network over a sequence: an encoder of each lead, pooling over the leads, and convolutions.

use super::dense::{Dense, Matrix, TOGETHER};
use crate::{
    Error, Path, Result,
    simd::{Job, LANES, Pack, Simd, higher},
};

/// How many rows away the two outer taps of each convolution lie.
pub const DILATIONS: [usize; 6] = [1, 2, 4, 8, 16, 32];

/// The filters of a lead's samples.
const FILTERS: usize = 2 * LANES;
/// What a live lead counts in the pooling at least.
const LEAST_ATTENTION: f32 = 0.01;
const PADDING: usize = 32;

/// How many inputs a row has.
#[derive(Debug, Clone, Copy)]
pub struct Shape {
    /// Those that belong to no lead.
    pub own: usize,
    /// A lead's samples, which come first.
    pub samples: usize,
    /// A lead's measures. The last is 1 if the lead is live, and else 0.
    pub measures: usize,
}

/// What the network says of a row.
#[derive(Debug, Clone, Copy, Default)]
pub struct Answer {
    /// Within each group of outputs, they add up to 1.
    pub probabilities: [f32; LANES],
    /// Whether any lead was live.
    pub is_seen: bool,
}

/// The fitted layers.
#[derive(Debug, Clone)]
pub struct Convolutional {
    filters: Dense,
    encoder: Dense,
    entry: Dense,
    convolutions: Vec<Dense>,
    exit: Dense,
    shape: Shape,
    width: usize,
}

impl Convolutional {
    /// From a matrix for each layer, in the order of the fields.
    pub fn new(layers: &[Matrix], shape: Shape) -> Result<Self> {
        let [filters, encoder, entry, convolutions @ .., exit] = layers else {
            return Err(Error::argument("network", "has too few layers"));
        };
        if convolutions.len() != DILATIONS.len() {
            return Err(Error::argument("network", "has another number of convolutions"));
        }
        let width = entry.first().map_or(0, Vec::len).max(LANES);
        let convolutions = convolutions.iter().map(|layer| Dense::new(layer, 3 * width, width));
        Ok(Self {
            filters: Dense::new(filters, shape.samples, FILTERS)?,
            encoder: Dense::new(encoder, FILTERS + shape.measures, 2 * LANES)?,
            entry: Dense::new(entry, shape.own + LANES, width)?,
            convolutions: convolutions.collect::<Result<_>>()?,
            exit: Dense::new(exit, width, LANES)?,
            shape,
            width,
        })
    }

    /// The answer for each of so many rows, from their own inputs and those of each lead.
    /// `group_ends` divides the outputs into groups of rivals.
    pub fn answer<const GROUPS: usize>(
        &self,
        count: usize,
        (own, leads): (&[f32], &[Vec<f32>]),
        group_ends: [usize; GROUPS],
        path: Path,
    ) -> Vec<Answer> {
        let mut answers = vec![Answer::default(); count];
        path.dispatch(Answering { network: self, own, leads, group_ends, answers: &mut answers });
        answers
    }
}

struct Answering<'a, const GROUPS: usize> {
    network: &'a Convolutional,
    own: &'a [f32],
    leads: &'a [Vec<f32>],
    group_ends: [usize; GROUPS],
    answers: &'a mut [Answer],
}

impl<const GROUPS: usize> Job for Answering<'_, GROUPS> {
    fn run<S: Simd>(mut self, simd: S) {
        simd.enable(
            #[inline(always)]
            || {
                let (network, count) = (self.network, self.answers.len());
                let (width, rows) = (network.width, count.next_multiple_of(TOGETHER));
                let mut state = vec![0.0; rows * width];
                network.entry.add(simd, &self.joined_inputs(simd, rows), &mut state);
                // Beyond the stretch there are zeros.
                let mut active = vec![0.0; (rows + 2 * PADDING) * width];
                for (layer, dilation) in network.convolutions.iter().zip(DILATIONS) {
                    rectify(&state[..count * width], &mut active[PADDING * width..]);
                    let from = |first: usize| &active[first * width..];
                    let taps = [from(PADDING - dilation), from(PADDING), from(PADDING + dilation)];
                    // A tap that falls wholly beyond the stretch adds nothing.
                    let reached = [dilation..rows, 0..rows, 0..count.saturating_sub(dilation)];
                    layer.add_where(simd, taps, &reached, &mut state);
                }
                rectify(&state, &mut active);
                let mut scores = vec![0.0; rows * LANES];
                network.exit.add(simd, &active, &mut scores);
                for (answer, scores) in self.answers.iter_mut().zip(scores.as_chunks().0) {
                    answer.probabilities = softmax(simd, scores, self.group_ends);
                }
            },
        );
    }
}

impl<const GROUPS: usize> Answering<'_, GROUPS> {
    /// Each row's own inputs, and then the mean of the leads' units, each weighted by its attention.
    #[inline(always)]
    fn joined_inputs<S: Simd>(&mut self, simd: S, rows: usize) -> Vec<f32> {
        let (network, zero) = (self.network, Pack::zero(simd));
        let Shape { own, samples, measures } = network.shape;
        let mut pooled = vec![[zero, Pack::splat(simd, 1e-6)]; self.answers.len()];
        let (mut window, mut sizes) =
            (vec![0.0; TOGETHER * samples], vec![0.0; TOGETHER * (FILTERS + measures)]);
        for lead in self.leads {
            for (group, lead) in lead.chunks(TOGETHER * (samples + measures)).enumerate() {
                let lead = lead.chunks_exact(samples + measures);
                for (window, inputs) in window.chunks_exact_mut(samples).zip(lead.clone()) {
                    window.copy_from_slice(&inputs[..samples]);
                }
                let mut filtered = [[0.0; FILTERS]; TOGETHER];
                network.filters.add(simd, &window, filtered.as_flattened_mut());
                // The filters have no bias, so their sizes do not depend on the lead's polarity.
                let parts = filtered.iter().zip(lead.clone());
                for (sizes, (filtered, inputs)) in
                    sizes.chunks_exact_mut(FILTERS + measures).zip(parts)
                {
                    for at in [0, LANES] {
                        Pack::load(simd, filtered, at).abs().store(sizes, at);
                    }
                    sizes[FILTERS..].copy_from_slice(&inputs[samples..]);
                }
                let mut units = [[0.0; 2 * LANES]; TOGETHER];
                network.encoder.add(simd, &sizes, units.as_flattened_mut());
                for ((row, units), inputs) in (group * TOGETHER..).zip(&units).zip(lead) {
                    let is_live = inputs[samples + measures - 1];
                    let attention = Pack::load(simd, units, LANES).max(zero);
                    let least = Pack::splat(simd, LEAST_ATTENTION);
                    let attention = least.plus_product(attention, attention) * is_live;
                    pooled[row][0].add_product(attention, Pack::load(simd, units, 0).max(zero));
                    pooled[row][1] += attention;
                    self.answers[row].is_seen |= is_live > 0.0;
                }
            }
        }
        let mut joined = vec![0.0; rows * (own + LANES)];
        for (at, (row, [sums, weights])) in
            joined.chunks_exact_mut(own + LANES).zip(pooled).enumerate()
        {
            let (kept, means) = row.split_at_mut(own);
            kept.copy_from_slice(&self.own[at * own..][..own]);
            for ((mean, sum), weight) in means.iter_mut().zip(sums.lanes()).zip(weights.lanes()) {
                *mean = sum / weight;
            }
            // The last unit gives way to a flag.
            means[LANES - 1] = f32::from(self.answers[at].is_seen);
        }
        joined
    }
}

#[inline(always)]
fn rectify(values: &[f32], rectified: &mut [f32]) {
    for (kept, &value) in rectified.iter_mut().zip(values) {
        *kept = higher(value, 0.0);
    }
}

#[inline(always)]
fn softmax<S: Simd, const GROUPS: usize>(
    simd: S,
    scores: &[f32; LANES],
    group_ends: [usize; GROUPS],
) -> [f32; LANES] {
    let groups =
        || group_ends.iter().scan(0, |first, &end| Some(std::mem::replace(first, end)..end));
    let mut best = *scores;
    for group in groups() {
        best[group.clone()].fill(scores[group].iter().copied().fold(f32::MIN, higher));
    }
    let below = Pack::load(simd, scores, 0) - Pack::load(simd, &best, 0);
    // Repeated squaring stands in for `exp`, whose last bits differ from system to system.
    let mut powers =
        Pack::splat(simd, 1.0).plus_product(below.max(Pack::splat(simd, -16.0)), 1.0 / 256.0);
    for _ in 0..8 {
        powers = powers * powers;
    }
    let mut shares = powers.lanes();
    for group in groups() {
        let per_total = shares[group.clone()].iter().sum::<f32>().recip();
        shares[group].iter_mut().for_each(|share| *share *= per_total);
    }
    shares
}
