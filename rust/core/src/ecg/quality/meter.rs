//! How large each lead's QRS complexes are, and how far the lead can be trusted, second by second.

use crate::{
    ecg::{
        preprocess::{BATCH_S, EnergyBuffer},
        units::CELLS,
    },
    median::median_of_five,
    simd::{LANES, Pack, Simd, each, higher, lower},
};

/// Seconds by which a rating trails the signal that it rests on.
pub const LOOK_AHEAD_S: i64 = 3;
/// A lead that does not move for this many cells (1.5 s) is flat, saturated or missing.
const DEAD_CELLS: u32 = 48;
/// Cells on each side of a dead stretch that hold the jump into or out of it.
const EDGE_CELLS: i64 = 6;
/// Seconds whose peaks give the QRS level.
const LEVEL_S: usize = 10;
/// Seconds before a batch that its ratings rest on: those that it rates, and one more.
const EARLIER_S: usize = LOOK_AHEAD_S as usize + 1;
const KEPT_S: usize = EARLIER_S + BATCH_S;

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

/// A value for each second of a batch. Side by side, they are worked on at once.
pub type PerSecond = [f32; BATCH_S];

/// A lead's state during a batch.
#[derive(Debug, Clone, Copy, Default)]
pub struct LeadQuality {
    /// The energy of a typical QRS complex.
    pub level: PerSecond,
    /// The background energy, as a fraction of `level`.
    pub noise: PerSecond,
    /// The fraction of the time around in which the signal moves, sharpened.
    pub active_share: PerSecond,
    /// 1, or less if the peaks around are far larger or smaller than the lead's have long been.
    pub plausibility: PerSecond,
}

