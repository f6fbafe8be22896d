//! Beat shapes: templates of QRS complexes and of the sinus P wave, and comparisons with them.

mod cluster;
mod p_wave;
mod shape;
mod templates;
#[cfg(test)]
mod tests;
mod waveform;

pub use p_wave::{MOST_AT_ONCE, PWave, PWaveTemplate};
#[cfg(test)]
pub use shape::compare;
pub use shape::{
    CENTRE, MIN_LEAD_SHARE, Match, Position, WAVE, align, best_lag, compare_in_detail, correlate,
    distance, vertex,
};
pub use templates::{ABSENT, Templates, UNKNOWN_PAUSE};
pub use waveform::{compare_waveform, t_wave_residual};
