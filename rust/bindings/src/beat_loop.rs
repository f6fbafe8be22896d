//! `pafcore._core.beat_loop`

use pyo3::prelude::*;

/// The per-beat measures of Thong, Zong and Yang. A NaN interval is a gap.
#[pymodule(submodule, module = "pafcore._core")]
pub mod beat_loop {
    use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
    use pafcore_core::beat_loop::{
        ApcDetector, ApcRule, Bigeminy, BigeminyRule, Classes, FOOTPRINT_CODES, Footprint,
        PacClassifier, PacRule, Wsum, WsumRule,
    };
    use pyo3::prelude::*;

    use crate::run;

    type In<'py, T> = PyReadonlyArray1<'py, T>;
    type Out<'py, T> = Bound<'py, PyArray1<T>>;
    type ClassArrays<'py> = (Out<'py, f32>, Out<'py, u16>, Out<'py, u8>, Out<'py, bool>);

    /// Per beat: the prevalent interval, the place in a run, the category, and isolation.
    #[pyfunction]
    fn classify<'py>(
        py: Python<'py>,
        rr_ms: In<'py, f64>,
        codes: Option<In<'py, u8>>,
        tolerance_ms: f64,
        prematurity: f64,
    ) -> PyResult<ClassArrays<'py>> {
        let (rr_ms, codes) = (rr_ms.as_slice()?, codes.as_ref().map(In::as_slice).transpose()?);
        let mut classifier = PacClassifier::new(PacRule { tolerance_ms, prematurity });
        let mut classes = Classes::default();
        run(py, || classifier.feed(rr_ms, codes, &mut classes))?;
        Ok((
            classes.prevalent_ms.into_pyarray(py),
            classes.run.into_pyarray(py),
            classes.category.into_pyarray(py),
            classes.isolated.into_pyarray(py),
        ))
    }

    /// The boxcar's output per beat, and its global and local power.
    #[pyfunction]
    fn bigeminy<'py>(
        py: Python<'py>,
        rr_ms: In<'py, f64>,
        is_pac: Option<In<'py, bool>>,
        change_ms: f64,
        boxcar: u32,
        segment: u32,
    ) -> PyResult<(Out<'py, u8>, f64, f64)> {
        let (rr_ms, is_pac) = (rr_ms.as_slice()?, is_pac.as_ref().map(In::as_slice).transpose()?);
        let (levels, filter) = run(py, || {
            let mut filter = Bigeminy::new(BigeminyRule { change_ms, boxcar, segment })?;
            Ok((filter.feed(rr_ms, is_pac)?, filter))
        })?;
        Ok((levels.into_pyarray(py), filter.global_power(), filter.local_power()))
    }

    /// Which beats are APCs by Zong's rule.
    #[pyfunction]
    fn apcs<'py>(
        py: Python<'py>,
        rr_ms: In<'py, f64>,
        codes: Option<In<'py, u8>>,
        prematurity: f64,
        weight: f64,
        initial_ms: f64,
    ) -> PyResult<Out<'py, bool>> {
        let (rr_ms, codes) = (rr_ms.as_slice()?, codes.as_ref().map(In::as_slice).transpose()?);
        let mut detector = ApcDetector::new(ApcRule { prematurity, weight, initial_ms });
        Ok(run(py, || detector.feed(rr_ms, codes))?.into_pyarray(py))
    }

    /// WSUM at each of the times `at_s`.
    #[pyfunction]
    fn wsum<'py>(
        py: Python<'py>,
        apcs_s: In<'py, f64>,
        at_s: In<'py, f64>,
        tau_s: f64,
        window_s: f64,
    ) -> PyResult<Out<'py, f64>> {
        let (apcs_s, at_s) = (apcs_s.as_slice()?, at_s.as_slice()?);
        let mut sum = Wsum::new(WsumRule { tau_s, window_s });
        Ok(run(py, || Ok(sum.feed(apcs_s, at_s)))?.into_pyarray(py))
    }

    /// The footprint code at each beat, or -1, and the count of each code.
    #[pyfunction]
    fn footprints<'py>(
        py: Python<'py>,
        rr_ms: In<'py, f64>,
        equal_ms: f64,
    ) -> PyResult<(Out<'py, i16>, Out<'py, i64>)> {
        let rr_ms = rr_ms.as_slice()?;
        let mut histogram = [0; FOOTPRINT_CODES];
        let codes = run(py, || Ok(Footprint::new(equal_ms).feed(rr_ms, &mut histogram)))?;
        Ok((codes.into_pyarray(py), PyArray1::from_slice(py, &histogram)))
    }
}
