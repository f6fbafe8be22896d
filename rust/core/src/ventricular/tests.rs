use std::f64::consts::TAU;

use super::{steps::MEASURES, *};
use crate::signal::Samples;

fn ecg(wave: impl Fn(f64) -> f64) -> Samples {
    Samples(250.0, vec![(0..5000).map(|frame| wave(f64::from(frame) / 250.0)).collect()])
}

fn tachycardia(hz: f64) -> impl Fn(f64) -> f64 {
    move |time_s| (TAU * hz * time_s).sin() + 0.4 * (2.0 * TAU * hz * time_s).sin()
}

#[test]
fn a_tachycardia_is_followed_from_110_to_320_a_minute() {
    for bpm in [110.0, 180.0, 260.0, 320.0] {
        let Cycles { times_s, regularity, .. } =
            follow(&ecg(tachycardia(bpm / 60.0)), 2.0..18.0, Path::default()).unwrap();
        let found = 60.0 * (times_s.len() - 1) as f64 / (times_s[times_s.len() - 1] - times_s[0]);
        assert!((found / bpm - 1.0).abs() < 0.02 && regularity > 0.9, "{found} for {bpm}");
    }
}

#[test]
fn a_flat_line_and_an_empty_span_do_not_repeat() {
    for span_s in [2.0..8.0, 3.0..3.0, 19.9..25.0] {
        assert!(follow(&ecg(|_| 0.0), span_s, Path::default()).unwrap().regularity.abs() < 1e-6);
    }
}

#[test]
fn the_measures_depend_on_neither_gain_nor_polarity() {
    let measures = |gain: f64| {
        let ecg = ecg(|time_s| gain * tachycardia(4.0)(time_s));
        let usual = usual_slopes(&ecg, &[1.0, 2.0, 3.0], Path::default()).unwrap();
        inputs(&ecg, &usual, 20..21, Path::default()).unwrap().remove(0).split_off(SAMPLES)
    };
    let (plain, other) = (measures(1.0), measures(-3000.0));
    assert!(plain.iter().zip(&other).all(|(a, b)| (a - b).abs() < 1e-3));
    assert!(plain[16] > 0.95 && plain[8] < 0.0, "it repeats after 16 points");
}

#[test]
fn missing_samples_and_steps_beyond_the_signal_give_rows_of_zeros() {
    for (ecg, steps) in [(ecg(|_| f64::NAN), 0..8), (ecg(tachycardia(4.0)), 200..208)] {
        assert_eq!(
            inputs(&ecg, &[], steps, Path::default()).unwrap(),
            [[0.0; 8 * (SAMPLES + MEASURES)]]
        );
    }
}
