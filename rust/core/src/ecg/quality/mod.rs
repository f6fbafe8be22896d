//! Signal quality: each lead is rated every second, and weighted by its rating.

mod meter;
#[cfg(test)]
mod tests;
mod weighting;

pub use meter::{LOOK_AHEAD_S, LeadQuality, QualityMeter};
pub use weighting::{LeadWeighting, SignalQuality, WeightedLeads, second_of};
