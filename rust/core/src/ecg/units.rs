//! The units of time that all stages count in.

/// The working rate, in Hz.
pub const RATE: usize = 128;
/// Samples in a cell of QRS energy, and cells in a second.
pub const CELL: usize = 4;
pub const CELLS: usize = RATE / CELL;
