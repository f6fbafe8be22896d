//! From stored samples to the slope and QRS energy of each lead, at the working rate.

mod input;
mod lead;
mod resample;
mod ring_buffer;
mod spikes;
#[cfg(test)]
mod tests;

pub use input::{Chunk, Sample};
pub use lead::{ENERGY_OFFSET, EnergyBuffer, Lead, SLOPE_DELAY, SlopeBuffer};
pub use resample::{BATCH_S, Batch, Resampler};
