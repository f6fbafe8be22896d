"""The analysis of one recording, and the public functions that start from a source."""
