//! How large each lead's QRS complexes are, and how far the lead can be trusted, second by second.

use crate::{
    ecg::{
        preprocess::{BATCH_S, EnergyBuffer},
        units::CELLS,
    },
    median::median_of_five,
    simd::{LANES, Pack, Simd, higher, lower},
};

/// Seconds by which a rating trails the signal that it rests on.
pub const LOOK_AHEAD_S: i64 = 3;
/// A lead that does not move for this many cells (1.5 s) is flat, saturated or missing.
const DEAD_CELLS: u32 = 48;
/// Cells on each side of a dead stretch that hold the jump into or out of it.
const EDGE_CELLS: i64 = 6;
/// Seconds whose peaks give the QRS level.
const LEVEL_S: usize = 10;
const KEPT_S: usize = 2 * BATCH_S;

/// The filters ring for so many cells as they start, most of all on mains hum.
const START_UP_CELLS: i64 = 4;
/// The most that the usual level falls and rises in a second. Noise mostly raises the level, so it
/// is slower to rise.
const LEVEL_FALL: f32 = 0.95;
const LEVEL_RISE: f32 = 1.02;
/// An artefact rings on, so a second is charged with this share of its neighbours' peaks.
const SPILL_OVER: f32 = 0.2;
/// Peak energies between these multiples of the usual level are within what ectopic beats and
/// breathing give.
const PLAUSIBLE_HIGH: f32 = 7.0;
const PLAUSIBLE_LOW: f32 = 0.1;
/// An implausible lead loses weight by at most this factor, so that it still counts when alone.
const MAX_PENALTY: f32 = 30.0;

/// A level this far below the usual one is that of P waves or noise in a pause. The usual one then
/// stands in, for so many seconds: after that the lead itself has more likely changed.
const SILENT_LEVEL: f32 = 0.03;
const MAX_SILENT_S: u32 = 12;

/// A lead's state during one second.
#[derive(Debug, Clone, Copy, Default)]
pub struct LeadQuality {
    /// The energy of a typical QRS complex.
    pub level: f32,
    /// The background energy, as a fraction of `level`.
    pub noise: f32,
    /// The fraction of the time around in which the signal moves, sharpened.
    pub active_share: f32,
    /// 1, or less if the peaks around are far larger or smaller than the lead's have long been.
    pub plausibility: f32,
}

#[derive(Default)]
pub struct QualityMeter {
    peaks: [f32; LEVEL_S],
    live_seconds: usize,
    /// The level as it has been over the last minutes.
    usual_level: f32,
    silent_seconds: u32,
    recent_peaks: [f32; KEPT_S],
    /// For recent seconds: the geometric mean of the energy, and the number of flat cells.
    background: [f32; KEPT_S],
    flat_cells: [u32; KEPT_S],
    flat_run: u32,
    blank_until: i64,
}

fn slot(second: i64) -> usize {
    second as usize % KEPT_S
}

impl QualityMeter {
    pub fn new() -> Self {
        Self { blank_until: START_UP_CELLS, ..Self::default() }
    }

    /// Takes the present level for the usual one.
    pub fn forget(&mut self) {
        self.usual_level = self.level();
    }

    /// Takes in a batch of seconds, and gives the ratings of those `LOOK_AHEAD_S` earlier.
    ///
    /// `whole_s` is how many of the recording's seconds are whole.
    #[inline(always)]
    pub fn batch<S: Simd>(
        &mut self,
        simd: S,
        energy: &mut EnergyBuffer,
        first: i64,
        whole_s: i64,
    ) -> [LeadQuality; BATCH_S] {
        for second in first..first + BATCH_S as i64 {
            self.observe(simd, energy, second, second >= whole_s);
        }
        let mut ratings = [LeadQuality::default(); BATCH_S];
        for (rating, second) in ratings.iter_mut().zip(first..) {
            let peak = self.recent_peaks[slot(second)];
            if peak > 0.0 {
                self.peaks[self.live_seconds % LEVEL_S] = peak;
                self.live_seconds += 1;
            }
            if second >= LOOK_AHEAD_S {
                *rating = self.rating(second - LOOK_AHEAD_S);
            }
        }
        ratings
    }

