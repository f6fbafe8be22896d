"""Sorting a recording's beats by the shape of their QRS complex."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pafcore._data.beats import Beats
from pafcore._data.labels import NAMES
from pafcore._data.signal import MISSING_INT16, Signal
from pafcore._report.strip import shown_leads
from pafcore._util.types import Floats

UNLIKE = -1
"""The shape of a beat that resembles no template."""
MAX_SHAPES = 24
SAMPLE_PER_LABEL = 500
"""Each label is sampled by itself, so that ten PVCs among 100,000 beats get a template."""
ALIKE, NEAR_ENOUGH = 0.93, 0.85
"""The likeness that makes a template, and that joins one. It is 1 for equal shape and size."""
MIN_MEMBERS = 2
STEP_S, BEFORE_STEPS, AFTER_STEPS = 0.008, 12, 18
SHIFTS = (0, -1, 1, -2, 2)
"""In steps: a detector does not put its mark on the same spot of every beat."""
BLOCK_FRAMES = 1 << 17
OVERLAY_BEATS, OVERLAY_BEFORE_S, OVERLAY_AFTER_S, OVERLAY_RATE_HZ = 30, 0.3, 0.45, 125

Features = NDArray[np.float32]


def sort_by_shape(signal: Signal, beats: Beats) -> NDArray[np.int8]:
    """For each beat, the number of its template or `UNLIKE`."""
    shapes = np.full(len(beats), UNLIKE, np.int8)
    sample = np.unique(
        np.concatenate(
            [evenly(np.flatnonzero(beats.codes == c), SAMPLE_PER_LABEL) for c in range(len(NAMES))]
        )
    )
    if not len(sample):
        return shapes
    stride = max(round(STEP_S * signal.fs), 1)
    offsets = stride * np.arange(-BEFORE_STEPS - max(SHIFTS), AFTER_STEPS + max(SHIFTS) + 1)
    filters = _filters(len(offsets), len(shown_leads(signal)))
    sampled = np.concatenate([part for _, part in _snippets(signal, beats.times[sample], offsets)])
    templates = _templates(sampled.reshape(len(sample), -1) @ filters)
    if not len(templates):
        return shapes
    for part, snippets in _snippets(signal, beats.times, offsets):
        likeness = _likeness(snippets.reshape(len(snippets), -1) @ filters, templates)
        is_near = likeness.max(axis=1) >= NEAR_ENOUGH
        shapes[part] = np.where(is_near, likeness.argmax(axis=1), UNLIKE)
    return shapes


def evenly(values: NDArray[Any], count: int) -> NDArray[Any]:
    return values[np.linspace(0, len(values) - 1, min(count, len(values))).astype(np.intp)]


def overlay(signal: Signal, times: Floats) -> Features:
    """Some of these beats with their P and T waves, as (beat, lead, sample) in mV."""
    stride = max(int(signal.fs / OVERLAY_RATE_HZ), 1)
    first, last = (round(s * signal.fs / stride) for s in (-OVERLAY_BEFORE_S, OVERLAY_AFTER_S))
    parts = _snippets(signal, evenly(times, OVERLAY_BEATS), stride * np.arange(first, last + 1))
    beats = np.concatenate([snippets for _, snippets in parts]).transpose(0, 2, 1)
    centred: Features = beats - np.median(beats, axis=2, keepdims=True)
    return centred


def _snippets(
    signal: Signal, times: Floats, offsets: NDArray[np.intp]
) -> Iterator[tuple[slice, Features]]:
    """Block by block: which beats, and their samples as (beat, sample, lead) in mV."""
    leads = shown_leads(signal)
    gains = np.array([signal.leads[lead].mv_per_unit for lead in leads], np.float32)
    frames = np.clip(np.rint(times * signal.fs).astype(np.intp), 0, signal.n_frames - 1)
    firsts = np.flatnonzero(np.diff(frames // BLOCK_FRAMES, prepend=-1)).tolist()
    for first, stop in zip(firsts, [*firsts[1:], len(frames)], strict=True):
        start = max(int(frames[first] + offsets[0]), 0)
        block = signal.stored(start, min(int(frames[stop - 1] + offsets[-1]) + 1, signal.n_frames))
        stored = block.take(frames[first:stop, None] - start + offsets, axis=0, mode="clip")
        stored = stored if len(leads) == len(signal.leads) else stored[..., leads]
        is_missing = stored == MISSING_INT16 if stored.dtype == np.int16 else ~np.isfinite(stored)
        snippets = stored.astype(np.float32) * gains
        if is_missing.any():
            snippets[np.broadcast_to(is_missing.any(axis=1, keepdims=True), stored.shape)] = 0
        yield slice(first, stop), snippets


def _filters(n_samples: int, n_leads: int) -> Features:
    """For each shift, the matrix that smooths a snippet and takes its baseline's slope out."""
    centres = np.arange(max(SHIFTS), n_samples - max(SHIFTS), 2)
    distance = np.arange(n_samples)[:, None] - centres
    line = np.vander(centres, 2).astype(np.float64)
    detrend = np.eye(len(centres)) - line @ np.linalg.pinv(line)
    bells = [np.exp(-0.5 * (distance - shift) ** 2) for shift in SHIFTS]
    matrices = [np.kron(bell / bell.sum(axis=0) @ detrend, np.eye(n_leads)) for bell in bells]
    return np.array(matrices, np.float32)


def _likeness(shifted: Features, templates: Features) -> Features:
    """Of (shift, beat, feature) to each template, at the best shift."""
    energies = (shifted**2).sum(axis=2)[..., None] + (templates**2).sum(axis=1) + np.float32(1e-9)
    likeness: Features = (2 * shifted @ templates.T / energies).max(axis=0)
    return likeness


def _templates(shifted: Features) -> Features:
    """Takes the beat with the most neighbours, sets all that are like it aside, and goes on."""
    beats = shifted[0]
    are_alike = _likeness(shifted[:1], beats) >= ALIKE
    is_free = np.ones(len(beats), np.bool_)
    neighbours = are_alike.sum(axis=0)
    templates: list[Features] = []
    while len(templates) < MAX_SHAPES and (neighbours * is_free).max() >= MIN_MEMBERS:
        members = is_free & are_alike[:, (neighbours * is_free).argmax()]
        templates.append(beats[members].mean(axis=0))
        members |= is_free & (_likeness(shifted, templates[-1][None])[:, 0] >= ALIKE)
        is_free &= ~members
        neighbours -= are_alike[members].sum(axis=0)
    return np.array(templates, np.float32).reshape(-1, beats.shape[1])
