//! `pafcore._core.rhythm`

use numpy::{IntoPyArray, PyArray2, PyArrayMethods, PyReadonlyArray1};
use pafcore_core::rhythm::{AfWeights, Features, Observed};
use pyo3::prelude::*;

/// The arrays of a `pafcore._detect.observation.BeatArrays`, borrowed.
#[derive(FromPyObject)]
pub struct ObservedArrays<'py> {
    times: PyReadonlyArray1<'py, f64>,
    follows_gap: PyReadonlyArray1<'py, bool>,
    codes: Option<PyReadonlyArray1<'py, u8>>,
    p_wave_match: Option<PyReadonlyArray1<'py, f32>>,
}

impl ObservedArrays<'_> {
    pub fn checked(&self, py: Python<'_>) -> PyResult<Observed<'_>> {
        let (times, follows_gap) = (self.times.as_slice()?, self.follows_gap.as_slice()?);
        let codes = self.codes.as_ref().map(|codes| codes.as_slice()).transpose()?;
        let matches = self.p_wave_match.as_ref().map(|matches| matches.as_slice()).transpose()?;
        crate::run(py, || Observed::new(times, follows_gap, codes, matches))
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

/// Labels from beat timing, and the first pass's measures of irregularity.
#[pymodule(submodule, module = "pafcore._core")]
pub mod rhythm {
    use numpy::{IntoPyArray, PyArray1};
    use pafcore_core::rhythm::{self as core, FEATURES};
    use pyo3::prelude::*;

    use super::{Matrix, ObservedArrays, matrix};
    use crate::run;

    type Vector<'py, T> = Bound<'py, PyArray1<T>>;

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

    /// Per beat the label, whether it follows a gap and whether it is in one of the episodes, each
    /// of which is given as its first beat and the one after its last.
    #[pyfunction]
    fn settle<'py>(
        py: Python<'py>,
        observed: ObservedArrays<'py>,
        episodes: Vec<(usize, usize)>,
    ) -> PyResult<(Vector<'py, u8>, Vector<'py, bool>, Vector<'py, bool>)> {
        let observed = observed.checked(py)?;
        let episodes: Vec<_> = episodes.into_iter().map(|(start, end)| start..end).collect();
        let core::Settled { codes, follows_gap, in_af } =
            run(py, || core::settle(observed, &episodes))?;
        Ok((codes.into_pyarray(py), follows_gap.into_pyarray(py), in_af.into_pyarray(py)))
    }

    /// What the first pass weighs, a row per block of beats.
    #[pyfunction]
    fn af_features<'py>(py: Python<'py>, observed: ObservedArrays<'py>) -> PyResult<Matrix<'py>> {
        let observed = observed.checked(py)?;
        matrix(py, run(py, || Ok(core::af_features(observed)))?)
    }
}
