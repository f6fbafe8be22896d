//! `pafcore._core.af`

use pyo3::prelude::*;

/// The second pass: AF, flutter and tachycardia, found with hindsight.
#[pymodule(submodule, module = "pafcore._core")]
pub mod af {
    use numpy::{PyReadonlyArray1, PyReadonlyArray2};
    use pafcore_core::{
        Ecg, Path, Result,
        af::{
            self as core, Cycle, IntervalInputs, IntervalNetwork, Origin, Rhythm, SawtoothNetwork,
            SlopeFilter, Steps, WaveformNetwork,
        },
        network::Matrix as Layer,
        rhythm::{AfWeights, Features, Observed, af_features},
    };
    use pyo3::prelude::*;

    use crate::{
        rhythm::{Matrix, ObservedArrays, af_weights, matrix},
        run,
        signal::Signal,
    };

    /// Its first beat and the one after its last, rhythm, log odds, and whether it was looked at.
    type Candidate = (usize, usize, &'static str, f32, bool);

    #[pymodule_export]
    const MAX_TWO_TO_ONE_RR_S: f64 = core::MAX_TWO_TO_ONE_RR_S;
    #[pymodule_export]
    const MIN_LOOK_BEATS: usize = core::MIN_LOOK_BEATS;
    #[pymodule_export]
    const SAWTOOTH_RR_S: (f64, f64) = (*core::SAWTOOTH_RR_S.start(), *core::SAWTOOTH_RR_S.end());
    #[pymodule_export]
    const WAVEFORM_CLASSES: [&str; 4] = core::WAVEFORM_CLASSES;
    #[pymodule_export]
    const WINDOW_BEATS: usize = core::WINDOW_BEATS;

    /// The networks, each as a matrix per layer with the biases in the last row.
    #[pyclass(frozen)]
    struct Networks {
        all: core::Networks,
        path: Path,
    }
    const _: () = crate::check_alignment::<Networks>();

    #[pymethods]
    impl Networks {
        #[new]
        #[pyo3(signature = (intervals, waveform, sawtooth, *, simd=None))]
        fn new(
            py: Python<'_>,
            intervals: Vec<Layer>,
            waveform: Vec<Layer>,
            sawtooth: Vec<Layer>,
            simd: Option<&str>,
        ) -> PyResult<Self> {
            run(py, || {
                let all = core::Networks {
                    intervals: IntervalNetwork::new(&intervals)?,
                    waveform: WaveformNetwork::new(&waveform)?,
                    sawtooth: SawtoothNetwork::new(&sawtooth)?,
                };
                Ok(Self { all, path: Path::choose(simd)? })
            })
        }

        /// The interval network's log odds of AF for each block.
        fn interval_log_odds(
            &self,
            py: Python<'_>,
            observed: ObservedArrays<'_>,
            is_reviewed: bool,
        ) -> PyResult<Vec<f32>> {
            let observed = observed.checked(py)?;
            run(py, || Ok(self.all.intervals.log_odds(self.path, &inputs(observed, is_reviewed))))
        }

        /// The waveform network's scores for some rows of `beat_slopes`; None if they are flat.
        fn waveform_scores(
            &self,
            py: Python<'_>,
            slopes: PyReadonlyArray2<'_, f32>,
        ) -> PyResult<Option<[f32; 4]>> {
            let beats = slopes.as_slice()?.as_chunks().0;
            run(py, || Ok(self.all.waveform.scores(self.path, beats)))
        }

        /// The sawtooth network's log odds of flutter for such rows; None if it cannot judge them.
        fn sawtooth_log_odds(
            &self,
            py: Python<'_>,
            slopes: PyReadonlyArray2<'_, f32>,
            rr_s: f64,
        ) -> PyResult<Option<f32>> {
            let beats = slopes.as_slice()?.as_chunks().0;
            let log_odds = |cycle| self.all.sawtooth.log_odds(self.path, &cycle);
            run(py, || Ok(Cycle::new(beats, rr_s).map(log_odds)))
        }
    }

    /// Goes over one recording.
    #[pyclass(frozen)]
    struct SecondPass {
        first_pass: AfWeights,
        networks: Py<Networks>,
        origin: Origin,
        signal: Option<Signal>,
    }
    const _: () = crate::check_alignment::<SecondPass>();

    #[pymethods]
    impl SecondPass {
        #[new]
        fn new(
            first_pass: (f32, Features),
            networks: Py<Networks>,
            labelled_by: &str,
            signal: Option<Bound<'_, PyAny>>,
        ) -> PyResult<Self> {
            let origin = match labelled_by {
                "ecg" => Origin::Detected,
                "annotations" => Origin::Reviewed,
                _ => Origin::Unreviewed,
            };
            let signal = signal.map(Signal::new).transpose()?;
            Ok(Self { first_pass: af_weights(first_pass), networks, origin, signal })
        }

        /// The candidates, whether the person plainly has AF, and the share of the looks at the ECG that met noise.
        fn find(
            &self,
            py: Python<'_>,
            observed: ObservedArrays<'_>,
        ) -> PyResult<(Vec<Candidate>, bool, f32)> {
            let observed = observed.checked(py)?;
            let findings = self.run(py, |second_pass| second_pass.find(observed))?;
            let candidates = findings.candidates.into_iter().map(|found| {
                let rhythm = match found.rhythm {
                    Rhythm::Fibrillation => "af",
                    Rhythm::Flutter => "flutter",
                    Rhythm::Tachycardia => "svt",
                };
                (found.beats.start, found.beats.end, rhythm, found.log_odds, found.is_seen)
            });
            Ok((candidates.collect(), findings.has_af, findings.noisy_share))
        }

        /// For a short ECG as a whole: the log odds of AF or flutter, whether flutter is the
        /// likelier, and the chance of noise. None if there is nothing to look at.
        fn strip(
            &self,
            py: Python<'_>,
            observed: ObservedArrays<'_>,
        ) -> PyResult<Option<(f32, bool, f32)>> {
            let observed = observed.checked(py)?;
            let found = self.run(py, |second_pass| second_pass.strip(observed))?;
            Ok(found.map(|(timing, look)| {
                (look.with_timing(timing), look.favours_flutter(), look.noise)
            }))
        }
    }

    impl SecondPass {
        fn run<T: Send>(
            &self,
            py: Python<'_>,
            work: impl FnOnce(&core::SecondPass) -> Result<T> + Send,
        ) -> PyResult<T> {
            let Networks { all, path } = self.networks.get();
            let work = |ecg: Option<&dyn Ecg>| {
                work(&core::SecondPass::new(&self.first_pass, all, self.origin, ecg, *path))
            };
            match &self.signal {
                Some(signal) => signal.run(py, |ecg| work(Some(ecg))),
                None => run(py, || work(None)),
            }
        }
    }

    fn inputs(observed: Observed, is_reviewed: bool) -> IntervalInputs {
        IntervalInputs::new(observed.beats(f64::NAN), &af_features(observed), is_reviewed)
    }

    /// The interval network's inputs: a row per beat, padded to whole blocks, and one per block.
    #[pyfunction]
    fn interval_inputs<'py>(
        py: Python<'py>,
        observed: ObservedArrays<'py>,
        is_reviewed: bool,
    ) -> PyResult<(Matrix<'py>, Matrix<'py>)> {
        let observed = observed.checked(py)?;
        let inputs = run(py, || Ok(inputs(observed, is_reviewed)))?;
        Ok((matrix(py, inputs.beats)?, matrix(py, inputs.blocks)?))
    }

