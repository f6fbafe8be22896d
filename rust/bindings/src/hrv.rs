//! `pafcore._core.hrv`

use pyo3::prelude::*;

/// Heart rate variability.
#[pymodule(submodule, module = "pafcore._core")]
pub mod hrv {}
