//! One lead's filtered signals: its slope, and its QRS energy.

use super::{
    CELL, CELLS, RATE,
    resample::Resampler,
    simd::{Aligned, LANES, Pack, Simd},
    tape::{REACH, Tape},
};

/// Seconds of input that are converted at once.
pub const BATCH_S: usize = 8;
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

pub type SlopeTape = Tape<{ KEPT_S * RATE + REACH }>;
pub type EnergyTape = Tape<{ KEPT_S * CELLS + REACH }>;

pub struct Lead {
    /// Steps that wait for their second to fill, behind the resampler's history.
    pub pending: Vec<f32>,
    pub last_sample: f64,
    /// The smoothed first derivative, on which shapes are compared.
    pub slope: SlopeTape,
    /// The energy of the second derivative over three cells: about one QRS complex.
    pub energy: EnergyTape,
    /// The current second of each stage, behind the end of the previous one.
    steps: Aligned<{ LANES + RATE }>,
    slopes: Aligned<{ LANES + RATE }>,
    cells: Aligned<{ LANES + CELLS }>,
}

impl Lead {
    pub fn new(resampler: &Resampler) -> Self {
        Self {
            pending: vec![0.0; resampler.history + BATCH_S * resampler.rate],
            last_sample: f64::NAN,
            slope: Tape::default(),
            energy: Tape::default(),
            steps: Aligned::default(),
            slopes: Aligned::default(),
            cells: Aligned::default(),
        }
    }

    /// Filters the second that starts at `pending[at]`.
    #[inline(always)]
    pub fn filter<S: Simd>(&mut self, simd: S, resampler: &Resampler, at: usize, second: i64) {
        let (steps, slopes, cells) = (&mut self.steps.0, &mut self.slopes.0, &mut self.cells.0);
        steps.copy_within(RATE.., 0);
        slopes.copy_within(RATE.., 0);
        cells.copy_within(CELLS.., 0);
        resampler.second(simd, &self.pending[at..], &mut steps[LANES..]);

        for block in 1..=RATE / LANES {
            let at = block * LANES;
            let mut slope = Pack::zero(simd);
            for (lag, weight) in SMOOTHING.into_iter().enumerate() {
                let pair =
                    Pack::load(simd, steps, at - lag) + Pack::load(simd, steps, at + lag - 5);
                slope += pair * weight;
            }
            slope.store(slopes, at);
        }
        self.slope.write::<RATE>(second * RATE as i64, slopes.last_chunk().expect("a second"));

        let mut squares = Aligned::<RATE>::default();
        for block in 1..=RATE / LANES {
            let at = block * LANES;
            let curve = Pack::load(simd, slopes, at) - Pack::load(simd, slopes, at - CURVE_SPAN);
            (curve * curve).store(&mut squares.0, at - LANES);
        }
        for (cell, four) in cells[LANES..].iter_mut().zip(squares.0.as_chunks::<CELL>().0) {
            *cell = (four[0] + four[1]) + (four[2] + four[3]);
        }
        let mut energy = [0.0; CELLS];
        for at in [LANES, 2 * LANES] {
            let sides = Pack::load(simd, cells, at) + Pack::load(simd, cells, at - 2);
            (sides + Pack::load(simd, cells, at - 1) * 1.5).store(&mut energy, at - LANES);
        }
        self.energy.write(second * CELLS as i64, &energy);
    }
}
