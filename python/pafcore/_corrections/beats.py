"""The beats and the usable time, after a reader's changes to them."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pafcore._core import rhythm as _core
from pafcore._corrections.edits import Change
from pafcore._data import spans
from pafcore._data.beats import SAME_BEAT_S, Beats, nearest
from pafcore._data.events import Event
from pafcore._data.labels import SYMBOL_CODES
from pafcore._util.types import Flags, Floats, Spans

_PER_BEAT = ("times", "codes", "follows_gap", "in_af", "is_paced")
_MARGIN_BEATS = 3


def corrected_beats(
    beats: Beats, changes: Sequence[Change], lost: Spans, *, has_ecg: bool
) -> Beats:
    """`lost` is the time that the reader gave up. The rhythm's events stay as they are."""
    codes = beats.codes.copy()
    for change in (one for one in changes if one.kind == "label"):
        at, is_found = nearest(beats.times, change.times_s)
        codes[at[is_found]] = SYMBOL_CODES[change.value]
    moves = [
        one.times_s[:, None] + [-SAME_BEAT_S, SAME_BEAT_S] for one in changes if one.kind != "label"
    ]
    pauses = [(event.onset_s, event.end_s) for event in beats.events if event.rhythm == "pause"]
    beats, touched = replace(beats, codes=codes), spans.union(lost, pauses, *moves)
    if not len(touched):
        return beats
    # Only the beats nearby are worked on, so that an edit in two weeks of ECG is quick.
    ranges = np.searchsorted(beats.times, touched) + np.array([-_MARGIN_BEATS, _MARGIN_BEATS])
    ranges = spans.union(np.clip(ranges, 0, len(beats))).astype(np.intp)
    near = _taken(beats, ranges)
    return _put_back(_corrected(near, changes, lost, has_ecg), beats, ranges)


def _arrays(beats: Beats) -> dict[str, NDArray[Any]]:
    arrays = {name: getattr(beats, name) for name in _PER_BEAT}
    return {name: array for name, array in arrays.items() if array is not None}


def _taken(beats: Beats, ranges: NDArray[np.intp]) -> Beats:
    parts = [slice(first, stop) for first, stop in [(0, 0), *ranges.tolist()]]
    taken: dict[str, Any] = {
        name: np.concatenate([array[part] for part in parts])
        for name, array in _arrays(beats).items()
    }
    return replace(beats, **taken)


def _put_back(near: Beats, whole: Beats, ranges: NDArray[np.intp]) -> Beats:
    """Each range but one at the very start begins with an untouched beat, by which it is found."""
    if not len(ranges):
        return near
    cuts = np.searchsorted(near.times, whole.times[ranges[1:, 0]])
    between = np.concatenate([[0], ranges.ravel(), [len(whole)]]).reshape(-1, 2).tolist()
    arrays: dict[str, Any] = {}
    for name, array in _arrays(whole).items():
        parts = np.split(getattr(near, name), cuts)
        if name == "follows_gap":
            for part, first in zip(parts, ranges[:, 0], strict=True):
                part[: min(first, 1)] = array[first]
        kept = [array[first:stop] for first, stop in between]
        arrays[name] = np.concatenate([*chain(*zip(kept, parts, strict=False)), kept[-1]])
    return replace(near, **arrays)


