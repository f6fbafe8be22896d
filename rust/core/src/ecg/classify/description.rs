//! Describes a beat to the labelling classifier: its timing, its P wave and its shape.

use super::{
    context::{CONTEXT, Context},
    inputs::{LABELLER_INPUTS, PWaveInputs, ShapeInputs, TimingInputs},
};
use crate::{
    ecg::{
        morphology::{UNKNOWN_PAUSE, align, compare_in_detail, compare_waveform, t_wave_residual},
        quality::WeightedLeads,
        tracking::{Beat, CERTAIN, Tracker},
        units::RATE,
    },
    median::median_of_five,
    network::features::Features,
    simd::{Simd, each, higher, lower},
};

/// Samples before a beat whose signal is sure to be still kept.
const KEPT: i64 = 6 * RATE as i64;

/// Keeps the least shortening of a paced rhythm from looking large.
const MIN_VARIABILITY: f32 = 0.005;
/// Samples before a beat's centre at which its complex may start to hide the T wave before it.
const QRS_HALF_WIDTH: f32 = 10.0;
/// A beat farther from the dominant template has a T wave of its own, which cannot be compared.
const COMPARABLE_T_DISTANCE: f32 = 0.2;

/// A beat's inputs, before they are scaled.
pub struct Description(TimingInputs, PWaveInputs, ShapeInputs);

impl Description {
    #[inline(always)]
    pub fn features(&self) -> [f32; LABELLER_INPUTS] {
        let mut features = Features::new();
        self.0.append_to(&mut features);
        self.1.append_to(&mut features);
        self.2.append_to(&mut features);
        features.finish()
    }
}

