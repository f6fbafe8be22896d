//! `pafcore._core.risk`

use pyo3::prelude::*;

/// The measures behind the screening score and the risk timeline.
#[pymodule(submodule, module = "pafcore._core")]
pub mod risk {
    use numpy::{IntoPyArray, PyArray1, PyArrayMethods, PyReadonlyArray1};
    use pafcore_core::{
        rhythm::{BeatArrays, Features},
        risk::{self as core, Proneness},
    };
    use pyo3::{prelude::*, types::PyDict};

    use crate::{
        rhythm::{BorrowedBeats, af_weights},
        run,
    };

    #[pymodule_export]
    const HALF_HOUR_MEASURES: [&str; 6] = core::HALF_HOUR_MEASURES;
    #[pymodule_export]
    const TREND_MEASURES: [&str; 5] = core::TREND_MEASURES;

    /// Outside AF: the PACs, their sum weighed by earliness, and the swing of the sinus rate.
    #[pyfunction]
    fn proneness(
        py: Python<'_>,
        times: PyReadonlyArray1<'_, f64>,
        codes: PyReadonlyArray1<'_, u8>,
        follows_gap: PyReadonlyArray1<'_, bool>,
        in_af: PyReadonlyArray1<'_, bool>,
    ) -> PyResult<(u64, f64, Option<f64>)> {
        let (times, codes) = (times.as_slice()?, codes.as_slice()?);
        let (follows_gap, in_af) = (follows_gap.as_slice()?, in_af.as_slice()?);
        let sums = run(py, || {
            Proneness::of(BeatArrays::new(times, follows_gap, Some(codes), None)?, in_af)
        })?;
        Ok((sums.pacs, sums.early_pacs, sums.rate_swing()))
    }

    /// Measures each minute from the beats before it.
    #[pyclass(module = "pafcore._core.risk")]
    struct Monitor(core::Monitor);
    const _: () = crate::check_alignment::<Monitor>();

    #[pymethods]
    impl Monitor {
        #[new]
        fn new(py: Python<'_>, weights: (f32, Features)) -> PyResult<Self> {
            run(py, || core::Monitor::new(af_weights(weights))).map(Self)
        }

        /// The minutes that these beats complete, as a dictionary of arrays.
        fn feed<'py>(
            &mut self,
            py: Python<'py>,
            observed: BorrowedBeats<'py>,
            until_s: f64,
        ) -> PyResult<Bound<'py, PyDict>> {
            let observed = observed.checked(py)?;
            let minutes = run(py, || Ok(self.0.feed(observed, until_s)))?;
            let (each, count) = (|| minutes.iter(), minutes.len());
            let trends: Vec<_> = each().flat_map(|minute| minute.trends).collect();
            let halves: Vec<_> = each().flat_map(|minute| minute.half_hours).flatten().collect();
            let columns = PyDict::new(py);
            columns.set_item("time_s", PyArray1::from_iter(py, each().map(|m| m.time_s)))?;
            columns
                .set_item("is_measured", PyArray1::from_iter(py, each().map(|m| m.is_measured)))?;
            columns.set_item("in_af", PyArray1::from_iter(py, each().map(|m| m.in_af)))?;
            columns.set_item("wsum", PyArray1::from_iter(py, each().map(|m| m.wsum)))?;
            let shape = [count, TREND_MEASURES.len()];
            columns.set_item("trends", trends.into_pyarray(py).reshape(shape)?)?;
            let shape = [count, 2, HALF_HOUR_MEASURES.len()];
            columns.set_item("half_hours", halves.into_pyarray(py).reshape(shape)?)?;
            Ok(columns)
        }
    }
}
