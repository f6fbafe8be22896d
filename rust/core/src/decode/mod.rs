//! Decoders for stored samples, annotations and text tables.

mod format212;
mod mit;
mod number;
mod table;

pub use format212::unpack_212;
pub use mit::{AnnotationFile, Ending, Marks, parse_annotations};
pub use table::{Lists, Table};
