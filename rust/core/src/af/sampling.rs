//! Where in a stretch of beats the ECG is looked at, and what holds between the looks.
//!
//! Looking at every window would cost more than the rest of the analysis. A long run of one
//! rhythm is sampled, and the time between two looks that disagree is halved until they meet.

use std::{collections::BTreeMap, ops::Range};

use super::{blocks::TimedBlock, looks::Look, waveform::WINDOW_BEATS};
use crate::{Result, rhythm::BLOCK_BEATS};

pub(super) const WINDOW_BLOCKS: usize = WINDOW_BEATS / BLOCK_BEATS;

/// Below these log odds from timing, the waveform cannot make AF of a window.
const DOUBTFUL: f32 = -3.0;
/// Flutter at 2:1 is faster than 115 a minute, and its steps are below 4%.
const FAST_LOG_INTERVAL: f32 = -0.65;
const FAST_STEP: f32 = 0.12;
/// Slower flutter is given away by a change of rate of 15% into steps below 1.5%.
const SUDDEN_CHANGE: f32 = 0.15;
const RIGID_STEP: f32 = 0.05;
/// At the rate of sinus rhythm its only sign is that the steps halve, to below 0.8%.
const LOCKED_STEP: f32 = 0.026;
/// Fast flutter of 30 s takes up so many windows at least.
const FLUTTER_WINDOWS: usize = 3;

/// The looks at one run of doubtful windows, and the most at all the runs of a day.
const RUN_LOOKS: usize = 12;
const DAY_LOOKS: usize = 120;
const DAY_WINDOWS: usize = 8000;
/// A run that timing calls AF gets so many looks whatever else the day holds.
const PROPOSAL_LOOKS: usize = 3;
/// The most looks in a day at steps that have locked.
const LOCKED_LOOKS: usize = 16;
/// Halving stops at this share of a run's length, which bounds its cost in a run of doubt.
const FINEST_SHARE: usize = 64;
/// Windows between looks: in a fast and regular run, at most, and anywhere else.
const FAST_SPACING: usize = 64;
const SURVEY_SPACING: Range<usize> = 8..400;
const SURVEY_LOOKS: usize = 6;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Kind {
    Doubtful,
    MayFlutter,
    Calm,
}

/// The looks at a stretch, by window.
pub(super) struct Sampling {
    /// The greater log odds from timing of each window's blocks.
    timing: Vec<f32>,
    runs: Vec<(Kind, Range<usize>)>,
    looks: BTreeMap<usize, Option<Look>>,
}

impl Sampling {
    /// Chooses windows, and calls `look` on each.
    pub fn new(
        blocks: &[TimedBlock],
        mut look: impl FnMut(usize) -> Result<Option<Look>>,
    ) -> Result<Self> {
        let highest = |own: &[TimedBlock]| own.iter().map(|b| b.log_odds).fold(f32::MIN, f32::max);
        let timing: Vec<_> = blocks.chunks(WINDOW_BLOCKS).map(highest).collect();
        let mut sampling = Self { runs: runs(blocks, &timing), timing, looks: BTreeMap::new() };
        let mut wanted = sampling.first_round();
        wanted.extend(newly_locked(blocks));
        wanted.sort_unstable();
        wanted.dedup();
        while !wanted.is_empty() {
            for window in wanted {
                sampling.looks.insert(window, look(window)?);
            }
            wanted = sampling.between_disagreeing();
        }
        Ok(sampling)
    }

    /// The looks within some windows.
    pub fn looks(&self, windows: Range<usize>) -> impl Iterator<Item = Look> {
        self.looks.range(windows).filter_map(|(_, look)| *look)
    }

    /// For each window, what the looks on either side say of it, if anything.
    pub fn by_window(&self) -> impl Iterator<Item = Option<Look>> {
        let has_flutter = self.looks(0..usize::MAX).any(|look| look.steady_flutter() > 0.0);
        self.runs.iter().flat_map(move |(kind, run)| {
            run.clone().map(move |window| match kind {
                Kind::Doubtful => self.interpolated(window, run.clone()),
                _ if has_flutter => self.flutter_around(window),
                _ => None,
            })
        })
    }

    fn interpolated(&self, window: usize, run: Range<usize>) -> Option<Look> {
        if let Some(&own) = self.looks.get(&window) {
            return own;
        }
        let before = self.looks.range(run.start..window).next_back();
        let sides = before.into_iter().chain(self.looks.range(window..run.end).next());
        Look::mean(
            sides.filter_map(|(at, look)| Some(((*look)?, 1.0 / at.abs_diff(window) as f32))),
        )
    }

    /// The weaker of the looks on either side, if both show flutter.
    fn flutter_around(&self, window: usize) -> Option<Look> {
        let is_flutter = |look: &Look| look.steady_flutter() > 0.0;
        let before = self.looks.range(..=window).next_back()?.1.filter(is_flutter)?;
        let after = self.looks.range(window..).next()?.1.filter(is_flutter)?;
        Some(if before.flutter < after.flutter { before } else { after })
    }

