//! `pafcore._core.rhythm`

use numpy::PyReadonlyArray1;
use pafcore_core::rhythm::{AfWeights, Features, Observed};
use pyo3::prelude::*;

/// The arrays of a `pafcore._detect.rhythm.BeatArrays`, borrowed.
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

/// Labels from beat timing, and AF detection.
#[pymodule(submodule, module = "pafcore._core")]
pub mod rhythm {
    use numpy::{IntoPyArray, PyArray1, PyArray2, PyArrayMethods};
    use pafcore_core::rhythm::{self as core, FEATURES, Features};
    use pyo3::prelude::*;

    use super::{ObservedArrays, af_weights};
    use crate::run;

    type Vector<'py, T> = Bound<'py, PyArray1<T>>;
    type Matrix<'py, T> = Bound<'py, PyArray2<T>>;
    type Interpreted<'py> =
        (Vector<'py, u8>, Vector<'py, bool>, Vector<'py, bool>, Matrix<'py, f64>);

    #[pymodule_export]
    const BLOCK_BEATS: usize = core::BLOCK_BEATS;
    #[pymodule_export]
    const MAX_RR_S: f64 = core::MAX_RR_S;
    #[pymodule_export]
    const MEASURES: [&str; FEATURES / 2] = core::MEASURES;
    #[pymodule_export]
    const MIN_EPISODE_S: f64 = core::MIN_EPISODE_S;

    /// Per beat the label, whether it follows a gap and whether it is in AF; and the episodes.
    #[pyfunction]
    fn interpret<'py>(
        py: Python<'py>,
        observed: ObservedArrays<'py>,
        weights: (f32, Features),
    ) -> PyResult<Interpreted<'py>> {
        let observed = observed.checked(py)?;
        let found = run(py, || Ok(core::interpret(observed, &af_weights(weights))))?;
        let bounds: Vec<_> = found.episodes.iter().flat_map(|e| [e.onset_s, e.end_s]).collect();
        Ok((
            found.codes.into_pyarray(py),
            found.follows_gap.into_pyarray(py),
            found.in_af.into_pyarray(py),
            bounds.into_pyarray(py).reshape([found.episodes.len(), 2])?,
        ))
    }

    /// What the AF detector weighs, a row per block of beats.
    #[pyfunction]
    fn af_features<'py>(
        py: Python<'py>,
        observed: ObservedArrays<'py>,
    ) -> PyResult<Matrix<'py, f32>> {
        let observed = observed.checked(py)?;
        let rows = run(py, || Ok(core::af_features(observed)))?;
        let shape = [rows.len(), FEATURES];
        rows.into_flattened().into_pyarray(py).reshape(shape)
    }
}
