//! From the log odds of each block to the runs of blocks in AF or flutter.

use std::ops::Range;

/// The log odds that one block can add. Neighbours share their beats, so more would count twice.
pub(super) const MAX_EVIDENCE: f32 = 4.0;
/// What a change of rhythm costs, in the same unit.
const CHANGE_COST: f32 = 5.0;

/// The runs of the Viterbi path through two states. Being in AF at either end costs half a change.
pub(super) fn most_likely_runs(evidence: &[f32]) -> Vec<Range<usize>> {
    // How far the best path that ends in AF leads the best that does not.
    let advance = |lead: &mut f32, evidence: &f32| {
        *lead = lead.clamp(-CHANGE_COST, CHANGE_COST) + evidence;
        Some(*lead)
    };
    let leads: Vec<_> = evidence.iter().scan(-CHANGE_COST / 2.0, advance).collect();
    let mut runs: Vec<Range<usize>> = Vec::new();
    let mut needed = CHANGE_COST / 2.0;
    for (block, &lead) in leads.iter().enumerate().rev() {
        let in_af = lead > needed;
        match runs.last_mut() {
            Some(run) if in_af && run.start == block + 1 => run.start = block,
            _ if in_af => runs.push(block..block + 1),
            _ => {}
        }
        needed = if in_af { -CHANGE_COST } else { CHANGE_COST };
    }
    runs.reverse();
    runs
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_brief_doubt_neither_starts_nor_ends_an_episode() {
        let evidence = [-4, 4, 4, -4, -4, -4, 4, 4, 4, -4, -4, 4, 4, 4, -4, -4, -4, 4, 4];
        assert_eq!(most_likely_runs(&evidence.map(|e: i8| f32::from(e))), [6..14, 17..19]);
    }
}
