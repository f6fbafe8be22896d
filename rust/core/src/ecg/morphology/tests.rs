use super::{
    shape::{Wave, cut},
    *,
};
use crate::ecg::{
    fixtures::{Scalar, bell, conducted, noise, sample_at, sinus, steady, ventricular, weighted},
    quality::WeightedLeads,
    units::RATE,
};
use crate::simd::Pack;

/// Sinus rhythm in which the beat of second 15 has another shape.
fn with_odd_beat(shape: impl Fn(f64) -> f64) -> WeightedLeads {
    let beats = |time: f64| {
        if (15.0..16.0).contains(&time) { shape(time - 15.5) } else { steady(sinus)(time) }
    };
    weighted(&[&|time| beats(time) + 0.002 * noise(time)])
}

fn beat_in(second: u32) -> Position {
    Position { sample: sample_at(f64::from(second) + 0.5), fraction: 0.0 }
}

fn template_of(ecg: &WeightedLeads, second: u32) -> [Wave; 1] {
    let (mut wave, parts) =
        (Wave::default(), cut(Scalar, &ecg.leads[0].filtered.slope, beat_in(second)));
    wave.0[..WAVE].copy_from_slice(parts.map(Pack::lanes).as_flattened());
    [wave]
}

fn sinus_template(ecg: &WeightedLeads) -> [Wave; 1] {
    template_of(ecg, 10)
}

/// Adds the beat of a second to its cluster, and returns that.
fn admit(templates: &mut Templates, ecg: &WeightedLeads, second: u32, early: bool) -> usize {
    let sample = beat_in(second).sample;
    let dominant = compare(Scalar, ecg, &templates.dominant().template, sample);
    let nearest = templates.nearest(Scalar, ecg, sample, dominant);
    let (index, _) = templates.admit(Scalar, ecg, sample, nearest);
    templates.note_beat(index, if early { 0.6 } else { 1.0 }, early, 0.0, dominant.distance);
    index
}

#[test]
fn a_complex_is_aligned_to_a_fraction_of_a_sample() {
    for shift in [-3.3, 0.0, 0.5, 2.75] {
        let ecg = with_odd_beat(|time| sinus(time - shift / RATE as f64));
        let found = compare(Scalar, &ecg, &sinus_template(&ecg), beat_in(15).sample);
        assert!((f64::from(found.position.since(beat_in(15))) - shift).abs() < 0.05, "{shift}");
        assert!(found.distance < 0.005);
    }
}

#[test]
fn distance_counts_size_and_sign_but_decorrelation_ignores_size() {
    let against_sinus = |gain: f64| {
        let ecg = with_odd_beat(|time| gain * sinus(time));
        compare_in_detail(Scalar, &ecg, &sinus_template(&ecg), beat_in(15).sample, beat_in(15))
    };
    let (doubled, inverted) = (against_sinus(2.0), against_sinus(-1.0));
    // (2 - 1)² over 2² + 1².
    assert!((doubled.distance - 0.2).abs() < 0.02 && doubled.decorrelation < 0.01);
    assert!(inverted.distance > 1.8 && inverted.decorrelation > 1.99);
}

#[test]
fn a_ventricular_beat_is_wider_and_slower_than_the_dominant_one() {
    let ecg = with_odd_beat(ventricular);
    let [normal, odd] = [14, 15]
        .map(|second| compare_waveform(Scalar, &ecg, &sinus_template(&ecg), beat_in(second)));
    assert!(normal.distance < 0.01 && odd.distance > 1.0);
    assert!(odd.width > 1.5 * normal.width);
    assert!(odd.low_frequency_ratio > 2.0 * odd.dominant_low_frequency_ratio);
}

#[test]
fn a_p_wave_on_the_t_wave_leaves_a_residual_unless_the_next_beat_hides_it() {
    let ecg = with_odd_beat(|time| sinus(time) + 0.15 * bell(time - 0.3, 0.02));
    let residual = |second, until| {
        t_wave_residual(Scalar, &ecg, &sinus_template(&ecg), beat_in(second), until)
    };
    assert!(residual(15, 60.0) > 10.0 * residual(14, 60.0));
    assert!(residual(15, 28.0) < 0.1 * residual(15, 60.0));
}

#[test]
fn in_bigeminy_the_early_shape_has_its_own_cluster_and_is_not_dominant() {
    let is_ectopic = |second: u32| second.is_multiple_of(2);
    let signal =
        |time: f64| steady(if is_ectopic(time as u32) { ventricular } else { sinus })(time);
    let (ecg, mut templates) = (weighted(&[&signal]), Templates::new(1));
    // The first beat is ectopic, so its shape starts as the dominant one.
    let found: Vec<_> =
        (0..20).map(|second| admit(&mut templates, &ecg, second, is_ectopic(second))).collect();
    assert_ne!(found[0], found[1]);
    assert_eq!(found, found[..2].repeat(10));
    assert_eq!(templates.dominant, found[1]);
}

#[test]
fn a_template_follows_slow_change() {
    let ecg = weighted(&[&|time| (1.0 + 0.03 * time) * steady(sinus)(time)]);
    let mut templates = Templates::new(1);
    assert!((0..20).all(|second| admit(&mut templates, &ecg, second, false) == 0));
    let last = |template: &[Wave]| compare(Scalar, &ecg, template, beat_in(20).sample).distance;
    let first = template_of(&ecg, 0);
    assert!(last(&templates.dominant().template) < 0.3 * last(&first));
}

#[test]
fn an_inverted_or_absent_p_wave_is_told_from_the_sinus_one() {
    let after_sinus_rhythm = |p_height: f64| {
        let (ecg, mut template) =
            (with_odd_beat(|time| conducted(time, p_height)), PWaveTemplate::new(1));
        assert!(!template.is_ready());
        for centre in (0..15).map(beat_in) {
            let seen = template.compare(Scalar, &ecg, centre);
            template.learn(Scalar, &ecg, (0, centre), seen, (1.0, 6.0));
        }
        template.compare(Scalar, &ecg, beat_in(15))
    };
    let [same, absent, inverted] = [0.15, 0.0, -0.15].map(after_sinus_rhythm);
    assert!(same.correlation > 0.95 && (same.gain - 1.0).abs() < 0.1 && same.residual < 3.0);
    assert!(absent.gain.abs() < 0.1 && absent.residual > 10.0);
    assert!(inverted.correlation < -0.95 && inverted.residual > absent.residual);
}
