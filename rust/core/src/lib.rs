//! The algorithms of pafcore, on slices: no Python and no files.

pub mod beat_loop;
pub mod decode;
pub mod ecg;
mod error;
pub mod hrv;
mod label;
mod median;
pub mod network;
pub mod pacing;
pub mod pauses;
pub mod pwave;
pub mod rhythm;
pub mod risk;
pub mod sequence;
mod signal;
mod simd;
mod slopes;
mod threads;
mod vectorise;
pub mod ventricular;

pub use error::{Error, Result, same_length};
pub use label::Label;
pub use signal::Ecg;
pub use simd::Path;
