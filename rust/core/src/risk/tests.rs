use proptest::prelude::*;

use super::*;
use crate::rhythm::{
    BeatArrays,
    tests::{seeded, times, weights},
};

/// As text, because NaN is not equal to itself.
fn rows(times_s: &[f64], chunk: usize) -> Vec<String> {
    let mut monitor = Monitor::new(weights()).unwrap();
    let no_gaps = vec![false; chunk];
    let feed = |times_s: &[f64]| {
        monitor.feed(BeatArrays::new(times_s, &no_gaps[..times_s.len()], None, None).unwrap(), 0.0)
    };
    times_s.chunks(chunk).flat_map(feed).map(|minute| format!("{minute:?}")).collect()
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn rows_depend_neither_on_chunks_nor_on_later_beats(
        times_s in times(),
        chunk in 1..200_usize,
        share in 0.0..=1.0,
    ) {
        let part = rows(&times_s[..(times_s.len() as f64 * share) as usize], chunk);
        prop_assert_eq!(&part, &rows(&times_s, 5000)[..part.len()]);
    }
}

#[test]
fn a_monitor_does_not_grow() {
    let (mut monitor, mut sizes) = (Monitor::new(weights()).unwrap(), Vec::new());
    let bigeminy: Vec<_> = (0..7200).map(|beat| beat % 2).map(|code: u16| code as u8).collect();
    for hours in (0..48).step_by(2) {
        let at = |beat: i32| f64::from(hours * 3600 + beat) - 0.3 * f64::from(beat % 2);
        let times_s: Vec<_> = (0..7200).map(at).collect();
        monitor
            .feed(BeatArrays::new(&times_s, &[false; 7200], Some(&bigeminy), None).unwrap(), 0.0);
        sizes.push(format!("{monitor:?}").matches(',').count());
    }
    assert!(sizes[23] <= sizes[0] + 10, "{sizes:?}");
}

fn early_pacs(coupling_s: f64, pause_s: f64) -> f64 {
    let times_s = [0.0, 1.0, 2.0, 2.0 + coupling_s, 2.0 + coupling_s + pause_s];
    let beats = BeatArrays::new(&times_s, &[false; 5], Some(&[0, 0, 0, 1, 0]), None).unwrap();
    Proneness::of(beats, &[false; 5]).unwrap().early_pacs
}

#[test]
fn a_pac_is_weighed_by_its_earliness_and_its_pause() {
    let cases = [(0.6, 1.0, 1.0), (0.7, 1.0, 0.5), (0.9, 1.0, 0.0), (0.6, 1.4, 0.15)];
    for (coupling_s, pause_s, weight) in cases {
        assert!((early_pacs(coupling_s, pause_s) - weight).abs() < 1e-5, "{coupling_s} {pause_s}");
    }
}
