//! Decoders for stored samples and annotations.
