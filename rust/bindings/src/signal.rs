//! Lets the core read a `pafcore._data.signal.Signal`.

use std::{cell::RefCell, ops::Range};

use numpy::{Element, PyArray2, PyArrayMethods};
use pafcore_core::{Ecg, Error, Result, ecg::Sample};
use pyo3::{intern, prelude::*};

pub struct Signal {
    source: Py<PyAny>,
    fs: f64,
    frames: usize,
    mv_per_unit: Vec<f64>,
}

/// Reads a signal from code that runs without the GIL, and keeps the exception if that fails.
struct Reader<'a> {
    signal: &'a Signal,
    failure: RefCell<Option<PyErr>>,
}

impl Signal {
    pub fn new(source: Bound<'_, PyAny>) -> PyResult<Self> {
        let leads = source.getattr("leads")?.try_iter()?;
        Ok(Self {
            fs: source.getattr("fs")?.extract()?,
            frames: source.getattr("n_frames")?.extract()?,
            mv_per_unit: leads
                .map(|lead| lead?.getattr("mv_per_unit")?.extract())
                .collect::<PyResult<_>>()?,
            source: source.unbind(),
        })
    }

    /// As [`crate::run`], for work that reads this signal.
    pub fn run<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&dyn Ecg) -> Result<T> + Send,
    ) -> PyResult<T> {
        crate::run(py, || {
            let reader = Reader { signal: self, failure: None.into() };
            let found = work(&reader);
            reader.failure.into_inner().map_or_else(|| found.map(Ok), |failure| Ok(Err(failure)))
        })?
    }

    fn leads(&self, py: Python<'_>, frames: Range<usize>) -> PyResult<Vec<Vec<f64>>> {
        let block =
            self.source.bind(py).call_method1(intern!(py, "stored"), (frames.start, frames.end))?;
        leads_of::<i16>(&block)
            .or_else(|_| leads_of::<f32>(&block))
            .or_else(|_| leads_of::<f64>(&block))
    }
}

/// From an array of (frames, leads).
fn leads_of<T: Sample + Element>(block: &Bound<'_, PyAny>) -> PyResult<Vec<Vec<f64>>> {
    let is_aligned =
        block.getattr(intern!(block.py(), "flags"))?.getattr(intern!(block.py(), "aligned"))?;
    let block = if is_aligned.is_truthy()? { block.clone() } else { block.call_method0("copy")? };
    let block = block.cast::<PyArray2<T>>()?.try_readonly()?;
    let samples = block.as_array();
    let leads = samples.ncols();
    let lead = |lead: usize| match samples.as_slice() {
        Some(frames) if leads == 2 => {
            frames.as_chunks::<2>().0.iter().map(|frame| frame[lead % 2].widen()).collect()
        }
        _ => samples.column(lead).iter().map(|sample| sample.widen()).collect(),
    };
    Ok((0..leads).map(lead).collect())
}

impl Ecg for Reader<'_> {
    fn fs(&self) -> f64 {
        self.signal.fs
    }

    fn frames(&self) -> usize {
        self.signal.frames
    }

    fn mv_per_unit(&self, lead: usize) -> f64 {
        self.signal.mv_per_unit[lead]
    }

    fn read(&self, frames: Range<usize>) -> Result<Vec<Vec<f64>>> {
        Python::attach(|py| self.signal.leads(py, frames)).map_err(|error| {
            self.failure.replace(Some(error));
            Error::argument("signal", "could not be read")
        })
    }
}
