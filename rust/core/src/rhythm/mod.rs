//! Labels from beat timing, and AF detection.
