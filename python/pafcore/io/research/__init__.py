"""The files of laboratory recorders."""
