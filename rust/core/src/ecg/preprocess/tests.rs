use std::f64::consts::TAU;

use super::{
    ring_buffer::{MAX_WINDOW, RingBuffer},
    *,
};
use crate::ecg::{
    fixtures::{Scalar, bell, filtered},
    units::{CELL, CELLS, RATE},
};

fn steps<T: Sample>(chunk: Chunk<'_, T>, lead: usize, frames: usize, previous: f64) -> Vec<f32> {
    let mut steps = vec![f32::NAN; frames];
    chunk.steps(lead, 0..frames, previous, &mut steps);
    steps
}

#[test]
fn steps_go_on_from_the_last_chunk_and_are_flat_around_a_missing_sample() {
    let expected = [2.0, 3.0, 0.0, 0.0, -1.0];
    assert_eq!(steps(Chunk::Planar(&[&[12, 15, i16::MIN, 40, 39]]), 0, 5, 10.0), expected);
    assert_eq!(steps(Chunk::Planar(&[&[12.0, 15.0, f32::NAN, 40.0, 39.0]]), 0, 5, 10.0), expected);
}

#[test]
fn each_interleaved_lead_is_picked_out() {
    for leads in 1..=5 {
        let samples: Vec<i16> = (0..4).flat_map(|t| (1..=leads).map(move |n| t * n)).collect();
        let chunk = Chunk::Interleaved { samples: &samples, leads: leads as usize };
        for lead in 0..leads as usize {
            let rise = lead as f32 + 1.0;
            assert_eq!(steps(chunk, lead, 4, f64::NAN), [0.0, rise, rise, rise]);
        }
    }
}

#[test]
fn two_leads_at_once_give_the_same_steps_or_decline() {
    let values = [i16::MIN, -16_385, -16_384, -1, 0, 1, 16_383, 16_384, i16::MAX];
    for code in 0..values.len().pow(4) {
        let samples = [0, 1, 2, 3].map(|at| values[code / values.len().pow(at) % values.len()]);
        let frames = samples.repeat(10);
        let chunk = Chunk::Interleaved { samples: &frames, leads: 2 };
        let expected: [[f32; 19]; 2] = [0, 1].map(|lead| {
            std::array::from_fn(|at| frames[2 * at + 2 + lead].step_from(frames[2 * at + lead]))
        });
        assert_eq!([0, 1].map(|lead| steps(chunk, lead, 20, f64::NAN).split_off(1)), expected);
        let [mut first, mut second] = [[f32::NAN; 19]; 2];
        let is_done = chunk.steps_of_two(Scalar, 1..20, &mut first, &mut second).is_some();
        assert!(is_done || !samples.iter().all(|sample| (-16_384..16_384).contains(sample)));
        assert!(!is_done || [first, second] == expected, "{samples:?}");
    }
}

#[test]
fn a_chunk_must_hold_whole_frames_of_every_lead() {
    assert_eq!(Chunk::Interleaved { samples: &[0_i16; 6], leads: 2 }.frames(2), Some(3));
    assert_eq!(Chunk::Interleaved { samples: &[0_i16; 5], leads: 2 }.frames(2), None);
    assert_eq!(Chunk::Interleaved { samples: &[0_i16; 6], leads: 2 }.frames(3), None);
    assert_eq!(Chunk::Planar(&[&[0_i16; 3], &[0; 2]]).frames(2), None);
}

#[test]
fn a_window_is_whole_across_the_end_of_the_ring() {
    let mut ring = RingBuffer::<{ 128 + MAX_WINDOW }>::default();
    assert_eq!(ring.window::<2>(-2).to_vec(), [0.0; 2]);
    for position in 0..300 {
        ring.write(position, &[position as f32]);
    }
    assert_eq!(ring.window::<4>(254).to_vec(), [254.0, 255.0, 256.0, 257.0]);
}

