"""Errors, checks, files and words. The lowest layer: it knows nothing of ECG."""
