use super::{Beat, Tracker, rr::RrTracker};
use crate::ecg::fixtures::{
    Scalar, bell, complex_at, noise, sample_at, sinus, steady, track, tracker_after, weighted,
};
use crate::ecg::quality::WeightedLeads;

/// After a minute of sinus rhythm at 75 a minute.
fn settled() -> RrTracker {
    let mut rr = RrTracker::default();
    feed(&mut rr, &[0.8; 75], true);
    rr
}

/// Says of each interval whether it was early.
fn feed(rr: &mut RrTracker, intervals: &[f32], sinus_p: bool) -> Vec<bool> {
    intervals.iter().map(|&interval| rr.push(interval, sinus_p, true)).collect()
}

#[test]
fn the_sinus_interval_holds_through_bigeminy() {
    let mut rr = settled();
    assert_eq!(feed(&mut rr, &[0.5, 1.1].repeat(50), false), [true, false].repeat(50));
    assert!((rr.sinus - 0.8).abs() < 0.1);
    assert!(rr.irregularity > 0.3 && rr.sinus_variability < 0.01);
}

#[test]
fn a_gradual_rise_in_rate_is_followed_and_never_early() {
    let mut rr = settled();
    let intervals: Vec<f32> = (1..=30).map(|beat| 0.8 * 0.98_f32.powi(beat)).collect();
    assert_eq!(feed(&mut rr, &intervals, true), [false; 30]);
    assert!((rr.sinus / intervals[29] - 1.0).abs() < 0.06);
}

#[test]
fn a_missed_beat_does_not_make_the_next_ones_early() {
    assert_eq!(feed(&mut settled(), &[1.6, 0.8, 0.8], true), [false; 3]);
}

#[test]
fn an_abrupt_fast_run_is_a_tachycardia_from_its_third_beat_until_it_slows() {
    let mut rr = settled();
    feed(&mut rr, &[0.4; 2], false);
    assert!(!rr.in_tachycardia);
    feed(&mut rr, &[0.4], false);
    assert!(rr.in_tachycardia);
    assert_eq!(feed(&mut rr, &[0.4; 200], false), [true; 200]);
    feed(&mut rr, &[0.9], false);
    assert!(rr.in_tachycardia, "one pause does not end it");
    feed(&mut rr, &[0.8], true);
    assert!(!rr.in_tachycardia);
}

#[test]
fn a_fast_rhythm_with_the_sinus_p_wave_becomes_the_sinus_rate() {
    let mut rr = settled();
    feed(&mut rr, &[0.4; 15], true);
    assert!(!rr.in_tachycardia && (rr.sinus - 0.4).abs() < 0.01);
}

#[test]
fn a_premature_beat_is_described_against_the_rhythm_before_it() {
    let beats = |time| if time < 15.0 { steady(sinus)(time) } else { 0.0 } + sinus(time - 15.2);
    let ecg = weighted(&[&beats]);
    let mut tracker = tracker_after(&ecg, 15);
    let share = tracker.atrial_share;
    let beat = track(&mut tracker, &ecg, 15.2);
    assert!((beat.interval - 0.7).abs() < 0.002 && (beat.rr.sinus - 1.0).abs() < 0.002);
    assert!(beat.cluster == tracker.templates.dominant && !beat.follows_gap);
    assert!(tracker.atrial_share > 2.0 * share);
}

#[test]
fn a_long_interval_is_a_pause_in_a_clean_signal_and_a_gap_in_noise() {
    let follows_gap = |noise_height: f64, next: f64| {
        let burst = |time: f64| noise_height * bell(time - 15.5, 1.0) * noise(time);
        let ecg = weighted(&[&|time| steady(sinus)(time) + 0.01 * noise(time) + burst(time)]);
        track(&mut tracker_after(&ecg, 15), &ecg, next).follows_gap
    };
    assert!(!follows_gap(0.0, 16.5));
    assert!(follows_gap(1.0, 16.5));
    assert!(follows_gap(0.0, 18.5), "longer than any R-R interval");
}

#[test]
fn a_wave_that_follows_every_beat_is_its_t_wave() {
    let ecg = weighted(&[&|time| steady(sinus)(time) + bell(time - 14.76, 0.015)]);
    assert!(tracker_after(&ecg, 14).explains_as_t_wave(Scalar, &ecg, sample_at(13.76)));
    assert!(!tracker_after(&ecg, 15).explains_as_t_wave(Scalar, &ecg, sample_at(14.76)));
}

/// A tracker in a steady rhythm, whose last beat was at 9.5 s. Its first ten seconds come over again.
fn steady_tracker(ecg: &WeightedLeads) -> Tracker {
    let mut tracker = Tracker::new(1);
    for beat in 0..80 {
        let second = beat % 10;
        if second == 0 && beat > 0 {
            tracker.beats.get_mut(beat - 1).centre.sample -= 10 * 128;
        }
        track(&mut tracker, ecg, second as f64 + 0.5);
    }
    assert!(tracker.is_steady());
    tracker
}

#[test]
fn coasting_describes_beats_as_pushing_does_and_stops_at_an_early_one() {
    let later = [10.52, 11.47, 12.5, 13.55, 14.25, 15.5];
    let beats = |time: f64| {
        let first = if time < 10.0 { steady(sinus)(time) } else { 0.0 };
        first + later.iter().map(|beat| sinus(time - beat)).sum::<f64>() + 0.01 * noise(time)
    };
    let ecg = weighted(&[&beats]);
    let (mut pushed, mut coasted) = (steady_tracker(&ecg), steady_tracker(&ecg));
    let complexes = later.map(|time| complex_at(&coasted, &ecg, time));
    for complex in &complexes[..4] {
        pushed.push(Scalar, &ecg, complex);
    }
    assert_eq!(coasted.coast(Scalar, &ecg, complexes.into_iter()), 4);
    for number in 80..84 {
        let [one, other] = [&pushed, &coasted].map(|tracker| *tracker.beats.get(number).unwrap());
        let measures = |beat: Beat| {
            let (rr, p_wave) = (beat.rr, beat.p_wave.unwrap());
            [
                beat.interval,
                rr.sinus,
                rr.irregularity,
                rr.sinus_variability,
                p_wave.correlation,
                p_wave.gain,
            ]
        };
        for (one, other) in measures(one).into_iter().zip(measures(other)) {
            assert!((one / other - 1.0).abs() < 0.01, "beat {number}: {one} and {other}");
        }
    }
    assert_eq!(coasted.last().unwrap().sample, pushed.last().unwrap().sample);
}
