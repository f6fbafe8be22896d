//! Decoders for stored samples and annotations.

mod format212;
mod mit;

pub use format212::unpack_212;
pub use mit::{AnnotationFile, Ending, Marks, parse_annotations};
