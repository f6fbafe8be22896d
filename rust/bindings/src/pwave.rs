//! `pafcore._core.pwave`

use pyo3::prelude::*;

/// P-wave delineation, signal averaging and the spectrum of AF.
#[pymodule(submodule, module = "pafcore._core")]
pub mod pwave {
    use numpy::{
        Element, IntoPyArray, PyArray1, PyArray2, PyReadonlyArray1, PyReadonlyArray2,
        PyUntypedArrayMethods,
    };
    use pafcore_core::pwave::{self as core, Block, Samples, Span, Wave};
    use pyo3::{prelude::*, types::PyDict};

    use crate::run;

    type Vector<'py> = Bound<'py, PyArray1<f64>>;

    #[pymodule_export]
    const SPECTRUM_STEP_HZ: f64 = core::SPECTRUM_STEP_HZ;

    #[derive(FromPyObject)]
    enum Frames<'py> {
        I16(PyReadonlyArray2<'py, i16>),
        F32(PyReadonlyArray2<'py, f32>),
        F64(PyReadonlyArray2<'py, f64>),
    }

    /// Stored frames in C order, each lead's mV per unit, their rate, and the first one's index.
    #[derive(FromPyObject)]
    struct Ecg<'py>(Frames<'py>, Vec<f64>, f64, usize);

    fn in_order<'a, T: Element>(
        frames: &'a PyReadonlyArray2<'_, T>,
        leads: usize,
    ) -> PyResult<&'a [T]> {
        if !frames.is_c_contiguous() || frames.shape()[1] != leads {
            return Err(crate::ArgumentError::new_err("ecg: must be in C order, a gain a lead"));
        }
        Ok(frames.as_slice()?)
    }

    impl Ecg<'_> {
        fn block(&self) -> PyResult<Block<'_>> {
            let Self(frames, gains, fs, first_frame) = self;
            let samples = match frames {
                Frames::I16(frames) => Samples::I16(in_order(frames, gains.len())?),
                Frames::F32(frames) => Samples::F32(in_order(frames, gains.len())?),
                Frames::F64(frames) => Samples::F64(in_order(frames, gains.len())?),
            };
            Block::stored(samples, gains.clone(), *fs, *first_frame)
                .map_err(|error| crate::ArgumentError::new_err(error.to_string()))
        }
    }

    /// The P waves before the beats, as columns.
    #[pyfunction]
    fn delineate<'py>(
        py: Python<'py>,
        ecg: Ecg<'py>,
        times: PyReadonlyArray1<'py, f64>,
        codes: PyReadonlyArray1<'py, u8>,
        group_ends: Vec<usize>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let (block, times, codes) = (ecg.block()?, times.as_slice()?, codes.as_slice()?);
        let waves = run(py, || core::delineate(&block, times, codes, &group_ends))?;
        let indices = |of: fn(&Wave) -> usize| {
            PyArray1::from_iter(py, waves.iter().map(|wave| of(wave) as i64))
        };
        let values = |of: fn(&Wave) -> f64| PyArray1::from_iter(py, waves.iter().map(of));
        let columns = PyDict::new(py);
        columns.set_item("beat", indices(|wave| wave.beat))?;
        columns.set_item("lead", indices(|wave| wave.lead))?;
        columns.set_item("onset_s", values(|wave| wave.onset_s))?;
        columns.set_item("peak_s", values(|wave| wave.peak_s))?;
        columns.set_item("offset_s", values(|wave| wave.offset_s))?;
        columns.set_item("qrs_onset_s", values(|wave| wave.qrs_onset_s))?;
        columns.set_item("amplitude_mv", values(|wave| wave.amplitude_mv))?;
        columns.set_item("correlation", values(|wave| wave.correlation))?;
        Ok(columns)
    }

    /// The spectrum left by QRST subtraction, a row per lead.
    #[pyfunction]
    fn atrial_spectrum<'py>(
        py: Python<'py>,
        ecg: Ecg<'py>,
        times: PyReadonlyArray1<'py, f64>,
        codes: PyReadonlyArray1<'py, u8>,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let (block, times, codes) = (ecg.block()?, times.as_slice()?, codes.as_slice()?);
        Ok(PyArray2::from_vec2(py, &run(py, || core::atrial_spectrum(&block, times, codes))?)?)
    }

    /// Averages beats in constant memory: `survey` a sample of them, then `add` them all.
    #[pyclass]
    struct Averager(core::Averager);
    const _: () = crate::check_alignment::<Averager>();

    #[pymethods]
    impl Averager {
        #[new]
        fn new(
            py: Python<'_>,
            fs: f64,
            leads: usize,
            trigger: Span,
            p_wave: Span,
            min_correlation: f64,
        ) -> PyResult<Self> {
            run(py, || core::Averager::new(fs, leads, trigger, p_wave, min_correlation)).map(Self)
        }

        fn survey(
            &mut self,
            py: Python<'_>,
            ecg: Ecg<'_>,
            times: PyReadonlyArray1<'_, f64>,
        ) -> PyResult<()> {
            let (block, times) = (ecg.block()?, times.as_slice()?);
            run(py, || self.0.survey(&block, times))
        }

        fn add(
            &mut self,
            py: Python<'_>,
            ecg: Ecg<'_>,
            times: PyReadonlyArray1<'_, f64>,
        ) -> PyResult<()> {
            let (block, times) = (ecg.block()?, times.as_slice()?);
            run(py, || self.0.add(&block, times))
        }

        /// Each beat's correlation with the template: of its trigger, and of its P wave.
        fn correlate<'py>(
            &mut self,
            py: Python<'py>,
            ecg: Ecg<'py>,
            times: PyReadonlyArray1<'py, f64>,
        ) -> PyResult<(Vector<'py>, Vector<'py>)> {
            let (block, times) = (ecg.block()?, times.as_slice()?);
            let beats = run(py, || self.0.correlate(&block, times))?;
            let (trigger, p_wave): (Vec<f64>, Vec<f64>) =
                beats.iter().map(|beat| (beat.trigger, beat.p_wave)).unzip();
            Ok((trigger.into_pyarray(py), p_wave.into_pyarray(py)))
        }

        fn average<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
            let average = run(py, || self.0.average())?;
            let fields = PyDict::new(py);
            fields.set_item("start_s", average.start_s)?;
            fields.set_item("mean", PyArray2::from_vec2(py, &average.mean)?)?;
            fields.set_item("noise", PyArray2::from_vec2(py, &average.noise)?)?;
            fields.set_item("beats", average.beats)?;
            fields.set_item("bounds", average.bounds)?;
            fields.set_item("qrs_onset_s", average.qrs_onset_s)?;
            Ok(fields)
        }
    }
}
