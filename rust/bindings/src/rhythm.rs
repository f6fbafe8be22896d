//! `pafcore._core.rhythm`

use pyo3::prelude::*;

/// Labels from beat timing, and AF detection.
#[pymodule(submodule, module = "pafcore._core")]
pub mod rhythm {}
