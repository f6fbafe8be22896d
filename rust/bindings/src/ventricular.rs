//! `pafcore._core.ventricular`

use pyo3::prelude::*;

/// The look at the waveform for ventricular fibrillation and tachycardia.
#[pymodule(submodule, module = "pafcore._core")]
pub mod ventricular {
    use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArray2};
    use pafcore_core::{Path, network::Matrix, same_length, ventricular as core};
    use pyo3::prelude::*;

    use crate::{run, signal::Signal};

    type Array<'py, T> = Bound<'py, PyArray1<T>>;

    #[pymodule_export]
    const SAMPLES: usize = core::SAMPLES;
    #[pymodule_export]
    const STEP_S: f64 = core::STEP_S;
    #[pymodule_export]
    const WAVES: [&str; 3] = core::WAVES;

    /// The fitted layers, each as a matrix with the biases in the last row.
    #[pyclass(frozen)]
    struct WaveformModel(core::Model);
    const _: () = crate::check_alignment::<WaveformModel>();

    #[pymethods]
    impl WaveformModel {
        #[new]
        fn new(py: Python<'_>, layers: Vec<Matrix>) -> PyResult<Self> {
            run(py, || core::Model::new(&layers)).map(Self)
        }

        /// The probabilities of the `WAVES`, for one step after another.
        #[pyo3(signature = (signal, usual_slopes, first, stop, *, simd=None))]
        fn judge<'py>(
            &self,
            signal: Bound<'py, PyAny>,
            usual_slopes: Vec<f32>,
            first: usize,
            stop: usize,
            simd: Option<&str>,
        ) -> PyResult<Array<'py, f32>> {
            let py = signal.py();
            let found = Signal::new(signal)?.run(py, |ecg| {
                self.0.judge(ecg, &usual_slopes, first..stop, Path::choose(simd)?)
            })?;
            Ok(found.into_flattened().into_pyarray(py))
        }
    }

    /// The start and end of each stretch in which the beats leave room for a ventricular rhythm.
    #[pyfunction]
    fn suspect_spans<'py>(
        times: PyReadonlyArray1<'py, f64>,
        codes: Option<PyReadonlyArray1<'py, u8>>,
        digests: Option<PyReadonlyArray2<'py, u8>>,
    ) -> PyResult<Array<'py, f64>> {
        let (py, times) = (times.py(), times.as_slice()?);
        let codes = codes.as_ref().map(PyReadonlyArray1::as_slice).transpose()?;
        let digests = digests.as_ref().map(PyReadonlyArray2::as_slice).transpose()?;
        let digests = digests.map(|bytes| bytes.as_chunks().0);
        let found = run(py, || {
            same_length("codes", codes.map_or(times.len(), <[_]>::len), times.len())?;
            same_length("digests", digests.map_or(times.len(), <[_]>::len), times.len())?;
            Ok(core::suspect_spans(times, codes, digests))
        })?;
        Ok(found.into_flattened().into_pyarray(py))
    }

    /// The names of the measures that follow a lead's samples.
    #[pyfunction]
    fn input_names() -> Vec<String> {
        core::measure_names()
    }

    /// Each lead's steepest slope in a usual one of these beats.
    #[pyfunction]
    fn usual_slopes(signal: Bound<'_, PyAny>, times: PyReadonlyArray1<f64>) -> PyResult<Vec<f32>> {
        let (py, times) = (signal.py(), times.as_slice()?);
        Signal::new(signal)?.run(py, |ecg| core::usual_slopes(ecg, times, Path::choose(None)?))
    }

    /// The rows of some steps, for one lead after another.
    #[pyfunction]
    fn inputs(
        signal: Bound<'_, PyAny>,
        usual_slopes: Vec<f32>,
        first: usize,
        stop: usize,
    ) -> PyResult<Array<'_, f32>> {
        let py = signal.py();
        let leads = Signal::new(signal)?
            .run(py, |ecg| core::inputs(ecg, &usual_slopes, first..stop, Path::choose(None)?))?;
        Ok(leads.concat().into_pyarray(py))
    }

    /// The times of a tachycardia's complexes, how well its cycles repeat, and how like a sine.
    #[pyfunction]
    fn follow(
        signal: Bound<'_, PyAny>,
        start_s: f64,
        end_s: f64,
    ) -> PyResult<(Array<'_, f64>, f32, f32)> {
        let py = signal.py();
        let found = Signal::new(signal)?
            .run(py, |ecg| core::follow(ecg, start_s..end_s, Path::choose(None)?))?;
        Ok((found.times_s.into_pyarray(py), found.regularity, found.symmetry))
    }
}
