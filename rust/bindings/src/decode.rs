//! `pafcore._core.decode`

use pyo3::prelude::*;

/// Decoders for stored samples and annotations.
#[pymodule(submodule, module = "pafcore._core")]
pub mod decode {
    use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadwriteArray1};
    use pafcore_core::decode::{self, Ending};
    use pyo3::prelude::*;

    use crate::run;

    /// The contents of an MIT annotation file, in the order of the file.
    #[pyclass(frozen, get_all, module = "pafcore._core.decode")]
    struct AnnotationFile {
        beat_ticks: Py<PyArray1<i64>>,
        beat_codes: Py<PyArray1<u8>>,
        mark_ticks: Py<PyArray1<i64>>,
        mark_codes: Py<PyArray1<u8>>,
        mark_subtypes: Py<PyArray1<u8>>,
        /// For each mark in turn, where its text starts and ends in the file.
        note_bounds: Py<PyArray1<u64>>,
        ending: &'static str,
    }

    /// Decodes the bytes of an MIT annotation file.
    #[pyfunction]
    fn parse_annotations(py: Python<'_>, data: &[u8]) -> PyResult<AnnotationFile> {
        let file = run(py, || decode::parse_annotations(data))?;
        Ok(AnnotationFile {
            beat_ticks: file.beat_ticks.into_pyarray(py).unbind(),
            beat_codes: file.beat_codes.into_pyarray(py).unbind(),
            mark_ticks: file.marks.ticks.into_pyarray(py).unbind(),
            mark_codes: file.marks.codes.into_pyarray(py).unbind(),
            mark_subtypes: file.marks.subtypes.into_pyarray(py).unbind(),
            note_bounds: file.marks.notes.into_flattened().into_pyarray(py).unbind(),
            ending: match file.ending {
                Ending::Complete => "complete",
                Ending::CutOff => "cut off",
                Ending::Early => "early",
            },
        })
    }

    /// Fills `samples` from bytes in WFDB format 212.
    #[pyfunction]
    fn unpack_212(
        py: Python<'_>,
        packed: PyReadonlyArray1<'_, u8>,
        mut samples: PyReadwriteArray1<'_, i16>,
    ) -> PyResult<()> {
        let (packed, samples) = (packed.as_slice()?, samples.as_slice_mut()?);
        run(py, || decode::unpack_212(packed, samples))
    }
}
