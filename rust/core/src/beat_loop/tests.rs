//! Chunk independence, and the check of input. Python tests the values, against a plain reference.

use proptest::{prelude::*, test_runner::RngSeed};

use super::*;

fn beats() -> impl Strategy<Value = (Vec<f64>, Vec<u8>)> {
    let beat = prop_oneof![
        100 => (760.0..840.0, Just(0)),
        3 => (350.0..650.0, 1..4_u8),
        3 => (900.0..1200.0, Just(0)),
        1 => (Just(f64::NAN), Just(0)),
    ];
    prop::collection::vec(beat, 1..1200).prop_map(|beats| beats.into_iter().unzip())
}

/// Every output of every kernel, as text so that NaN equals NaN.
fn outputs(rr_ms: &[f64], codes: &[u8], is_labelled: bool, chunk: usize) -> String {
    let mut classifier = PacClassifier::new(PacRule::default());
    let mut bigeminy = Bigeminy::new(BigeminyRule::default()).unwrap();
    let mut detector = ApcDetector::new(ApcRule::default());
    let mut wsum = Wsum::new(WsumRule { tau_s: 20.0, window_s: 30.0 });
    let mut footprint = Footprint::new(50.0);
    let (mut classes, mut histogram) = (Classes::default(), [0; FOOTPRINT_CODES]);
    let (mut levels, mut sums, mut footprints) = (vec![], vec![], vec![]);
    for (rr_ms, codes) in rr_ms.chunks(chunk).zip(codes.chunks(chunk)) {
        let is_pac: Vec<bool> = codes.iter().map(|&code| code == 1).collect();
        let codes = is_labelled.then_some(codes);
        classifier.feed(rr_ms, codes, &mut classes).unwrap();
        levels.extend(bigeminy.feed(rr_ms, is_labelled.then_some(&is_pac)).unwrap());
        footprints.extend(footprint.feed(rr_ms, &mut histogram));
        let times: Vec<f64> = (sums.len()..sums.len() + rr_ms.len()).map(|i| i as f64).collect();
        let is_apc = detector.feed(rr_ms, codes).unwrap();
        let apcs: Vec<f64> = times.iter().zip(is_apc).filter(|x| x.1).map(|x| *x.0).collect();
        sums.extend(wsum.feed(&apcs, &times));
    }
    let powers = (bigeminy.global_power(), bigeminy.local_power());
    format!("{classes:?} {levels:?} {powers:?} {sums:?} {footprints:?} {histogram:?}")
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        cases: 100,
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_chunk_size_gives_the_same_result(
        (rr_ms, codes) in beats(),
        is_labelled: bool,
        chunk in 1..80_usize,
    ) {
        let whole = outputs(&rr_ms, &codes, is_labelled, rr_ms.len());
        prop_assert_eq!(outputs(&rr_ms, &codes, is_labelled, chunk), whole);
    }
}

#[test]
fn one_interval_out_of_range_or_one_gap_is_noticed_anywhere() {
    for at in 0..37 {
        let verdicts = |odd_ms: f64| {
            let mut rr_ms = [800.0; 37];
            rr_ms[at] = odd_ms;
            [false, true].map(|allow_gaps| all_within(&rr_ms, 150.0, 5000.0, allow_gaps))
        };
        assert_eq!([150.0, 5000.0].map(verdicts), [[true; 2]; 2]);
        assert_eq!([149.0, 5001.0, f64::INFINITY].map(verdicts), [[false; 2]; 3]);
        assert_eq!(verdicts(f64::NAN), [false, true]);
    }
}
