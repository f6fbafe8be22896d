use std::{cell::Cell, ops::Range};

use proptest::prelude::*;

use super::*;
use crate::{
    network::Matrix,
    rhythm::tests::{seeded, times, weights},
};

const FS: f64 = 128.0;

/// Networks of arbitrary weights, with a bias on AF or flutter.
fn networks(timing: f32, flutter: f32) -> Networks {
    let layer = |&(inputs, outputs): &(usize, usize)| -> Matrix {
        let weight = |at: usize| ((at * 7919 % 101) as f32 - 50.0) / 100.0 / (inputs as f32).sqrt();
        (0..=inputs)
            .map(|row| (0..outputs).map(|at| weight(row * outputs + at)).collect())
            .collect()
    };
    let mut intervals: Vec<_> =
        [(20, 16), (64, 32), (119, 32), (32, 1)].iter().map(layer).collect();
    let mut waveform: Vec<_> =
        [(24, 16), (80, 16), (144, 32), (32, 32), (32, 4)].iter().map(layer).collect();
    let sawtooth: Vec<_> = [(75, 64), (64, 32), (32, 1)].iter().map(layer).collect();
    intervals[3][32][0] = timing;
    waveform[4][32] = vec![0.0, 0.0, flutter, -9.0];
    Networks {
        intervals: IntervalNetwork::new(&intervals).unwrap(),
        waveform: WaveformNetwork::new(&waveform).unwrap(),
        sawtooth: SawtoothNetwork::new(&sawtooth).unwrap(),
    }
}

/// A wave with missing and absurd samples in it, which counts its reads.
#[derive(Default)]
struct Damaged(Cell<usize>);

impl Ecg for Damaged {
    fn fs(&self) -> f64 {
        FS
    }

    fn frames(&self) -> usize {
        usize::MAX
    }

    fn mv_per_unit(&self, _: usize) -> f64 {
        1.0
    }

    fn read(&self, frames: Range<usize>) -> Result<Vec<Vec<f64>>> {
        self.0.set(self.0.get() + 1);
        let sample = |frame: usize| match frame % 701 {
            0..20 => f64::NAN,
            30 => f64::INFINITY,
            40 => f64::MAX,
            _ => (frame % 37) as f64,
        };
        Ok(vec![frames.map(sample).collect()])
    }
}

fn findings_of(
    times_s: &[f64],
    networks: &Networks,
    ecg: Option<&dyn Ecg>,
    path: Path,
) -> Findings {
    let no_gaps = vec![false; times_s.len()];
    let observed = Observed::new(times_s, &no_gaps, None, None).unwrap();
    SecondPass::new(&weights(), networks, Origin::Unreviewed, ecg, path).find(observed).unwrap()
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn candidates_are_in_order_and_bridge_no_long_gap(
        times_s in times(), timing in -2.0..4.0_f32, flutter in -5.0..5.0_f32, has_ecg: bool,
    ) {
        let ecg = Damaged::default();
        let ecg = has_ecg.then_some(&ecg as &dyn Ecg);
        let mut previous_end = 0;
        for found in findings_of(&times_s, &networks(timing, flutter), ecg, Path::default()).candidates {
            let own = &times_s[found.beats.clone()];
            prop_assert!(found.beats.start >= previous_end && !own.is_empty());
            prop_assert!(found.log_odds.is_finite());
            prop_assert!(own.windows(2).all(|pair| pair[1] - pair[0] <= MAX_BRIDGED_S));
            previous_end = found.beats.end;
        }
    }
}

fn irregular(beats: u32) -> Vec<f64> {
    let jitter_s =
        |beat: u32| f64::from(beat.wrapping_mul(beat).wrapping_mul(2_654_435_761) >> 24) / 600.0;
    (0..beats).map(|beat| 0.8 * f64::from(beat) + jitter_s(beat)).collect()
}

#[test]
fn every_instruction_set_gives_the_same_bits_on_a_damaged_signal() {
    let (times_s, networks) = (irregular(500), networks(2.0, 0.0));
    let on = |path| findings_of(&times_s, &networks, Some(&Damaged::default()), path);
    let expected = on(Path::default());
    assert!(expected.candidates[0].is_seen && expected.candidates[0].log_odds < MAX_EVIDENCE);
    for (name, path) in Path::available() {
        assert_eq!(on(path), expected, "{name}");
    }
}

#[test]
fn a_day_of_one_rhythm_is_sampled_and_found_whole() {
    let steady: Vec<_> = (0..100_000).map(|beat| 0.8 * f64::from(beat)).collect();
    for (times_s, flutter, most_reads) in [(irregular(100_000), 0.0, 150), (steady, 8.0, 30)] {
        let ecg = Damaged::default();
        let findings = findings_of(&times_s, &networks(5.0, flutter), Some(&ecg), Path::default());
        assert!(findings.candidates.len() == 1 && findings.candidates[0].beats.len() > 99_900);
        assert!(ecg.0.get() <= most_reads, "{} reads", ecg.0.get());
    }
}
