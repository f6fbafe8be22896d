"""The whole engine in order: from a recording to its labelled beats and their events."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pafcore._core import rhythm as _core
from pafcore._core.ecg import are_silent_before, find_paced
from pafcore._data import spans
from pafcore._data.beats import Beats, nearest, settled
from pafcore._data.labels import Q
from pafcore._data.model import Model, resolve
from pafcore._data.recording import Recording
from pafcore._detect.impostors import impostor
from pafcore._detect.observation import Observed, between, observe, without_beats
from pafcore._detect.parts import threads_for
from pafcore._detect.rhythm import Segment, find_events, is_judged
from pafcore._detect.ventricular import find_spells, with_spells
from pafcore._detect.weights import Weights, shipped_weights
from pafcore._util.types import Codes, Floats, Spans

AF_SECTION = "af"
AF_WINDOWS = ("over_24_beats", "over_72_beats")
LONG_RR_S = 2.0
TILE_S, CONTEXT_S = 1800.0, 300.0


class _Decoded(NamedTuple):
    observed: Observed
    """With the decoder's labels, which are as if there were no AF."""
    false_beats: NDArray[np.int64]
    broken_intervals: NDArray[np.int64]
    segments: list[Segment]


def find_beats(recording: Recording, model: Model | None = None) -> Beats:
    return with_hindsight(observe(recording), model)


def with_hindsight(
    observed: Observed, model: Model | None = None, weights: Weights | None = None
) -> Beats:
    """All that needs the whole recording: pacing, the two models, and the events."""
    model = resolve(model)
    weights = weights or shipped_weights()
    found, false_beats, broken_intervals, segments = _decode(observed, model, weights)
    noise = _spans_between_neighbours(found, [one for one in segments if one.rhythm == "artefact"])
    # A list of beat times keeps its false ones, as Q: they may be interpolated beats.
    removed = false_beats[:0] if observed.is_annotated else false_beats
    clean = without_beats(found, removed, noise, broken_at_s=_not_silent(found, broken_intervals))
    spells = find_spells(found, clean, weights.waveforms)
    clean = with_spells(clean, spells)
    if AF_SECTION in model.sections:
        segments = [one for one in segments if one.is_proposed or one.rhythm != "af"]
    assert clean.codes is not None
    beats = Beats(
        times=clean.times,
        codes=clean.codes,
        follows_gap=clean.follows_gap,
        in_af=np.zeros(len(clean.times), np.bool_),
        af_episodes=spans.no_spans(),
        unusable=clean.unusable,
        labelled_by=clean.labelled_by,
        start_s=0.0,
        end_s=clean.duration_s,
        events=tuple(sorted(find_events(clean, segments, spells))),
        is_rhythm_judged=is_judged(clean),
        is_paced=clean.is_paced,
    )
    likely = {event.rhythm for event in beats.events if event.certainty == "likely"}
    signal = None if observed.is_annotated or "vf" in likely else observed.signal
    looks_like = signal and impostor(signal, observed.times, has_vt="vt" in likely)
    return _without_ecg(observed, looks_like) if looks_like else settled(beats)


def _without_ecg(observed: Observed, looks_like: str) -> Beats:
    none = np.empty(0, np.bool_)
    return Beats(
        times=np.empty(0),
        codes=np.empty(0, np.uint8),
        follows_gap=none,
        in_af=none,
        af_episodes=spans.no_spans(),
        unusable=np.array([[0.0, observed.duration_s]]),
        labelled_by="ecg",
        start_s=0.0,
        end_s=observed.duration_s,
        impostor=looks_like,
    )


