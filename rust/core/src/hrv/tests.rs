use proptest::{prelude::*, test_runner::RngSeed};

use super::*;

fn series(rr_ms: &[f64], ventricular: &[usize], ectopics: bool) -> Series {
    let mut times = vec![0.0];
    for interval in rr_ms {
        times.push(times[times.len() - 1] + interval / 1000.0);
    }
    let codes: Vec<u8> =
        (0..times.len()).map(|at| 2 * u8::from(ventricular.contains(&at))).collect();
    let never = vec![false; times.len()];
    Series::new(
        Beats { times: &times, codes: &codes, follows_gap: &never, in_af: &never },
        ectopics,
    )
    .unwrap()
}

#[test]
fn a_removed_beat_takes_both_its_intervals_and_breaks_the_run() {
    let rr_ms = [800.0, 810.0, 500.0, 1200.0, 900.0, 910.0];
    let normal = series(&rr_ms, &[3], false);
    assert_eq!(normal.runs().collect::<Vec<_>>(), [[800.0, 810.0], [900.0, 910.0]]);
    assert_eq!(Measures::of(&normal, true, true).rmssd_ms, Some(10.0));
    assert_eq!(series(&rr_ms, &[3], true).runs().collect::<Vec<_>>(), [rr_ms]);
}

#[test]
fn times_that_do_not_increase_are_refused() {
    for times in [[1.0, 1.0], [1.0, f64::NAN]] {
        let never = [false; 2];
        let beats = Beats { times: &times, codes: &[0; 2], follows_gap: &never, in_af: &never };
        assert!(Series::new(beats, true).is_err());
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 64,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_measure_is_finite_or_missing(
        rr_ms in prop::collection::vec(1.0..4000.0, 0..400),
        ventricular in prop::collection::vec(0..400_usize, 0..60),
        ectopics: bool,
    ) {
        let m = Measures::of(&series(&rr_ms, &ventricular, ectopics), true, true);
        let values = [m.sd_ms, m.rmssd_ms, m.lf_hf, m.lf_peak_hz, m.apen, m.dfa_alpha1];
        prop_assert!(values.into_iter().flatten().all(f64::is_finite));
    }
}
