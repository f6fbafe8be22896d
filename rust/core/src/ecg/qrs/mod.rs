//! QRS detection: peaks of the joint energy are found, and then accepted or refused.

mod inputs;
mod peaks;
#[cfg(test)]
mod tests;
mod validator;

pub use inputs::QrsInputs;
pub use peaks::Envelope;
pub use validator::{LOOK_AHEAD, QrsValidator};
