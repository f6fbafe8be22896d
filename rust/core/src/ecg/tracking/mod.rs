//! What the beats so far have shown: the sinus interval, and each beat against it and the templates.

mod rr;
#[cfg(test)]
mod tests;
mod tracker;

pub use tracker::{AcceptedQrs, Beat, CERTAIN, Tracker};
