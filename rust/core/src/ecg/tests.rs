use std::sync::Arc;

use proptest::{prelude::*, test_runner::RngSeed};

use super::{fixtures::constant_network, *};
use crate::{Path, network::Network};

/// Networks that take every peak for a beat, and every beat for a normal one.
fn trusting() -> Arc<Classifiers> {
    let qrs_validator = constant_network(Classifiers::qrs_validator_inputs().len(), &[0.0, 9.0]);
    let labeller = constant_network(Classifiers::labeller_inputs().len(), &[9.0, 0.0, 0.0, 0.0]);
    Arc::new(Classifiers::new(qrs_validator, labeller).unwrap())
}

fn detect(samples: &[f32], fs: f64, chunk: usize, path: Path) -> Detection {
    let mut detector = Detector::new(fs, 1, trusting(), path).unwrap();
    for samples in samples.chunks(chunk) {
        detector.push(Chunk::Interleaved { samples, leads: 1 }).unwrap();
    }
    detector.finish()
}

#[test]
fn spikes_are_timed_to_a_millisecond_at_any_rate() {
    let beats: Vec<f64> = (0..30).map(|beat| 0.6 + 0.8137 * f64::from(beat)).collect();
    for fs in [100.0, 128.0, 257.3, 1000.0] {
        let height = |time: f64| {
            beats.iter().map(|beat| (-((time - beat) / 0.02).powi(2)).exp()).sum::<f64>()
        };
        let samples: Vec<f32> =
            (0..(25.0 * fs) as u32).map(|frame| height(f64::from(frame) / fs) as f32).collect();
        let found = detect(&samples, fs, 1000, Path::default());
        assert_eq!(found.times.len(), beats.len(), "at {fs} Hz");
        assert!(found.times.iter().zip(&beats).all(|(found, beat)| (found - beat).abs() < 0.001));
    }
}

#[test]
fn networks_that_do_not_fit_are_refused() {
    assert!(Network::new(&[vec![vec![0.0; 2]; 3], vec![vec![0.0; 2]; 4]]).is_err());
    assert!(Network::new(&[vec![vec![f32::NAN; 2]; 3]]).is_err());
    let small = Network::new(&[vec![vec![0.0; 2]; 3]]).unwrap();
    assert!(Classifiers::new(small.clone(), small).is_err());
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 64,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn chunks_change_no_beat_on_any_instruction_set(
        levels in prop::collection::vec((prop_oneof![20 => -1.0f32..1.0, 1 => prop::num::f32::ANY], 1usize..90), 1..400),
        fs in 50.0..400.0,
        chunk in 1usize..3000,
    ) {
        let samples: Vec<f32> = levels.iter().flat_map(|&(level, frames)| vec![level; frames]).collect();
        for (name, path) in Path::available() {
            // Only the portable path rounds in its own way.
            let alike = if name == "portable" { path } else { Path::default() };
            let expected = detect(&samples, fs, samples.len(), alike);
            let found = detect(&samples, fs, chunk, path);
            prop_assert_eq!(&found.times, &expected.times);
            prop_assert_eq!(&found.unusable, &expected.unusable);
        }
    }
}
