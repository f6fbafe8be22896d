//! What the labelling classifier is told.

use crate::network::features::{Features, named_inputs};

/// How many inputs there are in all.
pub const LABELLER_INPUTS: usize = TimingInputs::COUNT + PWaveInputs::COUNT + ShapeInputs::COUNT;

named_inputs! {
    /// The intervals around a beat. `rr` is the one that ends at it.
    TimingInputs:
    logs(0.3, 2.5) {
        rr_s,
        rr_over_sinus,
        rr_over_mean,
        rr_over_last_sinus,
        rr_over_previous,
        rr_over_second_previous,
        rr_over_next,
        rr_over_second_next,
        /// Each median is of five intervals.
        rr_over_median_before,
        rr_over_median_after,
        rr_over_longest_after,
        next_over_median_after,
        previous_over_median_before,
        /// 1 with a fully compensatory pause.
        rr_and_next_over_medians,
        rr_and_previous_over_medians,
        run_onset_ratio,
    }
    logs(0.008, 0.4) {
        sinus_variability,
        rr_irregularity,
        irregularity_before,
        irregularity_after,
        lag_two_irregularity,
        /// The smallest change on each side, and of those the larger: high only in AF.
        least_irregularity,
    }
    logs(1.0, 16.0) {
        place_in_run,
    }
    logs(0.5, 30.0) {
        prematurity_over_variability,
    }
    plain() {
        is_beside_gap,
    }
}

named_inputs! {
    /// How the P waves of a beat and its neighbours compare with the sinus one.
    PWaveInputs:
    plain() {
        p_correlation,
        previous_p_correlation,
        next_p_correlation,
        surrounding_p_correlation,
        usual_p_correlation,
        p_gain,
    }
    logs(0.3, 100.0) {
        p_residual,
        previous_p_residual,
        next_p_residual,
        p_snr,
    }
}

named_inputs! {
    /// A beat's shape, its cluster and the signal's quality. Distances are from the dominant template.
    ShapeInputs:
    logs(0.005, 2.0) {
        distance,
        closest_lead_distance,
        farthest_lead_distance,
        decorrelation,
        waveform_distance,
        onset_distance,
        nearest_cluster_distance,
        usual_distance,
        previous_distance,
        next_distance,
        surrounding_distance,
    }
    logs(0.03, 20.0) {
        slope_energy_over_dominant,
        waveform_energy_over_dominant,
        t_difference,
        strength,
    }
    logs(0.25, 6.0) {
        width_over_dominant,
        low_frequency_ratio_over_dominant,
    }
    logs(0.5, 30.0) {
        dominant_width,
        dominant_low_frequency_ratio,
    }
    logs(0.001, 0.5) {
        noise,
    }
    logs(1.0, 50.0) {
        cluster_members,
    }
    logs(0.01, 2.0) {
        cluster_share,
        cluster_distance,
    }
    logs(0.3, 3.0) {
        cluster_rr_over_sinus,
        cluster_width_over_dominant,
    }
    logs(0.001, 0.3) {
        /// Large if a premature P wave lies on the T wave before the beat.
        previous_t_residual,
        /// The same two beats earlier, which shows what noise alone gives.
        control_t_residual,
        atrial_share,
    }
    plain() {
        cluster_pause,
        /// Near 0 if the beat is as early as the recent atrial ones.
        coupling_minus_atrial,
        is_after_interpolated,
        cluster_p_correlation,
        t_correlation,
        is_dominant,
        neighbours_in_cluster,
        qrs_log_odds,
        previous_qrs_log_odds,
        next_qrs_log_odds,
        surrounding_qrs_log_odds,
        amplitude_plausibility,
        previous_amplitude_plausibility,
    }
}
