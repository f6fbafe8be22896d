"""The moments of a recording that are worth a look."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from pafcore._core import beat_loop
from pafcore._data import spans
from pafcore._data.beats import Beats
from pafcore._data.events import Certainty, Event, Rhythm, af_events, likely, spans_of
from pafcore._data.labels import N, S, V
from pafcore._data.signal import Signal
from pafcore._measures import holter
from pafcore._pipeline.analysis import Analysis
from pafcore._pipeline.events import heart_rates_bpm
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
MAX_FIBRILLATIONS = 2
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
        *_longest_of(beats, "vf", MAX_FIBRILLATIONS),
        *_tachycardias(beats, "vt"),
        *_longest_of(beats, "pause", MAX_PAUSES),
        *_longest_of(beats, "brady", 1),
        *_onsets(beats),
        *_longest_of(beats, "af_burst", 1),
        *_atrial_run(beats, run),
        *_tachycardias(beats, "svt"),
        *_bigeminy(beats),
        *_single_pacs(beats, beats.rr_ms / prevalent_ms, category, isolated),
        *_ventricular(beats),
        *_extreme_rates(beats),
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


def _longest_of(beats: Beats, rhythm: Rhythm, most: int) -> Iterator[Example]:
    found = _surest(beats, rhythm)
    for number, event in _longest(found, most):
        detail = f"Number {number:,} of {len(found):,}, lasting {event_length(event)}."
        yield _spanning(event_name(event), detail, event.onset_s, event.end_s)


def _surest(beats: Beats, rhythm: Rhythm) -> list[Event]:
    return likely(beats.events, rhythm) or [e for e in beats.events if e.rhythm == rhythm]


def _tachycardias(beats: Beats, rhythm: Rhythm) -> Iterator[Example]:
    """The longest and the fastest. The longest SVT is shown as the longest atrial run."""
    if not (found := _surest(beats, rhythm)):
        return
    rates = dict(zip(beats.events, heart_rates_bpm(beats), strict=True))
    lengths = dict(zip(found, holter.beats_in(beats, found), strict=True))
    longest, fastest = max(found, key=lengths.__getitem__), max(found, key=lambda e: rates[e] or 0)
    shown = {fastest: "the fastest"} | {longest: "the longest"}
    for event, which in reversed(shown.items()):
        if rhythm == "vt" or event != longest:
            rate = f" at {rates[event]:.0f} a minute" if rates[event] else ""
            title = event_name(event) + f": {which}" * (len(found) > 1)
            detail = f"{count(lengths[event], 'beat')}{rate}, lasting {event_length(event)}."
            yield _spanning(title, detail, event.onset_s, event.end_s, max_rows=2)


def _extreme_rates(beats: Beats) -> Iterator[Example]:
    """Where there are several minutes to choose from."""
    lowest, highest = holter.extreme_rates(beats) or (None, None)
    if lowest and highest and lowest != highest:
        for title, rate in (("Lowest rate", lowest), ("Highest rate", highest)):
            detail = f"From a minute with a mean of {rate.bpm:.0f}."
            yield Example(title, detail, rate.start_s + holter.RATE_SPAN_S / 2)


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
    if len(lost := spans.without(beats.unusable, spans_of(likely(beats.events, "vf")))):
        start_s, end_s = lost[np.argmax(lost[:, 1] - lost[:, 0])]
        detail = f"The longest of {len(lost):,}, lasting {duration(end_s - start_s)}."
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