    /// The median interval of some beats, if the sawtooth network would judge them.
    #[pyfunction]
    fn steady_rr_s(py: Python<'_>, times: PyReadonlyArray1<'_, f64>) -> PyResult<Option<f64>> {
        let times = times.as_slice()?;
        run(py, || Ok(core::steady_rr_s(times)))
    }

    /// The sawtooth network's input from rows of `beat_slopes`, upright and upside down.
    #[pyfunction]
    fn sawtooth_inputs(
        py: Python<'_>,
        slopes: PyReadonlyArray2<'_, f32>,
        rr_s: f64,
    ) -> PyResult<Option<[Vec<f32>; 2]>> {
        let beats = slopes.as_slice()?.as_chunks().0;
        run(py, || Ok(Cycle::new(beats, rr_s).map(|cycle| cycle.inputs())))
    }

    /// The slopes of one lead around each beat: the waveform network's input.
    #[pyfunction]
    fn beat_slopes<'py>(
        py: Python<'py>,
        lead: PyReadonlyArray1<'py, f64>,
        fs: f64,
        times: PyReadonlyArray1<'py, f64>,
    ) -> PyResult<Matrix<'py>> {
        let (lead, times) = (lead.as_slice()?, times.as_slice()?);
        let rows = run(py, || {
            Ok(SlopeFilter::new(fs)?.around(Path::choose(None)?, &Steps::new(0, lead), times))
        })?;
        matrix(py, rows)
    }
}
