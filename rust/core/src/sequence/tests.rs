use proptest::prelude::*;

use super::{
    model::Verdict,
    series::sliding_means,
    timing::BEAT_INPUTS,
    waves::{LEAD_INPUTS, LEAD_SAMPLES},
    *,
};
use crate::{
    Label,
    network::Matrix,
    rhythm::{
        BeatArrays,
        tests::{seeded, times, weights},
    },
    signal::Samples,
    simd::LANES,
};

const SINUS: usize = 0;
const AF: usize = 1;
const SVT: usize = 3;

/// A model that gives every beat the same scores.
fn constant_model(rhythm: usize) -> Model {
    let zeros = |inputs: usize, outputs: usize| -> Matrix { vec![vec![0.0; outputs]; inputs + 1] };
    let measures = LEAD_INPUTS - LEAD_SAMPLES;
    let mut layers =
        vec![zeros(LEAD_SAMPLES, 32), zeros(32 + measures, 32), zeros(BEAT_INPUTS + LANES, LANES)];
    layers.extend(DILATIONS.map(|_| zeros(3 * LANES, LANES)));
    let mut exit = zeros(LANES, LANES);
    for score in [0, 4, 6 + rhythm] {
        exit[LANES][score] = 9.0;
    }
    layers.push(exit);
    Model::new(&layers).unwrap()
}

fn with_series<T>(times_s: &[f64], work: impl FnOnce(&Series) -> T) -> T {
    let no_gaps = vec![false; times_s.len()];
    let beats = BeatArrays::new(times_s, &no_gaps, None, None).unwrap();
    work(&Series::new(beats, Origin::Unlabelled).unwrap())
}

fn settings() -> Settings {
    Settings { af_weights: weights(), is_thorough: false, path: Path::default(), threads: 1 }
}

/// A sinus rhythm that swings by 3%.
fn sinus(count: u32) -> Vec<f64> {
    (0..count).map(|beat| 0.8 * f64::from(beat) + 0.02 * (1.3 * f64::from(beat)).sin()).collect()
}

/// Decodes runs of beats, each with a rhythm and its probability. The rest of that is sinus rhythm's.
fn decoded(runs: &[(usize, usize, u8)]) -> Decoded {
    let verdict = |&(count, rhythm, chance): &(usize, usize, u8)| {
        let mut verdict = Verdict { labels: [255, 0, 0, 0], ..Verdict::default() };
        verdict.rhythms[SINUS] = 255 - chance;
        verdict.rhythms[rhythm] += chance;
        vec![verdict; count]
    };
    let verdicts: Vec<_> = runs.iter().flat_map(verdict).collect();
    let all = 0..verdicts.len();
    with_series(&sinus(all.end as u32), |series| {
        let survey = Survey { stretches: vec![all], verdicts };
        decoder::decode(series, &Gate::new(series, &weights(), false), &survey)
    })
}

#[test]
fn a_sliding_mean_takes_what_there_is_at_the_ends() {
    assert_eq!(sliding_means(&[0, 30, 60, 0, 0, 90], 1), [15, 30, 30, 20, 30, 45]);
    assert_eq!(sliding_means(&[10, 20], 5), [15, 15]);
}

#[test]
fn the_gate_passes_an_early_beat_wherever_the_recording_starts() {
    let mut times_s = sinus(1000);
    times_s[600] -= 0.25;
    for start in [0, 1, 7, 100] {
        let seeds =
            with_series(&times_s[start..], |series| Gate::new(series, &weights(), false).seeds);
        let inner: Vec<_> =
            seeds.iter().map(|seed| seed + start).filter(|at| (200..900).contains(at)).collect();
        assert_eq!(inner, [600]);
    }
}

