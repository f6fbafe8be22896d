"""The ECG around beats, a bounded block at a time."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pafcore._data.signal import BLOCK_SAMPLES, Signal
from pafcore._util.types import Floats

GROUP_BEATS = 24
"""Neighbours that share a template: enough to quieten noise, few enough to follow change."""
LONGEST_PAUSE_S = 4.0
MARGIN_S = 1.0


class Block(NamedTuple):
    ecg: tuple[Floats, float, int]
    """As the kernels take it: mV, the sampling rate, and the first frame's index."""
    beats: slice
    group_ends: list[int]
    """Counted from the block's first beat."""


def blocks(
    signal: Signal, times: Floats, *, group_beats: int = GROUP_BEATS, one_group: bool = False
) -> Iterator[Block]:
    """The beats in groups of neighbours, as many to a block as fit. No group spans a pause."""
    inside = times[: np.searchsorted(times, signal.duration_s)]
    block_s = 0 if one_group else BLOCK_SAMPLES / len(signal.leads) / signal.fs
    edges = _group_edges(inside, group_beats)
    last_times = inside[edges[1:] - 1]
    group = 0
    while group < len(last_times):
        first = int(edges[group])
        stop = max(int(np.searchsorted(last_times, inside[first] + block_s)), group + 1)
        ends = edges[group + 1 : stop + 1]
        start_frame = max(int((inside[first] - MARGIN_S) * signal.fs), 0)
        stop_frame = min(int((last_times[stop - 1] + MARGIN_S) * signal.fs), signal.n_frames)
        frames = np.ascontiguousarray(signal.millivolts(start_frame, stop_frame))
        beats = slice(first, int(ends[-1]))
        yield Block((frames, signal.fs, start_frame), beats, (ends - first).tolist())
        group = stop


def _group_edges(times: Floats, group_beats: int) -> NDArray[np.intp]:
    """Each run of beats without a pause is cut into equal groups, so that none is left small."""
    pauses = np.flatnonzero(np.diff(times) > LONGEST_PAUSE_S) + 1
    ends = [
        np.linspace(start, stop, -((start - stop) // group_beats) + 1)[1:]
        for start, stop in pairwise([0, *pauses, len(times)])
    ]
    return np.concatenate([[0], *ends]).round().astype(np.intp)