/// The largest gap between a resampled tone and that tone, times `gain`, at the stated delay.
fn resampling_error(rate: usize, hz: f64, gain: f64) -> f64 {
    let resampler = Resampler::new(rate);
    let tone = |frame: f64| (TAU * hz * frame / rate as f64).sin();
    let input: Vec<f32> = (0..resampler.history + BATCH_S * rate)
        .map(|frame| tone(frame as f64 - resampler.history as f64) as f32)
        .collect();
    // The inputs are steps, so each output sums `stride` of them.
    let stride = rate as f64 / RATE as f64;
    let mut batch = [0.0; BATCH_S * RATE];
    resampler.batch(Scalar, &input, &mut batch);
    let errors = batch.iter().enumerate().map(|(at, found)| {
        (f64::from(*found) / stride - gain * tone(at as f64 * stride - resampler.delay)).abs()
    });
    errors.fold(0.0, f64::max)
}

#[test]
fn resampling_keeps_the_qrs_band_and_removes_what_would_alias_into_it() {
    // The narrower filter for upsampling takes 2.3% off at 100 Hz.
    for rate in [100, 127, 250, 360, 1000] {
        assert!(resampling_error(rate, 16.0, 1.0) < 0.03, "at {rate} Hz");
    }
    assert!(resampling_error(1000, RATE as f64 - 16.0, 0.0) < 0.02);
}

#[test]
fn mains_hum_and_baseline_wander_leave_next_to_no_energy() {
    let energy = |hz: f64| {
        let lead = filtered(&|time| (TAU * hz * time).sin());
        lead.energy.window::<CELLS>(10 * CELLS as i64).iter().sum::<f32>()
    };
    for hz in [0.5, 50.0, 60.0] {
        assert!(energy(hz) < 1e-4 * energy(16.0), "at {hz} Hz");
    }
}

#[test]
fn slope_and_energy_lag_a_spike_by_the_stated_delays() {
    let lead = filtered(&|time| bell(time - 10.0, 0.02));
    let centre = 10.0 * RATE as f32 + SLOPE_DELAY as f32 + 0.5;
    let centroid = |weight: &dyn Fn(i64) -> f32, end: usize| {
        let moment: f32 = (0..end as i64).map(|at| at as f32 * weight(at)).sum();
        moment / (0..end as i64).map(weight).sum::<f32>()
    };
    assert!((centroid(&|at| lead.slope.at(at).powi(2), 20 * RATE) - centre).abs() < 0.01);
    let cell = centroid(&|at| lead.energy.at(at), 20 * CELLS);
    assert!((cell * CELL as f32 + ENERGY_OFFSET - centre).abs() < 0.5);
}

/// The steps of a second at 250 Hz with a slow complex, eight times over, less their spikes.
fn without_spikes(extra: &[(usize, f32)]) -> (Vec<f32>, Vec<usize>) {
    let mut remover = spikes::SpikeRemover::new(250);
    let (margin, mut found) = (remover.margin(), Vec::new());
    let mut steps = vec![0.0; 2000 + 2 * margin];
    for second in steps[margin..].chunks_exact_mut(250) {
        second[100..106].fill(0.2);
        second[106..112].fill(-0.2);
        for &(at, step) in extra {
            second[at] += step;
        }
    }
    remover.remove(crate::ecg::fixtures::Scalar, &mut steps, margin..margin + 2000, &mut found);
    (steps, found)
}

#[test]
fn a_pacing_spike_is_taken_out_and_the_complex_that_it_starts_is_kept() {
    let (steps, found) = without_spikes(&[(97, 4.0), (98, -6.0), (99, 2.0)]);
    assert_eq!(found, (97..2000).step_by(250).collect::<Vec<_>>());
    assert_eq!(steps, without_spikes(&[]).0);
}

#[test]
fn a_jump_of_the_baseline_and_a_spike_no_steeper_than_the_complex_stay() {
    assert!(without_spikes(&[(50, 4.0)]).1.is_empty());
    assert!(without_spikes(&[(50, 0.25), (51, -0.25)]).1.is_empty());
}
