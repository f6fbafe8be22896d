//! What the classifier that accepts peaks is told.

use crate::network::features::{Features, named_inputs};

named_inputs! {
    /// A peak of QRS energy and its surroundings. Distances are from the dominant template.
    QrsInputs:
    logs(0.01, 20.0) {
        strength,
        weakest_lead_strength,
        strongest_lead_strength,
        energy_over_dominant,
        next_peak_strength,
        previous_beat_strength,
    }
    logs(0.01, 2.0) {
        distance,
        closest_lead_distance,
        decorrelation,
        nearest_cluster_distance,
        next_peak_distance,
        /// The next beat is the first peak ahead that is likely to be one.
        next_beat_distance,
        previous_beat_distance,
        usual_distance,
        rr_irregularity,
    }
    logs(0.1, 3.0) {
        since_beat_s,
        until_peak_s,
        sinus_rr_s,
        since_beat_over_sinus,
        until_beat_over_sinus,
        /// The interval that would be left if the peak were refused.
        enclosing_rr_over_sinus,
        previous_rr_over_sinus,
    }
    logs(0.001, 0.5) {
        noise,
    }
    logs(1.0, 100.0) {
        cluster_members,
        /// Times five, so that it reaches the bound once the template is formed.
        dominant_members,
    }
    plain() {
        /// Scaled by the sinus interval, so that a fast rate does not look like noise.
        peaks_ahead,
        rejection_rate,
        amplitude_plausibility,
        previous_beat_log_odds,
        /// Near 0 if the peak splits a sinus interval, as an artefact does.
        enclosing_rr_error,
    }
}
