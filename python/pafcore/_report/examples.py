"""The moments of a recording that are worth a look."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from pafcore._core import beat_loop
from pafcore._data.beats import Beats
from pafcore._data.events import Certainty, Event, af_events
from pafcore._data.labels import N, S, V
from pafcore._data.signal import Signal
from pafcore._pipeline.analysis import Analysis
from pafcore._report.strip import STRIP_S, roughness
from pafcore._report.wording import event_length, event_name
from pafcore._util.types import Flags, Floats
from pafcore._util.words import count, duration
from pafcore.methods._base import Stretch
from pafcore.methods.thong import METHOD as THONG

CATEGORIES = {
    1: ("PAC with sinus reset", "The next interval is an ordinary one."),
    2: ("Interpolated PAC", "It falls between two sinus beats without delaying them."),
    3: ("PAC with delayed reset", "The next interval is longer than usual."),
    4: ("PAC with full compensatory pause", "The two intervals add up to two ordinary ones."),
}
MAX_ONSETS = 3
MAX_PAUSES = 3
MAX_ROWS = 3
MIN_BIGEMINY_PACS = 3
REGULAR_BEATS = 12
BASELINE_CANDIDATES = 5


@dataclass(frozen=True)
class Example:
    title: str
    detail: str
    time_s: float
    """The moment that the example is about."""
    lead_in_s: float = STRIP_S / 2
    rows: int = 1

    def row_starts_s(self, end_s: float) -> list[float]:
        """Where each strip begins, moved if need be to lie inside the recording."""
        start_s = max(min(self.time_s - self.lead_in_s, end_s - self.rows * STRIP_S), 0)
        later = (start_s + row * STRIP_S for row in range(1, self.rows))
        return [start_s, *(start for start in later if start < end_s)]


def examples(analysis: Analysis, beats: Beats) -> list[Example]:
    """The gravest first. Each is the typical one of its kind, unless it says it is the longest."""
    prevalent_ms, run, category, isolated = beat_loop.classify(
        Stretch(analysis, beats).rr_ms, beats.codes, THONG.tolerance_ms, 0.0
    )
    return [
        *_onsets(beats),
        *_other_events(beats),
        *_atrial_run(beats, run),
        *_bigeminy(beats),
        *_single_pacs(beats, beats.rr_ms / prevalent_ms, category, isolated),
        *_ventricular(beats),
        *_baseline(beats, analysis.recording.signal),
        *(_unusable(beats) if analysis.recording.signal is not None else ()),
    ]


def _longest(events: list[Event], most: int) -> list[tuple[int, Event]]:
    """Each with its number among them all, in order of time."""
    return sorted(sorted(enumerate(events, 1), key=lambda one: -one[1].duration_s)[:most])


def _onsets(beats: Beats) -> Iterator[Example]:
    for certainty in get_args(Certainty):
        found = af_events(beats.events, certainty)
        for number, event in _longest(found, MAX_ONSETS):
            name = event_name(event)
            detail = f"Episode {number:,} of {len(found):,}, lasting {event_length(event)}."
            before = beats.between(event.onset_s - STRIP_S, event.onset_s)
            if np.count_nonzero(~before.in_af) > 2:
                title = "Lead-up to an AF onset" if name == "AF" else f"{name}: its onset"
                yield Example(title, detail, event.onset_s, 1.5 * STRIP_S, rows=2)
            else:
                rows = min(
                    math.ceil(event.duration_s / STRIP_S), MAX_ROWS if _is_strip(beats) else 1
                )
                yield Example(name, f"{detail} Its onset was not seen.", event.onset_s, 0, rows)


def _is_strip(beats: Beats) -> bool:
    """Whether the whole recording fits into one example."""
    return beats.end_s - beats.start_s <= (MAX_ROWS + 0.1) * STRIP_S


def _other_events(beats: Beats) -> Iterator[Example]:
    """A tachycardia is shown as the longest atrial run."""
    for rhythm, most in (("pause", MAX_PAUSES), ("af_burst", 1)):
        found = [event for event in beats.events if event.rhythm == rhythm]
        for number, event in _longest(found, most):
            detail = f"Number {number:,} of {len(found):,}, lasting {event_length(event)}."
            yield _spanning(event_name(event), detail, event.onset_s, event.end_s)


def _atrial_run(beats: Beats, run: NDArray[np.uint16]) -> Iterator[Example]:
    if (length := int(run.max(initial=0))) < 2:
        return
    last = int(run.argmax())
    first_s, last_s = beats.times[[last - length + 1, last]]
    rate = 60 * (length - 1) / (last_s - first_s)
    detail = f"{length:,} PACs in a row, at {rate:.0f} a minute."
    yield _spanning("Longest atrial run", detail, first_s, last_s)


def _bigeminy(beats: Beats) -> Iterator[Example]:
    codes, unbroken = beats.codes, ~beats.follows_gap
    # Beats that continue an alternation of N and S.
    swaps = ((codes[1:] == S) & (codes[:-1] == N)) | ((codes[1:] == N) & (codes[:-1] == S))
    first, last = next(iter(_runs(swaps & unbroken[1:])), (0, 0))
    pacs = beats.times[first : last + 1][codes[first : last + 1] == S]
    if len(pacs) >= MIN_BIGEMINY_PACS:
        detail = f"{len(pacs):,} PACs, alternating with normal beats."
        yield _spanning("Longest atrial bigeminy", detail, pacs[0], pacs[-1], max_rows=2)


def _single_pacs(
    beats: Beats, earliness: Floats, category: NDArray[np.uint8], isolated: Flags
) -> Iterator[Example]:
    for number, (title, meaning) in CATEGORIES.items():
        found = np.flatnonzero(category == number)
        if len(found):
            alone = found[isolated[found]]
            tally = f"Category {number}: {len(found):,} found, {len(alone):,} isolated."
            beat = _median(alone if len(alone) else found, earliness)
            yield Example(title, f"{meaning} {tally}", beats.times[beat])


def _ventricular(beats: Beats) -> Iterator[Example]:
    if len(found := np.flatnonzero(beats.codes == V)):
        detail = f"{count(len(found), 'beat')} found. They do not count as PACs."
        yield Example("Ventricular beat", detail, beats.times[_median(found, beats.rr_ms)])


def _baseline(beats: Beats, signal: Signal | None) -> Iterator[Example]:
    runs = _runs((beats.codes == N) & ~beats.in_af & ~beats.follows_gap)
    candidates = [
        beats.times[middle]
        for first, last in runs[:BASELINE_CANDIDATES]
        if last - first >= REGULAR_BEATS
        for middle in np.linspace(first, last, 5, dtype=np.intp)[[2, 1, 3]]
    ]
    if signal is not None:
        candidates.sort(key=lambda time_s: roughness(signal, max(time_s - STRIP_S / 2, 0)))
    if candidates:
        yield Example("Baseline rhythm", "A clean stretch of normal beats.", candidates[0])
    elif len(beats) and beats.af_status != "present":
        yield Example("Rhythm", "From the middle of the beats.", beats.times[len(beats) // 2])


def _unusable(beats: Beats) -> Iterator[Example]:
    if len(spans := beats.unusable):
        start_s, end_s = spans[np.argmax(spans[:, 1] - spans[:, 0])]
        detail = f"The longest of {len(spans):,}, lasting {duration(end_s - start_s)}."
        yield Example("Unusable stretch", f"{detail} Nothing is counted in it.", start_s, 2.0)


def _spanning(
    title: str, detail: str, first_s: float, last_s: float, max_rows: int = MAX_ROWS
) -> Example:
    """Centred if it fits, with context on both sides; otherwise its beginning."""
    rows = min(math.ceil((last_s - first_s + 3) / STRIP_S), max_rows)
    return Example(title, detail, first_s, max((rows * STRIP_S - last_s + first_s) / 2, 2), rows)


def _runs(flags: Flags) -> NDArray[np.intp]:
    """The start and the end of each run of true values, the longest first."""
    runs = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
    return runs[np.argsort(runs[:, 0] - runs[:, 1], kind="stable")]


def _median(beats: NDArray[np.intp], values: Floats) -> int:
    return int(beats[np.argsort(values[beats], kind="stable")[(len(beats) - 1) // 2]])
