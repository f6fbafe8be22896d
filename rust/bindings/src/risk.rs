//! `pafcore._core.risk`

use pyo3::prelude::*;

/// Running measures for the risk timeline.
#[pymodule(submodule, module = "pafcore._core")]
pub mod risk {}
