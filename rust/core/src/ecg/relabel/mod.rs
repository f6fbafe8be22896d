//! The second pass over the beats, which labels them again with hindsight.
//!
//! A first round weighs each doubtful beat against the intervals and the average P waves around it.
//! A second round then decides those beats together. Both work from beat times alone, too.

mod blocks;
mod intervals;
mod joint;
mod observed;
mod p_waves;
mod section;
#[cfg(test)]
mod tests;
mod timing;
mod waves;

use super::features::Cases;
use crate::{Error, Path, Result, network::Network};
use joint::{JointTimingInputs, JointWaveInputs};
pub use observed::Observed;
use section::{CLASSES, Section, Task};
use timing::timing_names;
use waves::WaveInputs;

/// Beats that are labelled at once (about four hours), which bounds the memory, and the beats on
/// each side that they may look at.
const SECTION_BEATS: usize = 16_384;
const OVERLAP_BEATS: usize = 1024;

/// The fitted networks of the two rounds, for beats with digests or for those without.
#[derive(Debug)]
pub struct Relabeller {
    rounds: [Network; 2],
    reads_waves: bool,
}

impl Relabeller {
    /// The names of each round's inputs, in the order of its weights.
    pub fn inputs(reads_waves: bool) -> [Vec<String>; 2] {
        let owned = |names: &[&str]| names.iter().map(ToString::to_string).collect::<Vec<_>>();
        let mut names = [timing_names(), owned(JointTimingInputs::NAMES)];
        if reads_waves {
            names[0].extend(owned(WaveInputs::NAMES));
            names[1].extend(owned(JointWaveInputs::NAMES));
        }
        names
    }

    /// Checks that the networks fit the inputs.
    pub fn new(rounds: [Network; 2], reads_waves: bool) -> Result<Self> {
        let expected = Self::inputs(reads_waves).map(|names| (names.len(), CLASSES));
        if rounds.each_ref().map(|network| (network.inputs, network.outputs)) != expected {
            return Err(Error::argument("relabeller", "has other numbers of inputs or classes"));
        }
        Ok(Self { rounds, reads_waves })
    }

    /// The code of each beat's final label.
    pub fn relabel(&self, observed: Observed, path: Path) -> Result<Vec<u8>> {
        self.check(&observed)?;
        let count = observed.times_s.len();
        let mut codes = Vec::with_capacity(count);
        for start in (0..count).step_by(SECTION_BEATS) {
            let first = start.saturating_sub(OVERLAP_BEATS);
            let end = count.min(start + SECTION_BEATS);
            let part = observed.part(first..count.min(end + OVERLAP_BEATS));
            let mut labels = part.codes.to_vec();
            path.dispatch(Section {
                rounds: &self.rounds,
                observed: part,
                task: Task::Label(&mut labels, start - first..end - first),
            });
            codes.extend_from_slice(&labels[start - first..end - first]);
        }
        Ok(codes)
    }

    /// A round's inputs, for fitting it: of every beat for round 0, and of those that reach it for
    /// round 1.
    pub fn cases(&self, observed: Observed, round: usize, path: Path) -> Result<Cases> {
        self.check(&observed)?;
        let mut cases = Cases::default();
        if !observed.times_s.is_empty() {
            let task = Task::Describe(round, &mut cases);
            path.dispatch(Section { rounds: &self.rounds, observed, task });
        }
        Ok(cases)
    }

    fn check(&self, observed: &Observed) -> Result<()> {
        if observed.digests.is_some() != self.reads_waves {
            return Err(Error::argument("digests", "must be given if the networks read waves"));
        }
        observed.check()
    }
}
