use super::{peaks::Peak, *};
use crate::ecg::{
    fixtures::{
        Scalar, bell, constant_network, noise, sample_at, sinus, steady, tracker_after,
        ventricular, weighted,
    },
    quality::WeightedLeads,
    tracking::{CERTAIN, Tracker},
    units::{CELL, CELLS},
};
use crate::network::Cases;

/// The peaks of the joint energy in one second.
fn peaks_in(ecg: &WeightedLeads, second: i64) -> Vec<Peak> {
    let mut envelope = Envelope::default();
    for second in second - 1..=second + 1 {
        envelope.join(Scalar, ecg, second);
    }
    let maxima = envelope.maxima(Scalar, second);
    (0..CELLS as i64)
        .filter(|cell| maxima >> cell & 1 == 1)
        .filter_map(|cell| envelope.peak(Scalar, second * CELLS as i64 + cell))
        .collect()
}

/// Sinus rhythm with one more wave, and a tracker that has seen it up to the beat at 14.5 s.
fn with_wave(wave: impl Fn(f64) -> f64) -> (WeightedLeads, Tracker) {
    let ecg = weighted(&[&|time| steady(sinus)(time) + 0.01 * noise(time) + wave(time)]);
    let tracker = tracker_after(&ecg, 15);
    (ecg, tracker)
}

fn offered(time: f64, strength: f32) -> QrsValidator {
    let (mut validator, sample) = (QrsValidator::default(), sample_at(time));
    validator.offer(Peak { cell: sample / CELL as i64 + 1, sample, strength });
    validator
}

/// The log-odds of the peak if it is accepted, with a classifier that always gives `log_odds`.
fn judge(
    validator: &mut QrsValidator,
    (ecg, tracker): &(WeightedLeads, Tracker),
    log_odds: f32,
) -> Option<f32> {
    let network = constant_network(QrsInputs::COUNT, &[0.0, log_odds]);
    validator.next(Scalar, ecg, tracker, &network, i64::MAX).map(|beat| beat.qrs_log_odds)
}

#[test]
fn a_beat_gives_one_peak_of_unit_strength_at_any_gain() {
    for gain in [1.0, -0.001, 5000.0] {
        let peaks = peaks_in(&weighted(&[&|time| gain * steady(sinus)(time)]), 15);
        assert_eq!(peaks.len(), 1);
        assert!((peaks[0].sample - sample_at(15.5)).abs() <= 1);
        assert!((peaks[0].strength - 1.0).abs() < 0.01);
    }
}

#[test]
fn a_small_wave_is_masked_near_a_beat_but_not_far_from_one() {
    let count = |at: f64| peaks_in(&with_wave(|time| 0.2 * bell(time - at, 0.015)).0, 15).len();
    assert_eq!(count(15.85), 1);
    assert_eq!(count(15.1), 2);
}

#[test]
fn a_peak_that_matches_the_template_needs_no_classifier() {
    assert_eq!(judge(&mut offered(15.5, 1.0), &with_wave(|_| 0.0), -5.0), Some(CERTAIN));
}

#[test]
fn a_peak_in_the_refractory_period_or_on_the_usual_t_wave_is_refused() {
    assert_eq!(judge(&mut offered(14.65, 1.0), &with_wave(|time| sinus(time - 14.65)), 5.0), None);
    assert_eq!(judge(&mut offered(14.76, 1.0), &with_wave(|_| 0.0), 5.0), None);
}

#[test]
fn an_odd_peak_is_left_to_the_classifier_unless_it_stands_alone_in_a_quiet_signal() {
    let state = with_wave(|time| ventricular(time - 15.05));
    assert_eq!(judge(&mut offered(15.05, 0.1), &state, 3.0), Some(3.0));
    assert_eq!(judge(&mut offered(15.05, 0.1), &state, -3.0), None);
    assert_eq!(judge(&mut offered(15.05, 1.0), &state, -3.0), Some(1.0));
    let mut after_noise = offered(15.05, 1.0);
    after_noise.rejection_rate = 0.3;
    assert_eq!(judge(&mut after_noise, &state, -3.0), None);
}

#[test]
fn a_peak_waits_until_those_after_it_are_known() {
    let ((ecg, tracker), mut validator) = (with_wave(|_| 0.0), offered(15.5, 1.0));
    let network = constant_network(QrsInputs::COUNT, &[0.0, 0.0]);
    let due = sample_at(15.5) + LOOK_AHEAD;
    assert!(validator.next(Scalar, &ecg, &tracker, &network, due - 1).is_none());
    assert!(validator.next(Scalar, &ecg, &tracker, &network, due).is_some());
}

#[test]
fn the_inputs_hold_what_their_names_say() {
    let mut validator = offered(15.05, 0.4);
    validator.cases = Some(Cases::default());
    judge(&mut validator, &with_wave(|time| ventricular(time - 15.05)), 0.0);
    let values = validator.cases.unwrap().features;
    for (name, expected) in [("strength", 0.4), ("since_beat_s", 0.55), ("sinus_rr_s", 1.0)] {
        let place = QrsInputs::NAMES.iter().position(|known| *known == name).unwrap();
        assert!((values[place].exp() - expected).abs() < 0.01, "{name}");
    }
}
