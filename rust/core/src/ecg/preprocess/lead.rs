//! One lead's filtered signals: its slope, and its QRS energy.

use std::hint::black_box;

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
/// Its two middle taps are 1, which saves a product: no later stage depends on the gain.
const SMOOTHING: [f32; 2] = [0.117_08, 0.527_71];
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
    /// Where they start in it, so that the batch starts on a cache line.
    start: usize,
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
        let pending = vec![0.0; resampler.history + BATCH_S * resampler.rate + margins + LANES];
        Self {
            start: pending.as_ptr().align_offset(align_of::<Aligned<LANES>>()) % LANES,
            pending,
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
        let first = self.start + self.spike_remover.margin() + resampler.history;
        &mut self.pending[first..][..BATCH_S * resampler.rate + self.spike_remover.margin()]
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
        let (pending, first) = (&mut self.pending[self.start..], margin + resampler.history);
        let batch = first..first + BATCH_S * resampler.rate;
        self.spike_remover.remove(simd, pending, batch.clone(), spikes);
        let steps = if resampler.is_idle() {
            &mut pending[first - LANES..batch.end]
        } else {
            resampler.batch(simd, &pending[margin..batch.end], &mut scratch.0[LANES..]);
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
            // Hidden from the compiler, it is read by pointer. Indexed reads cost Intel's cores more.
            let window: &[f32; (CELL + 1) * LANES] =
                black_box(steps[index * CELL * LANES..].first_chunk().expect("in the batch"));
            let mut curves = [Pack::zero(simd); CELL];
            for (block, curve) in curves.iter_mut().enumerate() {
                let at = (index * CELL + block) * LANES;
                let slope = smoothed(simd, window, (block + 1) * LANES);
                slope.store(slopes, at);
                (*curve, last_slope) = (slope - slope.delayed(last_slope, CURVE_SPAN), slope);
            }
            Pack::energies_of_four(curves).store(energies, index * LANES);
        }
        // Apart from the loop above, so that neither waits for its long chain of shuffles.
        for at in (0..BATCH_S * CELLS).step_by(LANES) {
            let cells = Pack::load(simd, energies, at);
            let energy = (cells + cells.delayed(last_cells, 2))
                .plus_product(cells.delayed(last_cells, 1), 1.5);
            energy.store(energies, at);
            last_cells = cells;
        }
        self.slope.repeat_head(second * RATE as i64);
        self.energy.repeat_head(second * CELLS as i64);
        let last_step = Pack::load(simd, steps, BATCH_S * RATE);
        self.latest =
            [Aligned(last_step.lanes()), Aligned(last_slope.lanes()), Aligned(last_cells.lanes())];
        pending.copy_within(BATCH_S * resampler.rate..batch.end + margin, 0);
    }
}

/// The slopes of the pack of steps at `at`. Loading each lag is quicker than shuffling it in.
#[inline(always)]
fn smoothed<S: Simd>(simd: S, steps: &[f32], at: usize) -> Pack<S> {
    let outer = Pack::load(simd, steps, at) + Pack::load(simd, steps, at - 5);
    let inner = Pack::load(simd, steps, at - 1) + Pack::load(simd, steps, at - 4);
    let middle = Pack::load(simd, steps, at - 2) + Pack::load(simd, steps, at - 3);
    middle.plus_product(outer, SMOOTHING[0]).plus_product(inner, SMOOTHING[1])
}
