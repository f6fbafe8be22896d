//! The two fitted networks of the detector.

use super::{
    classify::{CLASSES, LABELLER_INPUTS, PWaveInputs, ShapeInputs, TimingInputs},
    qrs::QrsInputs,
};
use crate::{Error, Result, network::Network};

/// The two fitted parts of the detector.
#[derive(Debug)]
pub struct Classifiers {
    pub(super) qrs_validator: Network,
    pub(super) labeller: Network,
}

impl Classifiers {
    /// The names of the QRS validator's inputs, in the order of its weights.
    pub fn qrs_validator_inputs() -> Vec<&'static str> {
        QrsInputs::NAMES.to_vec()
    }

    /// The names of the labeller's inputs, in the order of its weights.
    pub fn labeller_inputs() -> Vec<&'static str> {
        [TimingInputs::NAMES, PWaveInputs::NAMES, ShapeInputs::NAMES].concat()
    }

    /// `qrs_validator` tells other peaks from beats; `labeller` tells N, S, V and artefact apart.
    pub fn new(qrs_validator: Network, labeller: Network) -> Result<Self> {
        let shapes =
            [(qrs_validator.inputs, qrs_validator.outputs), (labeller.inputs, labeller.outputs)];
        if shapes != [(QrsInputs::COUNT, 2), (LABELLER_INPUTS, CLASSES)] {
            return Err(Error::argument("classifiers", "have other numbers of inputs or classes"));
        }
        Ok(Self { qrs_validator, labeller })
    }
}
