//! `pafcore._core.pwave`

use pyo3::prelude::*;

/// P-wave delineation and indices.
#[pymodule(submodule, module = "pafcore._core")]
pub mod pwave {}
