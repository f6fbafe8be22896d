use super::*;
use crate::ecg::{
    fixtures::{LENGTH_S, Scalar, Signal, bell, filtered, noise, sinus, steady, weighted},
    preprocess::BATCH_S,
};

#[derive(Clone, Copy)]
struct Rating {
    level: f32,
    noise: f32,
    active_share: f32,
    plausibility: f32,
}

/// The rating of each second.
fn ratings(signal: Signal) -> Vec<Rating> {
    let (mut lead, mut meter) = (filtered(signal), QualityMeter::new());
    let seconds = |batch: LeadQuality| {
        (0..BATCH_S).map(move |at| Rating {
            level: batch.level[at],
            noise: batch.noise[at],
            active_share: batch.active_share[at],
            plausibility: batch.plausibility[at],
        })
    };
    (0..LENGTH_S as i64)
        .step_by(BATCH_S)
        .flat_map(|first| seconds(meter.batch(Scalar, &mut lead.energy, first, i64::MAX)))
        .skip(LOOK_AHEAD_S as usize)
        .collect()
}

fn noisy(time: f64) -> f64 {
    steady(sinus)(time) + 0.4 * noise(time)
}

#[test]
fn gain_changes_the_level_but_not_the_noise() {
    let (plain, tenfold) = (ratings(&noisy)[15], ratings(&|time| 10.0 * noisy(time))[15]);
    assert!((tenfold.level / plain.level - 100.0).abs() < 0.1);
    assert!((tenfold.noise / plain.noise - 1.0).abs() < 0.05);
    assert!(plain.noise > 20.0 * ratings(&steady(sinus))[15].noise);
}

#[test]
fn an_electrode_pop_is_implausible_and_leaves_the_level_alone() {
    let found = ratings(&|time| steady(sinus)(time) + 20.0 * bell(time - 15.2, 0.015));
    assert!(found[15].plausibility < 0.1);
    assert!(found[12].plausibility > 0.99 && found[18].plausibility > 0.99);
    assert!((found[16].level / found[10].level - 1.0).abs() < 0.01);
}

#[test]
fn a_saturated_stretch_is_inactive_and_its_edges_are_no_peaks() {
    let signal = |time| if (12.0..16.0).contains(&time) { 50.0 } else { noisy(time) };
    let found = ratings(&signal);
    assert!(found[10].active_share > 0.99 && found[18].active_share > 0.99);
    assert!(found[13].active_share < 1e-6 && found[14].active_share < 1e-6);
    // Left in, the jump back would be far out of the usual range.
    assert!(found[16].plausibility > 0.99);
}

#[test]
fn a_clean_lead_outvotes_noisy_ones_in_detection_more_than_in_shape() {
    let ecg = weighted(&[&noisy, &steady(sinus), &noisy]);
    let weightings: Vec<_> = ecg.during(15).map(|(_, weighting)| weighting).collect();
    assert!(weightings[1].detection_weight > 0.95);
    assert!(weightings[0].shape_weight > 5.0 * weightings[0].detection_weight);
    assert!((weightings.iter().map(|lead| lead.shape_weight).sum::<f32>() - 1.0).abs() < 1e-5);
}

#[test]
fn a_dead_lead_has_no_weight() {
    let ecg = weighted(&[&|_| 0.0, &noisy]);
    let dead = ecg.during(15).next().unwrap().1;
    assert!(dead.detection_weight < 1e-9 && dead.shape_weight < 1e-9);
}

#[test]
fn a_second_is_noisy_only_if_no_lead_is_clear() {
    let noisy_seconds = |signals: &[Signal]| {
        let ecg = weighted(signals);
        ecg.quality(20).noisy_seconds - ecg.quality(10).noisy_seconds
    };
    assert_eq!(noisy_seconds(&[&noise, &|_| 0.0]), 10);
    assert_eq!(noisy_seconds(&[&noise, &|time| steady(sinus)(time) + 0.01 * noise(time)]), 0);
}
