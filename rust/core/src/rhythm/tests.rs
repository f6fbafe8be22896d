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

fn interpreted(times_s: &[f64]) -> Interpreted {
    let no_gaps = vec![false; times_s.len()];
    interpret(Observed::new(times_s, &no_gaps, None, None).unwrap(), &weights())
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn episodes_are_long_ordered_and_bridge_no_long_gap(times_s in times()) {
        let mut previous_end = 0;
        for episode in interpreted(&times_s).episodes {
            let own = &times_s[episode.beats.clone()];
            prop_assert!(episode.beats.start >= previous_end);
            prop_assert!(episode.end_s - episode.onset_s >= MIN_EPISODE_S);
            prop_assert_eq!(episode.onset_s.to_bits(), own[0].to_bits());
            prop_assert!(own.windows(2).all(|pair| pair[1] - pair[0] <= MAX_BRIDGED_S));
            previous_end = episode.beats.end;
        }
    }

    #[test]
    fn the_look_ahead_is_bounded(times_s in times(), share in 0.0..1.0) {
        let cut = (times_s.len() as f64 * share) as usize;
        let settled = cut.saturating_sub(700);
        let (whole, part) = (interpreted(&times_s), interpreted(&times_s[..cut]));
        prop_assert_eq!(&whole.in_af[..settled], &part.in_af[..settled]);
        prop_assert_eq!(&whole.codes[..settled], &part.codes[..settled]);
    }
}

#[test]
fn a_steady_rhythm_has_no_irregularity() {
    let times_s: Vec<_> = (0..100).map(f64::from).collect();
    let rows = af_features(Observed::new(&times_s, &[false; 100], None, None).unwrap());
    assert_eq!(rows.len(), 100_usize.div_ceil(BLOCK_BEATS));
    assert!(rows[5].iter().all(|&value| value == 0.0));
}

#[test]
fn arrays_of_unequal_length_are_refused() {
    let error = Observed::new(&[0.0, 1.0], &[true, false], Some(&[0]), None).unwrap_err();
    assert_eq!(error.to_string(), "labels: has 1 values, expected 2");
}
