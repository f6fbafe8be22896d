"""Measures of `Beats` and `Signal`. None of them reads a file or detects a beat."""
