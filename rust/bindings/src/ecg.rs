//! `pafcore._core.ecg`

use pyo3::prelude::*;

/// From ECG samples to labelled beats.
#[pymodule(submodule, module = "pafcore._core")]
pub mod ecg {
    use std::{collections::BTreeMap, sync::Arc};

    use numpy::{Element, IntoPyArray, PyArray1, PyReadonlyArray2};
    use pafcore_core::{
        Error, Path,
        ecg::{self, Chunk, Sample},
        network::Network,
    };
    use pyo3::prelude::*;

    use crate::run;

    type Array<'py, T> = Bound<'py, PyArray1<T>>;
    type Cases<'py> = (Array<'py, f64>, Array<'py, f32>);
    type Found<'py> =
        (Array<'py, f64>, Array<'py, u8>, Array<'py, f32>, Array<'py, f64>, [Cases<'py>; 2]);

    /// The names of each classifier's inputs, in the order of its weights.
    #[pyfunction]
    fn classifier_inputs() -> BTreeMap<&'static str, Vec<&'static str>> {
        BTreeMap::from([
            ("qrs_validator", ecg::Classifiers::qrs_validator_inputs()),
            ("labeller", ecg::Classifiers::labeller_inputs()),
        ])
    }

    /// The instruction sets that this processor can run, the portable one first.
    #[pyfunction]
    fn simd_paths() -> Vec<&'static str> {
        Path::available().into_iter().map(|(name, _)| name).collect()
    }

    /// The detector's two networks, each as a matrix per layer with the biases in the last row.
    #[pyclass(frozen)]
    struct Classifiers(Arc<ecg::Classifiers>);

    #[pymethods]
    impl Classifiers {
        #[new]
        fn new(
            py: Python<'_>,
            qrs_validator: Vec<Vec<Vec<f32>>>,
            labeller: Vec<Vec<Vec<f32>>>,
        ) -> PyResult<Self> {
            run(py, || {
                ecg::Classifiers::new(Network::new(&qrs_validator)?, Network::new(&labeller)?)
            })
            .map(|both| Self(Arc::new(both)))
        }
    }

    #[derive(FromPyObject)]
    enum Samples<'py> {
        Stored(PyReadonlyArray2<'py, i16>),
        Single(PyReadonlyArray2<'py, f32>),
        Double(PyReadonlyArray2<'py, f64>),
    }

    /// Finds and labels beats in ECG that arrives in chunks.
    #[pyclass]
    struct Detector(Option<ecg::Detector>);

    #[pymethods]
    impl Detector {
        #[new]
        #[pyo3(signature = (fs, leads, classifiers, *, simd=None, keep_cases=false))]
        fn new(
            py: Python<'_>,
            fs: f64,
            leads: usize,
            classifiers: &Classifiers,
            simd: Option<&str>,
            keep_cases: bool,
        ) -> PyResult<Self> {
            run(py, || {
                let path = simd.map_or_else(|| Ok(Path::default()), Path::named)?;
                let mut detector = ecg::Detector::new(fs, leads, classifiers.0.clone(), path)?;
                if keep_cases {
                    detector.keep_cases();
                }
                Ok(Self(Some(detector)))
            })
        }

        /// Borrows a (frames, leads) array whose frames, or whose leads, are contiguous.
        fn push(&mut self, py: Python<'_>, samples: Samples<'_>) -> PyResult<()> {
            match samples {
                Samples::Stored(array) => self.feed(py, &array),
                Samples::Single(array) => self.feed(py, &array),
                Samples::Double(array) => self.feed(py, &array),
            }
        }

        /// Times, codes, P-wave matches, the edges of unusable time, and the kept cases.
        fn finish<'py>(&mut self, py: Python<'py>) -> PyResult<Found<'py>> {
            let found = run(py, || Ok(self.0.take().ok_or_else(finished)?.finish()))?;
            Ok((
                found.times.into_pyarray(py),
                found.codes.into_pyarray(py),
                found.p_wave_match.into_pyarray(py),
                found.unusable.into_pyarray(py),
                found
                    .cases
                    .map(|cases| (cases.times.into_pyarray(py), cases.features.into_pyarray(py))),
            ))
        }
    }

    impl Detector {
        fn feed<T: Sample + Element>(
            &mut self,
            py: Python<'_>,
            array: &PyReadonlyArray2<'_, T>,
        ) -> PyResult<()> {
            let view = array.as_array();
            run(py, || {
                let detector = self.0.as_mut().ok_or_else(finished)?;
                if let Some(samples) = view.to_slice() {
                    return detector.push(Chunk::Interleaved { samples, leads: view.ncols() });
                }
                let columns: Option<Vec<_>> =
                    view.columns().into_iter().map(|column| column.to_slice()).collect();
                detector.push(Chunk::Planar(
                    &columns.ok_or_else(|| Error::argument("ecg", "is not contiguous"))?,
                ))
            })
        }
    }

    fn finished() -> Error {
        Error::argument("detector", "has already finished")
    }
}
