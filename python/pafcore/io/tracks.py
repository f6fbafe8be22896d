"""From a file's channels, however they are stored, to a recording."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pafcore._data import spans
from pafcore._data.recording import Recording
from pafcore._data.signal import ArraySignal, Lead, Signal
from pafcore._util.errors import FormatError
from pafcore._util.types import Spans
from pafcore.io import leads
from pafcore.io.options import Options
from pafcore.io.sources import SignalSource, Sources, assemble

_SHORTEST_STRIP_S = 5.0


class Track(NamedTuple):
    name: str
    unit: str
    fs: float
    gain: float = 1.0
    """Units in one stored step."""
    zero: float = 0.0
    samples: NDArray[Any] | None = None
    """None if they stay on disk."""

    @property
    def duration_s(self) -> float:
        return 0.0 if self.samples is None or not self.fs > 0 else len(self.samples) / self.fs


def recording(
    path: str,
    what: str,
    tracks: Sequence[Track],
    options: Options,
    *,
    on_disk: Callable[[tuple[int, ...], float, tuple[Lead, ...]], Signal] | None = None,
    start: datetime | None = None,
    gaps: Spans | None = None,
    warnings: Sequence[str] = (),
) -> Recording:
    """Of the ECG among the tracks. `on_disk` makes its signal from positions, rate and leads."""
    if not 0 < len(tracks) <= leads.MAX_CHANNELS:
        raise FormatError(
            f"{path}: has {len(tracks)} channels, and not 1 to the limit of {leads.MAX_CHANNELS}"
        )
    if not all(0 < track.fs < np.inf for track in tracks):
        raise FormatError(f"{path}: states no valid sampling rate")
    channels = [leads.Channel(track.name, track.unit, track.fs) for track in tracks]
    indices, guesses = leads.choose(path, channels, options.leads)
    chosen, fs = [tracks[index] for index in indices], tracks[indices[0]].fs
    if not all(1e-30 < abs(track.gain) < 1e30 and abs(track.zero) < 1e30 for track in chosen):
        raise FormatError(f"{path}: states no valid gain for its ECG")
    calibrated = tuple(
        leads.calibrated(leads.safe_name(track.name, index), track.unit, track.gain, track.zero)
        for index, track in zip(indices, chosen, strict=True)
    )
    signal = on_disk(indices, fs, calibrated) if on_disk else _in_memory(chosen, calibrated)
    if not signal.n_frames:
        raise FormatError(f"{path}: holds no samples")
    gaps = spans.no_spans() if gaps is None else spans.clip(gaps, 0, signal.duration_s)
    source = SignalSource(signal, gaps, (*guesses, *warnings))
    sources = Sources(path=path, name=os.path.basename(path), signal=lambda: source, start=start)
    return replace(assemble(sources, options), read_as=f"{what} ECG at {fs:g} Hz")


def rhythm_strips(groups: Sequence[Sequence[Track]]) -> list[Sequence[Track]]:
    """Without the median beats and the excerpts that a cart stores beside its strip."""
    lengths_s = [max((track.duration_s for track in group), default=0.0) for group in groups]
    least_s = max(max(lengths_s) / 2, _SHORTEST_STRIP_S)
    strips = [group for group, own_s in zip(groups, lengths_s, strict=True) if own_s >= least_s]
    return strips or [groups[int(np.argmax(lengths_s))]]


def moment(text: object, pattern: str) -> datetime | None:
    """A start that cannot be made out is unknown."""
    try:
        return datetime.strptime(str(text), pattern)
    except ValueError:
        return None


def _in_memory(tracks: Sequence[Track], calibrated: tuple[Lead, ...]) -> Signal:
    columns = [track.samples for track in tracks if track.samples is not None]
    frames = np.full((max(map(len, columns)), len(columns)), np.nan, np.float32)
    with np.errstate(all="ignore"):
        for lead, samples in zip(frames.T, columns, strict=True):
            lead[: len(samples)] = samples
    frames[np.isinf(frames)] = np.nan
    return ArraySignal(frames, tracks[0].fs, calibrated)