class LabelsWithoutAf:
    """What each observed beat is if it is not in AF: for a reader who rejects an episode.

    It is worked out in fixed tiles of time, and only in those that are asked about.
    """

    def __init__(self, observed: Observed, model: Model) -> None:
        self._observed, self._model = observed, model
        self._tiles: dict[int, Observed] = {}

    def __call__(self, times: Floats) -> Codes:
        """For sorted times. N where no beat was observed."""
        codes = np.zeros(len(times), np.uint8)
        tiles, firsts = np.unique(times // TILE_S, return_index=True)
        for tile, (first, stop) in zip(tiles, pairwise([*firsts, len(times)]), strict=True):
            known = self._tile(int(tile))
            at, is_found = nearest(known.times, times[first:stop])
            assert known.codes is not None
            codes[first:stop][is_found] = known.codes[at[is_found]]
        return codes

    def _tile(self, tile: int) -> Observed:
        if self._observed.labelled_by == "annotations":
            return self._observed
        if tile not in self._tiles:
            part = between(
                self._observed, tile * TILE_S - CONTEXT_S, (tile + 1) * TILE_S + CONTEXT_S
            )
            decoded = _decode(part, self._model, shipped_weights(), is_thorough=True)
            self._tiles[tile] = replace(decoded.observed, times=part.times)
        return self._tiles[tile]


def af_weights(model: Model) -> tuple[float, list[float]]:
    """The streaming AF detector's intercept and weights, in the order of its features."""
    section = model.section(AF_SECTION)
    weights = [section[window][measure] for window in AF_WINDOWS for measure in _core.MEASURES]
    return section["intercept"], weights


def _decode(
    observed: Observed, model: Model, weights: Weights, *, is_thorough: bool = False
) -> _Decoded:
    with _with_pacing(observed) as opened:
        threads = threads_for(observed.signal, observed.duration_s)
        found = weights.model.interpret(
            opened, af_weights(model), is_thorough=is_thorough, threads=threads
        )
    codes, false_beats, is_paced = found["codes"], found["false_beats"], opened.is_paced
    segments = [Segment.of(observed, *row) for row in found["segments"]]
    segments += [
        Segment.of(observed, first, stop, "vt", chance, True, False)
        for first, stop, chance in found["ventricular_runs"]
    ]
    if observed.labelled_by == "ecg" and is_paced is not None:
        # A stimulus before a complex proves it a beat, however odd the spikes make it look.
        codes[is_paced], false_beats = Q, false_beats[~is_paced[false_beats]]
        segments = [
            one
            for one in segments
            if one.rhythm != "artefact" or is_paced[one.first : one.stop].mean() < 0.5
        ]
    if observed.centres is not None:
        # Someone has read these beats, however noisy they are.
        segments = [one for one in segments if one.rhythm != "artefact"]
    labelled = replace(observed, codes=codes, is_paced=is_paced)
    return _Decoded(labelled, false_beats, found["broken_intervals"], segments)


@contextmanager
def _with_pacing(observed: Observed) -> Iterator[Observed]:
    """With its signal open. A paced beat is Q, as in annotations: it says nothing of the atria."""
    with nullcontext() if observed.signal is None else observed.signal.kept_open() as signal:
        codes, is_paced = observed.codes, observed.is_paced
        times = observed.times if observed.centres is None else observed.centres
        if signal is not None and codes is not None and observed.digests is not None:
            is_paced = find_paced(signal, times, observed.spikes, observed.digests)
            codes = np.where(is_paced, np.uint8(Q), codes) if is_paced.any() else codes
        yield replace(observed, times=times, signal=signal, codes=codes, is_paced=is_paced)


def _not_silent(observed: Observed, beats: NDArray[np.int64]) -> Floats:
    """The times of these beats, less those that end a long interval in which the ECG shows none."""
    times = observed.times
    long = beats[times[beats] - times[beats - 1] >= LONG_RR_S]
    if observed.signal is not None and len(long):
        with observed.signal.kept_open() as signal:
            beats = np.setdiff1d(beats, long[are_silent_before(signal, times, long.tolist())])
    return times[beats]


def _spans_between_neighbours(observed: Observed, segments: list[Segment]) -> Spans:
    """From just after the beat before each segment to the beat after it."""
    times = observed.times
    bounds = [
        (
            np.nextafter(times[one.first - 1], np.inf) if one.first else 0.0,
            times[one.stop] if one.stop < len(times) else np.nextafter(observed.duration_s, np.inf),
        )
        for one in segments
    ]
    return spans.union(bounds)
