//! Heart rate variability.
