//! `pafcore._core.decode`

use pyo3::prelude::*;

/// Decoders for stored samples, annotations and text tables.
#[pymodule(submodule, module = "pafcore._core")]
pub mod decode {
    use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadwriteArray1};
    use pafcore_core::decode::{self, Ending, Lists, Table};
    use pyo3::prelude::*;

    use crate::run;

    type Array<'py, T> = Bound<'py, PyArray1<T>>;
    type ListArrays<'py> = (Array<'py, f64>, Array<'py, u32>, Array<'py, bool>, Array<'py, u32>);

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
    const _: () = crate::check_alignment::<AnnotationFile>();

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

    /// Columns of delimited text, row by row, and each row's line number.
    #[pyfunction]
    fn table_numbers<'py>(
        py: Python<'py>,
        text: &[u8],
        delimiter: u8,
        first_line: u32,
        columns: Vec<usize>,
    ) -> PyResult<(Array<'py, f64>, Array<'py, u32>)> {
        let table = Table { text, delimiter, first_line };
        let (values, lines) = run(py, || Ok(table.numbers(&columns)))?;
        Ok((values.into_pyarray(py), lines.into_pyarray(py)))
    }

    /// A column whose cells may hold several values or a note: the values, and for each row their
    /// number, whether it has a note, and its line number.
    #[pyfunction]
    fn table_lists<'py>(
        py: Python<'py>,
        text: &[u8],
        delimiter: u8,
        first_line: u32,
        column: usize,
        is_last: bool,
    ) -> PyResult<ListArrays<'py>> {
        let table = Table { text, delimiter, first_line };
        let Lists { values, counts, noted, lines } = run(py, || Ok(table.lists(column, is_last)))?;
        Ok((
            values.into_pyarray(py),
            counts.into_pyarray(py),
            noted.into_pyarray(py),
            lines.into_pyarray(py),
        ))
    }

    /// The distinct words in a column of delimited text, and which one each row has.
    #[pyfunction]
    fn table_words<'py>(
        py: Python<'py>,
        text: &[u8],
        delimiter: u8,
        first_line: u32,
        column: usize,
    ) -> PyResult<(Vec<String>, Array<'py, u8>)> {
        let table = Table { text, delimiter, first_line };
        let (words, indices) = run(py, || Ok(table.words(column)))?;
        let words = words.into_iter().map(|word| String::from_utf8_lossy(word).into_owned());
        Ok((words.collect(), indices.into_pyarray(py)))
    }
}
