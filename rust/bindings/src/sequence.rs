//! `pafcore._core.sequence`

use pyo3::prelude::*;

/// The model over the beats, and its decoder.
#[pymodule(submodule, module = "pafcore._core")]
pub mod sequence {
    use numpy::{IntoPyArray, PyArray1, PyReadonlyArray2};
    use pafcore_core::{
        Ecg, Error, Path, Result,
        network::Matrix,
        rhythm::Features,
        sequence::{self as core, Origin, Series, Settings},
    };
    use pyo3::prelude::*;

    use crate::{
        rhythm::{BorrowedBeats, af_weights},
        run,
        signal::Signal,
    };

    type Array<'py, T> = Bound<'py, PyArray1<T>>;

    #[pymodule_export]
    const DILATIONS: [usize; 6] = core::DILATIONS;
    #[pymodule_export]
    const LABELS: [&str; 4] = core::LABELS;
    #[pymodule_export]
    const LEAD_SAMPLES: usize = core::LEAD_SAMPLES;
    #[pymodule_export]
    const RHYTHMS: [&str; 7] = core::RHYTHMS;

    /// Runs `work` on a `pafcore._detect.observation.Observed`, without the GIL.
    fn on_series<T: Send>(
        observed: &Bound<'_, PyAny>,
        work: impl FnOnce(&Series, Option<&dyn Ecg>) -> Result<T> + Send,
    ) -> PyResult<T> {
        let (py, arrays) = (observed.py(), observed.extract::<BorrowedBeats>()?);
        let digests: Option<PyReadonlyArray2<u8>> = observed.getattr("digests")?.extract()?;
        let digests = digests.as_ref().map(PyReadonlyArray2::as_slice).transpose()?;
        let labelled_by: String = observed.getattr("labelled_by")?.extract()?;
        let (beats, signal) = (arrays.checked(py)?, observed.getattr("signal")?);
        let work = |ecg: Option<&dyn Ecg>| {
            let origin = match (labelled_by.as_str(), digests) {
                ("ecg", Some(digests)) => Origin::Detected(digests.as_chunks().0),
                ("annotations", _) => Origin::Reviewed,
                ("timing", _) => Origin::Unlabelled,
                _ => return Err(Error::argument("labelled_by", "does not fit the beats")),
            };
            work(&Series::new(beats, origin)?, ecg)
        };
        if signal.is_none() {
            run(py, || work(None))
        } else {
            Signal::new(signal)?.run(py, |ecg| work(Some(ecg)))
        }
    }

    #[derive(IntoPyObject)]
    struct Decoded<'py> {
        codes: Array<'py, u8>,
        false_beats: Array<'py, i64>,
        broken_intervals: Array<'py, i64>,
        segments: Vec<(usize, usize, &'static str, f32, bool, bool)>,
        ventricular_runs: Vec<(usize, usize, f32)>,
        judged_beats: usize,
    }

    /// The fitted layers, each as a matrix with the biases in the last row.
    #[pyclass(frozen)]
    struct SequenceModel(core::Model);
    const _: () = crate::check_alignment::<SequenceModel>();

    #[pymethods]
    impl SequenceModel {
        #[new]
        fn new(py: Python<'_>, layers: Vec<Matrix>) -> PyResult<Self> {
            run(py, || core::Model::new(&layers)).map(Self)
        }

        /// The labels, and the stretches of other rhythms than sinus.
        #[pyo3(signature = (observed, gate, *, is_thorough=false, threads=1, simd=None))]
        fn interpret<'py>(
            &self,
            observed: Bound<'py, PyAny>,
            gate: (f32, Features),
            is_thorough: bool,
            threads: usize,
            simd: Option<&str>,
        ) -> PyResult<Decoded<'py>> {
            let (py, af_weights) = (observed.py(), af_weights(gate));
            let found = on_series(&observed, |series, ecg| {
                let settings =
                    Settings { af_weights, is_thorough, path: Path::choose(simd)?, threads };
                core::interpret(&self.0, series, ecg, &settings)
            })?;
            let indices =
                |beats: Vec<usize>| PyArray1::from_iter(py, beats.into_iter().map(|at| at as i64));
            let row = |one: core::Segment| {
                (
                    one.beats.start,
                    one.beats.end,
                    one.rhythm,
                    one.probability,
                    one.is_seen,
                    one.is_proposed,
                )
            };
            Ok(Decoded {
                codes: found.codes.into_pyarray(py),
                false_beats: indices(found.false_beats),
                broken_intervals: indices(found.broken_intervals),
                segments: found.segments.into_iter().map(row).collect(),
                judged_beats: found.judged_beats,
                ventricular_runs: (found.ventricular_runs.into_iter())
                    .map(|(beats, chance)| (beats.start, beats.end, chance))
                    .collect(),
            })
        }

        /// The probabilities of all beats, taken as one stretch: labels, a broken interval, rhythms.
        #[pyo3(signature = (observed, *, simd=None))]
        fn probabilities<'py>(
            &self,
            observed: Bound<'py, PyAny>,
            simd: Option<&str>,
        ) -> PyResult<Array<'py, f32>> {
            let verdicts = on_series(&observed, |series, ecg| {
                let path = Path::choose(simd)?;
                let (beats, leads) = core::inputs(series, ecg, 0..series.count(), path)?;
                Ok(self.0.judge(&beats, &leads, path))
            })?;
            let bytes = verdicts.into_iter().flat_map(|one| {
                one.labels.into_iter().chain([one.broken_interval]).chain(one.rhythms)
            });
            Ok(PyArray1::from_iter(observed.py(), bytes.map(|byte| f32::from(byte) / 255.0)))
        }
    }

    /// The names of a beat's inputs, and of the measures that follow a lead's samples.
    #[pyfunction]
    fn input_names() -> (Vec<String>, Vec<&'static str>) {
        (core::beat_input_names(), core::lead_input_names().to_vec())
    }

    /// For each stretch, given as its first beat and the one after its last: the rows of its beats,
    /// and those of one lead after another.
    #[pyfunction]
    fn inputs(
        observed: Bound<'_, PyAny>,
        stretches: Vec<(usize, usize)>,
    ) -> PyResult<Vec<(Array<'_, f32>, Array<'_, f32>)>> {
        let py = observed.py();
        let found: Vec<_> = on_series(&observed, |series, ecg| {
            let path = Path::choose(None)?;
            stretches
                .into_iter()
                .map(|(first, end)| core::inputs(series, ecg, first..end, path))
                .collect()
        })?;
        let arrays = |(beats, leads): (Vec<f32>, Vec<Vec<f32>>)| {
            (beats.into_pyarray(py), leads.concat().into_pyarray(py))
        };
        Ok(found.into_iter().map(arrays).collect())
    }
}
