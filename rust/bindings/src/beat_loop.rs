//! `pafcore._core.beat_loop`

use pyo3::prelude::*;

/// The per-beat measures of Thong, Zong and Yang. A NaN interval is a gap.
#[pymodule(submodule, module = "pafcore._core")]
pub mod beat_loop {
    use numpy::{IntoPyArray, PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray1};
    use pafcore_core::beat_loop::{
        ApcDetector, ApcRule, Bigeminy, BigeminyRule, Classes, FOOTPRINT_CODES, Footprint,
        LabelledBeats, PacClassifier, PacRule, PaperRules, ThongMeasures, ThongRule, Wsum,
        WsumRule, measure_windows,
    };
    use pyo3::prelude::*;

    use crate::run;

    type In<'py, T> = PyReadonlyArray1<'py, T>;
    type Out<'py, T> = Bound<'py, PyArray1<T>>;
    type ClassArrays<'py> = (Out<'py, f32>, Out<'py, u16>, Out<'py, u8>, Out<'py, bool>);

    /// The constants of a `pafcore.methods.thong.Thong`.
    #[derive(FromPyObject)]
    struct Thong {
        tolerance_ms: f64,
        change_ms: f64,
        boxcar: u32,
        segment: u32,
        pat_ms: f64,
        pat_onset: f64,
    }

    impl From<Thong> for ThongRule {
        fn from(given: Thong) -> Self {
            let Thong { tolerance_ms, change_ms, boxcar, segment, pat_ms, pat_onset } = given;
            Self {
                pacs: PacRule { tolerance_ms, prematurity: 0.0 },
                bigeminy: BigeminyRule { change_ms, boxcar, segment },
                tachycardia_ms: pat_ms,
                tachycardia_onset: pat_onset,
            }
        }
    }

    /// The constants of a `pafcore.methods.zong.Zong`.
    #[derive(FromPyObject)]
    struct Zong {
        prematurity: f64,
        weight: f64,
        initial_ms: f64,
        tau_min: f64,
        window_min: f64,
    }

    /// Contiguous arrays of a `pafcore.Beats`.
    #[derive(FromPyObject)]
    struct Beats<'py> {
        times: In<'py, f64>,
        rr_ms: In<'py, f64>,
        codes: In<'py, u8>,
        in_af: In<'py, bool>,
    }

    /// The names of what `thong` gives.
    #[pymodule_export]
    const THONG_MEASURES: [&str; 10] = [
        "pacs",
        "reset",
        "interpolated",
        "delayed",
        "compensatory",
        "all_pacs",
        "longest_run",
        "power",
        "local_power",
        "end_level",
    ];

    /// The names of the columns that `windows` gives before those of `THONG_MEASURES`.
    #[pymodule_export]
    const WINDOW_MEASURES: [&str; 5] =
        ["intervals", "covered_s", "wsum", "footprints", "paf_footprints"];

    type ThongRow = (u32, u32, u32, u32, u32, u32, u32, f64, f64, u8);

    fn thong_row(found: ThongMeasures) -> ThongRow {
        let ThongMeasures {
            isolated: [a, b, c, d],
            pacs,
            longest_run,
            power,
            local_power,
            end_level,
        } = found;
        (b + c + d, a, b, c, d, pacs, longest_run, power, local_power, end_level)
    }

    /// Thong's measures of one record.
    #[pyfunction]
    fn thong<'py>(
        py: Python<'py>,
        rr_ms: In<'py, f64>,
        codes: In<'py, u8>,
        in_af: In<'py, bool>,
        constants: Thong,
    ) -> PyResult<ThongRow> {
        let (rr_ms, codes, in_af) = (rr_ms.as_slice()?, codes.as_slice()?, in_af.as_slice()?);
        run(py, || ThongMeasures::of(rr_ms, codes, in_af, constants.into())).map(thong_row)
    }

    /// The three papers' measures, a row for each window.
    #[pyfunction]
    fn windows<'py>(
        py: Python<'py>,
        beats: Beats<'py>,
        edges_s: In<'py, f64>,
        thong: Thong,
        zong: Zong,
        equal_ms: f64,
        paf_footprints: Vec<usize>,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let borrowed = LabelledBeats {
            times: beats.times.as_slice()?,
            rr_ms: beats.rr_ms.as_slice()?,
            codes: beats.codes.as_slice()?,
            in_af: beats.in_af.as_slice()?,
        };
        let Zong { prematurity, weight, initial_ms, tau_min, window_min } = zong;
        let rules = PaperRules {
            thong: thong.into(),
            apcs: ApcRule { prematurity, weight, initial_ms },
            wsum: WsumRule { tau_s: 60.0 * tau_min, window_s: 60.0 * window_min },
            equal_ms,
            paf_footprints: &paf_footprints,
        };
        let edges_s = edges_s.as_slice()?;
        let found = run(py, || measure_windows(borrowed, edges_s, rules))?;
        let mut cells = Vec::new();
        for window in &found {
            let footprints = [window.footprints, window.paf_footprints].map(|count| count as f64);
            cells.extend([window.intervals as f64, window.covered_s, window.wsum]);
            cells.extend(footprints);
            let (late, reset, interpolated, delayed, full, pacs, longest, power, local, end) =
                thong_row(window.thong);
            cells.extend([late, reset, interpolated, delayed, full, pacs, longest].map(f64::from));
            cells.extend([power, local, f64::from(end)]);
        }
        cells.into_pyarray(py).reshape([found.len(), WINDOW_MEASURES.len() + THONG_MEASURES.len()])
    }

    /// Whether every interval lies in a range, or is a gap where those are allowed.
    #[pyfunction]
    fn all_within(
        py: Python<'_>,
        rr_ms: In<'_, f64>,
        low_ms: f64,
        high_ms: f64,
        allow_gaps: bool,
    ) -> PyResult<bool> {
        let rr_ms = rr_ms.as_slice()?;
        run(py, || Ok(pafcore_core::beat_loop::all_within(rr_ms, low_ms, high_ms, allow_gaps)))
    }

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
