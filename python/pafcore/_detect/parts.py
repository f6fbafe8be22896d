"""The first pass over a long recording, in parts that can run side by side.

The parts depend on the recording alone, so that any number of threads gives the same beats.
"""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pafcore._core import ecg
from pafcore._data import spans
from pafcore._data.signal import Excerpt, Signal
from pafcore._detect.detection import FirstPass, detect, feed, finish_first_pass, start_first_pass
from pafcore._util import cores
from pafcore._util.types import Floats, Spans

LONGEST_PART_S = 28 * 3600.0
"""A day's Holter, with some hours to spare, is one part."""
WARM_UP_S = 600.0
"""A part's detector first learns the templates and thresholds from so much of the part before."""
RUN_OUT_S = 60.0
"""It reads on for so long, since a beat is settled by the twenty seconds after it."""
_LONG_GAP_S = 3600.0
_MAX_SEAM_SHIFT_S = 10.0


class _Part(NamedTuple):
    first: int
    stop: int
    """The frames that are read."""
    seam_s: float
    """About where the next part takes over."""


def threads_for(signal: Signal | None, duration_s: float) -> int:
    is_shared_cheaply = signal is None or signal.is_random_access
    return cores.threads_per_recording() if is_shared_cheaply and duration_s > LONGEST_PART_S else 1


def detect_between(gaps: Spans, signal: Signal, classifiers: ecg.Classifiers | None) -> FirstPass:
    """Passes over gaps of hours, as when a clock jumps, in which reading alone would take long."""
    long = gaps[gaps[:, 1] - gaps[:, 0] > _LONG_GAP_S]
    if not len(long) and signal.duration_s <= LONGEST_PART_S:
        return detect(signal, classifiers)
    frames = np.rint(spans.complement(long, 0.0, signal.duration_s) * signal.fs).astype(np.int64)
    recorded = frames.tolist() or [[0, 0]]
    parts = [part for first, stop in recorded for part in _parts(first, stop, signal.fs)]
    if (threads := threads_for(signal, signal.duration_s)) > 1:
        with ThreadPoolExecutor(threads) as pool:
            found = pool.map(partial(_detect_part, signal, classifiers), parts)
            return _joined(parts, found, signal.fs, long)
    if len(long):
        found = (_detect_part(signal, classifiers, part) for part in parts)
    else:
        found = _in_one_reading(signal, classifiers, parts)
    return _joined(parts, found, signal.fs, long)


def _parts(first: int, stop: int, fs: float) -> Iterator[_Part]:
    count = max(math.ceil((stop - first) / fs / LONGEST_PART_S), 1)
    # Whole seconds apart, so that at a whole rate every part resamples in the same phase.
    seams = [first + round((stop - first) / fs * n / count) * fs for n in range(count)] + [stop]
    for start, end in pairwise(seams):
        read = max(start - WARM_UP_S * fs, first), min(end + RUN_OUT_S * fs, stop)
        yield _Part(round(read[0]), round(read[1]), end / fs)


def _detect_part(signal: Signal, classifiers: ecg.Classifiers | None, part: _Part) -> FirstPass:
    with signal.kept_open() as opened:
        return detect(Excerpt(opened, part.first, part.stop), classifiers)


def _in_one_reading(
    signal: Signal, classifiers: ecg.Classifiers | None, parts: list[_Part]
) -> Iterator[FirstPass]:
    """From start to end, which is the only cheap way through a compressed file."""
    waiting, at = parts[::-1], 0
    running: dict[_Part, ecg.Detector] = {}
    for block in signal.blocks():
        while waiting and waiting[-1].first < at + len(block):
            part = waiting.pop()
            running[part] = start_first_pass(signal, part.stop - part.first, classifiers)
        for part in list(running):
            feed(running[part], [block[max(part.first - at, 0) : part.stop - at]])
            if part.stop <= at + len(block):
                yield finish_first_pass(running.pop(part))
        at += len(block)


def _joined(parts: list[_Part], found: Iterator[FirstPass], fs: float, gaps: Spans) -> FirstPass:
    times, codes, matches, unusable, spikes, digests = [], [], [], [gaps], [], []
    from_s, groups_before = -math.inf, 0
    for part, one in zip(parts, found, strict=True):
        start_s, goes_on = part.first / fs, part.stop / fs > part.seam_s
        beats_s, spikes_s = start_s + one.times, start_s + one.spikes
        until_s = _between_beats(beats_s, part.seam_s) if goes_on else math.inf
        own = slice(*np.searchsorted(beats_s, [from_s, until_s]))
        groups_before = ecg.renumber_qrs_groups(one.digests, groups_before)
        times.append(beats_s[own])
        codes.append(one.codes[own])
        matches.append(one.p_wave_match[own])
        digests.append(one.digests[own])
        spikes.append(spikes_s[(from_s <= spikes_s) & (spikes_s < until_s)])
        unusable.append(spans.clip(start_s + one.unusable, from_s, until_s))
        from_s = until_s if goes_on else -math.inf
    return FirstPass(
        np.concatenate(times),
        np.concatenate(codes),
        np.concatenate(matches),
        spans.union(*unusable),
        np.concatenate(spikes),
        np.concatenate(digests),
    )


def _between_beats(beats_s: Floats, near_s: float) -> float:
    """Two detectors may time a beat a little apart, so no seam may lie close to one."""
    after = int(np.searchsorted(beats_s, near_s))
    before_s = max([near_s - _MAX_SEAM_SHIFT_S, *beats_s[:after][-1:]])
    return float(before_s + min([near_s + _MAX_SEAM_SHIFT_S, *beats_s[after : after + 1]])) / 2
