"""The ECG around beats, a bounded block at a time."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pafcore._data import amplitude
from pafcore._data.signal import BLOCK_SAMPLES, Signal
from pafcore._util.types import Floats

GROUP_BEATS = 24
"""Neighbours that share a template: enough to quieten noise, few enough to follow change."""
LONGEST_PAUSE_S = 4.0
MARGIN_S = 1.0


class Block(NamedTuple):
    ecg: tuple[NDArray[Any], list[float], float, int]
    """As the kernels take it: stored frames, mV per unit, the sampling rate, the first frame."""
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
    gains = amplitude.gains(signal)
    group = 0
    with signal.kept_open() as opened:
        while group < len(last_times):
            first = int(edges[group])
            stop = max(int(np.searchsorted(last_times, inside[first] + block_s)), group + 1)
            ends = edges[group + 1 : stop + 1]
            start_frame = max(int((inside[first] - MARGIN_S) * signal.fs), 0)
            stop_frame = min(int((last_times[stop - 1] + MARGIN_S) * signal.fs), signal.n_frames)
            frames = np.require(opened.stored(start_frame, stop_frame), requirements=["C", "A"])
            beats = slice(first, int(ends[-1]))
            yield Block((frames, gains, signal.fs, start_frame), beats, (ends - first).tolist())
            group = stop


def _group_edges(times: Floats, group_beats: int) -> NDArray[np.intp]:
    """Each run of beats without a pause is cut into equal groups, so that none is left small."""
    starts = np.append(0, np.flatnonzero(np.diff(times) > LONGEST_PAUSE_S) + 1)
    lengths = np.diff(starts, append=len(times))
    groups = -(-lengths // group_beats)
    run = np.repeat(np.arange(len(starts)), groups)
    place = np.arange(1, len(run) + 1) - (np.cumsum(groups) - groups)[run]
    return np.append(0, starts[run] + place * (lengths[run] / groups[run])).round().astype(np.intp)
