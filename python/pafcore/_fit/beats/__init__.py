"""Fits the beat detector's two classifiers."""
