use std::ops::Range;

use super::{
    intervals::{Intervals, PAD},
    p_waves::PWaves,
    *,
};
use crate::{
    Label,
    ecg::{
        digest::{DIGEST_BYTES, Digest, Parts, p_gain},
        fixtures::{Scalar, constant_network},
    },
    simd::{LANES, Pack},
};

struct Rhythm {
    times: Vec<f64>,
    no: Vec<bool>,
    codes: Vec<u8>,
}

impl Rhythm {
    fn new(rr_s: impl IntoIterator<Item = f64>) -> Self {
        let mut now = 0.0;
        let times: Vec<_> = rr_s.into_iter().map(|rr| (now += rr, now).1).collect();
        Self { no: vec![false; times.len()], codes: vec![0; times.len()], times }
    }

    fn observed(&self) -> Observed<'_> {
        let Self { times, no, codes } = self;
        Observed { times_s: times, follows_gap: no, codes, is_settled: no, digests: None }
    }
}

/// Calls every beat that it is asked about S.
fn all_atrial(reads_waves: bool) -> Relabeller {
    let rounds = Relabeller::inputs(reads_waves)
        .map(|names| constant_network(names.len(), &[0.0, 9.0, 0.0, 0.0]));
    Relabeller::new(rounds, reads_waves).unwrap()
}

fn atrial_beats(observed: Observed) -> Vec<usize> {
    let codes = all_atrial(observed.digests.is_some()).relabel(observed, Path::default()).unwrap();
    (0..codes.len()).filter(|&beat| codes[beat] == Label::Supraventricular as u8).collect()
}

fn with_run(beats: usize, run: Range<usize>) -> Rhythm {
    Rhythm::new((0..beats).map(|beat| if run.contains(&beat) { 0.45 } else { 0.8 }))
}

#[test]
fn a_run_is_followed_from_its_edges_across_sections_and_nothing_else_is_asked() {
    let run = SECTION_BEATS - 300..SECTION_BEATS + 300;
    let rhythm = with_run(SECTION_BEATS + 2000, run.clone());
    let digests = vec![digest(1.0); rhythm.times.len()];
    let observed = Observed { digests: Some(&digests), ..rhythm.observed() };
    assert_eq!(atrial_beats(observed), run.collect::<Vec<_>>());
}

#[test]
fn timing_alone_adds_only_lone_beats() {
    assert_eq!(atrial_beats(with_run(50, 20..21).observed()), [20]);
    assert_eq!(atrial_beats(with_run(50, 20..25).observed()), [0; 0]);
}

#[test]
fn a_settled_beat_keeps_its_label() {
    let rhythm = with_run(50, 20..21);
    let is_settled: Vec<_> = (0..50).map(|beat| beat == 20).collect();
    assert_eq!(atrial_beats(Observed { is_settled: &is_settled, ..rhythm.observed() }), [0; 0]);
}

#[test]
fn the_fewest_beats_are_labelled() {
    for beats in 0..4 {
        assert_eq!(atrial_beats(with_run(beats, 0..0).observed()), [0; 0]);
    }
}

#[test]
fn the_edges_of_a_run_are_the_nearest_slower_beats() {
    let rhythm = with_run(400, 100..300);
    let intervals = Intervals::new(Scalar, &rhythm.observed());
    assert_eq!(intervals.surroundings(Scalar, PAD + 150).edges, [Some(PAD + 99), Some(PAD + 300)]);
    assert_eq!(intervals.surroundings(Scalar, PAD + 50).edges, [None, None]);
}

#[test]
fn dense_ectopy_leaves_the_quiet_step_small() {
    let rhythm = Rhythm::new([0.8, 0.8, 0.8, 0.5, 0.95].into_iter().cycle().take(300));
    let near = Intervals::new(Scalar, &rhythm.observed()).near(PAD + 150);
    assert!(near.quiet_step < 0.01 && near.step > 0.04, "{} {}", near.quiet_step, near.step);
}

fn digest(height: f32) -> Digest {
    let wave: [f32; LANES] = std::array::from_fn(|lane| height * (lane as f32 * 0.4).sin());
    let mut digest = [0; DIGEST_BYTES];
    digest.set_p_scale(0, Pack::load(Scalar, &wave, 0));
    digest.set_p_wave(0, Pack::load(Scalar, &wave, 0));
    digest
}

#[test]
fn a_digest_keeps_a_p_wave_of_any_size_to_a_percent() {
    for height in [1e-9, 0.07, -3.0, 4e8] {
        let digest = digest(height);
        let kept = digest.p_wave(Scalar, 0).lanes()[4] * p_gain(digest.p_scale(0));
        assert!((kept / (height * 1.6f32.sin()) - 1.0).abs() < 0.01, "{height}");
    }
}

#[test]
fn the_usual_p_wave_leaves_out_early_beats_and_is_not_swamped_by_an_artefact() {
    let rhythm = Rhythm::new([0.9, 0.6].into_iter().cycle().take(100));
    let mut digests: Vec<_> = [digest(1.0), digest(-1.0)].into_iter().cycle().take(100).collect();
    digests[10] = digest(-1000.0);
    let intervals = Intervals::new(Scalar, &rhythm.observed());
    let waves = PWaves::new(Scalar, &digests, &intervals);
    let whitening = [Pack::splat(Scalar, 1.0); 2];
    let usual = waves.usual(Scalar, PAD + 50)[0].average(whitening);
    assert!(waves.single(Scalar, PAD + 50).average(whitening).compare(usual).0 > 0.99);
}

#[test]
fn networks_for_timing_refuse_digests() {
    let (rhythm, digests) = (with_run(2, 0..0), [digest(1.0); 2]);
    let observed = Observed { digests: Some(&digests), ..rhythm.observed() };
    assert!(all_atrial(false).relabel(observed, Path::default()).is_err());
}
