//! `pafcore._core.rhythm`

use numpy::{IntoPyArray, PyArray2, PyArrayMethods, PyReadonlyArray1};
use pafcore_core::rhythm::{AfWeights, BeatArrays, Features};
use pyo3::prelude::*;

/// The arrays of a `pafcore._detect.observation.BeatArrays`, borrowed.
#[derive(FromPyObject)]
pub struct BorrowedBeats<'py> {
    times: PyReadonlyArray1<'py, f64>,
    follows_gap: PyReadonlyArray1<'py, bool>,
    codes: Option<PyReadonlyArray1<'py, u8>>,
    p_wave_match: Option<PyReadonlyArray1<'py, f32>>,
}

impl BorrowedBeats<'_> {
    pub fn checked(&self, py: Python<'_>) -> PyResult<BeatArrays<'_>> {
        let (times, follows_gap) = (self.times.as_slice()?, self.follows_gap.as_slice()?);
        let codes = self.codes.as_ref().map(|codes| codes.as_slice()).transpose()?;
        let matches = self.p_wave_match.as_ref().map(|matches| matches.as_slice()).transpose()?;
        crate::run(py, || BeatArrays::new(times, follows_gap, codes, matches))
    }
}

pub fn af_weights((intercept, weights): (f32, Features)) -> AfWeights {
    AfWeights { intercept, weights }
}

pub type Matrix<'py> = Bound<'py, PyArray2<f32>>;

pub fn matrix<const N: usize>(py: Python<'_>, rows: Vec<[f32; N]>) -> PyResult<Matrix<'_>> {
    let shape = [rows.len(), N];
    rows.into_flattened().into_pyarray(py).reshape(shape)
}

/// Slow rates, and the streaming AF detector's measures of irregularity.
#[pymodule(submodule, module = "pafcore._core")]
pub mod rhythm {
    use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
    use pafcore_core::{
        rhythm::{self as core, FEATURES},
        same_length,
    };
    use pyo3::prelude::*;

    use super::{BorrowedBeats, Matrix, matrix};
    use crate::run;

    #[pymodule_export]
    const BLOCK_BEATS: usize = core::BLOCK_BEATS;
    #[pymodule_export]
    const MAX_BRIDGED_S: f64 = core::MAX_BRIDGED_S;
    #[pymodule_export]
    const MAX_RR_S: f64 = core::MAX_RR_S;
    #[pymodule_export]
    const MEASURES: [&str; FEATURES / 2] = core::MEASURES;
    #[pymodule_export]
    const MIN_EPISODE_S: f64 = core::MIN_EPISODE_S;
    #[pymodule_export]
    const MIN_SLOW_S: f64 = core::MIN_SLOW_S;

    /// The beats after which no other comes for longer than an R-R interval can be.
    #[pyfunction]
    fn before_dropouts(times: PyReadonlyArray1<'_, f64>) -> PyResult<Bound<'_, PyArray1<i64>>> {
        let (py, times) = (times.py(), times.as_slice()?);
        let beats = run(py, || Ok(core::before_dropouts(times)))?;
        Ok(PyArray1::from_iter(py, beats.into_iter().map(|beat| beat as i64)))
    }

    /// The start and end of each stretch of 30 s or more under this rate, one after the other.
    #[pyfunction]
    fn slow_edges<'py>(
        times: PyReadonlyArray1<'py, f64>,
        follows_gap: PyReadonlyArray1<'py, bool>,
        under_bpm: f64,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let (py, times, follows_gap) = (times.py(), times.as_slice()?, follows_gap.as_slice()?);
        let found = run(py, || {
            same_length("follows_gap", follows_gap.len(), times.len())?;
            Ok(core::slow_spans(times, follows_gap, under_bpm))
        })?;
        Ok(found.into_flattened().into_pyarray(py))
    }

    /// What the streaming detector weighs, a row per block of beats.
    #[pyfunction]
    fn af_features<'py>(py: Python<'py>, observed: BorrowedBeats<'py>) -> PyResult<Matrix<'py>> {
        let observed = observed.checked(py)?;
        matrix(py, run(py, || Ok(core::af_features(observed)))?)
    }
}