#[derive(Default)]
pub struct QualityMeter {
    /// The peaks of the latest seconds that had one, the newest last.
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
    ) -> LeadQuality {
        self.recent_peaks.copy_within(BATCH_S.., 0);
        self.background.copy_within(BATCH_S.., 0);
        self.flat_cells.copy_within(BATCH_S.., 0);
        if !self.observe_if_moving(simd, energy, first) {
            for index in 0..BATCH_S {
                let second = first + index as i64;
                self.observe(simd, energy, (second, EARLIER_S + index), second >= whole_s);
            }
        }
        if first == 0 {
            // The first second stands in for the one before it.
            self.recent_peaks[EARLIER_S - 1] = self.recent_peaks[EARLIER_S];
            self.background[EARLIER_S - 1] = self.background[EARLIER_S];
        }
        if self.live_seconds > LEVEL_S && self.flat_cells.iter().sum::<u32>() == 0 {
            let (levels, usual_levels) = self.follow_batch();
            return self.rate(levels, usual_levels, [1.0; BATCH_S]);
        }
        let (mut levels, mut usual_levels, mut moving) =
            ([1.0; BATCH_S], [1.0; BATCH_S], [0.0; BATCH_S]);
        for index in 0..BATCH_S {
            self.note_peak(self.recent_peaks[EARLIER_S + index]);
            let (level, flat_cells) = (self.level(), self.flat_cells[index + 1]);
            if first + index as i64 >= LOOK_AHEAD_S && level != 0.0 && flat_cells != CELLS as u32 {
                levels[index] = self.follow_level(level);
                usual_levels[index] = self.usual_level;
                moving[index] = 1.0 - flat_cells as f32 / CELLS as f32;
            }
        }
        self.rate(levels, usual_levels, moving)
    }

    /// As `observe` for a whole batch, but only in the usual case that no cell is flat or blanked.
    #[inline(always)]
    fn observe_if_moving<S: Simd>(&mut self, simd: S, energy: &EnergyBuffer, first: i64) -> bool {
        if self.flat_run != 0 || self.blank_until > first * CELLS as i64 {
            return false;
        }
        let seconds =
            energy.block::<{ BATCH_S * CELLS }>(first * CELLS as i64).as_chunks::<CELLS>().0;
        let mut least = Pack::splat(simd, f32::MAX);
        for (group, seconds) in seconds.as_chunks::<4>().0.iter().enumerate() {
            let slot = EARLIER_S + 4 * group;
            let [mut bits, mut peaks] = [[Pack::zero(simd); 4]; 2];
            for (index, cells) in seconds.iter().enumerate() {
                let halves = [Pack::load(simd, cells, 0), Pack::load(simd, cells, LANES)];
                least = least.min(halves[0].min(halves[1]));
                peaks[index] = halves[0].max(halves[1]);
                bits[index] = halves[0].bits() + halves[1].bits();
            }
            self.recent_peaks[slot..][..4].copy_from_slice(&Pack::largests(peaks));
            let means = each(Pack::sums(bits), |bits| geometric_mean(bits, CELLS as u32));
            self.background[slot..][..4].copy_from_slice(&means);
        }
        self.flat_cells[EARLIER_S..].fill(0);
        Pack::zero(simd).at_least(least) == 0
    }

    /// Sums up a second in its slot, and blanks the edges of dead stretches.
    #[inline(always)]
    fn observe<S: Simd>(
        &mut self,
        simd: S,
        energy: &mut EnergyBuffer,
        (second, slot): (i64, usize),
        partial: bool,
    ) {
        let start = second * CELLS as i64;
        let mut flat = flat_cells(simd, energy.window(start));
        if !partial && (flat != 0 || self.flat_run != 0 || self.blank_until > start) {
            self.follow_flat_run(energy, start, flat);
            flat = flat_cells(simd, energy.window(start));
        }
        let cells = energy.window::<CELLS>(start);
        let halves = [Pack::load(simd, cells, 0), Pack::load(simd, cells, LANES)];
        self.recent_peaks[slot] = halves[0].max(halves[1]).largest();
        let bits = (halves[0].bits() + halves[1].bits()).sum();
        self.background[slot] = geometric_mean(bits, flat.count_zeros().max(1));
        // The zeros behind the recording's end are no flat line.
        self.flat_cells[slot] = if partial && flat != u32::MAX { 0 } else { flat.count_ones() };
    }

    #[cold]
    fn follow_flat_run(&mut self, energy: &mut EnergyBuffer, start: i64, flat: u32) {
        if self.blank_until <= start && self.flat_run < DEAD_CELLS - flat.trailing_ones() {
            // No run grows long enough to be dead.
            self.flat_run = flat.leading_ones() + if flat == u32::MAX { self.flat_run } else { 0 };
            return;
        }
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

    #[inline(always)]
    fn note_peak(&mut self, peak: f32) {
        if peak > 0.0 {
            self.peaks.copy_within(1.., 0);
            self.peaks[LEVEL_S - 1] = peak;
            self.live_seconds += 1;
        }
    }

    #[inline(always)]
    fn level(&self) -> f32 {
        let known = &self.peaks[LEVEL_S - self.live_seconds.clamp(1, LEVEL_S)..];
        if known.len() == LEVEL_S {
            return level_of(known, self.live_seconds % 2 == 1);
        }
        // Until there are enough peaks, those that there are count over again.
        level_of(&std::array::from_fn::<_, LEVEL_S, _>(|at| known[at % known.len()]), false)
    }

    /// As `note_peak` and `follow_level` for a whole batch in which the signal moves. Gives the
    /// levels and the usual ones.
    #[inline(always)]
    fn follow_batch(&mut self) -> (PerSecond, PerSecond) {
        let mut peaks = [0.0; LEVEL_S + BATCH_S];
        peaks[..LEVEL_S].copy_from_slice(&self.peaks);
        peaks[LEVEL_S..].copy_from_slice(&self.recent_peaks[EARLIER_S..]);
        self.peaks.copy_from_slice(&peaks[BATCH_S..]);
        self.live_seconds += BATCH_S;
        let [mut levels, mut usual_levels] = [[0.0; BATCH_S]; 2];
        for (index, level) in levels.iter_mut().enumerate() {
            *level =
                level_of(&peaks[index + 1..], (self.live_seconds as u32 ^ index as u32) & 1 == 0);
        }
        for (level, usual) in levels.iter_mut().zip(&mut usual_levels) {
            *level = self.follow_level(*level);
            *usual = self.usual_level;
        }
        (levels, usual_levels)
    }

    /// Moves the usual level by a second, and gives the level to judge that second by.
    #[inline(always)]
    fn follow_level(&mut self, level: f32) -> f32 {
        self.usual_level = if self.live_seconds <= LEVEL_S {
            level
        } else {
            lower(higher(level, self.usual_level * LEVEL_FALL), self.usual_level * LEVEL_RISE)
        };
        let is_silent = level < SILENT_LEVEL * self.usual_level;
        self.silent_seconds = if is_silent { self.silent_seconds.saturating_add(1) } else { 0 };
        if is_silent && self.silent_seconds <= MAX_SILENT_S { self.usual_level } else { level }
    }

    /// `moving` is the share of each second in which the signal moves.
    #[inline(always)]
    fn rate(&self, level: PerSecond, usual: PerSecond, moving: PerSecond) -> LeadQuality {
        let (peaks, background) = (&self.recent_peaks, &self.background);
        let mut rating = LeadQuality { level, ..LeadQuality::default() };
        for index in 0..BATCH_S {
            let (before, now, after) = (index, index + 1, index + 2);
            // Electrode pops, and the smooth swing of an overdriven amplifier, raise no background.
            let nearby = higher(peaks[before], peaks[after]);
            let excess = higher(peaks[now], SPILL_OVER * nearby) / (PLAUSIBLE_HIGH * usual[index]);
            let shortfall =
                PLAUSIBLE_LOW * usual[index] / (higher(peaks[now], nearby) + f32::MIN_POSITIVE);
            let noise = 0.5 * background[now] + 0.25 * (background[before] + background[after]);
            // A dead second is all noise, and takes no penalty.
            let (least_noise, max_penalty) =
                if moving[index] == 0.0 { (1.0, 1.0) } else { (0.0, MAX_PENALTY) };
            rating.plausibility[index] =
                lower(max_penalty, higher(1.0, higher(excess, shortfall))).recip();
            rating.noise[index] = higher(lower(noise / level[index], 1.0), least_noise);
            rating.active_share[index] = (moving[index] * moving[index]).powi(2);
        }
        rating
    }
}

/// The median of the peaks of five pairs of seconds: at 30 a minute, each pair holds a beat.
/// A last second whose partner is still to come is paired with the first.
#[inline(always)]
fn level_of(peaks: &[f32], is_last_alone: bool) -> f32 {
    let pair = |at: usize| {
        let (before, after) = (peaks[(at + LEVEL_S - 1) % LEVEL_S], peaks[at + 1]);
        higher(peaks[at], if is_last_alone { before } else { after })
    };
    median_of_five([pair(0), pair(2), pair(4), pair(6), pair(8)])
}

/// A float's bits are nearly its logarithm, so their mean gives the geometric mean.
#[inline(always)]
fn geometric_mean(summed_bits: f32, count: u32) -> f32 {
    f32::from_bits((summed_bits / count as f32) as u32)
}

/// A bit for each cell without any energy.
#[inline(always)]
fn flat_cells<S: Simd>(simd: S, cells: &[f32; CELLS]) -> u32 {
    let zero = Pack::zero(simd);
    zero.at_least(Pack::load(simd, cells, 0))
        | zero.at_least(Pack::load(simd, cells, LANES)) << LANES
}
