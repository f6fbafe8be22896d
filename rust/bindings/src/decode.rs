//! `pafcore._core.decode`

use pyo3::prelude::*;

/// Decoders for stored samples and annotations.
#[pymodule(submodule, module = "pafcore._core")]
pub mod decode {}
