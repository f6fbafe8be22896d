use super::*;
use crate::network::Cases;
use crate::{
    Label::{self, Normal as N, Supraventricular as S, Unknown as Q, Ventricular as V},
    ecg::{
        classifiers::Classifiers,
        fixtures::{Scalar, constant_network, sample_at, sinus, steady, tracker_after, weighted},
        morphology::Position,
        tracking::{Beat, CERTAIN, RecentBeats},
        units::RATE,
    },
};

const SURE_N: [f32; CLASSES] = [9.0, 0.0, 0.0, 0.0];
const SURE_S: [f32; CLASSES] = [0.0, 9.0, 0.0, 0.0];
const SURE_V: [f32; CLASSES] = [0.0, 0.0, 9.0, 0.0];

/// Certain beats of the dominant shape, with intervals in units of the sinus one, which is 0.8 s.
fn rhythm(ratios: &[f32]) -> Vec<Beat> {
    let plain = Beat { sample: sample_at(10.5), qrs_log_odds: CERTAIN, ..Beat::default() };
    ratios.iter().map(|ratio| Beat { interval: ratio * plain.rr.sinus, ..plain }).collect()
}

/// Labels the beats with a classifier that always gives these scores, and keeps what it was asked.
fn run_labeller(beats: &[Beat], scores: [f32; CLASSES]) -> (Vec<Labelled>, Cases) {
    let ecg = weighted(&[&steady(sinus)]);
    let (mut tracker, network) =
        (tracker_after(&ecg, 10), constant_network(LABELLER_INPUTS, &scores));
    let mut labeller = Labeller::default();
    labeller.cases = Some(Cases::default());
    tracker.beats = RecentBeats::default();
    for beat in beats {
        tracker.beats.push(*beat);
        labeller.take(&tracker.beats);
    }
    labeller.describe(Scalar, &ecg, &tracker, i64::MAX);
    labeller.label(Scalar, &network);
    (labeller.finished(&tracker.beats, i64::MAX).to_vec(), labeller.cases.unwrap())
}

fn labels(beats: &[Beat], scores: [f32; CLASSES]) -> Vec<Label> {
    run_labeller(beats, scores).0.iter().map(|beat| beat.label).collect()
}

#[test]
fn only_an_early_or_odd_beat_goes_to_the_classifier() {
    let mut beats = rhythm(&[1.0, 0.85, 1.15, 1.0, 1.0]);
    beats[4].distance = 0.9;
    assert_eq!(labels(&beats, SURE_V), [N, V, N, N, V]);
}

#[test]
fn a_beat_without_a_likely_class_is_unknown() {
    assert_eq!(labels(&rhythm(&[1.0, 0.85, 1.0]), [1.0, 1.0, 1.0, -9.0]), [N, Q, N]);
}

#[test]
fn a_rate_that_rises_in_small_steps_is_sinus_arrhythmia() {
    assert_eq!(labels(&rhythm(&[1.0, 0.94, 0.88, 0.83]), SURE_S), [N; 4]);
    assert_eq!(labels(&rhythm(&[1.0, 1.0, 1.0, 0.83]), SURE_S), [N, N, N, S]);
}

#[test]
fn the_inputs_hold_what_their_names_say() {
    let mut beats = rhythm(&[1.0, 0.6, 1.2]);
    (beats[1].strength, beats[2].distance) = (2.0, 0.05);
    let (values, names) = (run_labeller(&beats, SURE_N).1.features, Classifiers::labeller_inputs());
    assert_eq!(values.len(), names.len());
    for (name, expected) in [
        ("rr_s", 0.48),
        ("rr_over_next", 0.5),
        ("p_residual", 1.0),
        ("next_distance", 0.05),
        ("strength", 2.0),
    ] {
        let place = names.iter().position(|known| *known == name).unwrap();
        assert!((values[place].exp() / expected - 1.0).abs() < 0.01, "{name}");
    }
}

/// Beats a second apart. `x` is an artefact, and `|` unusable time.
fn through_gate(pattern: &str) -> String {
    let beats = pattern.chars().enumerate().map(|(second, symbol)| Labelled {
        digest: [0; _],
        centre: Position { sample: (second * RATE) as i64, fraction: 0.0 },
        label: if symbol == 'S' { S } else { N },
        p_wave_match: f32::NAN,
        follows_gap: false,
        artefact_probability: f32::from(symbol == 'x'),
        number: second,
    });
    let (mut gate, mut waiting, mut report) = (ArtefactGate::default(), Vec::new(), Vec::new());
    for beat in beats {
        waiting.push(beat);
        waiting.drain(..gate.pass(&waiting, 0, &mut report));
    }
    gate.pass(&waiting, i64::MAX, &mut report);
    let mut passed = String::new();
    for beat in report {
        passed.extend(beat.follows_gap.then_some('|'));
        passed.push(['N', 'S', 'V', 'Q'][beat.label as usize]);
    }
    passed
}

#[test]
fn a_lone_artefact_is_dropped_and_an_early_beat_just_behind_it_is_not_trusted() {
    assert_eq!(through_gate("NNxSNNNNNSNN"), "NNQNNNNNSNN");
}

#[test]
fn a_stretch_of_artefacts_is_unusable_with_the_good_beats_in_it() {
    assert_eq!(through_gate("NNxxNxxNNxNNNNNN"), "NN|NNNNNN");
}

#[test]
fn after_long_noise_no_beat_is_atrial_for_a_while() {
    let (noise, sinus) = ("x".repeat(12), "N".repeat(15));
    assert_eq!(through_gate(&format!("{noise}{sinus}S{sinus}S")), format!("|{sinus}Q{sinus}S"));
}
