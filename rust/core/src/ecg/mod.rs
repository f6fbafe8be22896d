//! From ECG samples to labelled beats.
