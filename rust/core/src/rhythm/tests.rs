use proptest::{prelude::*, test_runner::RngSeed};

use super::*;

/// AF wherever three intervals in a row are unlike any recent three.
pub(crate) fn weights() -> AfWeights {
    let mut weights = [0.0; FEATURES];
    weights[MEASURES.iter().position(|&name| name == "nearest_triple").unwrap()] = 20.0;
    AfWeights { intercept: -10.0, weights }
}

/// Beat times in stretches that are steady or irregular, each after an interval of any length.
pub(crate) fn times() -> impl Strategy<Value = Vec<f64>> {
    let stretch = (0.001..25.0, any::<bool>(), prop::collection::vec(0.3..1.1, 0..300));
    prop::collection::vec(stretch, 0..8).prop_map(|stretches| {
        let intervals = stretches.into_iter().flat_map(|(first_s, is_steady, intervals_s)| {
            let rest = intervals_s.into_iter().map(move |rr_s| if is_steady { 0.8 } else { rr_s });
            std::iter::once(first_s).chain(rest)
        });
        let elapsed = |time_s: &mut f64, rr_s: f64| {
            *time_s += rr_s;
            Some(*time_s)
        };
        intervals.scan(0.0, elapsed).collect()
    })
}

pub(crate) fn seeded() -> ProptestConfig {
    ProptestConfig {
        cases: 100,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

#[test]
fn a_steady_rhythm_has_no_irregularity() {
    let times_s: Vec<_> = (0..100).map(f64::from).collect();
    let rows = af_features(BeatArrays::new(&times_s, &[false; 100], None, None).unwrap());
    assert_eq!(rows.len(), 100_usize.div_ceil(BLOCK_BEATS));
    assert!(rows[5].iter().all(|&value| value == 0.0));
}

#[test]
fn arrays_of_unequal_length_are_refused() {
    let error = BeatArrays::new(&[0.0, 1.0], &[true, false], Some(&[0]), None).unwrap_err();
    assert_eq!(error.to_string(), "labels: has 1 values, expected 2");
}

#[test]
fn blocks_of_plain_beats_have_the_features_of_single_beats() {
    let mut clock_s = 0.0;
    let next = |beat: u32| {
        clock_s +=
            [0.15, 3.5].get(beat as usize % 90).unwrap_or(&(0.8 + 0.2 * f64::from(beat).sin()));
        clock_s
    };
    let times_s: Vec<_> = (0..403).map(next).collect();
    let follows_gap: Vec<_> = (0..403).map(|beat| beat % 71 == 0).collect();
    let codes: Vec<_> =
        (0..403).map(|beat| if beat % 47 == 0 { (beat % 4) as u8 } else { 0 }).collect();
    for codes in [None, Some(&codes[..])] {
        let observed = BeatArrays::new(&times_s, &follows_gap, codes, None).unwrap();
        let mut irregularity = Irregularity::default();
        let mut blocks: Vec<_> =
            observed.beats(f64::NAN).filter_map(|beat| irregularity.push(&beat)).collect();
        blocks.extend(std::iter::from_fn(|| irregularity.drain()));
        let expected: Vec<_> = blocks.into_iter().map(|block| block.features).collect();
        assert_eq!(format!("{:?}", af_features(observed)), format!("{expected:?}"));
    }
}