impl Context<'_> {
    #[inline(always)]
    pub fn describe<S: Simd>(
        &self,
        simd: S,
        ecg: &WeightedLeads,
        tracker: &Tracker,
        beat: &Beat,
    ) -> Description {
        Description(
            self.timing_inputs(beat),
            self.p_wave_inputs(beat, tracker),
            self.shape_inputs(simd, ecg, tracker, beat),
        )
    }

    #[inline(always)]
    fn timing_inputs(&self, beat: &Beat) -> TimingInputs {
        let (rr, own) = (&beat.rr, beat.interval);
        let mut around = [rr.sinus; 2 * CONTEXT + 1];
        for (index, interval) in around.iter_mut().enumerate() {
            if let Some(other) = self.beat(index as isize - CONTEXT as isize) {
                *interval = other.interval;
            }
        }
        let at = |offset: isize| around[CONTEXT.wrapping_add_signed(offset)];
        let change = |offset: isize| {
            (at(offset) - at(offset - 1)).abs() / higher(at(offset), at(offset - 1))
        };
        let before = median_of_five(each([-5, -4, -3, -2, -1], at));
        let after = median_of_five(each([2, 3, 4, 5, 6], at));
        let irregularity_before = median_of_five(each([-5, -4, -3, -2, -1], change));
        let irregularity_after = median_of_five(each([2, 3, 4, 5, 6], change));
        let skipping = |offset: isize| {
            (at(offset + 1) - at(offset - 1)).abs() / higher(at(offset + 1), at(offset - 1))
        };
        // Small in bigeminy, however large the changes from beat to beat.
        let alternation = median_of_five(each([-2, -1, 0, 1, 2], skipping));
        let steadiest = higher(
            lower(lower(change(-3), change(-2)), change(-1)),
            lower(lower(change(3), change(4)), change(5)),
        );
        let longest_after = around[CONTEXT + 1..].iter().copied().fold(0.0, higher);
        let shortening = 1.0 - own / rr.last_sinus.min(rr.sinus);
        let gaps = beat.follows_gap || self.beat(1).is_none_or(|next| next.follows_gap);
        TimingInputs {
            rr_s: own,
            rr_over_sinus: own / rr.sinus,
            rr_over_mean: own / rr.mean,
            rr_over_last_sinus: own / rr.last_sinus,
            rr_over_previous: own / at(-1),
            rr_over_second_previous: own / at(-2),
            rr_over_next: own / at(1),
            rr_over_second_next: own / at(2),
            rr_over_median_before: own / before,
            rr_over_median_after: own / after,
            rr_over_longest_after: own / longest_after,
            next_over_median_after: at(1) / after,
            previous_over_median_before: at(-1) / before,
            rr_and_next_over_medians: (own + at(1)) / (before + after),
            rr_and_previous_over_medians: (own + at(-1)) / (before + after),
            run_onset_ratio: if rr.run > 0 { rr.run_onset } else { 1.0 },
            sinus_variability: rr.sinus_variability,
            rr_irregularity: rr.irregularity,
            irregularity_before,
            irregularity_after,
            lag_two_irregularity: alternation,
            least_irregularity: steadiest,
            place_in_run: rr.run as f32 + 1.0,
            prematurity_over_variability: shortening / (rr.sinus_variability + MIN_VARIABILITY),
            is_beside_gap: f32::from(gaps),
        }
    }

    #[inline(always)]
    fn p_wave_inputs(&self, beat: &Beat, tracker: &Tracker) -> PWaveInputs {
        let usual = tracker.sinus_p_wave.usual_correlation;
        let correlation = |offset: isize| {
            self.beat(offset)
                .and_then(|other| other.p_wave)
                .map_or(usual, |p_wave| p_wave.correlation)
        };
        let residual = |offset: isize| {
            self.beat(offset).and_then(|other| other.p_wave).map_or(1.0, |p_wave| p_wave.residual)
        };
        let around = (correlation(-3) + correlation(-2) + correlation(2) + correlation(3)) / 4.0;
        let (gain, snr) = beat.p_wave.map_or((1.0, 0.0), |p_wave| (p_wave.gain, p_wave.snr));
        PWaveInputs {
            p_correlation: correlation(0),
            previous_p_correlation: correlation(-1),
            next_p_correlation: correlation(1),
            surrounding_p_correlation: around,
            usual_p_correlation: usual,
            p_gain: gain,
            p_residual: residual(0),
            previous_p_residual: residual(-1),
            next_p_residual: residual(1),
            p_snr: snr,
        }
    }

    #[inline(always)]
    fn shape_inputs<S: Simd>(
        &self,
        simd: S,
        ecg: &WeightedLeads,
        tracker: &Tracker,
        beat: &Beat,
    ) -> ShapeInputs {
        let templates = &tracker.templates;
        let dominant = templates.dominant();
        let position = align(simd, ecg, &dominant.template, beat.sample);
        let found = compare_in_detail(simd, ecg, &dominant.template, beat.sample, position);
        let waveform = compare_waveform(simd, ecg, &dominant.template, position);
        let neighbour = |offset: isize| {
            self.beat(offset).map_or(templates.usual_distance, |other| other.distance)
        };
        let around = median_of_five(each([-3, -2, 2, 3, 4], neighbour));

        let cluster =
            Some(&templates.clusters[beat.cluster]).filter(|cluster| cluster.id == beat.cluster_id);
        let (members, share, timing, p_match, distance, width) = match cluster {
            Some(cluster) => (
                cluster.members as f32,
                cluster.recent / (cluster.recent + dominant.recent),
                cluster.timing,
                cluster.p_match,
                cluster.distance,
                cluster.width,
            ),
            None => (1.0, 0.0, beat.interval / beat.rr.sinus, 0.0, found.distance, waveform.width),
        };
        let pause = cluster.map_or(UNKNOWN_PAUSE, |cluster| cluster.pause);
        let until = beat.interval * RATE as f32 - QRS_HALF_WIDTH;
        let mut t_residuals = [0.0; 2];
        for (t_residual, offset) in t_residuals.iter_mut().zip([-1, -3]) {
            if let Some(other) = self.beat(offset).filter(|other| {
                other.distance < COMPARABLE_T_DISTANCE && beat.sample - other.sample < KEPT
            }) {
                *t_residual = t_wave_residual(
                    simd,
                    ecg,
                    &dominant.template,
                    other.centre.shifted(-dominant.centroid),
                    until,
                );
            }
        }
        let unlike_atrial =
            (beat.interval / beat.rr.sinus - tracker.atrial_timing).clamp(-0.2, 0.2);
        let qrs_log_odds =
            |offset: isize| self.beat(offset).map_or(CERTAIN, |other| other.qrs_log_odds) / CERTAIN;
        let log_odds_around =
            (qrs_log_odds(-3) + qrs_log_odds(-2) + qrs_log_odds(2) + qrs_log_odds(3)) / 4.0;
        let is_same_cluster = |offset: isize| {
            self.beat(offset).is_some_and(|other| other.cluster_id == beat.cluster_id)
        };
        ShapeInputs {
            distance: found.distance,
            closest_lead_distance: found.closest,
            farthest_lead_distance: found.farthest,
            decorrelation: found.decorrelation,
            waveform_distance: waveform.distance,
            onset_distance: waveform.onset_distance,
            nearest_cluster_distance: beat.own_distance,
            usual_distance: templates.usual_distance,
            previous_distance: neighbour(-1),
            next_distance: neighbour(1),
            surrounding_distance: around,
            slope_energy_over_dominant: found.size,
            waveform_energy_over_dominant: waveform.size,
            t_difference: waveform.t_difference,
            strength: beat.strength,
            width_over_dominant: waveform.width / dominant.width,
            low_frequency_ratio_over_dominant: waveform.low_frequency_ratio
                / waveform.dominant_low_frequency_ratio,
            dominant_width: dominant.width,
            dominant_low_frequency_ratio: waveform.dominant_low_frequency_ratio,
            noise: beat.quality.noise,
            cluster_members: members,
            cluster_share: share,
            cluster_distance: distance,
            cluster_rr_over_sinus: timing,
            cluster_width_over_dominant: width / dominant.width,
            previous_t_residual: t_residuals[0],
            control_t_residual: t_residuals[1],
            atrial_share: tracker.atrial_share,
            cluster_pause: pause,
            coupling_minus_atrial: unlike_atrial,
            is_after_interpolated: f32::from(self.is_after_interpolated(beat)),
            cluster_p_correlation: p_match,
            t_correlation: waveform.t_correlation,
            is_dominant: f32::from(beat.cluster == templates.dominant),
            neighbours_in_cluster: f32::from(is_same_cluster(-1)) + f32::from(is_same_cluster(1)),
            qrs_log_odds: qrs_log_odds(0),
            previous_qrs_log_odds: qrs_log_odds(-1),
            next_qrs_log_odds: qrs_log_odds(1),
            surrounding_qrs_log_odds: log_odds_around,
            amplitude_plausibility: beat.quality.plausibility,
            previous_amplitude_plausibility: self
                .beat(-1)
                .map_or(1.0, |previous| previous.quality.plausibility),
        }
    }
}