    /// Sums up a second, and blanks the edges of dead stretches.
    #[inline(always)]
    fn observe<S: Simd>(&mut self, simd: S, energy: &mut EnergyBuffer, second: i64, partial: bool) {
        let start = second * CELLS as i64;
        let mut flat = flat_cells(simd, energy.window(start));
        if !partial && (flat != 0 || self.flat_run != 0 || self.blank_until > start) {
            self.follow_flat_run(energy, start, flat);
            flat = flat_cells(simd, energy.window(start));
        }
        let cells = energy.window::<CELLS>(start);
        let halves = [Pack::load(simd, cells, 0), Pack::load(simd, cells, LANES)];
        self.recent_peaks[slot(second)] = halves[0].max(halves[1]).largest();
        // A float's bits are nearly its logarithm, so their mean gives the geometric mean.
        let bits = (halves[0].bits() + halves[1].bits()).sum();
        self.background[slot(second)] =
            f32::from_bits((bits / flat.count_zeros().max(1) as f32) as u32);
        // The zeros behind the recording's end are no flat line.
        self.flat_cells[slot(second)] =
            if partial && flat != u32::MAX { 0 } else { flat.count_ones() };
    }

    #[cold]
    fn follow_flat_run(&mut self, energy: &mut EnergyBuffer, start: i64, flat: u32) {
        for offset in 0..CELLS as i64 {
            let cell = start + offset;
            self.flat_run =
                if flat >> offset & 1 == 1 { self.flat_run.saturating_add(1) } else { 0 };
            if self.flat_run == DEAD_CELLS {
                let first = cell + 1 - i64::from(DEAD_CELLS);
                (first - EDGE_CELLS..first).for_each(|edge| energy.write(edge, &[0.0]));
            }
            if self.flat_run >= DEAD_CELLS {
                self.blank_until = cell + 1 + EDGE_CELLS;
            } else if cell < self.blank_until {
                energy.write(cell, &[0.0]);
            }
        }
    }

    /// The rating of a second, once `LOOK_AHEAD_S` more have been observed.
    #[inline(always)]
    fn rating(&mut self, second: i64) -> LeadQuality {
        let mut level = self.level();
        let [before, now, after] = [(second - 1).max(0), second, second + 1].map(slot);
        if level == 0.0 || self.flat_cells[now] == CELLS as u32 {
            return LeadQuality { level: 1.0, noise: 1.0, active_share: 0.0, plausibility: 1.0 };
        }
        self.usual_level = if self.live_seconds <= LEVEL_S {
            level
        } else {
            lower(higher(level, self.usual_level * LEVEL_FALL), self.usual_level * LEVEL_RISE)
        };
        let is_silent = level < SILENT_LEVEL * self.usual_level;
        self.silent_seconds = if is_silent { self.silent_seconds.saturating_add(1) } else { 0 };
        if is_silent && self.silent_seconds <= MAX_SILENT_S {
            level = self.usual_level;
        }
        // Electrode pops, and the smooth swing of an overdriven amplifier, raise no background.
        let peaks = &self.recent_peaks;
        let nearby = higher(peaks[before], peaks[after]);
        let excess = higher(peaks[now], SPILL_OVER * nearby) / (PLAUSIBLE_HIGH * self.usual_level);
        let shortfall =
            PLAUSIBLE_LOW * self.usual_level / (higher(peaks[now], nearby) + f32::MIN_POSITIVE);
        let plausibility = higher(excess, shortfall).clamp(1.0, MAX_PENALTY).recip();
        let background = &self.background;
        let noise = 0.5 * background[now] + 0.25 * (background[before] + background[after]);
        let moving = 1.0 - self.flat_cells[now] as f32 / CELLS as f32;
        LeadQuality {
            level,
            noise: lower(noise / level, 1.0),
            active_share: (moving * moving).powi(2),
            plausibility,
        }
    }

    /// The median of the peaks of five pairs of seconds: at 30 a minute, each pair holds a beat.
    #[inline(always)]
    fn level(&self) -> f32 {
        let mut peaks = self.peaks;
        if (1..LEVEL_S).contains(&self.live_seconds) {
            peaks = std::array::from_fn(|index| self.peaks[index % self.live_seconds]);
        }
        let pair = |index: usize| higher(peaks[2 * index], peaks[2 * index + 1]);
        median_of_five([pair(0), pair(1), pair(2), pair(3), pair(4)])
    }
}

/// A bit for each cell without any energy.
#[inline(always)]
fn flat_cells<S: Simd>(simd: S, cells: &[f32; CELLS]) -> u32 {
    let zero = Pack::zero(simd);
    zero.at_least(Pack::load(simd, cells, 0))
        | zero.at_least(Pack::load(simd, cells, LANES)) << LANES
}
