//! `pafcore._core.hrv`

use pyo3::prelude::*;

/// Heart rate variability.
#[pymodule(submodule, module = "pafcore._core")]
pub mod hrv {
    use std::collections::HashMap;

    use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
    use pafcore_core::hrv::{self as core, Beats, Measures, Spectrum, langley};
    use pyo3::prelude::*;

    use crate::run;

    type Times<'py> = Bound<'py, PyArray1<f64>>;

    /// The R-R intervals outside AF: all of them, or those between normal beats.
    #[pyclass(frozen, module = "pafcore._core.hrv")]
    struct Series(core::Series);
    const _: () = crate::check_alignment::<Series>();

    #[pymethods]
    impl Series {
        #[new]
        #[pyo3(signature = (times, codes, follows_gap, in_af, *, ectopics))]
        fn new(
            py: Python<'_>,
            times: PyReadonlyArray1<'_, f64>,
            codes: PyReadonlyArray1<'_, u8>,
            follows_gap: PyReadonlyArray1<'_, bool>,
            in_af: PyReadonlyArray1<'_, bool>,
            ectopics: bool,
        ) -> PyResult<Self> {
            let beats = Beats {
                times: times.as_slice()?,
                codes: codes.as_slice()?,
                follows_gap: follows_gap.as_slice()?,
                in_af: in_af.as_slice()?,
            };
            run(py, || core::Series::new(beats, ectopics)).map(Self)
        }

        /// Every measure by name; None where the series cannot support it, or it is left out.
        #[pyo3(signature = (*, spectrum = true, entropy = true))]
        fn measures(
            &self,
            py: Python<'_>,
            spectrum: bool,
            entropy: bool,
        ) -> PyResult<HashMap<&'static str, Option<f64>>> {
            let measures = run(py, || Ok(Measures::of(&self.0, spectrum, entropy)))?;
            Ok(HashMap::from([
                ("mean_ms", measures.mean_ms),
                ("sd_ms", measures.sd_ms),
                ("rmssd_ms", measures.rmssd_ms),
                ("pnn50_pct", measures.pnn50_pct),
                ("lf_ms2", measures.lf_ms2),
                ("hf_ms2", measures.hf_ms2),
                ("lf_hf", measures.lf_hf),
                ("lf_peak_hz", measures.lf_peak_hz),
                ("hf_peak_hz", measures.hf_peak_hz),
                ("apen", measures.apen),
                ("dfa_alpha1", measures.dfa_alpha1),
                ("sd1_ms", measures.sd1_ms),
                ("sd2_ms", measures.sd2_ms),
                ("sdann_ms", measures.sdann_ms),
                ("vlf_ms2", measures.vlf_ms2),
                ("sampen", measures.sampen),
            ]))
        }

        /// The power between each two neighbouring edges; None if there is no spectrum.
        fn band_powers_ms2(
            &self,
            py: Python<'_>,
            edges_hz: Vec<f64>,
        ) -> PyResult<Option<Vec<f64>>> {
            run(py, || {
                Ok(Spectrum::of(&self.0).map(|spectrum| {
                    edges_hz.windows(2).map(|band| spectrum.power(band[0], band[1])).collect()
                }))
            })
        }

        /// The times of the atrial and of the ventricular ectopic beats, by Langley's rule.
        #[pyo3(signature = (*, average_beats, premature, atrial, ventricular))]
        fn langley_ectopics<'py>(
            &self,
            py: Python<'py>,
            average_beats: usize,
            premature: f64,
            atrial: f64,
            ventricular: f64,
        ) -> PyResult<(Times<'py>, Times<'py>)> {
            let rule = langley::Rule { average_beats, premature, atrial, ventricular };
            let found = run(py, || Ok(langley::ectopics(&self.0, rule)))?;
            Ok((found.atrial.into_pyarray(py), found.ventricular.into_pyarray(py)))
        }
    }
}
