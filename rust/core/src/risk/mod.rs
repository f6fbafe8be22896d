//! Running measures for the risk timeline.
