//! Lets the core read a `pafcore._data.signal.Signal`.

use std::{ops::Range, sync::OnceLock};

use numpy::{Element, PyReadonlyArray2};
use pafcore_core::{
    Ecg, Error, Result,
    ecg::{Chunk, Sample},
};
use pyo3::{intern, prelude::*};

use crate::disk::{Frames, OnDisk, OpenFile};

pub struct Signal {
    source: Py<PyAny>,
    fs: f64,
    frames: usize,
    mv_per_unit: Vec<f64>,
    file: Option<OpenFile>,
}

/// Reads a signal from code that runs without the GIL, and keeps the exception if that fails.
struct Reader<'a> {
    signal: &'a Signal,
    failure: OnceLock<PyErr>,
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
            file: source.getattr("on_disk")?.extract::<Option<OnDisk>>()?.and_then(OpenFile::new),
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
            let reader = Reader { signal: self, failure: OnceLock::new() };
            let found = work(&reader);
            reader.failure.into_inner().map_or_else(|| found.map(Ok), |failure| Ok(Err(failure)))
        })?
    }

    fn block<'py>(&self, py: Python<'py>, frames: Range<usize>) -> PyResult<Block<'py>> {
        let block =
            self.source.bind(py).call_method1(intern!(py, "stored"), (frames.start, frames.end))?;
        let is_aligned = block.getattr(intern!(py, "flags"))?.getattr(intern!(py, "aligned"))?;
        if is_aligned.is_truthy()? { block } else { block.call_method0("copy")? }.extract()
    }
}

/// Samples of shape (frames, leads).
#[derive(FromPyObject)]
pub enum Block<'py> {
    Stored(PyReadonlyArray2<'py, i16>),
    Single(PyReadonlyArray2<'py, f32>),
    Double(PyReadonlyArray2<'py, f64>),
}

fn leads_of<T: Sample + Element>(block: &PyReadonlyArray2<'_, T>) -> Vec<Vec<f64>> {
    let samples = block.as_array();
    let lead = |lead: usize| samples.column(lead).iter().map(|sample| sample.widen()).collect();
    (0..samples.ncols()).map(lead).collect()
}

fn steps_of<T: Sample + Element>(block: &PyReadonlyArray2<'_, T>) -> Vec<Vec<f32>> {
    let view = block.as_array();
    if let Some(samples) = view.to_slice() {
        return Chunk::Interleaved { samples, leads: view.ncols() }.all_steps();
    }
    let columns: Vec<_> = view.columns().into_iter().map(|column| column.to_vec()).collect();
    planar_steps(&columns)
}

fn planar_steps<T: Sample>(leads: &[Vec<T>]) -> Vec<Vec<f32>> {
    Chunk::Planar(&leads.iter().map(Vec::as_slice).collect::<Vec<_>>()).all_steps()
}

impl Reader<'_> {
    fn on_disk(&self, frames: &Range<usize>) -> Option<Frames> {
        self.signal.file.as_ref()?.frames(frames.clone())
    }

    fn with_block<T>(&self, frames: Range<usize>, take: impl FnOnce(Block) -> T) -> Result<T> {
        Python::attach(|py| self.signal.block(py, frames).map(take)).map_err(|error| {
            self.failure.get_or_init(|| error);
            Error::argument("signal", "could not be read")
        })
    }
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
        let leads = self.signal.mv_per_unit.len();
        let widened = |samples: &[i16], step: usize| {
            samples.iter().step_by(step).map(|sample| sample.widen()).collect()
        };
        match self.on_disk(&frames) {
            Some(Frames::Interleaved(all)) => {
                let lead = |lead: usize| widened(all.get(lead..).unwrap_or_default(), leads);
                return Ok((0..leads).map(lead).collect());
            }
            Some(Frames::Planar(leads)) => {
                return Ok(leads.iter().map(|lead| widened(lead, 1)).collect());
            }
            None => {}
        }
        self.with_block(frames, |block| match block {
            Block::Stored(samples) => leads_of(&samples),
            Block::Single(samples) => leads_of(&samples),
            Block::Double(samples) => leads_of(&samples),
        })
    }

    fn steps(&self, frames: Range<usize>) -> Result<Vec<Vec<f32>>> {
        match self.on_disk(&frames) {
            Some(Frames::Interleaved(samples)) => {
                let leads = self.signal.mv_per_unit.len();
                return Ok(Chunk::Interleaved { samples: &samples, leads }.all_steps());
            }
            Some(Frames::Planar(leads)) => return Ok(planar_steps(&leads)),
            None => {}
        }
        self.with_block(frames, |block| match block {
            Block::Stored(samples) => steps_of(&samples),
            Block::Single(samples) => steps_of(&samples),
            Block::Double(samples) => steps_of(&samples),
        })
    }
}
