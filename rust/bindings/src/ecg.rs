//! `pafcore._core.ecg`

use pyo3::prelude::*;

/// From ECG samples to labelled beats.
#[pymodule(submodule, module = "pafcore._core")]
pub mod ecg {
    use std::{collections::BTreeMap, sync::Arc};

    use numpy::{Element, IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArray2};
    use pafcore_core::{
        Error, Path,
        ecg::{self, Chunk, Sample},
        network::{self, Network},
        pacing, pauses,
    };
    use pyo3::prelude::*;

    use crate::{
        run,
        signal::{Block, Signal},
    };

    type Array<'py, T> = Bound<'py, PyArray1<T>>;
    type Cases<'py> = (Array<'py, f64>, Array<'py, f32>);

    #[pymodule_export]
    const DIGEST_BYTES: usize = ecg::DIGEST_BYTES;
    #[pymodule_export]
    const MIN_PAUSE_S: f64 = pauses::MIN_PAUSE_S;

    #[derive(IntoPyObject)]
    struct Found<'py> {
        times: Array<'py, f64>,
        codes: Array<'py, u8>,
        p_wave_match: Array<'py, f32>,
        unusable_edges: Array<'py, f64>,
        spikes: Array<'py, f64>,
        digests: Array<'py, u8>,
        cases: [Cases<'py>; 2],
    }

    /// The names of each classifier's inputs, in the order of its weights.
    #[pyfunction]
    fn classifier_inputs() -> BTreeMap<&'static str, Vec<&'static str>> {
        BTreeMap::from([
            ("qrs_validator", ecg::Classifiers::qrs_validator_inputs()),
            ("labeller", ecg::Classifiers::labeller_inputs()),
        ])
    }

    /// Whether the detector takes a signal of this rate.
    #[pyfunction]
    fn can_detect(fs: f64) -> bool {
        ecg::RATES_HZ.contains(&fs)
    }

    /// The instruction sets that this processor can run, the portable one first.
    #[pyfunction]
    fn simd_paths() -> Vec<&'static str> {
        Path::available().into_iter().map(|(name, _)| name).collect()
    }

    /// Numbers the QRS groups in these digests on from `last`, and returns the new last number.
    #[pyfunction]
    fn renumber_qrs_groups(mut digests: numpy::PyReadwriteArray2<u8>, last: u16) -> PyResult<u16> {
        let digests = digests.as_slice_mut()?.as_chunks_mut().0;
        Ok(pafcore_core::ecg::renumber_qrs_groups(digests, last))
    }

    /// The detector's two networks, each as a matrix per layer with the biases in the last row.
    #[pyclass(frozen)]
    struct Classifiers(Arc<ecg::Classifiers>);
    const _: () = crate::check_alignment::<Classifiers>();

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

    /// Finds and labels beats in ECG that arrives in chunks.
    #[pyclass]
    struct Detector(Option<Box<ecg::Detector>>);
    const _: () = crate::check_alignment::<Detector>();

    #[pymethods]
    impl Detector {
        #[new]
        #[pyo3(signature = (fs, leads, classifiers, *, simd=None, keep_cases=false, keep_digests=false))]
        fn new(
            py: Python<'_>,
            fs: f64,
            leads: usize,
            classifiers: &Classifiers,
            simd: Option<&str>,
            keep_cases: bool,
            keep_digests: bool,
        ) -> PyResult<Self> {
            run(py, || {
                let mut detector =
                    ecg::Detector::new(fs, leads, classifiers.0.clone(), Path::choose(simd)?)?;
                if keep_digests {
                    detector.keep_digests();
                }
                if keep_cases {
                    detector.keep_cases();
                }
                Ok(Self(Some(Box::new(detector))))
            })
        }

        /// Makes room for the beats of so many frames.
        fn expect(&mut self, py: Python<'_>, frames: usize) -> PyResult<()> {
            run(py, || self.0.as_mut().ok_or_else(finished).map(|detector| detector.expect(frames)))
        }

        /// Borrows a (frames, leads) array whose frames, or whose leads, are contiguous.
        fn push(&mut self, py: Python<'_>, samples: Block<'_>) -> PyResult<()> {
            match samples {
                Block::Stored(array) => self.feed(py, &array),
                Block::Single(array) => self.feed(py, &array),
                Block::Double(array) => self.feed(py, &array),
            }
        }

        /// Ends the recording, and gives all that was found or kept.
        fn finish<'py>(&mut self, py: Python<'py>) -> PyResult<Found<'py>> {
            let found = run(py, || Ok(self.0.take().ok_or_else(finished)?.finish()))?;
            Ok(Found {
                times: found.times.into_pyarray(py),
                codes: found.codes.into_pyarray(py),
                p_wave_match: found.p_wave_match.into_pyarray(py),
                unusable_edges: found.unusable.into_pyarray(py),
                spikes: found.spikes.into_pyarray(py),
                digests: found.digests.unwrap_or_default().into_flattened().into_pyarray(py),
                cases: found.cases.map(|cases| arrays(py, cases)),
            })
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

    /// Whether each of the detector's beats is paced, given the spikes that it took out.
    #[pyfunction]
    fn find_paced<'py>(
        signal: Bound<'py, PyAny>,
        times: PyReadonlyArray1<'py, f64>,
        spikes: PyReadonlyArray1<'py, f64>,
        digests: PyReadonlyArray2<'py, u8>,
    ) -> PyResult<Array<'py, bool>> {
        let (py, times, spikes) = (signal.py(), times.as_slice()?, spikes.as_slice()?);
        let digests = digests.as_slice()?.as_chunks().0;
        let found =
            Signal::new(signal)?.run(py, |ecg| pacing::find_paced(ecg, times, spikes, digests))?;
        Ok(found.into_pyarray(py))
    }

    /// The start and end of each pause of the heart, one after the other.
    #[pyfunction]
    fn find_pauses<'py>(
        signal: Bound<'py, PyAny>,
        times: PyReadonlyArray1<'py, f64>,
        gap_edges: PyReadonlyArray1<'py, f64>,
    ) -> PyResult<Array<'py, f64>> {
        let (py, times, gaps) =
            (signal.py(), times.as_slice()?, gap_edges.as_slice()?.as_chunks().0);
        let found = Signal::new(signal)?.run(py, |ecg| pauses::find_pauses(ecg, times, gaps))?;
        Ok(found.into_flattened().into_pyarray(py))
    }

    /// For each of some beats, whether a live ECG shows no other in the interval before it.
    #[pyfunction]
    fn are_silent_before<'py>(
        signal: Bound<'py, PyAny>,
        times: PyReadonlyArray1<'py, f64>,
        beats: Vec<usize>,
    ) -> PyResult<Array<'py, bool>> {
        let (py, times) = (signal.py(), times.as_slice()?);
        let found: Vec<_> = Signal::new(signal)?.run(py, |ecg| {
            beats.into_iter().map(|beat| pauses::is_silent_before(ecg, times, beat)).collect()
        })?;
        Ok(found.into_pyarray(py))
    }

    fn arrays(py: Python<'_>, cases: network::Cases) -> Cases<'_> {
        (cases.times.into_pyarray(py), cases.features.into_pyarray(py))
    }

    fn finished() -> Error {
        Error::argument("detector", "has already finished")
    }
}
