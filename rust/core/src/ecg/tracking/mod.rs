//! What the beats so far have shown: the sinus interval, and each beat against it and the templates.

mod beat;
mod rr;
mod steady;
#[cfg(test)]
mod tests;
mod tracker;

pub use beat::{Beat, RecentBeats};
pub use tracker::{AcceptedQrs, CERTAIN, Tracker};
