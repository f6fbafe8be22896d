//! `pafcore._core.beat_loop`

use pyo3::prelude::*;

/// The per-beat measures of Thong, Zong and Yang.
#[pymodule(submodule, module = "pafcore._core")]
pub mod beat_loop {}