    fn first_round(&self) -> Vec<usize> {
        let count = self.timing.len();
        let doubtful = self.timing.iter().filter(|&&log_odds| log_odds > DOUBTFUL).count();
        let least_spacing = doubtful.div_ceil(DAY_LOOKS * count.div_ceil(DAY_WINDOWS)).max(1);
        let survey = (count / SURVEY_LOOKS).clamp(SURVEY_SPACING.start, SURVEY_SPACING.end);
        let mut wanted = Vec::new();
        // The survey's first look comes after half its spacing, or in the middle of a short stretch.
        let mut due = survey.min(count) / 2;
        for (kind, run) in &self.runs {
            let length = run.len();
            let looks = match kind {
                Kind::Doubtful => {
                    let is_proposed = self.timing[run.clone()].iter().any(|&odds| odds > 0.0);
                    let least = if is_proposed { PROPOSAL_LOOKS.min(length) } else { 0 };
                    let most = RUN_LOOKS.max(length * DAY_LOOKS / DAY_WINDOWS);
                    (length / least_spacing).clamp(least, most)
                }
                Kind::MayFlutter if length >= FLUTTER_WINDOWS => length.div_ceil(FAST_SPACING),
                Kind::MayFlutter | Kind::Calm => 0,
            };
            wanted.extend((0..looks).map(|i| run.start + (2 * i + 1) * length / (2 * looks)));
            if looks > 0 {
                due = run.end + survey / 2;
            }
            while due < run.end {
                wanted.push(due);
                due += survey;
            }
        }
        wanted
    }

    /// The windows halfway between looks that disagree, and between flutter and an end.
    fn between_disagreeing(&self) -> Vec<usize> {
        let is_flutter = |look: Option<Look>| look.is_some_and(|look| look.steady_flutter() > 0.0);
        let is_af = |window: usize, look: Option<Look>| {
            let timing = self.timing[window];
            look.map_or(timing, |look| look.with_timing(timing)) > 0.0
        };
        let mut wanted = Vec::new();
        for ((&a, &first), (&b, &second)) in self.looks.iter().zip(self.looks.iter().skip(1)) {
            let (kind, run) = &self.runs[self.runs.partition_point(|(_, run)| run.end <= a)];
            let disagree = if *kind == Kind::Doubtful && b < run.end {
                is_af(a, first) != is_af(b, second) && b - a > run.len() / FINEST_SHARE
            } else {
                is_flutter(first) != is_flutter(second)
            };
            if disagree && b - a > 1 {
                wanted.push(a.midpoint(b));
            }
        }
        let ends = [
            (self.looks.first_key_value(), 0),
            (self.looks.last_key_value(), self.timing.len() - 1),
        ];
        for (outermost, end) in ends {
            if outermost.is_some_and(|(&at, &look)| at != end && is_flutter(look)) {
                wanted.push(end);
            }
        }
        wanted
    }
}

/// The windows whose steps have fallen the most, to those of flutter.
fn newly_locked(blocks: &[TimedBlock]) -> Vec<usize> {
    let count = blocks.len().div_ceil(WINDOW_BLOCKS);
    let step = |window: usize| blocks[window * WINDOW_BLOCKS].step;
    let fall = |window: usize| step(window) / step(window.saturating_sub(FLUTTER_WINDOWS));
    let is_locked = |window: usize| step(window) < LOCKED_STEP && fall(window) < 0.5;
    let mut windows: Vec<_> =
        (1..count).filter(|&at| is_locked(at) && !is_locked(at - 1)).collect();
    windows.sort_by(|&a, &b| fall(a).total_cmp(&fall(b)));
    windows.truncate(LOCKED_LOOKS * count.div_ceil(DAY_WINDOWS));
    windows
}

/// The runs of windows of one kind.
fn runs(blocks: &[TimedBlock], timing: &[f32]) -> Vec<(Kind, Range<usize>)> {
    let mut runs: Vec<(Kind, Range<usize>)> = Vec::new();
    for (window, &log_odds) in timing.iter().enumerate() {
        let block = blocks[window * WINDOW_BLOCKS];
        let earlier = blocks[window.saturating_sub(FLUTTER_WINDOWS + 1) * WINDOW_BLOCKS];
        let is_fast = block.log_interval < FAST_LOG_INTERVAL && block.step < FAST_STEP;
        let is_sudden = (block.log_interval - earlier.log_interval).abs() > SUDDEN_CHANGE;
        let kind = if log_odds > DOUBTFUL {
            Kind::Doubtful
        } else if is_fast || (is_sudden && block.step < RIGID_STEP) {
            Kind::MayFlutter
        } else {
            Kind::Calm
        };
        match runs.last_mut() {
            Some((last, run)) if *last == kind => run.end += 1,
            _ => runs.push((kind, window..window + 1)),
        }
    }
    runs
}
