//! P-wave delineation and indices.