def _corrected(beats: Beats, changes: Sequence[Change], lost: Spans, has_ecg: bool) -> Beats:
    beats, is_new = _with_room(beats, [one.times_s for one in changes if one.kind == "add"])
    times, codes = beats.times.copy(), beats.codes.copy()
    is_kept, is_added, is_artefact = ~is_new, np.zeros_like(is_new), np.zeros_like(is_new)
    for change in changes:
        at, is_found = nearest(times, change.times_s)
        at = at[is_found]
        if change.kind in ("label", "add"):
            codes[at] = SYMBOL_CODES[change.value]
        if change.kind == "add":
            times[at], is_added[at] = change.times_s[is_found], True
        if change.kind != "label":
            is_kept[at], is_artefact[at] = change.kind == "add", change.kind == "artefact"
    is_deleted = ~is_kept & ~is_new
    is_kept &= ~spans.contains(lost, times)

    kept = np.flatnonzero(is_kept)

    def since_last_kept(flags: Flags) -> Flags:
        """For each kept beat, and for the end: whether any beat up to it is flagged."""
        return np.diff(np.append(np.cumsum(flags)[kept], flags.sum()), prepend=0) > 0

    # Interval i ends at kept beat i. The first and the last reach to the recording's edges.
    edges = np.concatenate([[beats.start_s], times[kept], [beats.end_s]])
    is_short = np.diff(edges) <= _core.MAX_RR_S
    is_merged, was_gap = since_last_kept(is_deleted), since_last_kept(beats.follows_gap)
    was_gap[-1] = True
    is_split = np.append(is_added[kept], False) | np.append(False, is_added[kept])
    is_rejected = since_last_kept(is_artefact)

    pauses = [event for event in beats.events if event.rhythm == "pause"]
    was_pause = _within(edges, spans.union([(one.onset_s, one.end_s) for one in pauses]))
    is_vouched = _within(
        edges, spans.union([(e.onset_s, e.end_s) for e in pauses if e.evidence == "reviewer"])
    )
    is_altered = is_merged | is_split
    is_gap = was_gap & ~(is_split & is_short) & ~is_vouched
    is_new_pause = is_altered & ~is_short & (~is_gap | was_pause) & ~is_rejected & has_ecg
    is_new_pause[[0, -1]] = False
    is_lost = is_rejected | (is_altered & ~is_short & ~is_new_pause)

    found = spans.union(
        _intervals(edges, (is_split & is_short) | is_vouched, closed=True),
        np.column_stack([times[is_added], np.nextafter(times[is_added], np.inf)]),
    )
    unusable = spans.union(spans.without(beats.unusable, found), lost, _intervals(edges, is_lost))
    is_gap[0] = is_gap[np.searchsorted(times[kept], unusable[:, 0])] = True

    is_gone = is_altered | is_lost
    middles = np.searchsorted(times[kept], [(one.onset_s + one.end_s) / 2 for one in pauses])
    events = [event for event in beats.events if event.rhythm != "pause"]
    events += [pause for pause, gone in zip(pauses, is_gone[middles], strict=True) if not gone]
    events += [
        Event(start_s, end_s, "pause", "likely", "reviewer")
        for start_s, end_s in _intervals(edges, is_new_pause, closed=True).tolist()
        if not len(spans.clip(lost, start_s, end_s))
    ]
    return replace(
        beats,
        times=times[kept],
        codes=codes[kept],
        follows_gap=is_gap[:-1],
        in_af=beats.in_af[kept],
        is_paced=None if beats.is_paced is None else beats.is_paced[kept],
        unusable=spans.clip(unusable, beats.start_s, beats.end_s),
        events=tuple(sorted(events)),
    )


def _with_room(beats: Beats, added: list[Floats]) -> tuple[Beats, Flags]:
    """With a place for each added beat that is not there yet, and which places those are."""
    new = np.unique(np.concatenate([[], *added]))
    new = new[~nearest(beats.times, new)[1] & (new <= beats.end_s)]
    new = new[np.diff(new, prepend=-np.inf) > SAME_BEAT_S]
    at = np.searchsorted(beats.times, new)
    wider = replace(
        beats,
        times=np.insert(beats.times, at, new),
        codes=np.insert(beats.codes, at, 0),
        follows_gap=np.insert(beats.follows_gap, at, np.append(beats.follows_gap, True)[at]),
        in_af=np.insert(beats.in_af, at, False),
        is_paced=None if beats.is_paced is None else np.insert(beats.is_paced, at, False),
    )
    return wider, np.insert(np.zeros(len(beats), np.bool_), at, True)


def _within(edges: Floats, stretches: Spans) -> Flags:
    """Which intervals have their middle in one of the stretches."""
    return spans.contains(stretches, (edges[:-1] + edges[1:]) / 2)


def _intervals(edges: Floats, chosen: Flags, *, closed: bool = False) -> Spans:
    """A span includes its start, so unless `closed` it starts just after the beat."""
    at = np.flatnonzero(chosen)
    starts = edges[at] if closed else np.where(at > 0, np.nextafter(edges[at], np.inf), edges[0])
    return np.column_stack([starts, edges[at + 1]])
