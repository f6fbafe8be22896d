//! Reads the commonest files of samples without the interpreter, which threads would queue for.

use std::{fs::File, io, ops::Range, path::PathBuf};

use pafcore_core::decode::unpack_212;
use pyo3::prelude::*;

/// A `pafcore._data.signal.OnDisk`.
#[derive(FromPyObject)]
pub struct OnDisk {
    path: PathBuf,
    first_byte: u64,
    record_samples: usize,
    lead_offsets: Vec<usize>,
    run: usize,
    is_212: bool,
}

/// Samples of 16 bits.
pub enum Frames {
    Interleaved(Vec<i16>),
    Planar(Vec<Vec<i16>>),
}

pub struct OpenFile {
    file: File,
    layout: OnDisk,
}

impl OpenFile {
    pub fn new(layout: OnDisk) -> Option<Self> {
        Some(Self { file: File::open(&layout.path).ok()?, layout })
    }

    /// None if they cannot be read. The ordinary reader then says why.
    pub fn frames(&self, frames: Range<usize>) -> Option<Frames> {
        let OnDisk { record_samples, run, ref lead_offsets, .. } = self.layout;
        let (first, end) = (frames.start / run, frames.end.div_ceil(run));
        let records = self.samples(first * record_samples..end * record_samples)?;
        if run == 1 && lead_offsets.iter().copied().eq(0..record_samples) {
            return Some(Frames::Interleaved(records));
        }
        let lead = |&offset: &usize| {
            let mut samples = Vec::with_capacity((end - first) * run);
            for record in records.chunks_exact(record_samples) {
                match record[offset..offset + run] {
                    [sample] => samples.push(sample),
                    ref several => samples.extend_from_slice(several),
                }
            }
            samples.drain(..frames.start - first * run);
            samples.truncate(frames.len());
            samples
        };
        Some(Frames::Planar(lead_offsets.iter().map(lead).collect()))
    }

    fn samples(&self, wanted: Range<usize>) -> Option<Vec<i16>> {
        if !self.layout.is_212 {
            let mut samples = vec![0; wanted.len()];
            self.fill(bytemuck::cast_slice_mut(&mut samples), 2 * wanted.start).ok()?;
            return Some(samples);
        }
        // Samples are packed in pairs.
        let lead_in = wanted.start % 2;
        let mut samples = vec![0; lead_in + wanted.len()];
        let mut packed = vec![0; (3 * samples.len()).div_ceil(2)];
        self.fill(&mut packed, wanted.start / 2 * 3).ok()?;
        unpack_212(&packed, &mut samples).ok()?;
        samples.drain(..lead_in);
        Some(samples)
    }

    #[cfg(unix)]
    fn fill(&self, bytes: &mut [u8], at: usize) -> io::Result<()> {
        use std::os::unix::fs::FileExt;
        self.file.read_exact_at(bytes, self.layout.first_byte + at as u64)
    }

    #[cfg(windows)]
    fn fill(&self, bytes: &mut [u8], at: usize) -> io::Result<()> {
        use std::os::windows::fs::FileExt;
        let count = self.file.seek_read(bytes, self.layout.first_byte + at as u64)?;
        if count == bytes.len() { Ok(()) } else { Err(io::ErrorKind::UnexpectedEof.into()) }
    }
}
