"""Fitting the sections of a model."""
