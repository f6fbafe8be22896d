//! One lead's filtered signals: its slope, and its QRS energy.

use super::{
    resample::{BATCH_S, Batch, Resampler},
    ring_buffer::{MAX_WINDOW, RingBuffer},
    spikes::SpikeRemover,
};
use crate::{
    ecg::units::{CELL, CELLS, RATE},
    simd::{Aligned, LANES, Pack, Simd},
};

/// Seconds that stay readable: the batch, and the look-ahead of all later stages.
const KEPT_S: usize = 32;
/// Samples by which the slope lags the resampled steps.
pub const SLOPE_DELAY: f64 = 2.5;
/// Half of a symmetric low-pass filter with zeros at 50, 60 and 64 Hz, which removes mains hum.
const SMOOTHING: [f32; 3] = [0.035_59, 0.160_42, 0.303_99];
/// The slope's change over this many samples peaks at 16 Hz, where the QRS stands out most.
const CURVE_SPAN: usize = 4;
/// The slope sample on which energy cell 0 is centred.
pub const ENERGY_OFFSET: f32 = -4.5;

pub type SlopeBuffer = RingBuffer<{ KEPT_S * RATE + MAX_WINDOW }>;
pub type EnergyBuffer = RingBuffer<{ KEPT_S * CELLS + MAX_WINDOW }>;

pub struct Lead {
    /// Steps that wait for their batch to fill, behind the resampler's history. The search for
    /// spikes adds a margin at each end.
    pending: Vec<f32>,
    spike_remover: SpikeRemover,
    pub last_sample: f64,
    /// The smoothed first derivative, on which shapes are compared.
    pub slope: SlopeBuffer,
    /// The energy of the second derivative over three cells: about one QRS complex.
    pub energy: EnergyBuffer,
    /// The latest pack of steps, of slopes and of cells.
    latest: [Aligned<LANES>; 3],
}

impl Lead {
    pub fn new(resampler: &Resampler) -> Self {
        let spike_remover = SpikeRemover::new(resampler.rate);
        let margins = 2 * spike_remover.margin();
        Self {
            pending: vec![0.0; resampler.history + BATCH_S * resampler.rate + margins],
            spike_remover,
            last_sample: f64::NAN,
            slope: RingBuffer::default(),
            energy: RingBuffer::default(),
            latest: Default::default(),
        }
    }

    /// Steps past a batch's end that must be known before it is filtered.
    pub fn look_ahead(&self) -> usize {
        self.spike_remover.margin()
    }

    /// The room for the batch's steps and for those of the look-ahead.
    pub fn room(&mut self, resampler: &Resampler) -> &mut [f32] {
        &mut self.pending[self.spike_remover.margin() + resampler.history..]
    }

    /// Filters the pending batch, which starts at this second. `spikes` gains the frames within it
    /// at which pacing spikes were taken out.
    #[inline(always)]
    pub fn filter<S: Simd>(
        &mut self,
        simd: S,
        resampler: &Resampler,
        second: i64,
        scratch: &mut Batch,
        spikes: &mut Vec<usize>,
    ) {
        let margin = self.spike_remover.margin();
        let first = margin + resampler.history;
        let batch = first..first + BATCH_S * resampler.rate;
        self.spike_remover.remove(simd, &mut self.pending, batch.clone(), spikes);
        let steps = if resampler.is_idle() {
            &mut self.pending[first - LANES..batch.end]
        } else {
            resampler.batch(simd, &self.pending[margin..batch.end], &mut scratch.0[LANES..]);
            &mut scratch.0[..]
        };
        let steps: &mut [f32; LANES + BATCH_S * RATE] = steps.try_into().expect("a batch");
        steps[..LANES].copy_from_slice(&self.latest[0].0);
        let mut last_slope = Pack::load(simd, &self.latest[1].0, 0);
        let mut last_cells = Pack::load(simd, &self.latest[2].0, 0);
        let slopes = self.slope.room::<{ BATCH_S * RATE }>(second * RATE as i64);
        let energies = self.energy.room::<{ BATCH_S * CELLS }>(second * CELLS as i64);
        // One pack of cells comes of `CELL` packs of samples.
        for index in 0..BATCH_S * CELLS / LANES {
            let mut squares = [Pack::zero(simd); CELL];
            for (block, square) in squares.iter_mut().enumerate() {
                let at = (index * CELL + block) * LANES;
                let slope = smoothed(simd, steps, LANES + at);
                slope.store(slopes, at);
                let curve = slope - slope.delayed(last_slope, CURVE_SPAN);
                (*square, last_slope) = (curve * curve, slope);
            }
            let cells =
                squares[0].pair_sums(squares[1]).pair_sums(squares[2].pair_sums(squares[3]));
            cells.store(energies, index * LANES);
        }
        // Apart from the loop above, so that neither waits for its long chain of shuffles.
        for at in (0..BATCH_S * CELLS).step_by(LANES) {
            let cells = Pack::load(simd, energies, at);
            let energy = cells + cells.delayed(last_cells, 2) + cells.delayed(last_cells, 1) * 1.5;
            energy.store(energies, at);
            last_cells = cells;
        }
        self.slope.repeat_head(second * RATE as i64);
        self.energy.repeat_head(second * CELLS as i64);
        let last_step = Pack::load(simd, steps, BATCH_S * RATE);
        self.latest =
            [Aligned(last_step.lanes()), Aligned(last_slope.lanes()), Aligned(last_cells.lanes())];
        self.pending.copy_within(BATCH_S * resampler.rate.., 0);
    }
}

/// The slopes of the pack of steps at `at`. Loading each lag is quicker than shuffling it in.
#[inline(always)]
fn smoothed<S: Simd>(simd: S, steps: &[f32], at: usize) -> Pack<S> {
    (Pack::load(simd, steps, at) + Pack::load(simd, steps, at - 5)) * SMOOTHING[0]
        + (Pack::load(simd, steps, at - 1) + Pack::load(simd, steps, at - 4)) * SMOOTHING[1]
        + (Pack::load(simd, steps, at - 2) + Pack::load(simd, steps, at - 3)) * SMOOTHING[2]
}
