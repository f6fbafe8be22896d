//! `pafcore._core.ecg`

use pyo3::prelude::*;

/// From ECG samples to labelled beats.
#[pymodule(submodule, module = "pafcore._core")]
pub mod ecg {}