#[test]
fn the_model_is_followed_only_while_it_finds_the_unexpected() {
    let judged = |rhythm| {
        let model = constant_model(rhythm);
        with_series(&sinus(5000), |series| {
            let gate = Gate::new(series, &weights(), false);
            let survey = Survey::new(&model, series, None, &gate, &settings()).unwrap();
            survey.stretches.iter().map(Range::len).sum::<usize>()
        })
    };
    assert!(judged(SINUS) < 150);
    assert_eq!(judged(SVT), 5000);
}

#[test]
fn a_brief_doubt_neither_starts_an_episode_nor_ends_one() {
    let found = decoded(&[
        (20, SINUS, 0),
        (2, AF, 230),
        (20, SINUS, 0),
        (30, AF, 250),
        (2, AF, 20),
        (30, AF, 250),
        (9, SINUS, 0),
    ]);
    let segments: Vec<_> =
        found.segments.iter().map(|one| (one.rhythm, one.beats.clone())).collect();
    assert_eq!(segments, [("af", 42..104)]);
}

#[test]
fn the_beats_of_a_tachycardia_are_atrial_whatever_each_looks_like() {
    let codes = decoded(&[(10, SINUS, 0), (16, SVT, 250), (10, SINUS, 0)]).codes;
    let atrial: Vec<_> = (0..36).filter(|&at| codes[at] == Label::Supraventricular as u8).collect();
    assert_eq!(atrial, (10..26).collect::<Vec<_>>());
    assert!(
        decoded(&[(10, SINUS, 0), (4, SVT, 250), (10, SINUS, 0)]).segments.is_empty(),
        "its rate is the sinus rate"
    );
}

#[test]
fn only_a_fast_and_steady_run_that_starts_at_once_is_sudden() {
    let runs = |intervals_s: &[f64]| {
        let all = [&[0.8; 10], intervals_s, &[0.8; 10]].concat();
        let times_s = all.iter().scan(0.0, |time_s, interval_s| {
            *time_s += interval_s;
            Some(*time_s)
        });
        let found = with_series(&times_s.collect::<Vec<_>>(), onsets::sudden_runs);
        found.iter().map(|run| (run.start, run.end)).collect::<Vec<_>>()
    };
    assert_eq!(runs(&[0.35; 6]), [(10, 16)]);
    assert_eq!(runs(&[0.4; 6]), [], "the rate has just doubled");
    assert_eq!(runs(&[0.5; 6]), []);
    assert_eq!(runs(&[0.3, 0.44, 0.3, 0.44, 0.3, 0.44]), []);
    assert_eq!(runs(&[0.7, 0.6, 0.52, 0.45, 0.42, 0.42, 0.42]), []);
}

#[test]
fn a_dead_lead_gives_rows_of_zeros_and_a_live_one_says_so() {
    let wave: Vec<_> = (0..4000).map(|frame| (0.3 * f64::from(frame)).sin()).collect();
    let ecg = Samples(200.0, vec![wave, vec![f64::NAN; 4000]]);
    let (_, leads) = with_series(&sinus(20), |series| {
        inputs(series, Some(&ecg), 2..18, Path::default()).unwrap()
    });
    assert!(leads[0].chunks(LEAD_INPUTS).all(|row| row[LEAD_INPUTS - 1] > 0.0));
    assert!(leads[1].iter().all(|&value| value == 0.0));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_beats_give_finite_inputs_and_segments_in_order(times_s in times(), rhythm in 0..RHYTHMS.len()) {
        let ecg = Samples(100.0, vec![(0..3000).map(|frame| f64::from(frame % 83)).collect()]);
        let found = with_series(&times_s, |series| {
            if let Ok((beats, leads)) = inputs(series, Some(&ecg), 0..series.count(), Path::default()) {
                assert!(beats.iter().chain(&leads[0]).all(|value| value.is_finite()));
            }
            interpret(&constant_model(rhythm), series, Some(&ecg), &settings()).unwrap()
        });
        prop_assert_eq!(found.codes.len(), times_s.len());
        let edges = found.segments.iter().flat_map(|one| [one.beats.start, one.beats.end]);
        prop_assert!(edges.chain([times_s.len()]).is_sorted());
    }
}
